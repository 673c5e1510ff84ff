"""The sum of many copies of one of SciPy's laws, by repeated doubling on a grid."""

from typing import Any, NamedTuple

import numpy as np

from simroute.compiled import Floats

_POINTS = 2**15
#: The mass that is dropped from the tail of the law, and from each end of a partial sum.
_TAIL, _ENDS = 1e-13, 1e-15


class _Sum(NamedTuple):
    """Masses on a grid, from its point `first` on."""

    first: int
    masses: Floats

    def plus(self, other: "_Sum", last: float) -> "_Sum":
        """The law of both together, without negligible ends and what falls past `last`."""
        from scipy.signal import fftconvolve

        first = self.first + other.first
        masses = np.maximum(fftconvolve(self.masses, other.masses), 0)
        masses = masses[: int(np.clip(last + 2 - first, 0, len(masses)))]
        low, high = (int(side.cumsum().searchsorted(_ENDS)) for side in (masses, masses[::-1]))
        return _Sum(first + low, masses[low : len(masses) - high])

    def coarser(self) -> "_Sum":
        """On every other point, with the same mean."""
        from_even = np.pad(self.masses, (self.first % 2, 0))
        return _Sum(self.first // 2, np.convolve(from_even, [0.5, 1, 0.5])[1::2])


def iid_sum_cdf(law: Any, count: float, b: float) -> float:
    """P(sum ≤ b) for `count` copies of a continuous law that has a least value.

    The grid starts fine enough for one copy, and widens as the sum spreads.
    """
    least, greatest = law.support()
    if count == 1:
        return float(law.cdf(b))
    if (room := b - count * least) <= 0:
        return 0.0
    step = min((greatest if greatest < np.inf else law.isf(_TAIL)) - least, room) / _POINTS
    # The cdf's mean over each step, by Simpson's rule, keeps the law's own mean.
    cdf = law.cdf(least + step / 2 * np.arange(2 * _POINTS + 5))
    total = one = _Sum(0, np.diff((cdf[:-1:2] + 4 * cdf[1::2] + cdf[2::2]) / 6, prepend=0))
    for bit in f"{round(count):b}"[1:]:
        total = total.plus(total, room / step)
        total = total.plus(one, room / step) if bit == "1" else total
        if not len(total.masses):
            return 0.0
        if len(total.masses) > 2 * _POINTS:
            total, one, step = total.coarser(), one.coarser(), 2 * step
    points = total.first + np.arange(len(total.masses))
    return float(total.masses @ np.clip(room / step - points + 0.5, 0, 1))

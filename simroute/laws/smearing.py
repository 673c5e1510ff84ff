"""Sharing a density between the points of a grid, so that its mean is kept.

A point's mass is the second difference of the expected excess, which takes special functions.
Where the density is smooth on the scale of a step, a series in its central differences gives the
same mass but for rounding, from one logarithm and one exponential.
"""

import math

import numpy as np

from simroute.compiled import Flags, Floats, Ints, kernel, kernel_inner
from simroute.laws.distribution import continuous_excess
from simroute.laws.layout import (
    CONSTANT,
    FAMILY,
    GAMMA,
    LOGNORMAL,
    NORMAL,
    POISSON,
    SHIFT,
    WEIBULL,
    WEIGHT,
    A,
    B,
)
from simroute.laws.special import LOG_ROOT_TWO_PI, normal_cdf

#: The series of (δ / 2 / asinh(δ / 2))² in δ², the central second difference.
_SERIES = (
    1,
    1 / 12,
    -1 / 240,
    31 / 60480,
    -289 / 3628800,
    317 / 22809600,
    -6803477 / 2615348736000,
)
#: How many points on either side the series reads.
MARGIN = len(_SERIES) - 1
#: The series is used where its last term is below the first of these, and only if the masses that
#: it gives add up to within the second of what they should.
_LAST_TERM, _MISSING = 1e-11, 1e-10
_FEWEST_POINTS = 24


def _difference(order: int) -> Floats:
    """The weights of δ to the power 2 × `order`."""
    return np.pad(
        [(-1.0) ** k * math.comb(2 * order, k) for k in range(2 * order + 1)], MARGIN - order
    )


_TERMS = np.array([term * _difference(order) for order, term in enumerate(_SERIES)])
_WHOLE, _LAST = _TERMS.sum(axis=0), _TERMS[-1].copy()


@kernel_inner
def _by_series(
    parts: Floats, row: int, point: int, count: int, step: float, scratch: Floats
) -> int:
    """Put the masses of `count` points in `scratch`, and return the first that can be trusted.

    It serves gamma, lognormal and Weibull parts. The others' excesses are as quick.
    """
    family, shift, a, b = parts[row, FAMILY], parts[row, SHIFT], parts[row, A], parts[row, B]
    rate = 1 / b
    scale = math.log(step * rate) - (math.lgamma(a) if family == GAMMA else LOG_ROOT_TWO_PI)
    for index in range(count + 2 * MARGIN):
        x = (point - MARGIN + index) * step - shift
        if x <= 0:  # No series reaches across the shift.
            exponent = math.nan
        elif family == GAMMA:
            exponent = scale + (a - 1) * math.log(x * rate) - x * rate
        elif family == LOGNORMAL:
            log = math.log(x)
            exponent = scale - log - (log - a) * (log - a) * rate * rate / 2
        else:
            log = a * math.log(x * rate)
            exponent = math.log(step * a / x) + log - math.exp(log)
        scratch[np.uint64(index)] = math.exp(exponent)
    trusted = 0
    for index in range(count):
        centre = scratch[np.uint64(index + MARGIN)]
        mass, last_term = _WHOLE[MARGIN] * centre, _LAST[MARGIN] * centre
        for k in range(MARGIN):
            sides = scratch[np.uint64(index + k)] + scratch[np.uint64(index + 2 * MARGIN - k)]
            mass, last_term = mass + _WHOLE[k] * sides, last_term + _LAST[k] * sides
        scratch[np.uint64(index)] = mass if mass > 0 else 0.0
        if not abs(last_term) < _LAST_TERM:
            trusted = index + 2  # At the next point, the term may just be changing its sign.
    return trusted


@kernel
def smear_densities(
    first: Ints,
    parts: Floats,
    step: float,
    cut: Flags,
    first_point: Ints,
    start: Ints,
    scratch: Floats,
    out: Floats,
) -> None:
    """Add each law's density to its points, whose ends take the tails beyond them.

    The upper tail is dropped instead where it is `cut`. `scratch` has room for any law's points
    and two margins.
    """
    for law in range(len(first) - 1):
        point, begin, last = first_point[law], start[law], start[law + 1] - start[law] - 1
        for row in range(first[law], first[law + 1]):
            family, weight, smooth = parts[row, FAMILY], parts[row, WEIGHT], last
            if weight == 0 or family in (CONSTANT, POISSON):
                continue
            if last >= _FEWEST_POINTS and family in (GAMMA, LOGNORMAL, WEIBULL):
                smooth = max(_by_series(parts, row, point, last, step, scratch), 2)
            # The slope of the expected excess over one step is the mass that goes past its start.
            beyond = normal_cdf(parts[row, A] / parts[row, B]) if family == NORMAL else 1.0
            # After a jump, the step's start needs its excess too. A second call to work that out
            # would take long to compile.
            index, excess, has_jumped = 0, 0.0, True
            while index <= last and beyond > 0:
                previous = excess
                excess = continuous_excess(parts, row, (point + index + 1 - has_jumped) * step)
                if has_jumped:
                    has_jumped = False
                    continue
                rest = min(max((previous - excess) / step, 0.0), beyond)
                if index == last and not cut[law]:
                    rest = 0.0
                if smooth < index == last - 1:  # It has skipped the points of the series.
                    total = 0.0
                    for k in range(smooth, last):
                        total += scratch[np.uint64(k)]
                    if not (total > 0 and abs(beyond - rest - total) < _MISSING):
                        index, smooth, has_jumped = smooth, last, True  # Go back without it.
                        continue
                    share = weight * (beyond - rest) / total  # so that not even rounding is lost
                    for k in range(smooth, last):
                        out[np.uint64(begin + k)] += share * scratch[np.uint64(k)]
                else:
                    out[begin + index] += weight * (beyond - rest)
                beyond, index = rest, index + 1
                if index == smooth < last - 1:
                    index, has_jumped = last - 1, True

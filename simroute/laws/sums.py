"""The law of a sum of independent times, by convolution."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy import fft

from simroute.compiled import Floats
from simroute.laws.grid import (
    Atoms,
    Masses,
    atoms,
    common_divisor,
    discretise,
    has_density,
    likely_range,
    on_time_shares,
    once_per_table,
)
from simroute.laws.piles import PILE_STEPS, piles_at_deadline, postponed
from simroute.laws.table import Laws
from simroute.units import GRACE

_MOST_ATOM_PAIRS = 3_000_000
_FEWEST_POINTS, _MOST_POINTS = 2**11, 2**18
_SETTLED = 2e-6
_UNRESOLVED = 1e-9
#: One transform has room for the sum's mean, so many sds and the longest law, unless that is over
#: so many times the points up to the deadline.
_SDS_OF_ROOM, _MOST_ROOM = 3, 6
_MOST_WRAPPED = 1e-12
#: A chance below this would lose its digits in one transform, and routes are ranked by them.
_SLIM = 1e-5
_MOST_POINTS_PER_ATOM = 16


def _convolve(left: Floats, right: Floats) -> Floats:
    size = len(left) + len(right) - 1
    if not (left.any() and right.any()):
        return np.zeros(size)
    if min(len(left), len(right)) < 400:
        return np.convolve(left, right)
    padded = 1 << (size - 1).bit_length()
    return np.maximum(fft.irfft(fft.rfft(left, padded) * fft.rfft(right, padded), padded)[:size], 0)


class Elapsed(NamedTuple):
    """The law of the time spent so far, on a grid; see `simroute.laws.grid`."""

    first_point: int
    exact: Floats
    smeared: Floats

    @classmethod
    def at(cls, point: int, *, exactly: bool = True) -> "Elapsed":
        return cls(point, np.array([float(exactly)]), np.array([float(not exactly)]))

    def then(self, masses: Masses, law: int, last_point: int) -> "Elapsed":
        """Add one law's time, and drop what falls past `last_point`."""
        own = slice(masses.start[law], masses.start[law + 1])
        exact, smeared = masses.exact[own], masses.smeared[own]
        first_point = self.first_point + int(masses.first_point[law])
        kept = last_point - first_point + 1
        if kept <= 0:
            return Elapsed(last_point, np.zeros(1), np.zeros(1))
        return Elapsed(
            first_point,
            _convolve(self.exact, exact)[:kept],
            (_convolve(self.smeared, exact + smeared) + _convolve(self.exact, smeared))[:kept],
        )

    def on_time(self, step: float, deadline: float) -> float:
        points = self.first_point + np.arange(len(self.exact))
        exact, smeared = on_time_shares(points, step, deadline)
        return float((self.exact * exact + self.smeared * smeared).sum())


def _sum_at_once(masses: Masses, points: int) -> Floats | None:
    """The first points of the law of the sum, from the product of all the laws' spectra.

    None if it reaches so far that this would be slow, or if it wraps round the transform.
    """
    both, sizes, starts = masses.exact + masses.smeared, np.diff(masses.start), masses.start[:-1]
    steps, totals = np.arange(len(both)) - starts.repeat(sizes), np.add.reduceat(both, starts)
    if not totals.all():
        return None
    moments = both * steps
    means, squares = (np.add.reduceat(own, starts) / totals for own in (moments, moments * steps))
    sd = math.sqrt(max((squares - means**2).sum(), 0))
    wanted = max(min(means.sum() + _SDS_OF_ROOM * sd + sizes.max(), sizes.sum()), points)
    if wanted > _MOST_ROOM * points:
        return None
    length = min(odd << max(math.ceil(math.log2(wanted / odd)), 0) for odd in (2, 3, 5))
    spectrum = np.ones(length // 2 + 1, np.complex128)
    for start, end in pairwise(masses.start.tolist()):
        spectrum *= fft.rfft(both[start:end], length)
    wrapped = fft.irfft(spectrum, length)
    # Whatever wraps round lowers the mean by the length.
    lost = (totals.prod() * means.sum() - (wrapped * np.arange(length)).sum()) / length
    return wrapped[:points] if lost < _MOST_WRAPPED else None


def _smeared(laws: Laws, deadline: float, step: float, with_densities: bool = True) -> float:
    slack = max(deadline - likely_range(laws)[0].sum(), 0)
    masses = discretise(laws, step, slack + len(laws) * step, with_densities=with_densities)
    first_point, last_point = int(masses.first_point.sum()), int(deadline / step) + 1
    stays_on_grid = np.add.reduceat(masses.exact, masses.start[:-1]).all()
    if not stays_on_grid and first_point <= last_point:
        total = _sum_at_once(masses, last_point - first_point + 1)
        if total is not None:
            chance = Elapsed(first_point, np.zeros_like(total), total).on_time(step, deadline)
            if chance > _SLIM:
                return chance
    elapsed = Elapsed.at(0)
    for law, last in enumerate((last_point - first_point + masses.first_point.cumsum()).tolist()):
        elapsed = elapsed.then(masses, law, last)
    return elapsed.on_time(step, deadline)


def _on_lattice(points: Atoms, laws: int, deadline: float) -> float | None:
    """P(sum ≤ deadline) by convolution, if the atoms fill much of one grid and are not too many."""
    owner, times, masses = points
    if (step := common_divisor(times, GRACE / 100 / laws)) is None:
        return None
    steps, firsts = np.rint(times / step).astype(np.int64), np.full(laws, np.iinfo(np.int64).max)
    np.minimum.at(firsts, owner, steps)
    steps -= firsts[owner]
    count = math.floor(min((deadline + GRACE) / step - firsts.sum(), steps.max() * laws)) + 1
    if count <= 0:
        return 0.0
    most, width = np.bincount(owner).max(), min(steps.max() + 1, count)
    if width > _MOST_POINTS_PER_ATOM * most or count * most > _MOST_ATOM_PAIRS:
        return None
    rows, kept = np.zeros((laws, width)), steps < count
    np.add.at(rows, (owner[kept], steps[kept]), masses[kept])
    chances = np.ones(1)
    for row in rows:
        chances = np.convolve(chances, row)[:count]
    return float(chances.sum())


@once_per_table
def _on_time_by_atoms(laws: Laws, deadline: float) -> float | None:
    """P(every time is an atom and the sum ≤ deadline), or None for no or too many sums."""
    owner, times, masses = points = atoms(laws)
    if not np.bincount(owner, minlength=len(laws)).all():
        return None
    if (chance := _on_lattice(points, len(laws), deadline)) is not None:
        return chance
    still_to_come = laws.least.sum() - laws.least.cumsum()
    totals, chances = np.zeros(1), np.ones(1)
    for law in range(len(laws)):
        own = owner == law
        if len(totals) * own.sum() > _MOST_ATOM_PAIRS:
            return None
        sums = np.add.outer(times[own], totals).ravel()
        products = np.outer(masses[own], chances).ravel()
        alive = np.flatnonzero(sums + still_to_come[law] <= deadline + GRACE)
        if not len(alive):
            return 0.0
        alive = alive[np.argsort(sums[alive], kind="stable")]
        starts = np.flatnonzero(np.diff(sums[alive], prepend=-1) > GRACE / 100)
        totals, chances = sums[alive][starts], np.add.reduceat(products[alive], starts)
    return float(chances.sum())


def _on_grid(laws: Laws, deadline: float, step: float, by_atoms: float | None) -> float:
    if by_atoms is None:
        return _smeared(laws, deadline, step)
    if not has_density(laws):
        return by_atoms
    return by_atoms + _smeared(laws, deadline, step) - _smeared(laws, deadline, step, False)


def _piles_at(laws: Laws, deadline: float) -> bool:
    nodes = np.arange(len(laws) + 1)
    return piles_at_deadline(laws, nodes[:-1], nodes[1:], 0, len(laws), deadline)


def _clear_of_piles(laws: Laws, deadline: float, step: float, by_atoms: float | None) -> float:
    """Put piles off by more than the grid can blur, then by twice that, and extrapolate back."""
    once, twice = (postponed(laws, times * (len(laws) + 1) * step) for times in (1, 2))
    return 2 * _on_grid(once, deadline, step, by_atoms) - _on_grid(twice, deadline, step, by_atoms)


def on_time_on_grid(laws: Laws, deadline: float, step: float) -> float:
    """P(sum ≤ deadline), with densities on a grid of this step, as in the on-time table."""
    if _piles_at(laws, deadline):
        laws = postponed(laws, PILE_STEPS * step)
    return _on_grid(laws, deadline, step, _on_time_by_atoms(laws, deadline))


def on_time_probability(laws: Laws, deadline: float) -> float:
    """P(sum ≤ deadline) for independent laws, to about 1e-6.

    Sums of atoms are enumerated, since a grid cannot tell on which side of the deadline they
    fall. The rest is convolved on a grid that is refined until the answer settles.
    """
    probability = 1.0 if laws.greatest.sum() <= deadline + GRACE else _convolved(laws, deadline)
    # Rounding left in a near-certainty would look like a breach of a far smaller bound.
    return 1.0 if probability > 1 - _UNRESOLVED else max(probability, 0.0)


def _convolved(laws: Laws, deadline: float) -> float:
    by_atoms = _on_time_by_atoms(laws, deadline)
    low, high = likely_range(laws)
    width = min(deadline, high.sum()) - low.sum()
    if width <= GRACE:
        return (by_atoms or 0.0) if deadline < high.sum() else 1.0
    on_grid = _clear_of_piles if _piles_at(laws, deadline) else _on_grid
    points, estimate = _FEWEST_POINTS, np.inf
    while True:
        previous, estimate = estimate, on_grid(laws, deadline, width / points, by_atoms)
        if abs(estimate - previous) < _SETTLED or points >= _MOST_POINTS:
            return estimate
        points *= 2

"""Laws on a grid of times.

A time between two grid points is shared between them so that its mean is kept. Such *smeared*
mass is kept apart from mass that truly lies on the grid, because at the deadline's own point
only half of the smeared mass is on time.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, ndtr

from simroute.compiled import Flags, Floats, Ints, joined_ranges, kernel, offsets
from simroute.laws.distribution import continuous_excess
from simroute.laws.layout import CONSTANT, FAMILY, NORMAL, POISSON, SHIFT, WEIGHT, A, B
from simroute.laws.special import normal_cdf
from simroute.laws.table import Laws, arrays, owners
from simroute.units import GRACE

#: The probability that is ignored in either tail of an unbounded law.
NEGLIGIBLE = 1e-10


class Atoms(NamedTuple):
    """The times that laws take with positive probability."""

    law: Ints
    time: Floats
    mass: Floats


class Masses(NamedTuple):
    """Law ``i`` puts ``exact + smeared[start[i] + k]`` on grid point ``first_point[i] + k``."""

    first_point: Ints
    start: Ints
    exact: Floats
    smeared: Floats


def poisson_atoms(parts: Floats) -> tuple[Ints, Ints, Floats]:
    """The likely counts of all Poisson parts: each one's row, the count, and its probability."""
    counted = np.flatnonzero(parts[:, FAMILY] == POISSON)
    reach = 8 * np.sqrt(parts[counted, A]) + 12
    lowest = np.maximum(parts[counted, A] - reach, 0).astype(np.int64)
    sizes = (parts[counted, A] + reach).astype(np.int64) - lowest
    counts, rows = joined_ranges(lowest, sizes), np.repeat(counted, sizes)
    mean = parts[rows, A]
    return rows, counts, np.exp(counts * np.log(mean) - mean - gammaln(counts + 1))


def atoms(laws: Laws) -> Atoms:
    parts, owner = arrays(laws)[1], owners(laws)
    mass = (parts[:, FAMILY] == CONSTANT).astype(np.float64)
    censored = parts[:, FAMILY] == NORMAL
    mass[censored] = ndtr(-parts[censored, A] / parts[censored, B])
    single = np.flatnonzero(mass > 0)

    repeated, counts, chances = poisson_atoms(parts)
    rows, mass = np.concatenate([single, repeated]), np.concatenate([mass[single], chances])
    time = parts[rows, SHIFT] + np.concatenate([np.zeros(len(single)), counts])
    return Atoms(owner[rows], time, mass * parts[rows, WEIGHT])


def has_density(laws: Laws) -> bool:
    return not np.isin(arrays(laws)[1][:, FAMILY], (CONSTANT, POISSON)).all()


def has_atoms_off_grid(laws: Laws, step: float) -> bool:
    parts = arrays(laws)[1]
    counted = parts[:, FAMILY] == POISSON
    times = np.append(parts[parts[:, FAMILY] == CONSTANT, SHIFT], np.ones(int(counted.any())))
    return bool((np.abs(times - step * np.rint(times / step)) > GRACE).any())


def likely_range(laws: Laws) -> tuple[Floats, Floats]:
    """Times that each law stays between, but for a negligible probability."""
    return laws.quantile(NEGLIGIBLE), laws.quantile(1 - NEGLIGIBLE)


def grid_points(low: Floats, high: Floats, step: float, reach: float | Floats) -> tuple[Ints, Ints]:
    """Each law's first grid point and number of points, up to `reach` seconds past `low`."""
    first_point = np.floor((low + GRACE) / step)
    last_point = np.ceil((np.minimum(high, low + reach + 2 * step) - GRACE) / step)
    return first_point.astype(np.int64), np.maximum(last_point - first_point, 0).astype(
        np.int64
    ) + 1


@kernel
def _place_atoms(points: Atoms, step: float, masses: Masses) -> None:
    for atom in range(len(points.law)):
        law, steps, mass = points.law[atom], points.time[atom] / step, points.mass[atom]
        begin, end = masses.start[law], masses.start[law + 1]
        exact = abs(steps - np.rint(steps)) * step <= GRACE
        point = np.rint(steps) if exact else np.floor(steps)
        index = begin + int(min(max(point - masses.first_point[law], 0), end))
        if index >= end:
            continue
        if exact:
            masses.exact[index] += mass
        else:
            masses.smeared[index] += mass * (1 + point - steps)
            if index + 1 < end:
                masses.smeared[index + 1] += mass * (steps - point)


@kernel
def _smear_densities(first: Ints, parts: Floats, step: float, cut: Flags, masses: Masses) -> None:
    for law in range(len(first) - 1):
        begin, end = masses.start[law], masses.start[law + 1]
        for row in range(first[law], first[law + 1]):
            family, weight = parts[row, FAMILY], parts[row, WEIGHT]
            if weight == 0 or int(family) in (CONSTANT, POISSON):
                continue
            # The slope of the expected excess over one step is the mass that goes past its start.
            beyond = normal_cdf(parts[row, A] / parts[row, B]) if family == NORMAL else 1.0
            point = masses.first_point[law]
            excess = continuous_excess(parts, row, point * step)
            for index in range(begin, end):
                point += 1
                next_excess = continuous_excess(parts, row, point * step)
                next_beyond = min(max((excess - next_excess) / step, 0.0), beyond)
                if index == end - 1 and not cut[law]:
                    next_beyond = 0.0
                masses.smeared[index] += weight * (beyond - next_beyond)
                beyond, excess = next_beyond, next_excess
                if beyond == 0:
                    break


def discretise(
    laws: Laws,
    step: float,
    reach: float | Floats,
    *,
    with_atoms: bool = True,
    with_densities: bool = True,
) -> Masses:
    """Put laws on a grid. Times more than `reach` seconds past a law's least are dropped."""
    low, high = likely_range(laws)
    first_point, sizes = grid_points(low, high, step, reach)
    start = offsets(sizes)
    masses = Masses(first_point, start, np.zeros(start[-1]), np.zeros(start[-1]))

    if with_atoms:
        _place_atoms(atoms(laws), step, masses)
    if with_densities and has_density(laws):
        _smear_densities(*arrays(laws), step, high > low + reach, masses)
    return masses


def on_time_shares(points: Ints, step: float, deadline: float) -> tuple[Floats, Floats]:
    """How much of the exact and of the smeared mass at each grid point is on time."""
    room = deadline - points * step
    return (room >= -GRACE).astype(np.float64), np.clip(room / step + 0.5, 0, 1)

"""Laws on a grid of times.

A time between two grid points is shared between them so that its mean is kept. Such *smeared*
mass is kept apart from mass that truly lies on the grid, because at the deadline's own point
only half of the smeared mass is on time.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from scipy.special import gammaln, ndtr

from simroute.compiled import Floats, Ints, frozen, joined_ranges, kernel, offsets
from simroute.laws.layout import CONSTANT, FAMILY, NORMAL, POISSON, SHIFT, WEIGHT, A, B
from simroute.laws.smearing import MARGIN, smear_densities
from simroute.laws.table import Laws, arrays, owners
from simroute.units import GRACE

#: The probability that is ignored in either tail of an unbounded law.
NEGLIGIBLE = 1e-10

_Function = TypeVar("_Function", bound=Callable[..., Any])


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


def once_per_table(function: _Function) -> _Function:
    """Keep a function's latest result with the laws, its first argument. Nobody may change it."""

    @wraps(function)
    def kept(laws: Laws, *others: float) -> Any:
        known, name = vars(laws), f"_kept_{function.__name__}"
        if (latest := known.get(name)) is None or latest[0] != others:
            latest = known[name] = others, function(laws, *others)
        return latest[1]

    return cast(_Function, kept)


def poisson_atoms(parts: Floats) -> tuple[Ints, Ints, Floats]:
    """The likely counts of all Poisson parts: each one's row, the count, and its probability."""
    counted = np.flatnonzero(parts[:, FAMILY] == POISSON)
    reach = 8 * np.sqrt(parts[counted, A]) + 12
    lowest = np.maximum(parts[counted, A] - reach, 0).astype(np.int64)
    sizes = (parts[counted, A] + reach).astype(np.int64) - lowest
    counts, rows = joined_ranges(lowest, sizes), np.repeat(counted, sizes)
    mean = parts[rows, A]
    return rows, counts, np.exp(counts * np.log(mean) - mean - gammaln(counts + 1))


@once_per_table
def atoms(laws: Laws) -> Atoms:
    parts, owner = arrays(laws)[1], owners(laws)
    is_constant = parts[:, FAMILY] == CONSTANT
    if is_constant.all():
        return Atoms(owner, parts[:, SHIFT].copy(), parts[:, WEIGHT].copy())
    mass = is_constant.astype(np.float64)
    censored = parts[:, FAMILY] == NORMAL
    mass[censored] = ndtr(-parts[censored, A] / parts[censored, B])
    single = np.flatnonzero(mass > 0)

    repeated, counts, chances = poisson_atoms(parts)
    rows, mass = np.concatenate([single, repeated]), np.concatenate([mass[single], chances])
    time = parts[rows, SHIFT] + np.concatenate([np.zeros(len(single)), counts])
    return Atoms(owner[rows], time, mass * parts[rows, WEIGHT])


def has_density(laws: Laws) -> bool:
    family = arrays(laws)[1][:, FAMILY]
    return bool(((family != CONSTANT) & (family != POISSON)).any())


def has_atoms_off_grid(laws: Laws, step: float) -> bool:
    parts = arrays(laws)[1]
    counted = parts[:, FAMILY] == POISSON
    times = np.append(parts[parts[:, FAMILY] == CONSTANT, SHIFT], np.ones(int(counted.any())))
    return bool((np.abs(times - step * np.rint(times / step)) > GRACE).any())


def common_divisor(times: Floats, tolerance: float) -> float | None:
    """The greatest step on whose grid all these times lie."""
    for per_second in (1, 10, 100, 60, 1000, 3600, 10_000):
        counts = np.round(times * per_second)
        if np.abs(times - counts / per_second).max() <= tolerance:
            return int(np.gcd.reduce(counts.astype(np.int64))) / per_second or None
    return None


@once_per_table
def likely_range(laws: Laws) -> tuple[Floats, Floats]:
    """Times that each law stays between, but for a negligible probability."""
    return frozen(laws.quantile(NEGLIGIBLE)), frozen(laws.quantile(1 - NEGLIGIBLE))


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
        _place_atoms(atoms(laws), float(step), masses)
    if with_densities and has_density(laws):
        scratch = np.empty(sizes.max() + 2 * MARGIN)
        cut = high > low + reach
        smear_densities(
            *arrays(laws), float(step), cut, first_point, start, scratch, masses.smeared
        )
    return masses


def on_time_shares(points: Ints, step: float, deadline: float) -> tuple[Floats, Floats]:
    """How much of the exact and of the smeared mass at each grid point is on time."""
    room = deadline - points * step
    return (room >= -GRACE).astype(np.float64), np.clip(room / step + 0.5, 0, 1)

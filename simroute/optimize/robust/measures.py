"""The deviation measures of laws, from their cumulant generating functions.

The square of the forward deviation is the supremum over t > 0 of the *ratio*
2·(K(t) − t·mean) / t², whose limit at 0 is the variance. A `sign` of −1 looks backward.
"""

import math
from typing import NamedTuple

import numpy as np

from simroute.compiled import Flags, Floats, Ints, kernel
from simroute.laws.capping import capped
from simroute.laws.cgf import cumulants, fill_cgf
from simroute.laws.layout import (
    FAMILY,
    GAMMA,
    LOGNORMAL,
    NORMAL,
    POISSON,
    SHIFT,
    STAGES,
    WEIBULL,
    A,
    B,
)
from simroute.laws.moments import part_ceilings, part_moments
from simroute.laws.table import Laws, arrays, lacks_cgf
from simroute.optimize.robust.capped import capped_cgf, fill_capped_moments

#: K is convex, so a peak of the ratio is wide: a grid this fine comes within 4% of its top.
_STEP, _NEAR_THE_TOP = math.sqrt(2), 0.95
_GOLDEN = (3 - math.sqrt(5)) / 2


class _Table(NamedTuple):
    first: Ints
    parts: Floats
    rows: Ints
    mean: Floats
    passes_cap: Flags
    cap: float
    sign: float


@kernel
def _ratio(table: _Table, law: int, t: float) -> float:
    if table.passes_cap[law]:
        value = capped_cgf(table.first, table.parts, table.rows, law, table.cap, t)
    else:
        value = cumulants(table.first, table.parts, law, table.sign * t)[0]
    return 2 * (value - table.sign * t * table.mean[law]) / (t * t)


@kernel
def _climb(table: _Table, law: int, t: float, height: float) -> float:
    """The top of the peak within a step of `t`, by golden sections."""
    near, far = t / _STEP, t * _STEP
    for _ in range(20):
        probe = t + _GOLDEN * (far - t)
        ratio = _ratio(table, law, probe)
        if ratio > height:
            near, t, height = t, probe, ratio
        else:
            near, far = probe, near
    return height


@kernel
def _supremum(table: _Table, law: int, variance: float, reach: float, limit: float) -> float:
    """Scan t downward. The ratio tends to `limit`, and never passes ``limit + 2·reach / t``."""
    best = max(variance, limit)
    if best == 0 or reach <= 0:
        return best
    t, scale = 2 * reach / max(best - limit, 1e-6 * best), max(reach, math.sqrt(limit))
    before, last = -math.inf, _ratio(table, law, t)
    while t * scale > 1e-3:
        # Bennett's inequality bounds the ratio at all smaller t.
        x = t * reach
        if limit == 0 and x < 700 and 2 * variance * (math.expm1(x) - x) <= best * x * x:
            break
        ratio = _ratio(table, law, t / _STEP)
        if before <= last > ratio and last > _NEAR_THE_TOP * best:
            best = max(best, _climb(table, law, t, last))
        before, last, t = last, ratio, t / _STEP
    return max(best, last)


@kernel
def _fill_suprema(table: _Table, reach: Floats, limit: Floats, variance: Floats) -> None:
    for law in range(len(variance)):
        variance[law] = _supremum(table, law, variance[law], reach[law], limit[law])


def _suprema(
    laws: Laws, mean: Floats, variance: Floats, reach: Floats, limit: Floats, cap: float, sign: int
) -> Floats:
    first, parts = arrays(laws)
    rows, passes_cap = np.arange(len(parts) + 1), laws.greatest > cap * (1 + 1e-15)
    table = _Table(first, parts, rows, mean.copy(), passes_cap, float(cap), float(sign))
    squares = variance.copy()
    _fill_suprema(table, reach, limit, squares)
    return squares


def _greatest_of_parts(laws: Laws, values: Floats | Flags) -> Floats:
    return np.maximum.reduceat(values, arrays(laws)[0][:-1], dtype=np.float64)


def lack_forward(laws: Laws) -> Flags:
    """Which laws have a tail heavier than a normal's, and so no finite forward deviation."""
    family, shape = arrays(laws)[1][:, FAMILY], arrays(laws)[1][:, A]
    heavy = (family == GAMMA) | (family == LOGNORMAL) | (family == POISSON) | (family == STAGES)
    heavy |= (family == WEIBULL) & (shape < 2)
    return _greatest_of_parts(laws, heavy) > 0


def squared_forward(laws: Laws) -> Floats:
    parts, heavy = arrays(laws)[1], lack_forward(laws)
    normal, weibull = parts[:, FAMILY] == NORMAL, parts[:, FAMILY] == WEIBULL
    # Censoring at zero does not widen a normal, nor narrow its far tail.
    limit = _greatest_of_parts(laws, normal * parts[:, B] ** 2)
    # At shape 2 a Weibull's ratio tends to scale² / 2. Above, it tends to 0, but under no bound
    # that is as simple; with the variance as its limit, the scan starts far past its peak.
    rayleigh = _greatest_of_parts(laws, (weibull & (parts[:, A] == 2)) * parts[:, B] ** 2 / 2)
    limit = np.max([limit, rayleigh, _greatest_of_parts(laws, weibull) * laws.variance], axis=0)
    means, variances = part_moments(parts)
    tops = np.where(normal | weibull, means + weibull * np.sqrt(variances), part_ceilings(parts))
    reach = np.where(heavy, 0, _greatest_of_parts(laws, tops) - laws.mean)
    squares = _suprema(laws, laws.mean, laws.variance, reach, limit, math.inf, 1)
    return np.where(heavy, np.inf, squares)


def _without_lognormals(laws: Laws) -> Laws:
    """Each lognormal part as the gamma with its moments, whose E exp(−tC) is no less.

    A lognormal is a limit of sums of gammas (Thorin); Jensen's inequality does the rest.
    """
    first, parts = arrays(laws)
    parts, rows = parts.copy(), np.flatnonzero(parts[:, FAMILY] == LOGNORMAL)
    mean, variance = part_moments(parts[rows])
    mean -= parts[rows, SHIFT]
    parts[rows, FAMILY], parts[rows, A], parts[rows, B] = GAMMA, mean**2 / variance, variance / mean
    return Laws(first, parts)


def squared_backward(laws: Laws) -> Floats:
    reach, limit = laws.mean - laws.least, np.zeros(len(laws))
    return _suprema(_without_lognormals(laws), laws.mean, laws.variance, reach, limit, math.inf, -1)


def squared_forward_within(below: Floats, above: Floats) -> Floats:
    """Theorem 4 for a support that reaches so far below and above the mean.

    The worst law has its mass at the two ends, and Kearns and Saul give its supremum.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        skewed = (above - below) * (above + below) / (2 * np.log1p((above - below) / below))
    return np.where(above > below, skewed, above * below)


def capped_measures(laws: Laws, cap: float, by_support: bool) -> tuple[Floats, Floats]:
    """The mean and the squared forward deviation of min(C, cap)."""
    least = np.minimum(laws.least, cap)
    if lacks_cgf(laws):
        laws = capped(laws, cap, np.arange(len(laws)))
    first, parts = arrays(laws)
    mean, variance = np.empty(len(laws)), np.empty(len(laws))
    fill_capped_moments(first, parts, np.arange(len(parts) + 1), float(cap), mean, variance)
    mean = np.clip(mean, least, cap)
    # A time that is always cut off at the cap is late, and must not pass for a certain one.
    least_variance = (1e-7 * mean) ** 2
    if by_support:
        return mean, np.maximum(squared_forward_within(mean - least, cap - mean), least_variance)
    variance = np.maximum(variance, least_variance)
    return mean, _suprema(laws, mean, variance, cap - mean, np.zeros(len(laws)), cap, 1)


def exponential_measure(laws: Laws, mgf_limit: float, sign: int) -> Floats:
    """Appendix D: 1/t for the t at which E exp(±t·(C − mean)) reaches `mgf_limit`."""
    first, parts = arrays(laws if sign > 0 else _without_lognormals(laws))
    least_t = 1e-12 / np.where(laws.sd > 0, laws.sd, 1)
    low, high, value = least_t, 1e24 * least_t, np.empty(len(laws))
    for _ in range(56):
        t = np.sqrt(low * high)
        fill_cgf(first, parts, sign * t, value)
        within = value - sign * t * laws.mean <= math.log(mgf_limit)
        low, high = np.where(within, t, low), np.where(within, high, t)
    return np.select([laws.sd == 0, low == least_t], [0, np.inf], 1 / low)

"""Tail probabilities, expected excesses and quantiles."""

import math

from simroute.compiled import Floats, Ints, kernel
from simroute.laws.layout import (
    CONSTANT,
    FAMILY,
    FEW_PARTS,
    GAMMA,
    LOGNORMAL,
    NORMAL,
    POISSON,
    SHIFT,
    STAGES,
    UNIFORM,
    WEIBULL,
    WEIGHT,
    A,
    B,
)
from simroute.laws.special import gammaincc, gammaincinv, ndtri, normal_cdf, normal_density
from simroute.laws.stages import stages_tail
from simroute.laws.weibull_moments import weibull_mean
from simroute.units import GRACE


@kernel
def _part_survival(parts: Floats, row: int, time: float) -> float:
    family, a, b = parts[row, FAMILY], parts[row, A], parts[row, B]
    x = time - parts[row, SHIFT]
    if x < 0:
        return 1.0
    if x == math.inf:
        return 0.0
    if family == GAMMA:
        return gammaincc(a, x / b, 0)
    if family == NORMAL:
        return normal_cdf((a - x) / b)
    if family == LOGNORMAL:
        return normal_cdf((a - math.log(x)) / b)
    if family == UNIFORM:
        return max(1 - x / a, 0.0)
    if family == POISSON:
        return 1 - gammaincc(math.floor(x) + 1.0, a, 0)
    if family == STAGES:
        return stages_tail(parts, row, x)[0]
    if family == WEIBULL:
        return math.exp(-((x / b) ** a))
    return 0.0


@kernel
def cdf(first: Ints, parts: Floats, law: int, time: float) -> float:
    survival = 0.0
    for row in range(first[law], first[law + 1]):
        survival += parts[row, WEIGHT] * _part_survival(parts, row, time)
    return max(1 - survival, 0.0)


@kernel
def continuous_excess(parts: Floats, row: int, time: float) -> float:
    """E max(C − time, 0) over a part's density, leaving out its atoms."""
    family, a, b = parts[row, FAMILY], parts[row, A], parts[row, B]
    x = max(time - parts[row, SHIFT], 0.0)
    head_start = max(parts[row, SHIFT] - time, 0.0)
    if family == GAMMA:
        return head_start + a * b * gammaincc(a + 1, x / b, 0) - x * gammaincc(a, x / b, 0)
    if family == NORMAL:
        z = (a - x) / b
        return head_start * normal_cdf(a / b) + b * (z * normal_cdf(z) + normal_density(z))
    if family == LOGNORMAL:
        z = (a - math.log(x)) / b
        return head_start + math.exp(a + b * b / 2) * normal_cdf(z + b) - x * normal_cdf(z)
    if family == UNIFORM:
        return head_start + max(a - x, 0.0) ** 2 / (2 * a)
    if family == STAGES:
        return head_start + stages_tail(parts, row, x)[1]
    if family == WEIBULL:
        z = (x / b) ** a
        return head_start + weibull_mean(a, b) * gammaincc(1 + 1 / a, z, 0) - x * math.exp(-z)
    return 0.0


@kernel
def _poisson_quantile(mean: float, p: float) -> float:
    count = max(math.floor(mean + math.sqrt(mean) * ndtri(p, 0)), 0) + 0.0
    while count > 0 and gammaincc(count, mean, 0) >= p:
        count -= 1
    while gammaincc(count + 1, mean, 0) < p:
        count += 1
    return count


@kernel
def part_quantile(parts: Floats, row: int, p: float) -> float:
    """A part's quantile for 0 < p < 1; for stages, only an upper bound on it."""
    family, a, b = parts[row, FAMILY], parts[row, A], parts[row, B]
    x = 0.0
    if family == GAMMA:
        x = b * gammaincinv(a, p, 0)
    elif family == NORMAL:
        x = max(a + b * ndtri(p, 0), 0.0)
    elif family == LOGNORMAL:
        x = math.exp(a + b * ndtri(p, 0))
    elif family == UNIFORM:
        x = a * p
    elif family == POISSON:
        x = _poisson_quantile(a, p)
    elif family == WEIBULL:
        x = b * (-math.log1p(-p)) ** (1 / a)
    elif family == STAGES:
        for stage in range(row, row + int(b)):
            x = max(x, parts[stage, A] * gammaincinv(b, p, 0))
    return parts[row, SHIFT] + x


@kernel
def _invert_cdf(first: Ints, parts: Floats, law: int, p: float) -> float:
    low = high = parts[first[law], SHIFT]
    under = cdf(first, parts, law, low) - p
    if under >= 0:
        return low
    for row in range(first[law], first[law + 1]):
        high = max(high, part_quantile(parts, row, p))
    over = max(cdf(first, parts, law, high) - p, 0.0)

    # False position with the Illinois rule; each fourth round bisects, to get past jumps.
    last_side = 0
    for attempt in range(240):
        if high - low <= 1e-13 * high:
            break
        time = (low * over - high * under) / (over - under)
        if attempt % 4 == 3 or not low < time < high:
            time = (low + high) / 2
        miss = cdf(first, parts, law, time) - p
        if miss >= 0:
            high, over, under = time, miss, under / 2 if last_side > 0 else under
            last_side = 1
        else:
            low, under, over = time, miss, over / 2 if last_side < 0 else over
            last_side = -1

    for row in range(first[law], first[law + 1]):
        atom = parts[row, SHIFT]
        if parts[row, FAMILY] == POISSON:
            atom += math.floor(high - atom)
        if low < atom <= high:
            return atom
    return high


@kernel
def _is_bin(parts: Floats, row: int, end: int) -> bool:
    """Whether a part is uniform and ends before the next one starts."""
    ceiling = (parts[row, SHIFT] + parts[row, A]) * (1 - 1e-15)
    return parts[row, FAMILY] == UNIFORM and (row + 1 == end or ceiling <= parts[row + 1, SHIFT])


@kernel
def _quantile(first: Ints, parts: Floats, law: int, p: float) -> float:
    """The least time whose cdf reaches p, for 0 < p < 1."""
    begin, end = first[law], first[law + 1]
    if end - begin == 1:
        return part_quantile(parts, begin, p)
    reached = 0.0
    for row in range(begin, end):
        is_bin = end - begin > FEW_PARTS and _is_bin(parts, row, end)
        if parts[row, FAMILY] != CONSTANT and not is_bin:
            return _invert_cdf(first, parts, law, p)
        reached += parts[row, WEIGHT]
        if reached >= p:
            return part_quantile(parts, row, 1 - (reached - p) / parts[row, WEIGHT])
    return part_quantile(parts, end - 1, 1.0)


@kernel
def least_draw(parts: Floats, row: int) -> float:
    """A part's shift; or just past a deadline's grace, if its mass piles up there (see `piles`)."""
    is_piled = int(parts[row, FAMILY]) in (GAMMA, WEIBULL) and parts[row, A] < 1
    return parts[row, SHIFT] + is_piled * min(2 * GRACE, parts[row, B])


@kernel
def quantile(first: Ints, parts: Floats, law: int, p: float) -> float:
    """The time that is drawn at the level p, for 0 < p < 1."""
    time = _quantile(first, parts, law, p)
    for row in range(first[law], first[law + 1]):
        shift, least = parts[row, SHIFT], least_draw(parts, row)
        if shift <= time < least and cdf(first, parts, law, shift) < p:
            return least
    return time


@kernel
def fill_cdf(first: Ints, parts: Floats, times: Floats, out: Floats) -> None:
    for law in range(len(out)):
        out[law] = cdf(first, parts, law, times[law])


@kernel
def fill_quantile(first: Ints, parts: Floats, p: Floats, out: Floats) -> None:
    for law in range(len(out)):
        out[law] = _quantile(first, parts, law, p[law])

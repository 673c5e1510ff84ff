"""The cumulant generating function K(t) = ln E exp(tC), with its first two derivatives."""

import math

from simroute.compiled import Floats, Ints, kernel, kernel_inner
from simroute.laws.layout import (
    CONSTANT,
    FAMILY,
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
from simroute.laws.special import LOG_ROOT_TWO_PI, log_ndtr, normal_cdf
from simroute.laws.weibull_moments import weibull_cumulants

Cumulants = tuple[float, float, float]

_DIVERGED = (math.inf, math.inf, math.inf)


@kernel_inner
def _gamma(shape: float, scale: float, t: float) -> Cumulants:
    if scale * t >= 1:
        return _DIVERGED
    tilted = scale / (1 - scale * t)
    return -shape * math.log1p(-scale * t), shape * tilted, shape * tilted * tilted


@kernel_inner
def _censored_normal(mean: float, sd: float, t: float) -> Cumulants:
    z = mean / sd + sd * t
    log_above = log_ndtr(z, 0)
    positive = mean * t + 0.5 * (sd * t) ** 2 + log_above
    at_zero = log_ndtr(-mean / sd, 0)
    value = max(positive, at_zero) + math.log1p(math.exp(-abs(positive - at_zero)))
    share = math.exp(positive - value)
    hazard = math.exp(-0.5 * z * z - LOG_ROOT_TWO_PI - log_above)
    tilted_mean = sd * (z + hazard)
    tilted_variance = sd * sd * (1 - hazard * (hazard + z))
    return value, share * tilted_mean, share * (tilted_variance + (1 - share) * tilted_mean**2)


@kernel_inner
def _uniform(width: float, t: float) -> Cumulants:
    x = width * t
    if abs(x) < 1e-2:
        return x / 2 + x * x / 24 - x**4 / 2880, width * (0.5 + x / 12 - x**3 / 720), width**2 / 12
    value = max(x, 0.0) + math.log(-math.expm1(-abs(x)) / abs(x))
    slope = -1 / math.expm1(-x) - 1 / x
    return value, width * slope, width**2 * (1 / (x * x) - 0.25 / math.sinh(x / 2) ** 2)


@kernel_inner
def _lognormal(log_mean: float, log_sd: float, t: float) -> Cumulants:
    """Infinite for t > 0. For t < 0, an upper bound from rounding the time down."""
    if t > 0:
        return _DIVERGED
    if t == 0:
        mean = math.exp(log_mean + log_sd**2 / 2)
        return 0.0, mean, mean * mean * math.expm1(log_sd**2)
    total = below = normal_cdf(-12.0)
    for quarter in range(-48, 20):
        mass = normal_cdf((quarter + 1) / 4) - below if quarter < 19 else 1 - below
        total += mass * math.exp(t * math.exp(log_mean + log_sd * quarter / 4))
        below += mass
    return math.log(total), math.nan, math.nan


@kernel_inner
def _unshifted(parts: Floats, row: int, t: float) -> Cumulants:
    family, a, b = parts[row, FAMILY], parts[row, A], parts[row, B]
    if family == GAMMA:
        return _gamma(a, b, t)
    if family == UNIFORM:
        return _uniform(a, t)
    if family == NORMAL:
        return _censored_normal(a, b, t)
    if family == LOGNORMAL:
        return _lognormal(a, b, t)
    if family == WEIBULL:
        return weibull_cumulants(a, b, t)
    if family == POISSON:
        return a * math.expm1(t), a * math.exp(t), a * math.exp(t)
    value = slope = curvature = 0.0
    if family == STAGES:
        for stage in range(row, row + int(b)):
            k0, k1, k2 = _gamma(1.0, parts[stage, A], t)
            value, slope, curvature = value + k0, slope + k1, curvature + k2
    return value, slope, curvature


@kernel
def cumulants(first: Ints, parts: Floats, law: int, t: float) -> Cumulants:
    """K(t), K'(t) and K''(t) of one law; all infinite where K is."""
    begin, end = first[law], first[law + 1]
    if end - begin == 1:
        value, slope, curvature = _unshifted(parts, begin, t)
        return value + t * parts[begin, SHIFT], slope + parts[begin, SHIFT], curvature

    # A running log-sum-exp. The longest times come first, so for t > 0 the peak seldom moves.
    peak, mass, moment, second_moment = -math.inf, 0.0, 0.0, 0.0
    for row in range(end - 1, begin - 1, -1):
        share = parts[row, WEIGHT]
        if share == 0:
            continue
        value = slope = curvature = 0.0
        if parts[row, FAMILY] != CONSTANT:
            value, slope, curvature = _unshifted(parts, row, t)
            if value == math.inf:
                return _DIVERGED
        value += t * parts[row, SHIFT]
        slope += parts[row, SHIFT]
        if value > peak:
            shrink = math.exp(peak - value)
            mass, moment, second_moment = mass * shrink, moment * shrink, second_moment * shrink
            peak = value
        else:
            share *= math.exp(value - peak)
        mass += share
        moment += share * slope
        second_moment += share * (curvature + slope * slope)
    slope = moment / mass
    return peak + math.log(mass), slope, max(second_moment / mass - slope * slope, 0.0)


@kernel
def fill_cgf(first: Ints, parts: Floats, t: Floats, out: Floats) -> None:
    for law in range(len(out)):
        out[law] = cumulants(first, parts, law, t[law])[0]

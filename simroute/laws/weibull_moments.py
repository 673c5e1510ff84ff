"""The moments and the cumulant generating function of a Weibull time, scale × E^(1 / shape)."""

import math

import numpy as np

from simroute.compiled import Floats, kernel, kernel_allocating

#: The step of the trapezoid rule, at which it is exact but for rounding, and its last term.
_STEP, _LEAST_TERM = 0.125, 1e-18


@kernel
def _log_spread(power: float) -> float:
    """ln(1 + variance / mean²) at a shape of 1 / `power`; by its series where terms cancel."""
    if power < 1e-3:
        return power**2 * (math.pi**2 / 6 - power * (2.4041138063 - power * 3.7881313180))
    return math.lgamma(1 + 2 * power) - 2 * math.lgamma(1 + power)


@kernel
def weibull_mean(shape: float, scale: float) -> float:
    return scale * math.exp(math.lgamma(1 + 1 / shape))


@kernel
def _variance(shape: float, scale: float) -> float:
    return weibull_mean(shape, scale) ** 2 * math.expm1(_log_spread(1 / shape))


@kernel_allocating
def weibull_moments(shape: Floats, scale: Floats) -> tuple[Floats, Floats]:
    mean, variance = np.empty(len(shape)), np.empty(len(shape))
    for law in range(len(shape)):
        mean[law] = weibull_mean(shape[law], scale[law])
        variance[law] = _variance(shape[law], scale[law])
    return mean, variance


@kernel_allocating
def weibull_shapes(spread: Floats) -> Floats:
    """The shape at which sd / mean is each `spread`, by bisection."""
    shapes = np.empty(len(spread))
    for law in range(len(spread)):
        low, high, wanted = 1e-20, 160.0, math.log1p(spread[law] ** 2)
        for _ in range(60):
            power = math.sqrt(low * high)
            low, high = (power, high) if _log_spread(power) < wanted else (low, power)
        shapes[law] = 1 / high
    return shapes


@kernel
def _peak(shape: float, tilt: float) -> float:
    """Where u − exp(u) + tilt × exp(u / shape) is greatest, by Newton's method from one side."""
    ratio = math.log(abs(tilt) / shape)
    u = max(ratio * shape / (shape - 1), 0.0) if tilt > 0 else min(-ratio * shape, 0.0)
    for _ in range(50):
        y, pull = math.exp(u), tilt / shape * math.exp(u / shape)
        step = (1 - y + pull) / max(y - pull / shape, 1 + pull * (1 - 1 / shape))
        if not abs(step) > 1e-10:
            break
        u += step
    return u


@kernel
def weibull_cumulants(shape: float, scale: float, t: float) -> tuple[float, float, float]:
    """K(t) and its two derivatives, from an integral over u = ln E around the integrand's peak.

    Takahasi and Mori's change of variable shortens the long tail on the left.
    """
    if t > 0 and shape < 1:
        return math.inf, math.inf, math.inf
    mean, variance = weibull_mean(shape, scale), _variance(shape, scale)
    if t * t * variance < 1e-12:
        return t * (mean + t * variance / 2), mean + t * variance, variance
    u = _peak(shape, t * scale)
    if u > 600:
        return math.inf, math.inf, math.inf
    y, time = math.exp(u), scale * math.exp(u / shape)
    height, pull = u - y + t * time, t * time / shape
    # The two forms of the curvature are equal at the peak, and each cancels for one sign of t.
    width = (1 + pull * (1 - 1 / shape) if t > 0 else y - pull / shape) ** -0.5
    if width < 1e-5:  # Laplace's method is as exact here, and the terms below would cancel.
        return height + math.log(width * math.sqrt(2 * math.pi)), time, (time * width / shape) ** 2

    # The factor exp(−E) falls away within one unit of u, which matters only if it is in reach.
    unit = min(width, shape) if u < -9 * width else min(width, shape, 1.0)
    mass = first = second = 0.0
    for step in (_STEP, -_STEP):
        at, term, shrink = min(step, 0.0), 1.0, math.exp(-step)
        bend = math.exp(-at)
        while term > _LEAST_TERM:
            offset = unit * (at + 1 - bend)
            longer = math.expm1(offset / shape)
            rise = y * math.expm1(offset) if offset < 1 else math.exp(u + offset) - y
            term = (1 + bend) * math.exp(offset - rise + t * time * longer)
            mass, first, second = mass + term, first + term * longer, second + term * longer**2
            at, bend = at + step, bend * shrink
    first, second = first / mass, second / mass
    return height + math.log(mass * unit * _STEP), time * (1 + first), time**2 * (second - first**2)

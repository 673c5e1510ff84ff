"""The Chernoff bound of one given route."""

import math

from simroute.compiled import Floats, Ints, kernel
from simroute.laws.cgf import cumulants
from simroute.units import GRACE

#: Beyond this t × budget, rounding would swamp the bound's logarithm.
LARGEST_EXPONENT = 1e9


@kernel
def route_cumulants(first: Ints, parts: Floats, route: Ints, t: float) -> tuple[float, ...]:
    value = slope = curvature = 0.0
    for edge in route:
        k0, k1, k2 = cumulants(first, parts, edge, t)
        value, slope, curvature = value + k0, slope + k1, curvature + k2
    return value, slope, curvature


@kernel
def minimise_over_t(
    first: Ints, parts: Floats, greatest: Floats, route: Ints, budget: float, guess: float
) -> tuple[float, float]:
    """One route's least log bound and its t, by Newton's method inside a bracket."""
    longest = 0.0
    for edge in route:
        longest += greatest[edge]
    if longest <= budget + GRACE:
        return -math.inf, 0.0
    if budget <= 0:
        return 0.0, 0.0
    best = best_t = low = 0.0
    high, t = LARGEST_EXPONENT / budget, guess
    for _ in range(200):
        value, slope, curvature = route_cumulants(first, parts, route, t)
        if value - t * budget < best:
            best, best_t = value - t * budget, t
        elif low == 0 and slope >= budget and t * budget < 1e-9:
            break
        if slope < budget:
            low = t
        else:
            high = t
        miss = budget - slope
        if miss * miss < 1e-12 * curvature or high - low <= 1e-14 * high:
            break
        # Newton's step for 1 / slope, which is linear in t for a gamma time.
        t += miss / curvature * slope / budget
        if not low < t < high:
            t = min((low + high) / 2, 4 * max(low, 1 / budget))
    return best, best_t

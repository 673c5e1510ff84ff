"""A quick proof that no route has a much lower Chernoff bound than the one being driven.

It walks t upward from 0 in intervals, one search each, entirely in compiled code. Within an
interval the route's own cgfs are raised to their chords and all others lowered to their tangents,
so a rival's lead is at most linear between its values at the ends; see `interval_bounds`.
"""

import math

from simroute.compiled import Floats, Ints, kernel
from simroute.optimize.chernoff.route_bound import minimise_over_t, route_cumulants
from simroute.optimize.paths.astar import SearchSpace, search_on
from simroute.optimize.paths.weights import Tangent

_MOST_SEARCHES = 40


@kernel
def is_nearly_best(
    space: SearchSpace,
    node: int,
    first: Ints,
    parts: Floats,
    greatest: Floats,
    position: Ints,
    route: Ints,
    budget: float,
    tolerance: float,
) -> bool:
    """False proves nothing. `position` is scratch space, one entry per edge."""
    log_bound, best_t = minimise_over_t(first, parts, greatest, route, budget, 0.0)
    if not -math.inf < log_bound < 0:
        return log_bound < 0
    for at, edge in enumerate(route):
        position[edge] = at
    # No route's log bound at `low` is below `floor`, and none is ahead of this one by over `lead`.
    cut, low, step = log_bound - tolerance, 0.0, best_t / 2
    floor = lead = 0.0
    for _ in range(_MOST_SEARCHES):
        high = min(low + step, best_t) if low < best_t else low + step
        own, slope, _ = route_cumulants(first, parts, route, high)
        value, width = own - high * budget, high - low
        if low > 1.2 * best_t or own == math.inf:
            # Well past its best t, the tangents alone will do, and they outlast its own cgf.
            weights = Tangent(first, parts, low, high, route[:0], position)
            least = min(search_on(space, node, weights, high, high * budget), high * budget)
            next_floor, next_lead = least - high * budget, math.inf
            proved = min(floor, next_floor) >= cut
        else:
            weights = Tangent(first, parts, low, high, route, position)
            next_lead = own - min(search_on(space, node, weights, high, own), own)
            next_floor = value - next_lead
            # The route's own log bound lies above its tangent at the end nearer its best t.
            if high <= best_t:
                at_low, at_high = value - (slope - budget) * width, value
            else:
                at_low, slope, _ = route_cumulants(first, parts, route, low)
                at_low -= low * budget
                at_high = at_low + (slope - budget) * width
            proved = min(at_low - lead, at_high - next_lead) >= cut
            if next_floor < cut and width < best_t / 16:
                return False
        if not proved:
            step = width / 2
        elif next_floor >= 0:  # K(t) / t never falls, so no greater t brings a bound below 1.
            return True
        else:
            low, step, floor, lead = high, max(step, 1.5 * width), next_floor, next_lead
    return False

"""A quick proof that no route has a much lower Chernoff bound than the one being driven.

It walks t upward from 0 in intervals, one search each, entirely in compiled code. Within an
interval the route's own cgfs are raised to their chords and all others lowered to their tangents,
so a rival's lead is at most linear between its values at the ends; see `interval_bounds`.
"""

import math

from simroute.compiled import Floats, Ints, kernel
from simroute.optimize.chernoff.leeway import Leeway, narrowed
from simroute.optimize.chernoff.route_bound import minimise_over_t, route_cumulants
from simroute.optimize.chernoff.tangent_search import least_weight
from simroute.optimize.paths.astar import SearchSpace
from simroute.optimize.paths.weights import Tangent
from simroute.units import GRACE

_MOST_SEARCHES = 40
_UNPROVEN = (math.inf, -math.inf)
#: Searches look this far beyond the budget, so that a proof serves for greater ones too.
_BEYOND = 1.25


@kernel
def leeway_of(
    space: SearchSpace,
    node: int,
    first: Ints,
    parts: Floats,
    greatest: Floats,
    position: Ints,
    rival: Ints,
    route: Ints,
    budget: float,
    tolerance: float,
) -> Leeway:
    """Where the route is nearly best. `position` and `rival` are scratch, with an entry an edge."""
    log_bound, best_t = minimise_over_t(first, parts, greatest, route, budget, 0.0)
    if not -math.inf < log_bound < 0:
        return (0.0, math.inf) if log_bound < 0 else _UNPROVEN
    for at, edge in enumerate(route):
        position[edge] = at
    # No route's log bound at `low` is below `floor`, and none is ahead of this one by over `lead`.
    cut, low, step, no_edges = log_bound - tolerance, 0.0, best_t / 2, route[:0]
    floor = lead = own_at_low = 0.0
    slope_at_low = route_cumulants(first, parts, route, low)[1]
    leeway = min(slope_at_low + GRACE - budget, 0.0), math.inf
    for _ in range(_MOST_SEARCHES):
        high = min(low + step, best_t) if low < best_t else low + step
        own, slope, _ = route_cumulants(first, parts, route, high)
        value, width = own - high * budget, high - low
        # Well past its best t, the tangents alone will do, and they outlast its own cgf.
        is_past = low > 1.2 * best_t or own == math.inf
        weights = Tangent(first, parts, low, high, no_edges if is_past else route, position)
        limit = _BEYOND * high * budget if is_past else own
        least, length = least_weight(space, node, weights, limit, rival)
        next_floor, next_lead = least - high * budget, math.inf if is_past else own - least
        if max(lead, next_lead) > tolerance:  # Otherwise no budget gives a rival the interval.
            # The route's own log bound lies above its tangent at the end nearer its best t.
            if is_past:
                at_low, at_high = floor, next_floor
            elif next_floor < cut and width < best_t / 16:
                break
            elif high <= best_t:
                at_low, at_high = value - (slope - budget) * width - lead, next_floor
            else:
                at_low = own_at_low - lead
                at_high = own_at_low + (slope_at_low - budget) * width - next_lead
            if not min(at_low, at_high) >= cut:
                if length > 0:
                    met = rival[:length]
                    if minimise_over_t(first, parts, greatest, met, budget, low)[0] < cut:
                        break
                step = width / 2
                continue
            leeway = narrowed(leeway, at_low - cut, low - best_t)
            leeway = narrowed(leeway, at_high - cut, high - best_t)
        # K(t) / t never falls, so once every bound has passed 1 no greater t brings one back. A
        # bound of just 1 may be that of a constant route that is sure to arrive at the last moment.
        above_one = next_floor - 2 * GRACE * high
        if above_one >= 0:
            return narrowed(leeway, above_one, high)
        low, step, floor, lead = high, max(step, 1.5 * width), next_floor, next_lead
        own_at_low, slope_at_low = value, slope
    return _UNPROVEN

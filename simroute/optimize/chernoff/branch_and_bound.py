"""The pass over a node's intervals of t that finds the route with the least Chernoff bound."""

import math
from typing import Any

from simroute.compiled import Floats, Ints, kernel
from simroute.optimize.chernoff.interval_bounds import (
    NONE,
    PASSES,
    UNKNOWN,
    IntervalTables,
    are_same,
    halve,
    has_room,
    regret_of,
)
from simroute.optimize.chernoff.leeway import Leeway, narrowed
from simroute.optimize.chernoff.route_bound import minimise_over_t

#: A route replaces another only if its log bound is lower by more than rounding.
BETTER = 1e-11
#: In place of a route's row: none beats the opening one, or the tables must grow first.
OPENING, NO_ROOM = -1, -2


def best_route(
    oracle: Any,
    tables: IntervalTables,
    greatest: Floats,
    node: int,
    root: int,
    opening: Ints,
    opening_bound: float,
    opening_t: float,
    budget: float,
    tolerance: float,
) -> tuple[int, float, float, Leeway]:
    """The best route's row, log bound and t, and the leeway in which `opening` is nearly best."""
    first, parts, intervals, counts = tables.first, tables.parts, tables.intervals, tables.counts
    counts[PASSES] += 1
    best, best_bound, best_t = OPENING, opening_bound, opening_t
    cut, leeway, row = opening_bound - tolerance, (-math.inf, tables.deadline - budget), root
    while row != NONE:
        interval = intervals[row]
        low, high = interval["low"], interval["high"]
        # No route has a lower log bound within the interval than the less of these.
        at_low = interval["least"] - low * budget
        at_high = interval["least_tangent"] - high * budget
        if interval["least"] >= low * budget > 0:
            # K(t) / t never falls, so once every bound has passed 1 no greater t brings one back.
            leeway = narrowed(leeway, at_low, low)
            row = interval["next"]
            continue
        if min(at_low, at_high) < best_bound - tolerance:
            route = tables.routes[interval["route"]]
            edges = tables.edges[route["start"] : route["end"]]
            if math.isnan(interval["regret"]):
                interval["regret"] = regret_of(oracle, tables, node, row, edges)
            decided = interval["regret"] <= tolerance
            if (decided or at_low < best_bound) and route["tried"] != counts[PASSES]:
                route["tried"], route["log_bound"] = counts[PASSES], math.inf
                if not are_same(edges, opening):
                    bound, t = minimise_over_t(first, parts, greatest, edges, budget, low)
                    route["log_bound"] = bound
                    if bound < best_bound - BETTER:
                        best, best_bound, best_t = interval["route"], bound, t
            if decided:
                at_low = at_high = route["log_bound"] - interval["regret"]
            else:
                if interval["lower_half"] == UNKNOWN:
                    if not has_room(tables):
                        return NO_ROOM, best_bound, best_t, leeway
                    halve(oracle, tables, node, root, row)
                if interval["lower_half"] != NONE:
                    row = interval["lower_half"]
                    continue
        leeway = narrowed(leeway, at_low - cut, low - opening_t)
        leeway = narrowed(leeway, at_high - cut, high - opening_t)
        row = interval["next"]
    return best, best_bound, best_t, leeway


best_route_on_roads = kernel(best_route)

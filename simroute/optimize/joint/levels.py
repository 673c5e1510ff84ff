"""The route that reaches the highest level: a score, or the exponent of a Chernoff bound.

A route passes a level exactly if a certain risk of it is below the budget. So the route with the
least of that risk either passes the level of the best route known, or proves that one best. This
is Dinkelbach's method, and it seldom takes more than three rounds.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from simroute.compiled import Ints
from simroute.optimize.joint.scenarios import Scenarios
from simroute.optimize.joint.totals import Totals
from simroute.optimize.sampled.problem import Limit
from simroute.optimize.sampled.risks import Risk

_LOWEST = 1e-6
#: The budget is stretched by this share, so that a route that always takes just that long wins.
_TIES = 1e-9
#: A search that stopped early tries to show cheaply that no route reaches these multiples.
_CEILINGS = (1.02, 1.05, 1.1, 1.2, 1.5, 2, 3, 5, 10)


class Scale(NamedTuple):
    level: Callable[[Totals, float], float]
    risk: Callable[[float], Risk]


SCORE = Scale(Totals.score, lambda level: Risk(price=level))
EXPONENT = Scale(Totals.exponent, lambda level: Risk(exponent=level))


class Highest(NamedTuple):
    """A route, its level, and one that no route is above."""

    route: Ints
    level: float
    ceiling: float


def highest(
    scenarios: Scenarios, scale: Scale, node: int, budget: float, first: Ints, effort: float
) -> Highest:
    """`first` stays unless it is beaten."""
    route, stretched = first, budget * (1 + _TIES)
    level = scale.level(totals := scenarios.totals(route), budget)
    while level < math.inf:
        risk = scale.risk(max(scale.level(totals, stretched), _LOWEST))
        if math.inf in risk:
            break
        found = scenarios.least(node, risk, route, Limit(effort))
        if (higher := scale.level(rival := scenarios.totals(found.route), budget)) > level:
            route, level, totals = found.route, higher, rival
        elif found.gap == 0:
            break
        else:
            return Highest(route, level, _ceiling(scenarios, scale, node, budget, route, level))
    return Highest(route, level, level)


def _ceiling(
    scenarios: Scenarios, scale: Scale, node: int, budget: float, route: Ints, level: float
) -> float:
    for multiple in _CEILINGS:
        ceiling = multiple * max(level, _LOWEST)
        if scenarios.least(node, scale.risk(ceiling), route, Limit(0)).lower_bound > budget:
            return ceiling
    return math.inf

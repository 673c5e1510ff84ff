"""The cheapest route that is on time with a given probability.

Where a proposition applies, that is a shortest path with one resource limit. Elsewhere such paths
are the candidates, and each is accepted only on its own probability.
"""

import math
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.optimize.arguments import checked_confidence, numbers
from simroute.optimize.chance.constrained_paths import ROUNDING, ConstrainedPaths
from simroute.optimize.chance.independent_reliability import IndependentReliability
from simroute.optimize.chance.joint_reliability import CopulaReliability, ObservedReliability
from simroute.optimize.chance.propositions import Additive, NoProposition, additive_laws
from simroute.optimize.chance.reliability import Reliability
from simroute.optimize.chance.replanning import Replanner
from simroute.optimize.paths.astar import tree_from
from simroute.optimize.paths.enumeration import paths_below
from simroute.optimize.paths.weights import plain
from simroute.optimize.trip import Trip, router_of
from simroute.traffic.joint import Copula, Independent, Observed
from simroute.units import GRACE

#: How far, in sds, a route's needed budget may stray from what its edges' margins foretell.
_LEEWAY = 0.15
#: Multiples of the weight on variance to try in turn, for routes unlike the best so far.
_CAUTIONS = (1.0, 0.4, 2.0)
_MOST_ROUNDS = 4
#: All routes that could be better are tried if they are this few, and this quickly listed.
_MOST_RIVALS, _MOST_STEPS = 100, 50_000
#: A closed loop considers routes whose margins add up to at most this many deadlines.
_REACH = 1.1


class Cheapest(NamedTuple):
    """If no route `qualifies`, `route` is the most reliable one that was found."""

    route: Ints
    cost: float
    on_time: float
    qualifies: bool
    proved: bool
    """That no cheaper route qualifies, or that none does."""
    gap: float
    grounds: str | None
    """The kind of laws, if they meet a proposition."""


def _reliability_for(trip: Trip, confidence: float) -> Reliability:
    traffic = trip.network.traffic
    if isinstance(traffic, Observed):
        return ObservedReliability(trip, confidence, traffic)
    if isinstance(traffic, Copula):
        return CopulaReliability(trip, confidence, traffic)
    return IndependentReliability(trip, confidence)


class CheapestSearch:
    """Searches a trip for the least `cost`, one number of 0 or more per edge.

    With `must_drive`, a trip on which no route qualifies gets a full search for the most reliable.
    """

    def __init__(
        self, trip: Trip, cost: Floats, confidence: float, *, must_drive: bool = False
    ) -> None:
        self._must_drive = must_drive
        graph, traffic = router_of(trip).graph, trip.network.traffic
        self._trip, self._quickest = trip, trip.least_mean_route(trip.origin)
        costs = numbers("cost", cost, graph.edge_count)
        self._paths = ConstrainedPaths(graph, costs, trip.origin, trip.destination)
        self._reliability = _reliability_for(trip, checked_confidence(confidence))
        self._additive: Additive | None = None
        if isinstance(traffic, Independent):
            with suppress(NoProposition):
                self._additive = additive_laws(traffic.laws)

    @cached_property
    def _resource(self) -> tuple[Floats, float]:
        """Edge weights that rank routes by the budget they need, and the most worth looking at."""
        deadline, confidence = self._reliability.deadline, self._reliability.confidence
        if self._additive:
            return self._additive.weights, self._additive.limit(deadline, confidence)
        return self._reliability.margins(self._quickest), _REACH * deadline

    def at_departure(self) -> Cheapest:
        """The answer for the whole trip."""
        paths = self._paths
        if not len(self._quickest):
            return Cheapest(self._quickest, 0.0, 1.0, True, True, 0.0, "a trip with no edges")
        cheapest = paths.cheapest(self._resource[0])
        route, qualifies, proved = (self._linear if self._additive else self._checked)(cheapest)
        cost = paths.of(route)
        gap = 0.0 if proved or not cost else 1 - paths.of(cheapest) / cost
        if (additive := self._additive) is None:
            on_time = self._reliability.estimate(route)
            return Cheapest(route, cost, on_time, qualifies, proved, gap, None)
        total = float(additive.weights[route].sum())
        on_time = additive.chance(total, self._reliability.deadline) if total else 1.0
        return Cheapest(route, cost, on_time, qualifies, proved, gap, additive.name)

    def on_the_way(self, node: int, budget: float, kept: Ints) -> Ints:
        """A cheap route that qualifies from here, or else a reliable one; `kept` wins ties."""
        return self._replanner(node, budget, kept)

    def shortfall(self, route: Ints, budget: float) -> float:
        """By how much a route's chance of meeting a budget misses the confidence; 0 if not."""
        reliability = self._reliability
        if not len(route):
            return reliability.confidence * (budget < -GRACE)
        if reliability.needed(route) <= budget + GRACE:
            return 0.0
        return max(round(reliability.confidence - reliability.chance(route, budget), 6), 1e-6)

    @cached_property
    def _replanner(self) -> Replanner:
        return Replanner(self._trip, self._paths, self._reliability, *self._resource)

    def _linear(self, cheapest: Ints) -> tuple[Ints, bool, bool]:
        weights, limit = self._resource
        if weights[cheapest].sum() <= limit:
            return cheapest, True, True
        surest = self._paths.lightest(plain(weights))
        if weights[surest].sum() > limit:
            return surest, False, True
        routes, complete = self._paths.near_limit(weights, limit, 0.0, surest)
        return min([*routes, surest], key=self._paths.of), True, complete

    def _passes(self, route: Ints, steps: float = 1.0) -> bool:
        """The quick curve turns away a route that misses by more than `steps` of its grid."""
        reliability = self._reliability
        near = reliability.needed(route) <= reliability.deadline + steps * reliability.step + GRACE
        return near and reliability.qualifies(route)

    def _checked(self, cheapest: Ints) -> tuple[Ints, bool, bool]:
        paths = self._paths
        if self._passes(cheapest, len(cheapest)):
            return cheapest, True, True
        start, qualifies, proved = self._first_feasible()
        if proved or not qualifies:
            return start, qualifies, proved
        best = self._improved(start)
        if paths.of(best) * (1 - ROUNDING) <= paths.of(cheapest):
            return best, True, True
        rival, proved = self._cheapest_below(paths.of(best))
        return best if rival is None else rival, True, proved

    def _first_feasible(self) -> tuple[Ints, bool, bool]:
        """Any route that qualifies, or else the most reliable, by ever dearer means."""
        reliability, deadline = self._reliability, self._reliability.deadline
        margins = (reliability.margins(self._quickest, caution) for caution in _CAUTIONS)
        tried = [self._quickest, *(self._paths.lightest(plain(own)) for own in margins)]
        if (route := next(filter(self._passes, tried), None)) is not None:
            return route, True, False
        route, proved = self._cheapest_below(math.inf)
        if route is not None:
            return route, True, proved
        surest = max(tried, key=lambda route: reliability.chance(route, deadline))
        if proved and not self._must_drive:
            return surest, False, True
        surest, ceiling = reliability.surest(surest)
        if reliability.qualifies(surest):
            return surest, True, False
        return surest, False, proved or ceiling < reliability.confidence - ROUNDING

    def _improved(self, start: Ints) -> Ints:
        """Linearise the budget needed around the best route, and try the routes near the limit.

        The rounds go by the quick curves, so that few routes need their exact probability.
        """
        reliability, paths = self._reliability, self._paths
        deadline = reliability.deadline + GRACE
        best, met = start, [start]
        for caution in _CAUTIONS:
            for _ in range(_MOST_ROUNDS):
                margins = reliability.margins(best, caution)
                leeway = _LEEWAY * reliability.sd(best) + reliability.step
                limit = float(margins[best].sum()) + max(deadline - reliability.needed(best), 0)
                routes, _ = paths.near_limit(margins, limit, leeway, best)
                met += routes
                to_beat = paths.of(best) * (1 - ROUNDING)
                better = (route for route in routes if paths.of(route) < to_beat)
                found = next(
                    (route for route in better if reliability.needed(route) <= deadline), None
                )
                if found is None:
                    break
                best = found
        return next(filter(self._passes, sorted(met, key=paths.of)), start)

    def _cheapest_below(self, cost: float) -> tuple[Ints | None, bool]:
        """Try all routes below `cost` that might qualify, if they are few, which settles it."""
        paths, (weights, most) = self._paths, self._reliability.necessary()
        # Scaled so that each must stay below 1.
        shares = paths.cost / (cost * (1 - ROUNDING)), weights / (most * (1 + ROUNDING))
        graph, goal = paths.graph, paths.destination
        to_go = [
            tree_from(graph, plain(own), goal, backward=True, limit=1).costs() for own in shares
        ]
        listed = np.empty((_MOST_RIVALS, int(np.isfinite(to_go[1]).sum())), np.int64)
        found, complete = paths_below(
            graph.forward,
            np.stack(shares, 1),
            np.stack(to_go, 1),
            np.zeros(2),
            np.arange(graph.node_count) == paths.origin,
            paths.origin,
            goal,
            1.0,
            _MOST_STEPS,
            listed,
        )
        rivals = sorted((path[path >= 0] for path in listed[: found * complete]), key=paths.of)
        best = next((route for route in rivals if self._passes(route, len(route))), None)
        return best, complete and self._reliability.decisive

"""The cheapest way on from any node, quickly enough to ask at every node of every trip."""

from bisect import bisect_right
from functools import cache

from simroute.compiled import Floats, Ints
from simroute.optimize.chance.constrained_paths import ROUNDING, ConstrainedPaths, ParetoFrontier
from simroute.optimize.chance.reliability import Reliability
from simroute.optimize.trip import Trip
from simroute.units import GRACE

#: The budget that a route needs follows its resource only roughly, so look this many further.
_NEIGHBOURS = 3
#: Chances that differ by less are the same, and a chance below it is none.
_NOTICEABLE = 1e-6


class Replanner:
    """One frontier serves all nodes and budgets, so no answer depends on what was asked before."""

    def __init__(
        self,
        trip: Trip,
        paths: ConstrainedPaths,
        reliability: Reliability,
        resource: Floats,
        limit: float,
    ) -> None:
        self._trip, self._reliability, self._cost = trip, reliability, paths.of
        frontier = ParetoFrontier(paths.graph, paths.cost, resource, paths.destination, limit)
        self._labels_at, self._route = cache(frontier.labels_at), cache(frontier.route)
        self._needed = cache(lambda label: reliability.needed(self._route(label)))

    def __call__(self, node: int, budget: float, kept: Ints) -> Ints:
        labels, enough = self._labels_at(node), budget + GRACE
        holds = self._reliability.needed(kept) <= enough
        beyond = bisect_right(labels, enough, key=self._needed)
        for label in reversed(labels[max(beyond - 1, 0) : beyond + _NEIGHBOURS]):
            if self._needed(label) <= enough:
                route = self._route(label)
                if holds and (
                    route.tobytes() == kept.tobytes()
                    or self._cost(kept) * (1 - ROUNDING) <= self._cost(route)
                ):
                    return kept
                return route
        return kept if holds else self._most_reliable(node, budget, kept, labels)

    def _most_reliable(self, node: int, budget: float, kept: Ints, labels: list[int]) -> Ints:
        quickest = self._trip.least_mean_route(node)
        best, chance = kept, self._reliability.chance(kept, budget)
        for rival in (quickest, *map(self._route, labels[:1])):
            if (own := self._reliability.chance(rival, budget)) > chance + _NOTICEABLE:
                best, chance = rival, own
        return best if chance > _NOTICEABLE else quickest

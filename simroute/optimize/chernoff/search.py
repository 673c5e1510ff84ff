"""The route with the least Chernoff bound on lateness (Cogill and Zhou).

The logarithm of the bound is ΣK(t) − t × budget, least over t ≥ 0 and over routes.
"""

import math
from collections.abc import Hashable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints, Monomorphic
from simroute.laws import Laws
from simroute.laws.capping import capped, capped_means
from simroute.laws.table import arrays, lacks_cgf
from simroute.optimize.chernoff.branch_and_bound import (
    BETTER,
    NO_ROOM,
    OPENING,
    best_route,
    best_route_on_roads,
)
from simroute.optimize.chernoff.certificate import leeway_of
from simroute.optimize.chernoff.interval_bounds import SEARCHES, IntervalTables, has_room
from simroute.optimize.chernoff.leeway import Leeway
from simroute.optimize.chernoff.route_bound import minimise_over_t
from simroute.optimize.paths.astar import tree_from
from simroute.optimize.paths.proofs import BoundedRoute, Proofs
from simroute.optimize.paths.router import LinearOracle, Router
from simroute.optimize.paths.weights import Tangent, plain, sum_along
from simroute.optimize.trip import Trip, router_of, shared_proofs
from simroute.units import GRACE

_NO_EDGES = np.empty(0, np.int64)

_best_route, _leeway_of = Monomorphic(best_route_on_roads), Monomorphic(leeway_of)
_minimise_over_t = Monomorphic(minimise_over_t)


class _NodeCache(NamedTuple):
    """What is known about going on from one node."""

    node: int
    quickest: Ints
    least_mean: float
    #: The route whose greatest possible time is least, if that meets the deadline.
    surest: Ints | None
    least_greatest: float
    #: The row of its interval of all t.
    root: int


class OracleChernoffSearch:
    """The least bound over any linear oracle, for any budget up to `deadline`.

    `laws` all have a cgf, and `oracle` goes by their means. They may stand in for `true_laws`,
    whose means `fallback` goes by.
    """

    def __init__(
        self,
        oracle: LinearOracle,
        laws: Laws,
        deadline: float,
        fallback: LinearOracle,
        true_laws: Laws,
    ) -> None:
        self._oracle, self._fallback, self._deadline = oracle, fallback, deadline
        (self._first, self._parts), self._greatest = arrays(laws), true_laws.greatest
        self._caches: dict[int, _NodeCache] = {}

    @cached_property
    def _tables(self) -> IntervalTables:
        return IntervalTables.empty(self._first, self._parts, self._deadline)

    @property
    def searches(self) -> int:
        """Calls to the oracle so far."""
        return self._oracle.searches

    def alternate(self, node: int, budget: float, kept: Ints | None = None) -> BoundedRoute:
        """Algorithm 1: from the least-mean route, take turns at the best t and the best route."""
        cache = self._cache_at(node)
        incumbent, settled = self._open(cache, budget, kept)
        if settled:
            return incumbent
        best = incumbent if kept is None else self._bounded(cache.quickest, budget, incumbent.t)
        while True:
            t, position = best.t, self._tables.position
            weights = Tangent(self._first, self._parts, t, t, _NO_EDGES, position)
            _, route = self._oracle.shortest(node, weights, t, t * self._deadline)
            if route is None or route.tobytes() == best.route.tobytes():
                break
            rival = self._bounded(route, budget, best.t)
            if rival.log_bound >= best.log_bound - BETTER:
                break
            best = rival
        return best if best.log_bound < incumbent.log_bound - BETTER else incumbent

    def branch_and_bound(
        self, node: int, budget: float, tolerance: float, kept: Ints | None = None
    ) -> BoundedRoute:
        """The least bound over all routes and t, to within `tolerance` in its logarithm.

        `kept` gives way only to a route that is better by more than that, so it may be twice as
        far from the least.
        """
        cache = self._cache_at(node)
        opening, settled = self._open(cache, budget, kept)
        if settled:
            if kept is not None and opening.route.tobytes() == kept.tobytes():
                # A sure route stays sure with more time, and a hopeless trip hopeless with less.
                leeway = (0.0, math.inf) if opening.log_bound == -math.inf else (-math.inf, 0.0)
                self._note(kept, tolerance, budget, leeway)
            return opening
        edges = np.ascontiguousarray(opening.route, np.int64)
        asked = node, cache.root, edges, opening.log_bound, opening.t, float(budget), tolerance
        while (found := self._pass(*asked))[0] == NO_ROOM:
            self._tables = self._tables.with_room()
        row, log_bound, t, (least, most) = found
        if row != OPENING and (kept is None or log_bound < opening.log_bound - tolerance):
            return BoundedRoute(self._tables.route(row), log_bound, t)
        if kept is not None:  # Beyond these budgets, a bound of 0 or 1 settles the matter.
            least = max(least, cache.least_mean + GRACE - budget)
            most = min(most, cache.least_greatest - 2 * GRACE - budget)
            self._note(kept, tolerance, budget, (least, most))
        return opening

    def log_bound(self, route: Ints, budget: float) -> float:
        """The logarithm of one route's least bound."""
        return self._bounded(route, budget, 0.0).log_bound

    def _pass(self, *asked: Any) -> tuple[int, float, float, Leeway]:
        with np.errstate(all="ignore"):
            return best_route(self._oracle, self._tables, self._greatest, *asked)

    def _note(self, kept: Ints, tolerance: float, budget: float, leeway: Leeway) -> None:
        """`branch_and_bound` keeps this route for all budgets within the leeway."""

    def _open(
        self, cache: _NodeCache, budget: float, kept: Ints | None
    ) -> tuple[BoundedRoute, bool]:
        """The route to beat, and whether a bound of 0 or 1 already settles the matter."""
        best = self._bounded(cache.quickest if kept is None else kept, budget, 0.0)
        if best.log_bound == -math.inf:
            return best, True
        if cache.surest is not None and cache.least_greatest <= budget + GRACE:
            return BoundedRoute(cache.surest, -math.inf, 0.0), True
        if cache.least_mean >= budget:
            return BoundedRoute(self._fallback.least_mean(cache.node), 0.0, 0.0), True
        return best, False

    def _bounded(self, route: Ints, budget: float, guess: float) -> BoundedRoute:
        edges, laws = np.ascontiguousarray(route, np.int64), (self._first, self._parts)
        least = _minimise_over_t(*laws, self._greatest, edges, float(budget), guess)
        return BoundedRoute(route, *least)

    def _cache_at(self, node: int) -> _NodeCache:
        if node not in self._caches:
            oracle, quickest = self._oracle, self._oracle.least_mean(node)
            longest, surest = oracle.surest(node, self._greatest, self._deadline)
            if not has_room(self._tables):
                self._tables = self._tables.with_room()
            mean, root = sum_along(oracle.mean, quickest), self._tables.add_root(quickest)
            self._caches[node] = _NodeCache(node, quickest, mean, surest, longest, root)
        return self._caches[node]


class ChernoffSearch(OracleChernoffSearch):
    """Searches from any node of a trip, with any budget up to its deadline.

    Each search keeps the route `kept` unless another has a lower bound. So a closed loop's bound
    is a supermartingale, and the bound at the start holds for the whole trip.
    """

    def __init__(self, trip: Trip) -> None:
        router = fallback = router_of(trip)
        laws = true_laws = trip.network.traffic.laws
        deadline = trip.deadline
        if lacks_cgf(laws):
            graph, means = router.graph, capped_means(laws, deadline)
            router = Router(graph, means, trip.origin, trip.destination)
            near = tree_from(graph, plain(means), trip.destination, backward=True, limit=deadline)
            laws = capped(laws, deadline, graph.backward.edges_of(near.reached()[0]))
        super().__init__(router, laws, deadline, fallback, true_laws)
        self._roads, self._passed = router, set[int]()
        # Capped laws depend on the deadline, so what is proven of them holds for no other trip.
        shared = shared_proofs(trip) if laws is true_laws else None
        self._belief: Hashable
        self._proven, self._belief, self._stretch = shared or (Proofs(), None, 1.0)

    @property
    def searches(self) -> int:
        """Calls to the oracle so far."""
        return self._roads.searches + (self._tables.counts.item(SEARCHES) if self._caches else 0)

    @cached_property
    def _laws(self) -> tuple[Ints, Floats, Floats, Ints, Ints]:
        """As `leeway_of` takes them, with its scratch."""
        position, rival = np.empty((2, len(self._greatest)), np.int64)
        return self._first, self._parts, self._greatest, position, rival

    def still_best(self, node: int, budget: float, tolerance: float, kept: Ints) -> bool:
        """A quick test that `branch_and_bound` would keep a route; False proves nothing."""
        if budget < -GRACE:
            return kept.tobytes() == self._fallback.least_mean(node).tobytes()
        if self._proven.holds((self._belief, tolerance), kept.tobytes(), budget / self._stretch):
            return True
        if node in self._passed:  # Where vehicles pass again, the node's intervals pay.
            return False
        self._passed.add(node)
        router, route = self._roads, np.ascontiguousarray(kept, np.int64)
        if (mean := sum_along(router.mean, route)) <= budget + GRACE:
            leeway = _leeway_of(router.space, node, *self._laws, route, float(budget), tolerance)
        elif router is self._fallback and route.tobytes() == router.least_mean(node).tobytes():
            leeway = -math.inf, mean - 2 * GRACE - budget
        else:
            return False
        self._note(kept, tolerance, budget, leeway)
        return leeway[0] <= leeway[1]

    def branch_and_bound(
        self, node: int, budget: float, tolerance: float, kept: Ints | None = None
    ) -> BoundedRoute:
        if kept is not None or self._belief is None:
            return super().branch_and_bound(node, budget, tolerance, kept)
        # Other trips may have asked the same, or shown that nothing beats the quickest route.
        trip = self._belief, self._stretch, self._roads.origin, self._roads.destination
        question = *trip, self._deadline, node, budget, tolerance
        if found := self._proven.answer(question):
            return found
        if self.still_best(node, budget, BETTER / 10, quickest := self._roads.least_mean(node)):
            return self._bounded(quickest, budget, 0.0)
        found = super().branch_and_bound(node, budget, tolerance)
        self._proven.add_answer(question, found)
        return found

    def _pass(self, *asked: Any) -> tuple[int, float, float, Leeway]:
        return _best_route(self._roads.space, self._tables, self._greatest, *asked)

    def _note(self, kept: Ints, tolerance: float, budget: float, leeway: Leeway) -> None:
        above, up_to = (budget + leeway[0]) / self._stretch, (budget + leeway[1]) / self._stretch
        self._proven.add((self._belief, tolerance), kept.tobytes(), above, up_to)

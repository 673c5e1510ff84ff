"""The route with the least Chernoff bound on lateness (Cogill and Zhou).

The logarithm of the bound is ΣK(t) − t × budget, least over t ≥ 0 and over routes.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from simroute.compiled import Ints, Monomorphic
from simroute.laws import Laws
from simroute.laws.capping import capped, capped_means
from simroute.laws.table import arrays, lacks_cgf
from simroute.optimize.chernoff.certificate import is_nearly_best
from simroute.optimize.chernoff.interval_bounds import Interval, IntervalBounds
from simroute.optimize.chernoff.route_bound import minimise_over_t
from simroute.optimize.paths.astar import tree_from
from simroute.optimize.paths.router import LinearOracle, Router
from simroute.optimize.paths.weights import plain
from simroute.optimize.trip import Trip, router_of
from simroute.units import GRACE

#: A route replaces another only if its log bound is lower by more than rounding.
_BETTER = 1e-11
_BANDS_PER_SD = 5

_is_nearly_best = Monomorphic(is_nearly_best)


class BoundedRoute(NamedTuple):
    """A route with the logarithm of its own best bound, and the t that gives it."""

    route: Ints
    log_bound: float
    t: float


@dataclass(slots=True)
class _NodeCache:
    """What is known about going on from one node."""

    node: int
    quickest: Ints
    least_mean: float
    surest: Ints | None
    """The route whose greatest possible time is least, if that meets the deadline."""
    least_greatest: float
    every_t: Interval
    band_width: float | None = None
    best_in_band: dict[tuple[int, float], bytes | None] = field(default_factory=dict)
    """By band of budgets and tolerance, the route that is best all through it, if one is."""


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
        self._greatest, self._variance = true_laws.greatest, true_laws.variance
        self._first, self._parts = arrays(laws)
        self._intervals = IntervalBounds(oracle, laws, deadline)
        self._caches: dict[int, _NodeCache] = {}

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
            _, route = self._intervals.best_at(node, best.t)
            if route is None or route.tobytes() == best.route.tobytes():
                break
            rival = self._bounded(route, budget, best.t)
            if rival.log_bound >= best.log_bound - _BETTER:
                break
            best = rival
        return best if best.log_bound < incumbent.log_bound - _BETTER else incumbent

    def branch_and_bound(
        self, node: int, budget: float, tolerance: float, kept: Ints | None = None
    ) -> BoundedRoute:
        """The least bound over all routes and t, to within `tolerance` in its logarithm.

        `kept` gives way only to a route that is better by more than that, so it may be twice as
        far from the least.
        """
        cache = self._cache_at(node)
        opening, settled = self._open(cache, budget, kept)
        best, tried = opening, {opening.route.tobytes()}
        pending = [] if settled else [cache.every_t]
        while pending:
            interval = pending.pop()
            if interval.floor(budget) >= best.log_bound - tolerance or interval.is_futile(budget):
                continue
            decided = self._intervals.regret(interval) <= tolerance
            promising = decided or interval.least - interval.low * budget < best.log_bound
            if promising and interval.route.tobytes() not in tried:
                tried.add(interval.route.tobytes())
                rival = self._bounded(interval.route, budget, interval.low)
                if rival.log_bound < best.log_bound - _BETTER:
                    best = rival
            if not decided:
                pending += self._intervals.halves(interval)
        return best if kept is None or best.log_bound < opening.log_bound - tolerance else opening

    def log_bound(self, route: Ints, budget: float) -> float:
        """The logarithm of one route's least bound."""
        return self._bounded(route, budget, 0.0).log_bound

    def still_best(self, node: int, budget: float, tolerance: float, kept: Ints) -> bool:
        """A quick test that `branch_and_bound` would keep a route; False proves nothing."""
        cache = self._caches.get(node) or self._cache_at(node)
        if cache.band_width is None:
            sd = math.sqrt(self._variance[cache.quickest].sum())
            cache.band_width = max(sd / _BANDS_PER_SD, GRACE)
        band = int(budget // cache.band_width)
        if (band, tolerance) not in cache.best_in_band:
            ends = band * cache.band_width, (band + 1) * cache.band_width
            cache.best_in_band[band, tolerance] = self._best_between(cache, *ends, tolerance)
        return cache.best_in_band[band, tolerance] == kept.tobytes()

    def _best_between(
        self, cache: _NodeCache, least: float, most: float, tolerance: float
    ) -> bytes | None:
        """The route that is best for every budget from `least` to `most`, if that can be shown."""
        if most >= cache.least_greatest - GRACE or least <= cache.least_mean < most:
            return None
        middle = (least + most) / 2
        route, log_bound, t = self.branch_and_bound(cache.node, middle, tolerance)
        # At one t the route's log bound is linear in the budget, and an interval's floor is
        # concave, so an interval that is out at both ends of the band is out all through it.
        ends = [(log_bound - t * (end - middle) - tolerance, end) for end in (least, most)]
        pending = [cache.every_t] if least > cache.least_mean else []
        while pending:
            interval = pending.pop()
            if interval.is_futile(most) or all(interval.floor(end) >= cut for cut, end in ends):
                continue
            is_own = interval.route.tobytes() == route.tobytes()
            if is_own and self._intervals.regret(interval) <= tolerance:
                continue
            if interval.high - interval.low < t / 32:
                return None
            pending += self._intervals.halves(interval)
        return route.tobytes()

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
        least = minimise_over_t(self._first, self._parts, self._greatest, route, budget, guess)
        return BoundedRoute(route, *least)

    def _cache_at(self, node: int) -> _NodeCache:
        if node not in self._caches:
            oracle, quickest = self._oracle, self._oracle.least_mean(node)
            longest, surest = oracle.surest(node, self._greatest, self._deadline)
            self._caches[node] = _NodeCache(
                node=node,
                quickest=quickest,
                least_mean=float(oracle.mean[quickest].sum()),
                surest=surest,
                least_greatest=longest,
                every_t=Interval.whole(node, quickest),
            )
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
        self._laws = self._first, self._parts, self._greatest, np.empty(len(laws), np.int64)

    def still_best(self, node: int, budget: float, tolerance: float, kept: Ints) -> bool:
        if node in self._passed:
            return super().still_best(node, budget, tolerance, kept)
        # Bands of budgets pay only where vehicles pass again, as in a fleet they seldom do.
        self._passed.add(node)
        router = self._roads
        if router.mean[kept].sum() > budget + GRACE:
            return router is self._fallback and kept.tobytes() == router.least_mean(node).tobytes()
        route = np.ascontiguousarray(kept, np.int64)
        return _is_nearly_best(router.space, node, *self._laws, route, float(budget), tolerance)

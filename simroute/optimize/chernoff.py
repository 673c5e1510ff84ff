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
from simroute.optimize.keeping import is_nearly_best
from simroute.optimize.route_bound import tightest
from simroute.optimize.router import Finder, Router
from simroute.optimize.search import tree_from
from simroute.optimize.spans import Span, Spans
from simroute.optimize.trip import Trip, router_of
from simroute.optimize.weights import plain
from simroute.units import GRACE

#: A route replaces another only if its log bound is lower by more than rounding.
_BETTER = 1e-11
_BANDS_PER_SD = 5

_is_nearly_best = Monomorphic(is_nearly_best)


class Bounded(NamedTuple):
    """A route with the logarithm of its own best bound, and the t that gives it."""

    route: Ints
    log_bound: float
    t: float


@dataclass(slots=True)
class _Junction:
    """What is known about going on from one node."""

    node: int
    quickest: Ints
    least_mean: float
    surest: Ints | None
    """The route whose greatest possible time is least, if that meets the deadline."""
    least_greatest: float
    every_t: Span
    band_width: float | None = None
    best_in_band: dict[tuple[int, float], bytes | None] = field(default_factory=dict)
    """By band of budgets and tolerance, the route that is best all through it, if one is."""


class BoundSearch:
    """The least bound over any linear oracle, for any budget up to `deadline`.

    `laws` all have a cgf, and `router` goes by their means. They may stand in for `true_laws`,
    whose means `fallback` goes by.
    """

    def __init__(
        self, router: Finder, laws: Laws, deadline: float, fallback: Finder, true_laws: Laws
    ) -> None:
        self._router, self._fallback, self._deadline = router, fallback, deadline
        self._greatest, self._variance = true_laws.greatest, true_laws.variance
        self._first, self._parts = arrays(laws)
        self._spans = Spans(router, laws, deadline)
        self._junctions: dict[int, _Junction] = {}

    @property
    def searches(self) -> int:
        """Calls to the oracle so far."""
        return self._router.searches

    def alternate(self, node: int, budget: float, kept: Ints | None = None) -> Bounded:
        """Algorithm 1: from the least-mean route, take turns at the best t and the best route."""
        junction = self._junction(node)
        incumbent, settled = self._open(junction, budget, kept)
        if settled:
            return incumbent
        best = incumbent if kept is None else self._bounded(junction.quickest, budget, incumbent.t)
        while True:
            _, route = self._spans.best_at(node, best.t)
            if route is None or route.tobytes() == best.route.tobytes():
                break
            rival = self._bounded(route, budget, best.t)
            if rival.log_bound >= best.log_bound - _BETTER:
                break
            best = rival
        return best if best.log_bound < incumbent.log_bound - _BETTER else incumbent

    def branch_and_bound(
        self, node: int, budget: float, tolerance: float, kept: Ints | None = None
    ) -> Bounded:
        """The least bound over all routes and t, to within `tolerance` in its logarithm.

        `kept` gives way only to a route that is better by more than that, so it may be twice as
        far from the least.
        """
        junction = self._junction(node)
        opening, settled = self._open(junction, budget, kept)
        best, tried = opening, {opening.route.tobytes()}
        pending = [] if settled else [junction.every_t]
        while pending:
            span = pending.pop()
            if span.floor(budget) >= best.log_bound - tolerance or span.is_futile(budget):
                continue
            decided = self._spans.regret(span) <= tolerance
            promising = decided or span.least - span.low * budget < best.log_bound
            if promising and span.route.tobytes() not in tried:
                tried.add(span.route.tobytes())
                rival = self._bounded(span.route, budget, span.low)
                if rival.log_bound < best.log_bound - _BETTER:
                    best = rival
            if not decided:
                pending += self._spans.halves(span)
        return best if kept is None or best.log_bound < opening.log_bound - tolerance else opening

    def still_best(self, node: int, budget: float, tolerance: float, kept: Ints) -> bool:
        """A quick test that `branch_and_bound` would keep a route; False proves nothing."""
        junction = self._junctions.get(node) or self._junction(node)
        if junction.band_width is None:
            sd = math.sqrt(self._variance[junction.quickest].sum())
            junction.band_width = max(sd / _BANDS_PER_SD, GRACE)
        band = int(budget // junction.band_width)
        if (band, tolerance) not in junction.best_in_band:
            ends = band * junction.band_width, (band + 1) * junction.band_width
            junction.best_in_band[band, tolerance] = self._best_between(junction, *ends, tolerance)
        return junction.best_in_band[band, tolerance] == kept.tobytes()

    def _best_between(
        self, junction: _Junction, least: float, most: float, tolerance: float
    ) -> bytes | None:
        """The route that is best for every budget from `least` to `most`, if that can be shown."""
        if most >= junction.least_greatest - GRACE or least <= junction.least_mean < most:
            return None
        middle = (least + most) / 2
        route, log_bound, t = self.branch_and_bound(junction.node, middle, tolerance)
        # At one t the route's log bound is linear in the budget, and a span's floor is concave,
        # so a span that is out at both ends of the band is out all through it.
        ends = [(log_bound - t * (end - middle) - tolerance, end) for end in (least, most)]
        pending = [junction.every_t] if least > junction.least_mean else []
        while pending:
            span = pending.pop()
            if span.is_futile(most) or all(span.floor(end) >= cut for cut, end in ends):
                continue
            if span.route.tobytes() == route.tobytes() and self._spans.regret(span) <= tolerance:
                continue
            if span.high - span.low < t / 32:
                return None
            pending += self._spans.halves(span)
        return route.tobytes()

    def _open(self, junction: _Junction, budget: float, kept: Ints | None) -> tuple[Bounded, bool]:
        """The route to beat, and whether a bound of 0 or 1 already settles the matter."""
        best = self._bounded(junction.quickest if kept is None else kept, budget, 0.0)
        if best.log_bound == -math.inf:
            return best, True
        if junction.surest is not None and junction.least_greatest <= budget + GRACE:
            return Bounded(junction.surest, -math.inf, 0.0), True
        if junction.least_mean >= budget:
            return Bounded(self._fallback.least_mean(junction.node), 0.0, 0.0), True
        return best, False

    def _bounded(self, route: Ints, budget: float, guess: float) -> Bounded:
        log_bound, t = tightest(self._first, self._parts, self._greatest, route, budget, guess)
        return Bounded(route, log_bound, t)

    def _junction(self, node: int) -> _Junction:
        if node not in self._junctions:
            router, quickest = self._router, self._router.least_mean(node)
            longest, surest = router.surest(node, self._greatest, self._deadline)
            self._junctions[node] = _Junction(
                node=node,
                quickest=quickest,
                least_mean=float(router.mean[quickest].sum()),
                surest=surest,
                least_greatest=longest,
                every_t=Span.whole(node, quickest),
            )
        return self._junctions[node]


class ChernoffSearch(BoundSearch):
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
        return _is_nearly_best(router.ground, node, *self._laws, route, float(budget), tolerance)

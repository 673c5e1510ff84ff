"""The route with the least Chernoff bound on lateness (Cogill and Zhou).

The logarithm of the bound is ΣK(t) − t × budget, least over t ≥ 0 and over routes.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints, kernel
from simroute.laws.capping import capped, capped_means
from simroute.laws.cgf import cumulants
from simroute.laws.table import arrays, lacks_cgf
from simroute.optimize.router import Router
from simroute.optimize.search import tree_from
from simroute.optimize.trip import Trip, router_of
from simroute.optimize.weights import Tangent, plain
from simroute.units import GRACE

#: Beyond this t × budget, rounding would swamp the bound's logarithm.
_LARGEST_EXPONENT = 1e9
#: A route replaces another only if its log bound is lower by more than rounding.
_BETTER = 1e-11
_BANDS_PER_SD = 5
_NO_EDGES = np.empty(0, np.int64)


class Bounded(NamedTuple):
    """A route with the logarithm of its own best bound, and the t that gives it."""

    route: Ints
    log_bound: float
    t: float


@kernel
def _route_cumulants(first: Ints, parts: Floats, route: Ints, t: float) -> tuple[float, ...]:
    value = slope = curvature = 0.0
    for edge in route:
        k0, k1, k2 = cumulants(first, parts, edge, t)
        value, slope, curvature = value + k0, slope + k1, curvature + k2
    return value, slope, curvature


@kernel
def _tightest(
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
    high, t = _LARGEST_EXPONENT / budget, guess
    for _ in range(200):
        value, slope, curvature = _route_cumulants(first, parts, route, t)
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


@dataclass(slots=True)
class _Span:
    """What is known of the routes from one node for t between `low` and `high`.

    None of it depends on the budget, so trips share it.
    """

    low: float
    high: float
    route: Ints | None
    """The route with the least ΣK at `low`."""
    least: float
    """That sum."""
    least_tangent: float
    """The least sum of the tangents at `low`, read at `high`."""
    regret: float | None = None
    """By how much, at most, any route beats `route` within the span."""
    halves: "tuple[_Span, ...] | None" = None

    def floor(self, budget: float) -> float:
        """No route has a lower log bound within the span."""
        return min(self.least - self.low * budget, self.least_tangent - self.high * budget)


@dataclass(slots=True)
class _Junction:
    quickest: Ints
    least_mean: float
    surest: Ints | None
    """The route whose greatest possible time is least, if that meets the deadline."""
    least_greatest: float
    every_t: _Span
    band_width: float
    best_in_band: dict[int, bytes | None] = field(default_factory=dict)
    """For each band of budgets, the route that is best all through it, if one is."""


class ChernoffSearch:
    """Searches from any node of a trip, with any budget up to its deadline.

    Each search keeps the route `kept` unless another has a lower bound. So a closed loop's bound
    is a supermartingale, and the bound at the start holds for the whole trip.
    """

    def __init__(self, trip: Trip) -> None:
        self._fallback = self._router = router = router_of(trip)
        self._deadline = deadline = trip.deadline
        laws = trip.network.traffic.laws
        self._greatest, self._variance = laws.greatest, laws.variance
        if lacks_cgf(laws):
            graph, means = router.graph, capped_means(laws, deadline)
            self._router = Router(graph, means, router.origin, router.destination)
            near = tree_from(graph, plain(means), router.destination, backward=True, limit=deadline)
            laws = capped(laws, deadline, graph.backward.edges_of(near.reached()[0]))
        self._first, self._parts = arrays(laws)
        self._position = np.empty(len(laws), np.int64)
        self._junctions: dict[int, _Junction] = {}

    @property
    def searches(self) -> int:
        """Shortest-path searches so far."""
        return self._router.searches

    def alternate(self, node: int, budget: float, kept: Ints | None = None) -> Bounded:
        """Algorithm 1: from the least-mean route, take turns at the best t and the best route."""
        junction = self._junction(node)
        incumbent, settled = self._open(junction, node, budget, kept)
        if settled:
            return incumbent
        best = incumbent if kept is None else self._bounded(junction.quickest, budget, incumbent.t)
        while True:
            _, route = self._shortest(node, best.t, best.t)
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

        A cgf lies above its tangents, and the least of sums that are linear in t is concave, so
        two searches bound a whole span of t. The spans are fixed in advance: what is found never
        depends on which of them earlier calls have filled in.
        """
        junction = self._junction(node)
        best, settled = self._open(junction, node, budget, kept)
        if settled:
            return best
        tried = {best.route.tobytes()}
        to_beat = best.log_bound - tolerance
        pending = list(self._halves(node, junction.every_t))
        while pending:
            span = pending.pop()
            at_low = span.least - span.low * budget
            if span.floor(budget) >= to_beat:
                continue
            # K(t) / t never falls, so no greater t can do better than a bound of 1.
            if span.route is None or (at_low >= 0 and span.low > 0):
                continue
            decided = self._regret(node, span, span.route) <= tolerance
            if (decided or at_low < best.log_bound) and span.route.tobytes() not in tried:
                tried.add(span.route.tobytes())
                rival = self._bounded(span.route, budget, span.low)
                if rival.log_bound < best.log_bound - _BETTER:
                    best, to_beat = rival, rival.log_bound - tolerance
            if not decided:
                pending += span.halves or self._halves(node, span)
        return best

    def still_best(self, node: int, budget: float, tolerance: float, kept: Ints) -> bool:
        """A quick test that `branch_and_bound` need not be asked; False proves nothing."""
        junction = self._junctions.get(node) or self._junction(node)
        band = int(budget // junction.band_width)
        if band not in junction.best_in_band:
            ends = band * junction.band_width, (band + 1) * junction.band_width
            junction.best_in_band[band] = self._best_throughout(junction, node, ends, tolerance)
        return junction.best_in_band[band] == kept.tobytes()

    def _best_throughout(
        self, junction: _Junction, node: int, budgets: tuple[float, float], tolerance: float
    ) -> bytes | None:
        """At one t a route's log bound is linear in the budget, and a span's floor is concave,
        so a span that is out at both ends of a band is out all through it."""
        if budgets[1] >= junction.least_greatest - GRACE:
            return None
        if budgets[1] <= junction.least_mean:
            return self._fallback.least_mean(node).tobytes()
        if budgets[0] <= junction.least_mean:
            return None
        middle = sum(budgets) / 2
        route, log_bound, t = self.branch_and_bound(node, middle, tolerance)
        ends = [(budget, log_bound - t * (budget - middle) - tolerance) for budget in budgets]
        pending = [junction.every_t]
        while pending:
            span = pending.pop()
            if span.route is None or span.least >= span.low * budgets[1] > 0:
                continue
            if all(span.floor(budget) >= to_beat for budget, to_beat in ends):
                continue
            same = span.route.tobytes() == route.tobytes()
            if same and self._regret(node, span, route) <= tolerance:
                continue
            if span.high - span.low < t / 32:
                return None
            pending += self._halves(node, span)
        return route.tobytes()

    def _open(
        self, junction: _Junction, node: int, budget: float, kept: Ints | None
    ) -> tuple[Bounded, bool]:
        """The route to beat, and whether a bound of 0 or 1 already settles the matter."""
        best = self._bounded(junction.quickest if kept is None else kept, budget, 0.0)
        if best.log_bound == -math.inf:
            return best, True
        if junction.surest is not None and junction.least_greatest <= budget + GRACE:
            return Bounded(junction.surest, -math.inf, 0.0), True
        if junction.least_mean >= budget:
            return Bounded(self._fallback.least_mean(node), 0.0, 0.0), True
        return best, False

    def _bounded(self, route: Ints, budget: float, guess: float) -> Bounded:
        log_bound, t = _tightest(self._first, self._parts, self._greatest, route, budget, guess)
        return Bounded(route, log_bound, t)

    def _junction(self, node: int) -> _Junction:
        junction = self._junctions.get(node)
        if junction is None:
            quickest = self._router.least_mean(node)
            least_greatest, surest = self._router.shortest(
                node, plain(self._greatest), 1, self._deadline + GRACE
            )
            junction = self._junctions[node] = _Junction(
                quickest,
                float(self._router.mean[quickest].sum()),
                surest,
                least_greatest,
                _Span(0.0, math.inf, quickest, 0.0, -math.inf),
                max(math.sqrt(self._variance[quickest].sum()) / _BANDS_PER_SD, GRACE),
            )
        return junction

    def _shortest(
        self, node: int, low: float, high: float, exact_on: Ints = _NO_EDGES, limit: float = 0.0
    ) -> tuple[float, Ints | None]:
        """Search under `Tangent` weights; by default, only as far as a bound of 1."""
        limit = limit or high * self._deadline
        weights = Tangent(self._first, self._parts, low, high, exact_on, self._position)
        cost, route = self._router.shortest(node, weights, high, limit)
        return min(cost, limit), route

    def _regret(self, node: int, span: _Span, route: Ints) -> float:
        """Raise the route's own cgfs to their chords and lower all others to their tangents.

        Edges that a rival shares with the route cancel, so this decides far wider spans than the
        tangents alone, and usually exactly.
        """
        if span.regret is None:
            span.regret = math.inf
            if span.high < math.inf:
                span.regret = own = _route_cumulants(self._first, self._parts, route, span.high)[0]
                if own < math.inf:
                    self._position[route] = np.arange(len(route))
                    span.regret -= self._shortest(node, span.low, span.high, route, own)[0]
        return span.regret

    def _halves(self, node: int, span: _Span) -> tuple[_Span, ...]:
        if span.halves is not None:
            return span.halves
        low, high = span.low, span.high
        middle = (low + high) / 2 if high < math.inf else 4 * max(low, 1 / self._deadline)
        span.halves = ()
        if middle * self._deadline < _LARGEST_EXPONENT and middle - low > 1e-9 * middle:
            least, route = self._shortest(node, middle, middle)
            useful = high < math.inf and route is not None
            upper_tangent = self._shortest(node, middle, high)[0] if useful else -math.inf
            span.halves = (
                _Span(middle, high, route, least, upper_tangent),
                _Span(low, middle, span.route, span.least, self._shortest(node, low, middle)[0]),
            )
        return span.halves

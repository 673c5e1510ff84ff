"""Lower bounds on ΣK(t) over all routes from a node, for whole intervals of t.

A cgf lies above its tangents, and the least of sums that are linear in t is concave, so two
searches bound an interval. The intervals form a tree that is fixed in advance and filled in on
demand. Nothing in it depends on the budget, so trips share it, and no answer depends on what is
filled in.
"""

import math
from dataclasses import dataclass

import numpy as np

from simroute.compiled import Ints
from simroute.laws import Laws
from simroute.laws.table import arrays
from simroute.optimize.chernoff.route_bound import LARGEST_EXPONENT, route_cumulants
from simroute.optimize.paths.router import LinearOracle
from simroute.optimize.paths.weights import Tangent

_NO_EDGES = np.empty(0, np.int64)


@dataclass(slots=True)
class Interval:
    node: int
    low: float
    high: float
    route: Ints
    """The route with the least ΣK at `low`."""
    least: float
    """That sum."""
    least_tangent: float
    """The least sum of the tangents at `low`, read at `high`."""
    regret: float | None = None
    halves: "tuple[Interval, ...] | None" = None

    @classmethod
    def whole(cls, node: int, quickest: Ints) -> "Interval":
        return cls(node, 0.0, math.inf, quickest, 0.0, -math.inf)

    def floor(self, budget: float) -> float:
        """No route has a lower log bound within the interval."""
        return min(self.least - self.low * budget, self.least_tangent - self.high * budget)

    def is_futile(self, budget: float) -> bool:
        """K(t) / t never falls, so once every bound has passed 1 no greater t brings one back."""
        return self.least >= self.low * budget > 0


class IntervalBounds:
    """Fills in intervals by searching, never further than a bound of 1 at the deadline."""

    def __init__(self, oracle: LinearOracle, laws: Laws, deadline: float) -> None:
        self._oracle, self._deadline = oracle, deadline
        self._first, self._parts = arrays(laws)
        self._position = np.empty(len(laws), np.int64)

    def _search(
        self, node: int, low: float, high: float, limit: float, exact_on: Ints = _NO_EDGES
    ) -> tuple[float, Ints | None]:
        weights = Tangent(self._first, self._parts, low, high, exact_on, self._position)
        cost, route = self._oracle.shortest(node, weights, high, limit)
        return min(cost, limit), route

    def best_at(self, node: int, t: float) -> tuple[float, Ints | None]:
        """The least ΣK(t), and its route."""
        return self._search(node, t, t, t * self._deadline)

    def _least_tangent(self, node: int, low: float, high: float) -> float:
        if high == math.inf:
            return -math.inf
        return self._search(node, low, high, high * self._deadline)[0]

    def halves(self, interval: Interval) -> tuple[Interval, ...]:
        """Nothing, where an interval is too narrow or too far out for floating point."""
        if interval.halves is None:
            node, low, high = interval.node, interval.low, interval.high
            middle = (low + high) / 2 if high < math.inf else 4 * max(low, 1 / self._deadline)
            interval.halves = ()
            if middle * self._deadline < LARGEST_EXPONENT and middle - low > 1e-9 * middle:
                least, route = self.best_at(node, middle)
                lower = self._least_tangent(node, low, middle)
                first = Interval(node, low, middle, interval.route, interval.least, lower)
                interval.halves = (first,)
                if route is not None:
                    upper = self._least_tangent(node, middle, high)
                    interval.halves = Interval(node, middle, high, route, least, upper), first
        return interval.halves

    def regret(self, interval: Interval) -> float:
        """By how much, at most, any route beats the interval's own within it.

        The route's cgfs are raised to their chords and all others lowered to their tangents.
        Edges that a rival shares with it cancel, so this decides far wider intervals than the
        tangents alone, and usually exactly.
        """
        if interval.regret is None:
            interval.regret, route, high = math.inf, interval.route, interval.high
            if high < math.inf:
                interval.regret = own = route_cumulants(self._first, self._parts, route, high)[0]
                if own < math.inf:
                    self._position[route] = np.arange(len(route))
                    least, _ = self._search(interval.node, interval.low, high, own, route)
                    interval.regret -= least
        return interval.regret

"""Objectives of a route's mean and variance, by calls to a linear oracle (Nikolova).

Both objectives have parabolic level sets, ``mean = ceiling − price × sd``, so their optimum lies
on the lower-left hull of the solutions' (mean, variance) points.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import count
from statistics import NormalDist
from typing import NamedTuple, Protocol

import numpy as np

from simroute.compiled import Floats, Ints, frozen
from simroute.network.network import graph_of
from simroute.optimize.router import Finder, Router
from simroute.optimize.trip import Trip, router_of
from simroute.optimize.weights import Linear
from simroute.units import GRACE

_ROUNDING = 1e-12


class Point(NamedTuple):
    mean: float
    variance: float
    route: Ints


#: From a slope and a limit to the point with the least mean + slope × variance, or None if that
#: passes the limit. An infinite slope asks for the least mean without any variance.
Oracle = Callable[[float, float], Point | None]


class Objective(Protocol):
    def cost(self, mean: float, variance: float) -> float:
        """What to minimise; never negative."""

    def level_set(self, cost: float) -> tuple[float, float]:
        """The ceiling and the price of the points with this cost."""


@dataclass(frozen=True)
class MeanPlusSd:
    """mean + price × sd."""

    price: float

    @classmethod
    def at_confidence(cls, confidence: float, tail: str = "gaussian") -> "MeanPlusSd":
        """The value at risk under a "gaussian" `tail`, or its bound by "cantelli"."""
        if tail == "cantelli":
            return cls(math.sqrt(confidence / (1 - confidence)))
        return cls(NormalDist().inv_cdf(confidence))

    def cost(self, mean: float, variance: float) -> float:
        return mean + self.price * math.sqrt(variance)

    def level_set(self, cost: float) -> tuple[float, float]:
        return cost, self.price


@dataclass(frozen=True)
class Tail:
    """sd / (budget − mean): the inverse of the score that the tail model maximises."""

    budget: float

    def cost(self, mean: float, variance: float) -> float:
        if variance == 0 and mean <= self.budget + GRACE:
            return 0.0
        return math.sqrt(variance) / (self.budget - mean) if mean < self.budget else math.inf

    def level_set(self, cost: float) -> tuple[float, float]:
        return self.budget, 1 / cost

    def claims(self, mean: float, variance: float) -> tuple[float, float | None, float | None]:
        """The score, Cantelli's bound on lateness, and the Gaussian chance of being on time.

        Nothing is claimed for a mean past the budget.
        """
        slack = self.budget - mean
        if variance == 0 and slack >= -GRACE:
            return math.inf, 0.0, 1.0
        score = slack / math.sqrt(variance) if variance else -math.inf
        if slack < 0:
            return score, None, None
        return score, variance / (variance + slack**2), NormalDist().cdf(score)


class Solution(NamedTuple):
    point: Point
    cost: float
    lower_bound: float

    @property
    def gap(self) -> float:
        return max(1 - self.lower_bound / self.cost, 0.0) if 0 < self.cost < math.inf else 0.0


class _Search:
    """The best point so far, starting with the least mean and the least mean without variance."""

    def __init__(self, oracle: Oracle, objective: Objective, quickest: Point) -> None:
        self._oracle, self._objective = oracle, objective
        self.best, self.cost = quickest, objective.cost(quickest.mean, quickest.variance)
        if quickest.variance > 0:
            self.probe(math.inf, objective.level_set(self.cost)[0] + GRACE)
        self.trivial = not (quickest.variance > 0 and 0 < self.cost < math.inf)

    def probe(self, slope: float, limit: float = math.inf) -> Point | None:
        point = self._oracle(slope, limit)
        if point and (cost := self._objective.cost(point.mean, point.variance)) < self.cost:
            self.best, self.cost = point, cost
        return point

    def solution(self, lower_bound: float = math.inf) -> Solution:
        return Solution(self.best, self.cost, min(lower_bound, self.cost))


class _Support(NamedTuple):
    """A hull point and the slope that found it: nothing lies below that line."""

    mean: float
    variance: float
    slope: float


def _corner(left: _Support, right: _Support | None) -> tuple[float, float]:
    """The best point that the gap between two supports could hold. None is the mean axis."""
    intercept = left.mean + left.slope * left.variance
    if right is None:
        return intercept, 0.0
    variance = (right.mean + right.slope * right.variance - intercept) / (right.slope - left.slope)
    variance = min(max(variance, right.variance), left.variance)
    return intercept - left.slope * variance, variance


def hull(oracle: Oracle, objective: Objective, quickest: Point, eps: float) -> Solution:
    """Probe the most promising gap of the hull until none can beat the best by more than `eps`."""
    search = _Search(oracle, objective, quickest)
    if search.trivial:
        return search.solution()
    gaps: list[tuple[float, int, _Support, _Support | None]] = []
    order = count()

    def remember(left: _Support, right: _Support | None) -> None:
        if right is None or right.slope > left.slope:
            heapq.heappush(gaps, (objective.cost(*_corner(left, right)), next(order), left, right))

    remember(_Support(quickest.mean, quickest.variance, 0.0), None)
    while gaps and gaps[0][0] * (1 + eps) < search.cost:
        _, _, left, right = heapq.heappop(gaps)
        # The last gap ends where the best level set meets the axis, which saves the costly
        # search for the least variance.
        far_mean, far_variance = right[:2] if right else (objective.level_set(search.cost)[0], 0)
        if far_mean <= left.mean or far_variance >= left.variance:
            continue
        slope = (far_mean - left.mean) / (left.variance - far_variance)
        point = search.probe(slope, (left.mean + slope * left.variance) * (1 - _ROUNDING))
        if point is not None:
            found = _Support(point.mean, point.variance, slope)
            remember(left, found)
            remember(found, right)
    return search.solution(gaps[0][0] if gaps else math.inf)


def level_sets(
    oracle: Oracle, objective: Objective, quickest: Point, eps: float, least_variance: float
) -> Solution:
    """The paper's scheme: bisect on the level, testing each with an inscribed polygon.

    `least_variance` is the least positive variance of any edge.
    """
    search = _Search(oracle, objective, quickest)
    if search.trivial:
        return search.solution()
    # The polygon and the bisection each lose one factor of `slack`.
    slack = math.sqrt(1 + eps)
    # Lemma 3 spaces the polygon's variances by slack⁴, and so its slopes by slack².
    spacing = 2 * math.log(slack)

    @cache
    def probe(side: int) -> tuple[float, ...] | None:
        point = search.probe(math.exp(side * spacing))
        return point and point[:2]

    def probe_all(first: int, last: int) -> None:
        # A point that is best at two slopes is best at all between.
        if probe(first) != probe(last) and last - first > 1:
            probe_all(first, (first + last) // 2)
            probe_all((first + last) // 2, last)

    def side(price: float, variance: float) -> int:
        return math.floor(math.log(price / (2 * math.sqrt(variance))) / spacing)

    unreached = min(objective.cost(quickest.mean, least_variance), search.cost)
    reached = search.cost
    while reached > unreached * slack:
        level = math.sqrt(reached * unreached)
        price = objective.level_set(level)[1]
        probe_all(side(price, quickest.variance) - 1, side(price, least_variance) + 2)
        if search.cost <= level * slack:
            reached = min(level, search.cost)
        else:
            unreached = level
    return search.solution(unreached)


class MomentSearch:
    """The best solution of any linear oracle, by `method` "hull" or "level-sets"."""

    def __init__(self, router: Finder, variance: Floats, method: str, eps: float) -> None:
        self._router, self._mean, self._variance = router, router.mean, variance
        self._method, self._eps = method, eps
        if method == "level-sets":
            self._least_variance = float(variance.min(where=variance > 0, initial=math.inf))

    @property
    def searches(self) -> int:
        """Calls to the oracle so far."""
        return self._router.searches

    def _point(self, route: Ints) -> Point:
        return Point(float(self._mean[route].sum()), float(self._variance[route].sum()), route)

    def solve(self, node: int, objective: Objective, kept: Ints | None = None) -> Solution:
        """The best route from `node`; `kept` stays unless it is hopeless or beaten."""

        def oracle(slope: float, limit: float) -> Point | None:
            weights = Linear(self._mean, self._variance, slope)
            _, route = self._router.shortest(node, weights, 1, limit)
            return None if route is None else self._point(route)

        quickest = self._point(self._router.least_mean(node))
        if self._method == "hull":
            solution = hull(oracle, objective, quickest, self._eps)
        else:
            solution = level_sets(oracle, objective, quickest, self._eps, self._least_variance)
        if kept is not None:
            point = self._point(kept)
            cost = objective.cost(point.mean, point.variance)
            if cost <= solution.cost * (1 + _ROUNDING) < math.inf:
                return Solution(point, cost, solution.lower_bound)
        return solution


def _read_only(values: Floats) -> Floats:
    """The one kind of array that the kernel is compiled for."""
    return frozen(np.ascontiguousarray(values, dtype=np.float64).view())


class MeanRiskSearch(MomentSearch):
    """Searches from any node of a trip, by `method` "hull" or "level-sets", to within `eps`.

    `variance` and `mean`, finite and not negative, stand in for those of each edge's law.
    """

    def __init__(
        self,
        trip: Trip,
        method: str = "hull",
        eps: float = 0.0,
        *,
        variance: Floats | None = None,
        mean: Floats | None = None,
    ) -> None:
        if mean is None:
            router = router_of(trip)
        else:
            router = Router(graph_of(trip.network), _read_only(mean), trip.origin, trip.destination)
        variance = trip.network.traffic.laws.variance if variance is None else _read_only(variance)
        super().__init__(router, variance, method, eps)

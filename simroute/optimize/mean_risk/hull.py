"""Two searches for the best trade of mean against variance, by a linear oracle (Nikolova).

An objective has parabolic level sets, ``mean = ceiling − price × sd``, so its optimum lies on the
lower-left hull of the solutions' (mean, variance) points.
"""

import heapq
import math
from collections.abc import Callable
from functools import cache
from itertools import count
from typing import NamedTuple, Protocol

from simroute.compiled import Ints
from simroute.units import GRACE

ROUNDING = 1e-12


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
        if quickest.variance > 0 and self.cost > 0:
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
        point = search.probe(slope, (left.mean + slope * left.variance) * (1 - ROUNDING))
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

"""The search that planners call with ``joint=true``."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from statistics import NormalDist
from typing import Literal, NamedTuple

import numpy as np

from simroute.compiled import Ints
from simroute.optimize.arguments import choice, number
from simroute.optimize.joint.counting import most_on_time
from simroute.optimize.joint.levels import EXPONENT, SCORE, Highest, highest
from simroute.optimize.joint.promises import CONFIDENCE, FRESH_SAMPLES, SAMPLES, promise_of
from simroute.optimize.joint.scenarios import NormalScenarios, Scenarios
from simroute.optimize.mean_risk.search import MeanPlusSd, MeanRiskSearch, Tail
from simroute.optimize.sampled.problem import Limit
from simroute.optimize.sampled.risks import Risk
from simroute.optimize.sampled.samples import sample_of
from simroute.optimize.sampled.shared_plans import PLANS_KEPT, rounded_up
from simroute.optimize.trip import Trip, router_of
from simroute.traffic.joint import Observed, gaussian_of
from simroute.units import GRACE

Goal = Literal["chernoff", "score", "on-time"] | MeanPlusSd

#: The shares of a CVaR search's work that are allowed at departure, and on the way.
_EFFORT, _EFFORT_ON_THE_WAY = 0.1, 0.002
#: Normal times are searched as such if none is censored at zero more often than this.
_SELDOM_CENSORED = 1e-3


class JointRoute(NamedTuple):
    """A route with the claims of a `Plan`."""

    route: Ints
    objective: float
    gap: float | None
    late_bound: float | None
    on_time_estimate: float | None
    details: dict[str, float]


def _bound_of_exponent(exponent: float) -> float:
    return math.exp(-exponent)


def _bound_of_normal_score(score: float) -> float:
    return math.exp(-score * score / 2)


def _gap(found: Highest, objective: Callable[[float], float]) -> float:
    """From levels to the share by which an objective that rises or falls with them may be off."""
    if found.ceiling <= found.level:
        return 0.0
    less, more = sorted(objective(max(level, 0)) for level in (found.level, found.ceiling))
    return 1 - less / more if more else 0.0


class JointSearch:
    """Searches from any node of a trip, under the joint law of the edges that it believes in.

    The `goal` is the least "chernoff" bound, the greatest "score" (budget − mean) / sd, the
    greatest chance of being "on-time", or the least of a `MeanPlusSd`.
    """

    def __init__(self, trip: Trip, goal: Goal) -> None:
        if isinstance(goal, MeanPlusSd):
            goal = MeanPlusSd(number("the price of an sd", goal.price, 0))
        else:
            choice("goal", goal, ("chernoff", "score", "on-time"))
        self._trip, self._goal, self._router = trip, goal, router_of(trip)
        self._traffic = traffic = trip.network.traffic
        self._normal: NormalScenarios | None = None
        normal = gaussian_of(traffic)
        if normal and normal.censored.max() <= _SELDOM_CENSORED:
            self._normal = NormalScenarios(self._router, normal)
        self._rival = lru_cache(PLANS_KEPT)(self._search_on_the_way)

    @cached_property
    def _sampled(self) -> Scenarios:
        return Scenarios(self._router, sample_of(self._traffic, self._trip.seed, SAMPLES))

    @cached_property
    def _scenarios(self) -> Scenarios:
        return self._normal or self._sampled

    @cached_property
    def _sd(self) -> float:
        usual = self._router.least_mean(self._trip.origin)
        return math.sqrt(self._scenarios.totals(usual).mean_and_variance[1])

    def merit(self, route: Ints, budget: float) -> float:
        """Greater for a route that serves the goal better, in so many seconds."""
        totals, goal = self._scenarios.totals(route), self._goal
        if isinstance(goal, MeanPlusSd):
            return budget - goal.cost(*totals.mean_and_variance)
        if goal == "on-time":
            return totals.score(budget) if self._normal else totals.on_time(budget)
        if goal == "score" or self._normal:
            return max(totals.score(budget), 0.0)
        return totals.exponent(budget)

    def _search(self, node: int, budget: float, first: Ints, effort: float) -> tuple[Ints, float]:
        """The best route and its gap. If none has a chance, the one with the least mean."""
        goal, scenarios, quickest = self._goal, self._scenarios, self._router.least_mean(node)
        if not len(quickest):
            return quickest, 0.0
        if isinstance(goal, MeanPlusSd):
            least = scenarios.least(node, Risk(price=goal.price), first, Limit(effort))
            return least.route, least.gap
        has_slack = self._router.mean[quickest].sum() <= budget + GRACE
        objective: Callable[[float], float] = float
        if goal == "on-time" and not (self._normal and has_slack):
            if has_slack and not isinstance(self._traffic, Observed):
                # On a large sample, counting seldom ends, and needs a good route to start from.
                scored = highest(scenarios, SCORE, node, budget, first, effort / 10).route
                first = max(first, scored, key=lambda route: self.merit(route, budget))
            found = most_on_time(self._sampled, node, budget, first, effort)
        elif not has_slack:
            return quickest, 0.0
        elif goal == "chernoff" and not self._normal:
            found = highest(scenarios, EXPONENT, node, budget, first, effort)
            objective = _bound_of_exponent
        else:
            found = highest(scenarios, SCORE, node, budget, first, effort)
            if goal == "chernoff":
                objective = _bound_of_normal_score
            elif goal == "on-time":
                objective = NormalDist().cdf
        return found.route if found.level > 0 else quickest, _gap(found, objective)

    def _search_on_the_way(self, node: int, budget: float, kept: bytes) -> Ints:
        first = np.frombuffer(kept, np.int64).copy()
        return self._search(node, budget, first, _EFFORT_ON_THE_WAY)[0]

    def again(self, node: int, budget: float, kept: Ints) -> Ints:
        """The best route from a later node; `kept` stays unless it is beaten or has no chance."""
        goal, kept = self._goal, np.asarray(kept, np.int64)
        rounded = 0.0 if isinstance(goal, MeanPlusSd) else rounded_up(max(budget, 0), self._sd)
        rival = self._rival(node, rounded, kept.tobytes())
        if rival.tobytes() == kept.tobytes():
            return kept
        own = self.merit(kept, budget)
        is_hopeless = own == 0 and not isinstance(goal, MeanPlusSd)
        return rival if is_hopeless or self.merit(rival, budget) > own else kept

    def at_departure(self) -> JointRoute:
        """The best route for the whole trip, and what holds for it under the belief."""
        trip, goal, budget = self._trip, self._goal, self._trip.deadline
        by_moments = goal if isinstance(goal, MeanPlusSd) else Tail(budget)
        if_independent = MeanRiskSearch(trip, eps=0.01).solve(trip.origin, by_moments).point.route
        known = trip.least_mean_route(trip.origin), if_independent
        first = max(known, key=lambda route: self.merit(route, budget))
        route, gap = self._search(trip.origin, budget, first, _EFFORT)

        promise = promise_of(self._traffic, trip.seed, route, budget)
        details: dict[str, float] = {}
        if promise.is_sampled:
            details = {"fresh_samples": FRESH_SAMPLES, "confidence": CONFIDENCE}
        if goal == "on-time":
            return JointRoute(route, promise.on_time, gap, None, promise.on_time, details)
        if goal == "chernoff":
            bound = max(promise.chernoff, promise.floor)
            return JointRoute(route, bound, gap, bound, None, details)
        score, cantelli, estimate = Tail(budget).claims(promise.mean, promise.variance)
        stated = None if cantelli is None else max(cantelli, promise.floor)
        if isinstance(goal, MeanPlusSd):
            cost = goal.cost(promise.mean, promise.variance)
            return JointRoute(route, cost, gap, stated, estimate, {"c": goal.price, **details})
        return JointRoute(route, score, None if stated is None else gap, stated, estimate, details)

"""Objectives of a route's mean and variance, and the route that is best by one (Nikolova)."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from simroute.compiled import Floats, Ints, frozen
from simroute.errors import InputError
from simroute.network.network import graph_of
from simroute.optimize.arguments import checked_confidence, checked_eps, choice
from simroute.optimize.mean_risk.hull import ROUNDING, Objective, Point, Solution, hull, level_sets
from simroute.optimize.paths.router import LinearOracle, Router
from simroute.optimize.paths.weights import Linear
from simroute.optimize.trip import Trip, router_of
from simroute.units import GRACE

#: The least `eps` that each method can keep.
METHODS = {"hull": 0.0, "level-sets": 1e-12}


@dataclass(frozen=True)
class MeanPlusSd:
    """The objective whose `cost` is mean + price × sd."""

    price: float

    @classmethod
    def at_confidence(cls, confidence: float, tail: str = "gaussian") -> "MeanPlusSd":
        """The value at risk under a "gaussian" `tail`, or its bound by "cantelli"."""
        confidence = checked_confidence(confidence)
        if choice("tail", tail, ("gaussian", "cantelli")) == "cantelli":
            return cls(math.sqrt(confidence / (1 - confidence)))
        return cls(NormalDist().inv_cdf(confidence))

    def cost(self, mean: float, variance: float) -> float:
        return mean + self.price * math.sqrt(variance)

    def level_set(self, cost: float) -> tuple[float, float]:
        return cost, self.price


@dataclass(frozen=True)
class Tail:
    """The objective whose `cost` is sd / (budget − mean), the inverse of the tail model's score."""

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
        return score, variance / (variance + slack * slack), NormalDist().cdf(score)


class MomentSearch:
    """The best solution of any linear oracle, by `method` "hull" or "level-sets"."""

    def __init__(self, router: LinearOracle, variance: Floats, method: str, eps: float) -> None:
        self._router, self._mean, self._variance = router, router.mean, variance
        self._method = choice("method", method, METHODS)
        self._eps = checked_eps(eps, method, METHODS[method])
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
        if isinstance(objective, MeanPlusSd) and not 0 <= objective.price < math.inf:
            raise InputError(f"the price of an sd is {objective.price:g}. Give 0 or more.")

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
            if cost <= solution.cost * (1 + ROUNDING) < math.inf:
                return Solution(point, cost, solution.lower_bound)
        return solution


def _per_edge(name: str, values: Floats, trip: Trip) -> Floats:
    """The one kind of array that the kernel is compiled for; it checks no index."""
    if np.shape(values) != (edges := trip.network.tail.shape):
        raise InputError(f"{name} has the shape {np.shape(values)}. Give {edges[0]} numbers.")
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
            mean = _per_edge("mean", mean, trip)
            router = Router(graph_of(trip.network), mean, trip.origin, trip.destination)
        laws = trip.network.traffic.laws
        variance = laws.variance if variance is None else _per_edge("variance", variance, trip)
        super().__init__(router, variance, method, eps)

"""The reliability of a route whose edges depend on each other, by counting whole trips."""

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.optimize.chance.reliability import Reliability
from simroute.optimize.paths.astar import trace, tree_from
from simroute.optimize.paths.weights import plain
from simroute.optimize.trip import Trip, router_of
from simroute.traffic.joint import Copula, Observed, scenarios
from simroute.units import GRACE

_FEWEST_SAMPLES, _LATE_SAMPLES, _MOST_SAMPLES = 4000, 100, 100_000
#: How likely a route that falls just short is to pass on the sample.
_FALSE_PASS = 1e-3


class ObservedReliability(Reliability):
    """Observed scenarios, each counted with its probability."""

    def __init__(self, trip: Trip, confidence: float, traffic: Observed) -> None:
        super().__init__(trip, confidence)
        self._times, self._shares = traffic.times, traffic.probabilities

    def _curve(self, route: Ints) -> tuple[Floats, Floats]:
        totals = self._times[route].sum(axis=0)
        order = totals.argsort()
        return totals[order], self._shares[order].cumsum()

    def _variance_added(self, route: Ints) -> Floats:
        totals = self._times[route].sum(axis=0)
        return 2 * self._times @ (self._shares * (totals - self._shares @ totals))

    def surest(self, best: Ints) -> tuple[Ints, float]:
        """No route does better than the fastest one of each scenario."""
        trip, graph, routes, ceiling = self._trip, router_of(self._trip).graph, [best], 0.0
        for times, share in zip(self._times.T, self._shares.tolist(), strict=True):
            tree = tree_from(
                graph,
                plain(times.copy()),
                trip.origin,
                goal=trip.destination,
                limit=trip.deadline + GRACE,
            )
            if (route := trace(tree, trip.destination, True)) is not None:
                routes.append(route)
                ceiling += share
        return max(routes, key=self.on_time), ceiling


class CopulaReliability(Reliability):
    """A copula: a route must pass on a sample by more than luck would explain."""

    decisive = False

    def __init__(self, trip: Trip, confidence: float, traffic: Copula) -> None:
        from scipy.stats import binom

        super().__init__(trip, confidence)
        samples = int(np.clip(_LATE_SAMPLES / (1 - confidence), _FEWEST_SAMPLES, _MOST_SAMPLES))
        self._level = (binom.isf(_FALSE_PASS, samples, confidence) + 0.5) / samples
        self._traffic, self._chances = traffic, np.arange(1, samples + 1) / samples
        self._draws: dict[int, Floats] = {}

    def _curve(self, route: Ints) -> tuple[Floats, Floats]:
        edges = route.tolist()
        if new := [edge for edge in edges if edge not in self._draws]:
            drawn = scenarios(self._traffic, self._trip.seed, len(self._chances), np.array(new))
            self._draws.update(zip(new, drawn, strict=True))
        return np.sort(np.sum([self._draws[edge] for edge in edges], axis=0)), self._chances

    def _variance_added(self, route: Ints) -> Floats:
        shared = self._laws.sd[:, None] * self._traffic.loadings
        own = self._laws.variance - (shared**2).sum(axis=1)
        return own + 2 * shared @ shared[route].sum(axis=0)

    def sd(self, route: Ints) -> float:
        return float(self._curves(route.tobytes())[0].std())

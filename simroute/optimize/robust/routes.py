"""The route with the least forward-deviation bound on lateness.

Squared forward deviations add over independent edges as variances do, so this is the tail model:
a route that is b deviations inside its budget is late with probability at most exp(−b²/2).
"""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple, get_args
from weakref import WeakKeyDictionary

import numpy as np

from simroute.compiled import Floats, Ints, frozen
from simroute.laws import Laws, discrete
from simroute.network import Network, Observed
from simroute.optimize.arguments import choice, whole
from simroute.optimize.mean_risk.search import MeanRiskSearch, Tail
from simroute.optimize.robust import measures
from simroute.optimize.trip import Trip
from simroute.traffic.joint import scenarios
from simroute.units import GRACE, LONGEST

Source = Literal["law", "support", "samples"]

_RUNGS_PER_DOUBLING = 4
#: With no more capped edges than this, a trip can afford to measure them all for its own deadline.
_FEW_EDGES = 256
_SHORTEST_CAP = 1e-3
_EDGES_PER_BATCH = 1024


class RobustRoute(NamedTuple):
    """A route, its mean and forward deviation, and how many deviations it has in hand."""

    route: Ints
    mean: float
    deviation: float
    score: float
    #: The share by which the score may miss the best, where that is known.
    gap: float | None = None


def _batched(edges: Ints, measure: Callable[[Ints], tuple[Floats, Floats]], out: Floats) -> None:
    for start in range(0, len(edges), _EDGES_PER_BATCH):
        batch = edges[start : start + _EDGES_PER_BATCH]
        out[:, batch] = measure(batch)


class _Measures:
    """A network's means and squared forward deviations, as two rows. Its trips share them."""

    def __init__(self, network: Network, source: Source, samples: int, seed: int) -> None:
        traffic, laws = network.traffic, network.traffic.laws
        self._laws, self._by_support = laws, source == "support"
        self.is_capped = (
            np.isinf(laws.greatest) if self._by_support else measures.lack_forward(laws)
        )
        self.is_capped &= source != "samples"
        self.capped_edges = np.flatnonzero(self.is_capped)

        def measure(edges: Ints) -> tuple[Floats, Floats]:
            if source == "samples" and not isinstance(traffic, Observed):
                return self._uncapped(discrete(scenarios(traffic, seed, samples, edges)))
            return self._uncapped(laws[edges])

        self._fixed = np.zeros((2, len(laws)))
        _batched(np.flatnonzero(~self.is_capped), measure, self._fixed)
        self._rungs: dict[float, Floats] = {}

    def _uncapped(self, laws: Laws) -> tuple[Floats, Floats]:
        if self._by_support:
            below, above = laws.mean - laws.least, laws.greatest - laws.mean
            return laws.mean, measures.squared_forward_within(below, above)
        return laws.mean, measures.squared_forward(laws)

    def of(self, edges: Ints, cap: float) -> Floats:
        def measure(places: Ints) -> tuple[Floats, Floats]:
            return measures.capped_measures(self._laws[edges[places]], cap, self._by_support)

        table = self._fixed.take(edges, axis=1)
        _batched(np.flatnonzero(self.is_capped[edges]), measure, table)
        return table

    def of_all(self, cap: float) -> tuple[Floats, bool]:
        """Those of every edge, and whether they are for this very cap and not a little more."""
        if not len(self.capped_edges):
            return self._fixed, True
        if len(self.capped_edges) <= _FEW_EDGES:
            return self.of(np.arange(len(self._laws)), cap), True
        rung = 2 ** (math.ceil(_RUNGS_PER_DOUBLING * math.log2(max(cap, 1))) / _RUNGS_PER_DOUBLING)
        if rung not in self._rungs:
            self._rungs[rung] = frozen(self.of(np.arange(len(self._laws)), rung))
        return self._rungs[rung], rung == cap


_SHARED: WeakKeyDictionary[Network, dict[tuple[Source, int], tuple[int, _Measures]]]
_SHARED = WeakKeyDictionary()


def _measures_of(trip: Trip, source: Source, samples: int) -> _Measures:
    """Computed once per network; of sampled ones, the latest seed's are kept."""
    known, seed = _SHARED.setdefault(trip.network, {}), trip.seed if source == "samples" else 0
    if (source, samples) not in known or known[source, samples][0] != seed:
        known[source, samples] = seed, _Measures(trip.network, source, samples, seed)
    return known[source, samples][1]


class DeviationSearch:
    """Searches from any node of a trip, on deviations from each edge's law, support or samples.

    Times with no finite deviation are capped at the trip's deadline, which does not change who is
    late. On a large network the search itself caps them at the next rung of a ladder that all
    trips share, and only the routes that it finds are measured at the deadline.
    """

    def __init__(self, trip: Trip, source: Source = "law", samples: int = 200) -> None:
        choice("source", source, get_args(Source))
        samples = whole("samples", samples, least=2)
        self._trip, self._measures = trip, _measures_of(trip, source, samples)
        self._cap = min(max(trip.deadline, _SHORTEST_CAP), LONGEST)
        self._table, self._exact = self._measures.of_all(self._cap)
        mean, variance = self._table
        own_mean = source == "samples" or self.capped_edges
        self._search = MeanRiskSearch(trip, variance=variance, mean=mean if own_mean else None)
        self._at_deadline: dict[int, Floats] = {}

    @property
    def searches(self) -> int:
        """Shortest-path searches so far."""
        return self._search.searches

    @property
    def capped_edges(self) -> int:
        """How many of the network's edges are capped."""
        return len(self._measures.capped_edges)

    def solve(self, node: int, budget: float) -> RobustRoute:
        """The best route from `node`; the least-mean one if none has a deviation in hand."""
        solution = self._search.solve(node, Tail(budget))
        best = self._measured(solution.point.route, budget)
        if best.score > 0:
            return best._replace(gap=solution.gap if self._exact else None)
        # Capped means would favour one very slow edge over several quick ones.
        return self._measured(self._trip.least_mean_route(node), budget)

    def replan(self, node: int, budget: float, kept: Ints) -> Ints:
        """`kept`, unless it is hopeless or beaten; so the bound at departure goes on holding."""
        solution = self._search.solve(node, Tail(budget), kept)
        if solution.point.route is kept:
            return kept
        to_beat = self._measured(kept, budget).score
        if self._measured(solution.point.route, budget).score > max(to_beat, 0) * (1 + 1e-12):
            return solution.point.route
        return kept if to_beat > 0 else self._trip.least_mean_route(node)

    def score(self, route: Ints, budget: float) -> float:
        """How many forward deviations a route has in hand."""
        return self._measured(route, budget).score

    def _totals(self, route: Ints) -> Floats:
        if self._exact:
            return self._table[:, route].sum(axis=1)
        known, edges = self._at_deadline, route.tolist()
        if new := [edge for edge in edges if edge not in known]:
            known.update(zip(new, self._measures.of(np.array(new), self._cap).T, strict=True))
        return sum((known[edge] for edge in edges), np.zeros(2))

    def _measured(self, route: Ints, budget: float) -> RobustRoute:
        mean, square = self._totals(route).tolist()
        if square == 0:
            return RobustRoute(route, mean, 0.0, math.inf if mean <= budget + GRACE else -math.inf)
        return RobustRoute(route, mean, math.sqrt(square), (budget - mean) / math.sqrt(square))

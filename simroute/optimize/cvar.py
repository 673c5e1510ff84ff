"""The route with the least CVaR over equally likely scenarios.

Under any scenario weights that a tail could have, a route's weighted mean is at most its CVaR,
and is a sum over edges. Each re-weighting therefore gives a shortest-path tree of lower bounds.
"""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.errors import InputError
from simroute.network.draws import DrawnTimes
from simroute.network.graph import Graph, Subgraph
from simroute.network.traffic import Observed, scenarios, source_of
from simroute.optimize.enumeration import paths_below
from simroute.optimize.search import Weights, corridor, trace, tree_from
from simroute.optimize.trip import Trip, router_of
from simroute.optimize.weights import plain

_FIRST_ROUNDS, _DEEPER_ROUNDS = 30, 12
_PATHS_PER_BRANCH, _STEPS_PER_BRANCH = 300, 300_000
_MOST_BRANCHES = 500
_MOST_TIMES = 250_000_000  # held twice over: 4 GB
_ROUNDING = 1e-10


class Solution(NamedTuple):
    route: Ints
    cvar: float
    lower_bound: float

    @property
    def gap(self) -> float:
        return max(1 - self.lower_bound / self.cvar, 0.0) if self.cvar else 0.0


def _worst(totals: Floats, tail: float) -> tuple[Ints, Floats]:
    """The scenarios in the tail and their weights; the one on its edge counts in part."""
    size = tail * len(totals)
    whole = min(math.ceil(size), len(totals))
    worst = np.argpartition(totals, len(totals) - whole)[len(totals) - whole :]
    weights = np.full(whole, 1 / size)
    weights[0] = 1 - (whole - 1) / size
    return worst, weights


def cvar(totals: Floats, tail: float) -> float:
    """The mean of the worst share `tail` of equally likely values."""
    worst, weights = _worst(totals, tail)
    return float(totals[worst] @ weights)


class _Bounds(NamedTuple):
    """One column per re-weighting."""

    weights: Floats
    to_go: Floats


class _BranchAndBound:
    """Branches fix the start of the route; each re-weights the scenarios for its own start."""

    def __init__(
        self,
        graph: Graph,
        times: Floats,
        tail: float,
        origin: int,
        destination: int,
        ceiling: float,
    ) -> None:
        self._graph, self._tail, self._origin, self._destination = graph, tail, origin, destination
        self._by_edge, self._by_scenario = times, np.ascontiguousarray(times.T)
        self._paths = np.empty((_PATHS_PER_BRANCH, graph.node_count), np.int64)
        self.route: Ints | None = None
        self.cvar = ceiling

    @property
    def _to_beat(self) -> float:
        return self.cvar * (1 - _ROUNDING)

    def solve(self) -> float:
        """Improve `route`, and return a lower bound on every route's CVaR."""
        order = count()
        branches = [(0.0, next(order), np.empty(0, np.int64), self._by_edge.mean(axis=1))]
        first: _Bounds | None = None
        for _ in range(_MOST_BRANCHES):
            if not branches or branches[0][0] >= self._to_beat:
                return self.cvar
            floor, _, start, weights = heapq.heappop(branches)
            rounds = range(_FIRST_ROUNDS) if first is None else range(4, 4 + _DEEPER_ROUNDS)
            bounds, weights = self._reweight(start, weights, rounds)
            if first is None:
                first = bounds
            else:
                bounds = _Bounds(*map(np.hstack, zip(bounds, first, strict=True)))
            if not self._exhaust(start, bounds):
                for bound, longer in self._fork(start, bounds):
                    heapq.heappush(branches, (max(bound, floor), next(order), longer, weights))
        return min(branches[0][0], self.cvar) if branches else self.cvar

    def _visited(self, start: Ints) -> Ints:
        return np.append(self._origin, self._graph.head[start])

    def _offer(self, route: Ints) -> Floats:
        totals = self._by_edge[route].sum(axis=0)
        if (value := cvar(totals, self._tail)) < self._to_beat:
            self.route, self.cvar = route, value
        return totals

    def _reweight(self, start: Ints, weights: Floats, rounds: range) -> tuple[_Bounds, Floats]:
        visited = self._visited(start)
        barred = np.where(np.isin(self._graph.tail, visited[:-1]), np.inf, 0)
        all_weights, all_to_go = [], []
        for turn in rounds:
            tree = tree_from(self._graph, plain(weights + barred), self._destination, backward=True)
            all_weights.append(weights)
            all_to_go.append(tree.costs())
            rest = trace(tree, int(visited[-1]), False)
            if rest is None or weights[start].sum() + weights[rest].sum() >= self._to_beat:
                break
            worst, shares = _worst(self._offer(np.concatenate([start, rest])), self._tail)
            weights = weights + 2 / (turn + 2) * (shares @ self._by_scenario[worst] - weights)
        # The latest bounds prune best, so they are tried first.
        return _Bounds(np.stack(all_weights[::-1], 1), np.stack(all_to_go[::-1], 1)), weights

    def _exhaust(self, start: Ints, bounds: _Bounds) -> bool:
        """Try the routes with this start that could be best; False if there are too many."""
        nodes = self._visited(start)
        visited = np.zeros(self._graph.node_count, np.bool_)
        visited[nodes] = True
        found, complete = paths_below(
            self._graph.forward,
            *bounds,
            bounds.weights[start].sum(axis=0),
            visited,
            int(nodes[-1]),
            self._destination,
            self._to_beat,
            _STEPS_PER_BRANCH,
            self._paths,
        )
        for path in self._paths[: found if complete else 0]:
            self._offer(np.concatenate([start, path[path >= 0]]))
        return complete

    def _fork(self, start: Ints, bounds: _Bounds) -> list[tuple[float, Ints]]:
        """Lengthen `start` up to its next real choice, and return each way on with its bound."""
        while True:
            visited, spent = self._visited(start), bounds.weights[start].sum(axis=0)
            ways = []
            for edge in self._graph.forward.edges_of(visited[-1:]):
                head = self._graph.head[edge]
                bound = float((spent + bounds.weights[edge] + bounds.to_go[head]).max())
                if head == self._destination:
                    self._offer(np.append(start, edge))
                elif head not in visited and bound < self._to_beat:
                    ways.append((bound, np.append(start, edge)))
            if len(ways) != 1:
                return ways
            start = ways[0][1]


class CvarSearch:
    """Searches from any node of a trip on one sample, drawn only for the edges that matter."""

    def __init__(self, trip: Trip, tail: float, samples: int) -> None:
        self._router, self._traffic, self._tail = router_of(trip), trip.network.traffic, tail
        self._key, self._samples = trip.seed, samples
        self._solved: dict[int, Solution] = {}

    def _times(self, edges: Ints) -> Floats:
        return scenarios(self._traffic, self._key, self._samples, edges)

    def _cvar(self, route: Ints) -> float:
        return cvar(self._times(route).sum(axis=0), self._tail)

    def _search(self, node: int) -> Solution:
        router = self._router
        quickest = router.least_mean(node)
        ceiling = self._cvar(quickest)
        if ceiling == 0:
            return Solution(quickest, 0.0, 0.0)
        means: Weights = plain(router.mean)
        if not isinstance(self._traffic, Observed):
            means = DrawnTimes(source_of(self._traffic), self._key, 0, self._samples)
        # No route's CVaR is below its mean over the sample.
        near, _ = corridor(router.graph, means, node, router.destination, ceiling * (1 + _ROUNDING))
        graph = Subgraph(router.graph, near.reached()[0])
        if graph.edge_count * self._samples > _MOST_TIMES and isinstance(means, DrawnTimes):
            raise InputError(
                f"{self._samples:,} samples of the {graph.edge_count:,} edges that matter would "
                f"take over 4 GB. Use samples={_MOST_TIMES // graph.edge_count} or fewer."
            )
        ends = graph.local(node), graph.local(router.destination)
        search = _BranchAndBound(graph, self._times(graph.edges), self._tail, *ends, ceiling)
        lower_bound = search.solve()
        route = quickest if search.route is None else graph.edges[search.route]
        return Solution(route, search.cvar, lower_bound)

    def solve(self, node: int, kept: Ints | None = None) -> Solution:
        """The best route from `node`; `kept` stays unless it is beaten."""
        if node not in self._solved:
            self._solved[node] = self._search(node)
        best = self._solved[node]
        if kept is None or np.array_equal(kept, best.route):
            return best
        value = self._cvar(kept)
        return (
            Solution(kept, value, best.lower_bound)
            if value * (1 - _ROUNDING) <= best.cvar
            else best
        )

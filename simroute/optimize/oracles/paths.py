"""Routes as linear oracles, also where each edge is correlated with the one before it."""

from collections.abc import Hashable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from simroute.compiled import Flags, Floats, Ints, frozen
from simroute.errors import InfeasibleError, InputError
from simroute.network.graph import Graph
from simroute.network.network import Network, arrival_node, graph_of
from simroute.optimize.arguments import number, numbers
from simroute.optimize.paths.astar import route_between
from simroute.optimize.paths.weights import plain

_ROUNDING = 1e-12


class Paths:
    """The routes between two places. The items are the network's edges."""

    def __init__(self, network: Network, origin: Hashable, destination: Hashable) -> None:
        self._graph = graph_of(network)
        self._origin, self._destination = network.locate(origin), network.locate(destination)
        if self._destination != self._origin:
            self._destination = arrival_node(network, self._destination)

    @property
    def size(self) -> int:
        """The number of items."""
        return self._graph.edge_count

    def __call__(self, weights: Floats) -> Flags:
        checked = plain(numbers("weights", weights, self.size))
        if (route := route_between(self._graph, checked, self._origin, self._destination)) is None:
            raise InfeasibleError("no route leads to the destination. Check the edges' directions.")
        return np.bincount(route, minlength=self.size) > 0

    def route(self, items: ArrayLike) -> Ints:
        """The network's edges that a solution drives, in order."""
        leaving = {int(self._graph.tail[item]): item for item in np.asarray(items).tolist()}
        node, route = self._origin, []
        while node != self._destination:
            if node not in leaving:
                raise InputError("these items are no route. Give those of this oracle's solution.")
            route.append(leaving.pop(node))
            node = int(self._graph.head[route[-1]])
        return np.array(route, dtype=np.int64)


class CorrelatedPaths(Paths):
    """Routes whose consecutive edges are correlated, on a graph whose edges are not (Nikolova).

    Its nodes are the network's edges and its items the turns between them. A turn carries half
    of each edge's mean and variance and twice their covariance, so a route keeps its moments.

    Parameters
    ----------
    correlation
        One number for all consecutive edges, or one for each pair ``(edge, next edge)`` of edge
        indices that has any. Other pairs of edges are uncorrelated.

    Attributes
    ----------
    mean, variance
        Those of each item, to hand to a solver.
    """

    def __init__(
        self,
        network: Network,
        origin: Hashable,
        destination: Hashable,
        correlation: float | Mapping[tuple[int, int], float],
    ) -> None:
        super().__init__(network, origin, destination)
        roads, laws = self._graph, network.traffic.laws
        start, end, edges = roads.edge_count, roads.edge_count + 1, np.arange(roads.edge_count)
        onward = edges[roads.head != self._destination]
        before = np.repeat(onward, np.diff(roads.forward.start)[roads.head[onward]])
        turns = [
            (before, roads.forward.edges_of(roads.head[onward])),
            np.broadcast_arrays(start, edges[roads.tail == self._origin]),
            np.broadcast_arrays(edges[roads.head == self._destination], end),
        ]
        if self._origin == self._destination:
            turns = [(np.array([start]), np.array([end]))]
        before, after = np.hstack([np.stack(pair) for pair in turns])
        mean, sd = np.append(laws.mean, [0, 0]), np.append(laws.sd, [0, 0])
        shared = (sd[before] ** 2 + sd[after] ** 2) / 2
        correlations = _correlations(roads, before, after, correlation)
        variance = shared + 2 * correlations * sd[before] * sd[after]
        if len(negative := np.flatnonzero(variance < -_ROUNDING * shared)):
            turn = negative[0]
            raise InputError(
                f"the correlation {correlations[turn]:g} of edges {before[turn]} and {after[turn]} "
                "would give their turn a negative variance. Keep it at -0.5 or more."
            )
        self.mean = frozen((mean[before] + mean[after]) / 2)
        self.variance = frozen(np.maximum(variance, 0))
        self._graph, self._origin, self._destination = Graph(end + 1, before, after), start, end

    def route(self, items: ArrayLike) -> Ints:
        return self._graph.head[super().route(items)[:-1]]


def _correlation(name: str, value: float) -> float:
    if (checked := number(name, value, least=-1)) > 1:
        raise InputError(f"{name} is {checked:g}. Keep it at most 1.")
    return checked


def _correlations(
    roads: Graph, before: Ints, after: Ints, given: float | Mapping[tuple[int, int], float]
) -> Floats:
    if not isinstance(given, Mapping):
        return np.full(len(before), _correlation("correlation", given))
    edges = range(roads.edge_count)
    for turn, value in given.items():
        if not isinstance(turn, tuple) or len(turn) != 2:
            raise InputError(f"a correlation has the key {turn!r}. Give (edge, next edge).")
        edge, following = turn
        if not (edge in edges and following in edges and roads.head[edge] == roads.tail[following]):
            raise InputError(
                f"edge {following!r} does not follow edge {edge!r}. "
                "Give correlations by the indices of consecutive edges."
            )
        _correlation(f"the correlation of edges {edge} and {following}", value)
    turns = zip(before.tolist(), after.tolist(), strict=True)
    return np.array([given.get(turn, 0.0) for turn in turns], dtype=np.float64)

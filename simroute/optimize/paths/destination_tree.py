"""The shortest-path tree into one destination, kept for many trips and extended as they need."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from simroute.compiled import Floats, Ints, kernel_allocating
from simroute.network.graph import Graph
from simroute.optimize.paths.astar import Tree, tree_from
from simroute.optimize.paths.weights import plain

BYTES_PER_NODE = 12
FIRST_RADIUS = 600.0


@kernel_allocating
def _walk(next_edge: NDArray[np.int32], head: Ints, origin: int, destination: int) -> Ints:
    length, node = 0, origin
    while node != destination:
        length, node = length + 1, head[next_edge[node]]
    route, node = np.empty(length, np.int64), origin
    for position in range(length):
        route[position], node = next_edge[node], head[next_edge[node]]
    return route


@cache
def _labelled_by_node(count: int) -> Tree:
    nodes = np.arange(count, dtype=np.int32)
    return Tree.empty(0, 0)._replace(
        label=nodes.view(np.uint32), node=nodes, size=np.array([count])
    )


class DestinationTree:
    """`costs` are infinite beyond `radius`. No route or guide depends on how far that is."""

    def __init__(
        self, graph: Graph, weights: Floats, destination: int, radius: float = FIRST_RADIUS
    ) -> None:
        self._graph, self._weights, self._destination = graph, weights, destination
        self.radius = radius / 2
        self.widen()

    def widen(self) -> None:
        self.radius *= 2
        graph, weights = self._graph, plain(self._weights)
        tree = tree_from(graph, weights, self._destination, backward=True, reach=self.radius)
        self._costs, self._next_edge = tree.costs(), np.empty(graph.node_count, np.int32)
        self._next_edge[tree.node[: tree.size[0]]] = tree.via[: tree.size[0]]
        self.costs = self._costs.data
        if tree.radius[0] == math.inf:
            self.radius = math.inf

    def cost(self, node: int) -> float:
        while self.costs[node] > self.radius:
            self.widen()
        return self.costs[node]

    def route(self, node: int) -> Ints | None:
        if self.cost(node) == math.inf:
            return None
        return _walk(self._next_edge, self._graph.head, node, self._destination)

    def guide(self, origin: int) -> Tree:
        """As good a guide for searches as a tree that stops at `origin`."""
        radius = np.array([self.cost(origin)])
        return _labelled_by_node(len(self._costs))._replace(cost=self._costs, radius=radius)

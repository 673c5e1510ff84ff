"""Plazas: sets of nodes that all reach one another over edges that take no time.

A vehicle that sees the next edges can look down every way out of a plaza for nothing, but only
once, since going round draws nothing afresh. So a plaza is one node with all those ways out.
"""

import numpy as np

from simroute.compiled import Flags, Ints, offsets
from simroute.network.graph import Adjacency, Graph, strong_components
from simroute.optimize.paths.astar import route_between
from simroute.optimize.paths.weights import plain


class Plazas:
    """Every node is in the plaza `of_node`, most of them alone. `inside` marks their own edges."""

    def __init__(self, graph: Graph, takes_no_time: Flags, destination: int) -> None:
        self._graph, self.of_node = graph, np.arange(graph.node_count)
        if (free := takes_no_time & (graph.tail != destination)).any():
            self.of_node = strong_components(
                Graph(graph.node_count, graph.tail[free], graph.head[free])
            )
        self.inside = free & (self.of_node[graph.tail] == self.of_node[graph.head])
        self.size = np.bincount(self.of_node)[self.of_node]

    def ways_out(self, edges: Ints) -> Adjacency:
        """For each node, the edges that leave its plaza, in the order in which they are given."""
        graph, count = self._graph, self._graph.node_count
        edges = edges[~self.inside[edges]]
        by_plaza = Graph(count, self.of_node[graph.tail[edges]], graph.head[edges]).forward
        listed = edges[by_plaza.edges_of(self.of_node)]
        start = offsets(np.diff(by_plaza.start)[self.of_node])
        return Adjacency(*(own.astype(np.int32) for own in (start, listed, graph.head[listed])))

    def members(self, node: int) -> list[int]:
        return np.flatnonzero(self.of_node == self.of_node[node]).tolist()

    def edge_toward(self, node: int, goal: int) -> int:
        hops = plain(np.where(self.inside, 1.0, np.inf))
        route = route_between(self._graph, hops, node, goal)
        assert route is not None, "they share a plaza"
        return route.item(0)

"""The edges on which an incident is felt: its own, and those that lead up to it."""

from collections.abc import Iterable, Iterator

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.network.graph import Graph
from simroute.optimize.paths.astar import Tree, grow
from simroute.optimize.paths.weights import plain
from simroute.units import GRACE


def with_upstream(graph: Graph, mean: Floats, edges: Iterable[int], reach: float) -> Iterator[Ints]:
    """Each edge with all that end less than `reach` seconds before it, in rising order."""
    tree, weights = Tree.empty(graph.node_count, graph.edge_count), plain(mean)
    for edge in edges:
        grow(tree, graph.backward, weights, graph.tail.item(edge), limit=reach)
        nodes, costs = tree.reached()
        yield np.union1d(graph.backward.edges_of(nodes[costs < reach - GRACE]), [edge])

"""A directed multigraph on integer nodes and edges, in compressed sparse rows."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simroute.compiled import Flags, Ints, frozen, joined_ranges, offsets


class Adjacency(NamedTuple):
    """Node ``v`` has the edges ``edge[start[v]:start[v + 1]]``, to the nodes in ``neighbour``."""

    start: NDArray[np.int32]
    edge: NDArray[np.int32]
    neighbour: NDArray[np.int32]

    def edges_of(self, nodes: Ints) -> Ints:
        starts = self.start[nodes].astype(np.int64)
        return self.edge[joined_ranges(starts, self.start[nodes + 1] - starts)].astype(np.int64)


def _adjacency(node_count: int, own: Ints, other: Ints) -> Adjacency:
    order = np.argsort(own, kind="stable")
    start = offsets(np.bincount(own, minlength=node_count))
    return Adjacency(*(frozen(array.astype(np.int32)) for array in (start, order, other[order])))


class Graph:
    """Edge ``e`` leads from node ``tail[e]`` to node ``head[e]``."""

    def __init__(self, node_count: int, tail: ArrayLike, head: ArrayLike) -> None:
        self.node_count = node_count
        self.tail = frozen(np.array(tail, dtype=np.int64))
        self.head = frozen(np.array(head, dtype=np.int64))
        self.edge_count = len(self.tail)
        self.forward = _adjacency(node_count, self.tail, self.head)
        self.backward = _adjacency(node_count, self.head, self.tail)

    def __reduce__(self) -> tuple[type["Graph"], tuple[int, Ints, Ints]]:
        return Graph, (self.node_count, self.tail, self.head)


def _matrix(graph: Graph) -> Any:
    from scipy.sparse import csr_array

    size = graph.node_count
    return csr_array((np.ones(graph.edge_count), (graph.tail, graph.head)), (size, size))


def strong_components(graph: Graph) -> Ints:
    """A label for each node, the same for those that can reach one another."""
    from scipy.sparse.csgraph import connected_components

    return connected_components(_matrix(graph), connection="strong")[1].astype(np.int64)


def largest_component(graph: Graph) -> Flags:
    """Which nodes are in the largest strongly connected part."""
    labels = strong_components(graph)
    return labels == np.bincount(labels).argmax()


def reachable(graph: Graph, node: int, *, backward: bool = False) -> Ints:
    """The nodes to which `node` leads, or those that lead to it."""
    from scipy.sparse.csgraph import breadth_first_order

    matrix = _matrix(graph).T if backward else _matrix(graph)
    return breadth_first_order(matrix, node, return_predecessors=False)


class Subgraph(Graph):
    """The part of a graph among some of its nodes, numbered afresh.

    ``nodes`` and ``edges`` give the numbers that they have in the whole graph.
    """

    def __init__(
        self, whole: Graph, nodes: Ints, *, self_loops: bool = False, without: Sequence[int] = ()
    ) -> None:
        self.nodes = np.sort(nodes)
        edges = whole.forward.edges_of(self.nodes)
        tail, head = whole.tail[edges], whole.head[edges]
        inside = np.isin(head, self.nodes, kind="sort") & ((head != tail) | self_loops)
        if without:
            inside &= ~np.isin(edges, without)
        self.edges = edges[inside]
        super().__init__(len(nodes), *np.searchsorted(self.nodes, (tail[inside], head[inside])))

    def local(self, node: int) -> int:
        return int(np.searchsorted(self.nodes, node))

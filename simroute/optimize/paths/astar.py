"""The one shortest-path kernel: A* with weights that are computed only for the edges it meets.

Nothing here touches more of a graph than the search itself does, so a short trip costs the same
in a small town as in a huge city.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numba.extending import overload
from numpy.typing import NDArray

from simroute.compiled import (
    KERNEL_OPTIONS,
    Flags,
    Floats,
    Ints,
    kernel,
    kernel_allocating,
    kernel_inner,
)
from simroute.network.graph import Adjacency, Graph

NO_GOAL = -1
#: In compiled code `int` keeps a narrow integer narrow, and callees would be compiled for it too.
_wide: Callable[[Any], int] = np.int64  # type: ignore[assignment]


class Weights(Protocol):
    """A named tuple of arrays and numbers whose `weigh` method Numba can compile."""

    def weigh(self, edge: int) -> float:
        """The edge's weight: 0 or more, and infinite to bar it."""


def weight_of(weights: Weights, edge: int) -> float:
    return weights.weigh(edge)


# In compiled code, call the method of whichever class the weights have.
overload(weight_of, jit_options=KERNEL_OPTIONS, strict=False)(
    lambda weights, edge: weights.instance_class.weigh
)


class TimedWeights(Protocol):
    """Weights that depend on when an edge is entered. Later must never mean leaving earlier."""

    def weigh_at(self, edge: int, cost: float) -> float:
        """The edge's weight on a path that has weighed `cost` so far."""


def _weight_at(weights: Any, edge: int, cost: float) -> float:
    return weight_of(weights, edge)


overload(_weight_at, jit_options=KERNEL_OPTIONS, strict=False)(
    lambda weights, edge, cost: getattr(weights.instance_class, "weigh_at", _weight_at)
)


@kernel
def _fill(weights: Weights, out: Floats) -> None:
    for edge in range(len(out)):
        out[edge] = weight_of(weights, edge)


def weigh_all(weights: Weights, edges: int) -> Floats:
    """Every edge's weight, for code that cannot ask for one at a time."""
    out = np.empty(edges)
    _fill(weights, out)
    return out


class Tree(NamedTuple):
    """A shortest-path tree, and the heap that grows it.

    Nodes get a label as they are met. The arrays start uninitialised: ``label[v]`` counts only if
    that label is in use and names ``v`` back (Briggs and Torczon's sparse set).
    """

    label: NDArray[np.uint32]
    node: NDArray[np.int32]
    cost: Floats
    via: NDArray[np.int32]
    parent: NDArray[np.int32]
    settled: Flags
    size: Ints
    #: No node left unsettled by an unguided search is nearer than this.
    radius: Floats
    heap_key: Floats
    heap_label: NDArray[np.int32]

    @classmethod
    def empty(cls, nodes: int, edges: int) -> "Tree":
        return cls(
            label=np.empty(nodes, np.uint32),
            node=np.empty(nodes, np.int32),
            cost=np.empty(nodes),
            via=np.empty(nodes, np.int32),
            parent=np.empty(nodes, np.int32),
            settled=np.empty(nodes, np.bool_),
            size=np.zeros(1, np.int64),
            radius=np.zeros(1),
            heap_key=np.empty(edges + 2),
            heap_label=np.empty(edges + 2, np.int32),
        )

    def reached(self) -> tuple[Ints, Floats]:
        """The settled nodes and their costs."""
        labels = np.flatnonzero(self.settled[: self.size[0]])
        return self.node[labels].astype(np.int64), self.cost[labels]

    def costs(self) -> Floats:
        """Every node's cost, infinite where it is not settled."""
        dense = np.full(len(self.node), np.inf)
        nodes, costs = self.reached()
        dense[nodes] = costs
        return dense


_UNGUIDED = Tree.empty(0, 0)


@kernel
def label_of(tree: Tree, node: int) -> int:
    label = np.int64(tree.label[node])
    return int(label) if label < tree.size[0] and tree.node[label] == node else -1


@kernel_inner
def push(keys: Floats, labels: NDArray[np.int32], size: int, key: float, label: int) -> None:
    """Add to a heap of `size` entries, whose top is at index 1."""
    hole = np.uint64(size + 1)
    one = np.uint64(1)
    while hole > one and keys[hole >> one] > key:
        keys[hole], labels[hole] = keys[hole >> one], labels[hole >> one]
        hole >>= one
    keys[hole], labels[hole] = key, label


@kernel_inner
def pop(keys: Floats, labels: NDArray[np.int32], size: int) -> None:
    """Sink the hole at the top to a leaf, which takes no branch, then fill it with the last key."""
    key, label = keys[size], labels[size]
    one, last = np.uint64(1), np.uint64(size)
    hole, child = one, one + one
    while child < last:
        child += np.uint64(keys[child + one] < keys[child])
        keys[hole], labels[hole] = keys[child], labels[child]
        hole, child = child, child + child
    push(keys, labels, _wide(hole) - 1, key, _wide(label))


@kernel
def grow_compiled(
    tree: Tree,
    adjacency: Adjacency,
    weights: Weights | TimedWeights,
    root: int,
    goal: int,
    limit: float,
    guide: Tree,
    guide_scale: float,
    reach: float,
) -> float:
    tree.label[root], tree.node[0], tree.cost[0], tree.settled[0], tree.size[0] = 0, root, 0, 0, 1
    tree.heap_key[1], tree.heap_label[1] = 0.0, 0
    waiting = 1
    while waiting:
        label = tree.heap_label[1]
        pop(tree.heap_key, tree.heap_label, waiting)
        waiting -= 1
        if tree.settled[label]:
            continue
        node, cost = tree.node[label], tree.cost[label]
        if cost > reach:
            tree.radius[0] = cost
            return math.inf
        tree.settled[label] = True
        if node == goal:
            tree.radius[0] = cost
            return cost
        for slot in range(adjacency.start[node], adjacency.start[node + 1]):
            neighbour, edge = _wide(adjacency.neighbour[slot]), _wide(adjacency.edge[slot])
            other = label_of(tree, neighbour)
            if other >= 0 and tree.settled[other]:
                continue
            key = new_cost = cost + _weight_at(weights, edge, cost)
            if other >= 0 and new_cost >= tree.cost[other]:
                continue
            if guide_scale > 0:
                known = label_of(guide, neighbour)
                to_go = min(guide.cost[known], guide.radius[0]) if known >= 0 else guide.radius[0]
                key += guide_scale * to_go
            if not (key <= limit and key < math.inf):
                continue
            if other < 0:
                other = tree.size[0]
                tree.size[0] += 1
                tree.label[neighbour], tree.node[other], tree.settled[other] = other, neighbour, 0
            tree.cost[other], tree.via[other], tree.parent[other] = new_cost, edge, label
            push(tree.heap_key, tree.heap_label, waiting, key, other)
            waiting += 1
    tree.radius[0] = np.nextafter(limit, math.inf)
    return math.inf


def grow(
    tree: Tree,
    adjacency: Adjacency,
    weights: Weights | TimedWeights,
    root: int,
    *,
    goal: int = NO_GOAL,
    limit: float = math.inf,
    guide: Tree = _UNGUIDED,
    guide_scale: float = 0.0,
    reach: float = math.inf,
) -> float:
    """Grow `tree` afresh from `root`; return the goal's cost, infinite if it passes `limit`.

    `guide` is a tree grown from the other end, under weights that are no greater than
    ``weights / guide_scale``. Nodes through which every path passes `limit` are left out.
    `reach` only stops the search early, so that ties break as they do in the whole tree.
    """
    scale = float(guide_scale)
    return grow_compiled(
        tree, adjacency, weights, root, goal, float(limit), guide, scale, float(reach)
    )


def tree_from(
    graph: Graph,
    weights: Weights | TimedWeights,
    root: int,
    *,
    backward: bool = False,
    **options: Any,
) -> Tree:
    """A new tree of paths out of `root`, or into it if `backward`; `options` are `grow`'s."""
    tree = Tree.empty(graph.node_count, graph.edge_count)
    grow(tree, graph.backward if backward else graph.forward, weights, root, **options)
    return tree


def route_between(
    graph: Graph, weights: Weights | TimedWeights, origin: int, destination: int
) -> Ints | None:
    """The route of least weight, or None if there is none."""
    return trace(tree_from(graph, weights, origin, goal=destination), destination, True)


def corridor(
    graph: Graph, weights: Weights, origin: int, destination: int, limit: float
) -> tuple[Tree, Tree]:
    """Trees out of the origin and into the destination.

    The first holds just the nodes that lie on a path of weight at most `limit`.
    """
    inward = tree_from(graph, weights, destination, backward=True, limit=limit)
    return tree_from(graph, weights, origin, limit=limit, guide=inward, guide_scale=1), inward


@kernel_allocating
def trace(tree: Tree, node: int, from_root: bool) -> Ints | None:
    """The edges between a node and the root, or None if the node is not settled."""
    start = label_of(tree, node)
    if start < 0 or not tree.settled[start]:
        return None
    length, label = 0, start
    while label:
        length, label = length + 1, tree.parent[label]
    route, label = np.empty(length, np.int64), start
    for position in range(length):
        route[length - 1 - position if from_root else position] = tree.via[label]
        label = tree.parent[label]
    return route


class SearchSpace(NamedTuple):
    """What all searches toward one destination share. `guide` goes by the means over `stretch`."""

    scratch: Tree
    forward: Adjacency
    destination: int
    guide: Tree
    stretch: float


@kernel_allocating
def route_on(
    space: SearchSpace, node: int, weights: Weights, per_mean: float, limit: float
) -> tuple[float, Ints | None]:
    """The least weight from `node`, where no edge weighs less than `per_mean` times its mean."""
    scratch, forward, goal, guide, stretch = space
    scale = per_mean * stretch
    cost = grow_compiled(scratch, forward, weights, node, goal, limit, guide, scale, math.inf)
    return cost, trace(scratch, goal, True)

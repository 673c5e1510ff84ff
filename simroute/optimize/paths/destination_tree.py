"""Shortest-path trees into destinations, kept for many trips and extended as they need."""

import math
from bisect import bisect_left
from collections import OrderedDict
from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from simroute.compiled import Floats, Ints, Monomorphic, kernel, kernel_allocating
from simroute.network.graph import Graph
from simroute.optimize.paths.astar import NO_GOAL, Tree, grow_compiled
from simroute.optimize.paths.weights import plain

_BYTES_PER_NODE, _BYTES_PER_ROUTE, _BYTES_PER_TREE = 20, 350, 1800
_FIRST_RADIUS, _LEAST_RADIUS, _NUDGE = 600.0, 30.0, 1.04
_NO_TREE = Tree.empty(0, 0)


@kernel_allocating
def _edges_from(steps: NDArray[np.int32], row: int) -> Ints:
    length, at = 0, row
    while steps[at, 1] != at:
        length, at = length + 1, steps[at, 1]
    route = np.empty(length, np.int64)
    for position in range(length):
        route[position], row = steps[row, 0], steps[row, 1]
    return route


@kernel
def _look_up(nodes: NDArray[np.int32], costs: Floats, asked: Floats) -> None:
    """Replace each node that is asked about by its cost. The bisection takes no branch."""
    for at in range(len(asked)):
        node, row, count = int(asked[at]), 0, len(nodes)
        while count > 1:
            half = count // 2
            row += half * (nodes[row + half] <= node)
            count -= half
        asked[at] = costs[row] if nodes[row] == node else math.inf


_walk, _costs_of = Monomorphic(_edges_from), Monomorphic(_look_up)
_grow = Monomorphic(grow_compiled)


class DestinationTree:
    """It holds only the nodes within `radius`. No route or guide depends on how far that is."""

    def __init__(self, forest: "Forest", weights: Floats, destination: int, key: Hashable) -> None:
        self.forest, self.key = forest, key
        self._weights, self._destination = plain(weights), int(destination)
        self._routes: dict[int, Ints] = {}
        self._grow_to(forest.first_radius)
        self.nbytes = _BYTES_PER_TREE + _BYTES_PER_NODE * len(self._nodes)

    def widen(self, least: float = 0.0) -> None:
        """To twice the radius, or to `least` if that is more."""
        before = len(self._nodes)
        self._grow_to(radius := float(max(2 * self.radius, least)))
        self.forest.note_widening(radius)
        self.forest.count(self, _BYTES_PER_NODE * (len(self._nodes) - before))

    def _grow_to(self, radius: float) -> None:
        tree, backward, root = self.forest.scratch, self.forest.graph.backward, self._destination
        _grow(tree, backward, self._weights, root, NO_GOAL, math.inf, _NO_TREE, 0.0, radius)
        size, tree.parent[0] = tree.size.item(), 0
        # Each node has a row, in rising order. Its step is its edge on, and the row at its end.
        self._nodes = tree.node[:size][tree.settled[:size]]
        self._nodes.sort()
        labels = tree.label.take(self._nodes).astype(np.intp)
        rows = np.empty(size, np.int32)
        rows[labels] = np.arange(len(labels), dtype=np.int32)
        self._costs = tree.cost.take(labels)
        self._steps = steps = np.empty((len(labels), 2), np.int32)
        steps[:, 0], steps[:, 1] = tree.via.take(labels), rows.take(tree.parent.take(labels))
        self._listed = self._nodes.data
        self.radius = math.inf if tree.radius.item() == math.inf else radius

    def _row(self, node: int) -> int | None:
        """None if no route leads from the node. It widens the tree for as long as one may."""
        while True:
            row = bisect_left(nodes := self._listed, node)
            if row < len(nodes) and nodes[row] == node:
                return row
            if self.radius == math.inf:
                return None
            self.widen()

    def known_costs(self, nodes: list[int]) -> list[float]:
        """Infinite beyond the radius."""
        _costs_of(self._nodes, self._costs, found := np.array(nodes, np.float64))
        return found.tolist()

    def cost(self, node: int) -> float:
        row = self._row(node)
        return math.inf if row is None else self._costs.item(row)

    def route(self, node: int) -> Ints | None:
        if (route := self._routes.get(node)) is None:
            if (row := self._row(node)) is None:
                return None
            self._routes[node] = route = _walk(self._steps, row)
            self.forest.count(self, _BYTES_PER_ROUTE + route.nbytes)
        return route.copy()

    def guide(self, origin: int) -> Tree:
        """As good a guide for searches as a tree that stops at `origin`."""
        radius = self.cost(origin)
        nodes, costs, near = self._nodes, self._costs, (self._costs < radius).nonzero()[0]
        label = np.empty(self.forest.graph.node_count, np.uint32)
        label.put(nodes.take(near), near)
        size = np.array([len(nodes)])
        return Tree(label, nodes, costs, *_NO_TREE[3:6], size, np.array([radius]), *_NO_TREE[8:])


class Forest:
    """Makes the trees of one graph, and keeps those that were used last, up to `most_bytes`.

    The radius at which trees start settles where about every third one has to be widened.
    """

    def __init__(self, graph: Graph, most_bytes: float) -> None:
        self.graph, self.first_radius = graph, _FIRST_RADIUS
        #: Every search on its trees runs in this, and leaves nothing there that it needs later.
        self.scratch = Tree.empty(graph.node_count, graph.edge_count)
        self._most_bytes, self.nbytes = most_bytes, 0
        self._kept: OrderedDict[Hashable, DestinationTree] = OrderedDict()

    def kept(self, key: Hashable) -> DestinationTree | None:
        if (tree := self._kept.get(key)) is not None:
            self._kept.move_to_end(key)
        return tree

    def plant(self, weights: Floats, destination: int, key: Hashable = None) -> DestinationTree:
        """A new tree, which is kept if it has a key."""
        tree = DestinationTree(self, weights, destination, key)
        self.first_radius = max(self.first_radius / _NUDGE, _LEAST_RADIUS)
        if key is not None:
            self._kept[key] = tree
            self._make_room(tree.nbytes)
        return tree

    def note_widening(self, radius: float) -> None:
        if radius > self.first_radius:
            self.first_radius *= _NUDGE**3

    def count(self, tree: DestinationTree, more_bytes: int) -> None:
        """A tree has grown."""
        tree.nbytes += more_bytes
        if self._kept.get(tree.key) is tree:
            self._make_room(more_bytes)

    def _make_room(self, more_bytes: int) -> None:
        self.nbytes += more_bytes
        while self.nbytes > self._most_bytes:
            self.nbytes -= self._kept.popitem(last=False)[1].nbytes

"""Shortest-path trees into destinations, kept for many trips and extended as they need."""

import math
from bisect import bisect_left
from collections import OrderedDict
from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from simroute.compiled import Floats, Ints, Monomorphic, kernel, kernel_inner
from simroute.network.graph import Graph
from simroute.optimize.paths.astar import NO_GOAL, Tree, grow_compiled
from simroute.optimize.paths.weights import plain

_BYTES_PER_ROUTE, _BYTES_PER_TREE = 350, 1800
#: Routes may take this much more, as a share of what the trees may.
_ROUTES_SHARE = 0.05
_FIRST_RADIUS, _LEAST_RADIUS, _NUDGE = 600.0, 30.0, 1.04
_NO_TREE = Tree.empty(0, 0)


@kernel_inner
def _last_up_to(nodes: NDArray[np.int32], node: int) -> int:
    """The row of a node, if it is there. This bisection takes no branch."""
    row, count = 0, len(nodes)
    while count > 1:
        half = count // 2
        row += half * (nodes[row + half] <= node)
        count -= half
    return row


@kernel
def _edges_from(
    nodes: NDArray[np.int32], via: NDArray[np.int32], head: Ints, node: int, goal: int, out: Ints
) -> int:
    length = 0
    while node != goal:
        out[length] = edge = via[_last_up_to(nodes, node)]
        length, node = length + 1, head[edge]
    return length


@kernel
def _look_up(nodes: NDArray[np.int32], costs: Floats, asked: Floats) -> None:
    """Replace each node that is asked about by its cost."""
    for at in range(len(asked)):
        node = int(asked[at])
        row = _last_up_to(nodes, node)
        asked[at] = costs[row] if nodes[row] == node else math.inf


_walk, _costs_of = Monomorphic(_edges_from), Monomorphic(_look_up)
_grow = Monomorphic(grow_compiled)


class DestinationTree:
    """It reaches only the nodes within `radius`. No route or guide depends on how far that is."""

    def __init__(self, forest: "Forest", weights: Floats, destination: int, key: Hashable) -> None:
        self.forest, self.key = forest, key
        self._weights, self._destination = plain(weights), int(destination)
        self._grow_to(forest.first_radius)

    def widen(self, least: float = 0.0) -> None:
        """To twice the radius, or to `least` if that is more."""
        before = self.nbytes
        self._grow_to(radius := float(max(2 * self.radius, least)))
        self.forest.note_widening(radius)
        self.forest.count(self, self.nbytes - before)

    def _grow_to(self, radius: float) -> None:
        tree, backward, root = self.forest.scratch, self.forest.graph.backward, self._destination
        _grow(tree, backward, self._weights, root, NO_GOAL, math.inf, _NO_TREE, 0.0, radius)
        size, every_node = tree.size.item(), self.forest.every_node
        # Each node has a row, in rising order, with its cost and its edge on.
        if 2 * size > len(every_node):  # Rows for all nodes then take little more, and no list.
            self._nodes, self._costs = every_node, tree.costs()
            self._via = np.empty(len(every_node), np.int32)
            self._via[tree.node[:size]] = tree.via[:size]
        else:
            self._nodes = tree.node[:size][tree.settled[:size]]
            self._nodes.sort()
            labels = tree.label.take(self._nodes).astype(np.intp)
            self._costs, self._via = tree.cost.take(labels), tree.via.take(labels)
        listed = 0 if self._nodes is every_node else self._nodes.nbytes
        self.nbytes = _BYTES_PER_TREE + listed + self._costs.nbytes + self._via.nbytes
        self._listed = self._nodes.data
        self.radius = math.inf if tree.radius.item() == math.inf else radius

    def _row(self, node: int) -> int | None:
        """None if no route leads from the node. It widens the tree for as long as one may."""
        while True:
            row = bisect_left(nodes := self._listed, node)
            if row < len(nodes) and nodes[row] == node and self._costs.item(row) < math.inf:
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
        forest = self.forest
        if (route := forest.routes.get((self.key, node))) is None:
            if self._row(node) is None:
                return None
            head, edges = forest.graph.head, forest.walked
            route = edges[: _walk(self._nodes, self._via, head, node, self._destination, edges)]
            if self.key is not None:
                forest.keep_route(self.key, node, route.copy())
        return route.copy()

    def guide(self, origin: int) -> Tree:
        """As good a guide for searches as a tree that stops at `origin`."""
        radius = self.cost(origin)
        nodes, costs = self._nodes, self._costs
        if nodes is self.forest.every_node:
            label = nodes.view(np.uint32)
        else:
            label = np.empty(self.forest.graph.node_count, np.uint32)
            near = (costs < radius).nonzero()[0]
            label.put(nodes.take(near), near)
        size = np.array([len(nodes)])
        return Tree(label, nodes, costs, *_NO_TREE[3:6], size, np.array([radius]), *_NO_TREE[8:])


class Forest:
    """Makes the trees of one graph, and keeps those that were used last, up to `most_bytes`.

    The radius at which trees start settles where about every third one has to be widened.
    """

    def __init__(self, graph: Graph, most_bytes: float) -> None:
        self.graph, self.first_radius = graph, _FIRST_RADIUS
        #: Every search and walk on its trees runs in these, and leaves nothing there that it needs.
        self.scratch = Tree.empty(graph.node_count, graph.edge_count)
        self.walked = np.empty(graph.node_count, np.int64)
        self.every_node = np.arange(graph.node_count, dtype=np.int32)
        #: By a tree's key and a node, the routes that were asked for.
        self.routes: dict[tuple[Hashable, int], Ints] = {}
        self._most_bytes, self.nbytes, self._route_bytes = most_bytes, 0, 0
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
        if self._kept.get(tree.key) is tree:
            self._make_room(more_bytes)

    def keep_route(self, key: Hashable, node: int, route: Ints) -> None:
        self.routes[key, node] = route
        self._route_bytes += _BYTES_PER_ROUTE + route.nbytes
        if self._route_bytes > _ROUTES_SHARE * self._most_bytes:
            self.routes, self._route_bytes = {}, 0

    def _make_room(self, more_bytes: int) -> None:
        self.nbytes += more_bytes
        while self.nbytes > self._most_bytes:
            self.nbytes -= self._kept.popitem(last=False)[1].nbytes

"""Shortest paths with one resource limit: the routes that no other beats in cost and resource."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simroute.compiled import Floats, Ints, frozen, kernel, kernel_allocating
from simroute.network.graph import Adjacency, Graph
from simroute.optimize.paths.astar import pop, push, route_between, tree_from
from simroute.optimize.paths.weights import Linear, plain

ROUNDING = 1e-11
#: At 40 bytes each.
_MOST_LABELS = 4_000_000
#: The share of its cost that a route must save over those with less resource, while labels run
#: out. The last leaves one route per node.
_THINNINGS = (ROUNDING, 1e-3, 4e-3, 0.02, 0.1, 1.0)


class _Labels(NamedTuple):
    """Each is a route to the destination: its first edge, and the label of the rest."""

    node: NDArray[np.int32]
    edge: NDArray[np.int32]
    rest: NDArray[np.int32]
    cost: Floats
    used: Floats
    heap_key: Floats
    heap_label: NDArray[np.int32]
    kept: NDArray[np.int32]


class _Cuts(NamedTuple):
    """A label needs ``rates @ (cost, resource) + before[node] ≤ most`` in every row.

    The first row is the resource alone, and so also guides the search.
    """

    rates: Floats
    before: Floats
    most: Floats


@kernel
def _label(
    labels: _Labels,
    backward: Adjacency,
    cost: Floats,
    resource: Floats,
    cuts: _Cuts,
    destination: int,
    nudge: float,
    thinning: float,
    to_beat: Floats,
) -> int:
    """Keep labels in order of resource; return how many, or −1 if there is no room for them."""
    labels.node[0], labels.cost[0], labels.used[0] = destination, 0, 0
    labels.heap_key[1], labels.heap_label[1] = 0, 0
    made, waiting, kept = 1, 1, 0
    while waiting:
        label = labels.heap_label[1]
        pop(labels.heap_key, labels.heap_label, waiting)
        waiting -= 1
        node = labels.node[label]
        if labels.cost[label] >= to_beat[node]:
            continue
        to_beat[node], labels.kept[kept] = labels.cost[label] * (1 - thinning), label
        kept += 1
        for slot in range(backward.start[node], backward.start[node + 1]):
            tail, edge = backward.neighbour[slot], backward.edge[slot]
            paid, used = labels.cost[label] + cost[edge], labels.used[label] + resource[edge]
            hopeful = paid < to_beat[tail]
            for cut in range(len(cuts.most)):
                so_far = cuts.rates[cut, 0] * paid + cuts.rates[cut, 1] * used
                hopeful = hopeful and so_far + cuts.before[cut, tail] <= cuts.most[cut]
            if not hopeful:
                continue
            if made == len(labels.node):
                return -1
            labels.node[made], labels.edge[made], labels.rest[made] = tail, edge, label
            labels.cost[made], labels.used[made] = paid, used
            key = used + cuts.before[0, tail] + nudge * paid
            push(labels.heap_key, labels.heap_label, waiting, key, made)
            made, waiting = made + 1, waiting + 1
    return kept


@kernel_allocating
def _unroll(edge: NDArray[np.int32], rest: NDArray[np.int32], label: int) -> Ints:
    length, at = 0, label
    while at:
        length, at = length + 1, rest[at]
    route = np.empty(length, np.int64)
    for position in range(length):
        route[position], label = edge[label], rest[label]
    return route


class ParetoFrontier:
    """From every node, the routes that use at most `limit`.

    `complete` is False if there were so many that those of nearly equal cost were dropped.
    """

    def __init__(
        self,
        graph: Graph,
        cost: Floats,
        resource: Floats,
        destination: int,
        limit: float,
        cuts: _Cuts | None = None,
    ) -> None:
        cuts = cuts or _Cuts(np.eye(2)[1:], np.zeros((1, graph.node_count)), np.array([limit]))
        room = max(_MOST_LABELS, graph.edge_count + 2)
        kinds = (np.int32,) * 3 + (np.float64,) * 3 + (np.int32,) * 2
        labels = _Labels._make(np.empty(room + 1, kind) for kind in kinds)
        # Among labels that use the same, the cheapest should come first.
        nudge = ROUNDING * limit / (cost.max() or 1)
        weights = frozen(cost.view()), frozen(resource.view())
        for thinning in _THINNINGS:
            to_beat = np.full(graph.node_count, math.inf)
            count = _label(
                labels, graph.backward, *weights, cuts, destination, nudge, thinning, to_beat
            )
            if count >= 0:
                break
        self.complete = thinning == ROUNDING
        self._edge, self._rest, self._kept = labels.edge, labels.rest, labels.kept[:count]
        self._nodes = labels.node[self._kept]

    def labels_at(self, node: int) -> list[int]:
        """From the least resource to the least cost."""
        return self._kept[self._nodes == node].tolist()

    def route(self, label: int) -> Ints:
        return _unroll(self._edge, self._rest, label)


class ConstrainedPaths:
    """The routes between two nodes that are joined, under one cost and changing resources."""

    def __init__(self, graph: Graph, cost: Floats, origin: int, destination: int) -> None:
        self.graph, self.cost, self.origin, self.destination = graph, cost, origin, destination

    def of(self, route: Ints) -> float:
        return float(self.cost[route].sum())

    def _mixed(self, resource: Floats, slope: float) -> Linear:
        return Linear(frozen(self.cost.view()), frozen(resource.view()), float(slope))

    def lightest(self, weights: Linear) -> Ints:
        route = route_between(self.graph, weights, self.origin, self.destination)
        assert route is not None
        return route

    def _distances(self, weights: Linear, limit: float) -> Floats:
        return tree_from(self.graph, weights, self.origin, limit=limit).costs()

    def cheapest(self, resource: Floats) -> Ints:
        """The cheapest route of all; of several, the one that uses least."""
        least = self.of(self.lightest(plain(self.cost)))
        reach = self._distances(plain(self.cost), least * (1 + ROUNDING))
        direct = reach[self.graph.tail] + self.cost <= reach[self.graph.head] * (1 + ROUNDING)
        return self.lightest(plain(np.where(direct, resource, math.inf)))

    def _price(self, resource: Floats, limit: float, within: Ints) -> tuple[float, float]:
        """The Lagrange multiplier of the limit, and the least cost met on the way to it."""
        beyond, ceiling = self.cheapest(resource), self.of(within)
        if resource[beyond].sum() <= limit:
            return 0.0, self.of(beyond)
        while True:
            saved = resource[beyond].sum() - resource[within].sum()
            price = max(float((self.of(within) - self.of(beyond)) / saved), 0.0)
            route = self.lightest(self._mixed(resource, price))
            old, new = (self.of(own) + price * resource[own].sum() for own in (beyond, route))
            if new >= old * (1 - ROUNDING):
                return price, ceiling
            if resource[route].sum() <= limit:
                within, ceiling = route, min(ceiling, self.of(route))
            else:
                beyond = route

    def near_limit(
        self, resource: Floats, limit: float, leeway: float, within: Ints
    ) -> tuple[list[Ints], bool]:
        """Routes by rising cost, and whether the frontier was complete.

        They run from the cheapest that passes `limit` by at most `leeway` to the cheapest that
        stays as far below it. The route `within` uses at most `limit`.
        """
        safe = max(limit - leeway, float(resource[within].sum()))
        price, ceiling = self._price(resource, safe, within)
        limit += leeway
        most = np.array([limit, ceiling, ceiling + price * limit]) * (1 + ROUNDING)
        weights = plain(resource), plain(self.cost), self._mixed(resource, price)
        before = np.array([self._distances(*pair) for pair in zip(weights, most, strict=True)])
        cuts = _Cuts(np.array([[0, 1], [1, 0], [1, price]]), before, most)
        frontier = ParetoFrontier(self.graph, self.cost, resource, self.destination, limit, cuts)
        labels = frontier.labels_at(self.origin)[::-1]
        return [frontier.route(label) for label in labels], frontier.complete

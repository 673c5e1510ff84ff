"""Shortest routes to one destination, guided by its tree of least mean times."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

from simroute.compiled import Floats, Ints
from simroute.errors import InputError
from simroute.network.graph import Graph
from simroute.optimize.search import Tree, Weights, grow, trace, tree_from
from simroute.optimize.weights import plain
from simroute.units import GRACE


class Finder(ABC):
    """A linear oracle as the searches see it. `searches` counts its calls.

    Beyond roads, a route is any solution, its edges are the items chosen, and `node` is ignored.
    """

    mean: Floats
    searches: int

    @abstractmethod
    def least_mean(self, node: int) -> Ints:
        """The route from `node` with the least mean."""

    @abstractmethod
    def shortest(
        self, node: int, weights: Weights, per_mean: float, limit: float = math.inf
    ) -> tuple[float, Ints | None]:
        """The least weight and its route, or infinity and None if that passes `limit`.

        No edge may weigh less than `per_mean` times its mean.
        """

    def is_quickest(self, node: int, route: Ints) -> bool:
        return route.tobytes() == self.least_mean(node).tobytes()

    def surest(self, node: int, greatest: Floats, deadline: float) -> tuple[float, Ints | None]:
        """The least greatest possible time and its route, if that meets the deadline."""
        return self.shortest(node, plain(greatest), 1, deadline + GRACE)


class Router(Finder):
    """The shortest-path oracle that every planner shares.

    `known` is a tree into the destination that reaches the origin, if one is at hand, under
    weights that are the means over `stretch`.
    """

    def __init__(
        self,
        graph: Graph,
        mean: Floats,
        origin: int,
        destination: int,
        known: Tree | None = None,
        stretch: float = 1.0,
    ) -> None:
        self.graph, self.mean, self.origin, self.destination = graph, mean, origin, destination
        # The guide is never regrown, so that ties break the same way whatever was asked before.
        self._guide = self._least_means = known or self._tree_reaching(origin)
        self._routes: dict[int, Ints] = {}
        self._stretch, self.searches = stretch, 1

    @cached_property
    def _scratch(self) -> Tree:
        return Tree.empty(self.graph.node_count, self.graph.edge_count)

    def _tree_reaching(self, node: int) -> Tree:
        return tree_from(self.graph, plain(self.mean), self.destination, backward=True, goal=node)

    def least_mean(self, node: int) -> Ints:
        """The route from `node` along one tree, which therefore never circles."""
        route = self._routes.get(node)
        if route is None:
            route = trace(self._least_means, node, False)
        if route is None:
            self._least_means = self._tree_reaching(node)
            route = trace(self._least_means, node, False)
        if route is None:
            raise InputError("no route leads to the destination. Check the edges' directions.")
        self._routes[node] = route
        if len(route):  # A vehicle that follows it will ask from the next node.
            self._routes.setdefault(self.graph.head.item(route.item(0)), route[1:])
        return route

    def shortest(
        self, node: int, weights: Weights, per_mean: float, limit: float = math.inf
    ) -> tuple[float, Ints | None]:
        self.searches += 1
        cost = grow(
            self._scratch,
            self.graph.forward,
            weights,
            node,
            goal=self.destination,
            limit=limit,
            guide=self._guide,
            guide_scale=per_mean * self._stretch,
        )
        return cost, trace(self._scratch, self.destination, True) if cost < math.inf else None

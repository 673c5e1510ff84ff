"""Shortest routes to one destination, guided by its tree of least mean times."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from simroute.compiled import Floats, Ints, Monomorphic
from simroute.errors import InputError
from simroute.network.graph import Graph
from simroute.optimize.paths.astar import SearchSpace, Tree, Weights, route_on, trace, tree_from
from simroute.optimize.paths.destination_tree import DestinationTree
from simroute.optimize.paths.weights import ROUNDING, Tangent, plain
from simroute.units import GRACE

_route_by_tangents, _route_by_plain = Monomorphic(route_on), Monomorphic(route_on)


class LinearOracle(ABC):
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

    def surest(self, node: int, greatest: Floats, deadline: float) -> tuple[float, Ints | None]:
        """The least greatest possible time and its route, if that meets the deadline."""
        return self.shortest(node, plain(greatest), 1, deadline + GRACE)


class Router(LinearOracle):
    """The shortest-path oracle that every planner shares.

    `known` spares it its first search. Its weights are the means over `stretch`.
    """

    def __init__(
        self,
        graph: Graph,
        mean: Floats,
        origin: int,
        destination: int,
        known: DestinationTree | None = None,
        stretch: float = 1.0,
    ) -> None:
        self.graph, self.mean, self.origin, self.destination = graph, mean, origin, destination
        self._known, self._stretch, self.searches = known, stretch, 1
        self._routes: dict[int, Ints] = {}
        self._least_means: Tree | None = None
        self._given: Ints | None = None

    @cached_property
    def _guide(self) -> Tree:
        """It is never regrown, so that ties break the same way whatever was asked before."""
        return self._tree_reaching(self.origin)

    def take_from(self, quicker: "Router") -> None:
        """Search with the guide of a router whose means are nowhere greater, and grow none."""
        self.space = quicker.space._replace(stretch=quicker.space.stretch * (1 - ROUNDING))
        _, self._given = _route_by_plain(self.space, self.origin, plain(self.mean), 1.0, math.inf)

    @cached_property
    def space(self) -> SearchSpace:
        graph, known = self.graph, self._known
        if known is None:
            scratch, guide = Tree.empty(graph.node_count, graph.edge_count), self._guide
        else:
            scratch, guide = known.forest.scratch, known.guide(self.origin)
        return SearchSpace(
            scratch, graph.forward, int(self.destination), guide, float(self._stretch)
        )

    def _tree_reaching(self, node: int) -> Tree:
        return tree_from(self.graph, plain(self.mean), self.destination, backward=True, goal=node)

    def _trace(self, node: int) -> Ints | None:
        if self._known is not None:
            return self._known.route(node)
        if (given := self._given) is not None:
            for position in np.flatnonzero(self.graph.tail[given] == node).tolist():
                return given[position:]
        if (route := trace(self._least_means or self._guide, node, False)) is None:
            self._least_means = self._tree_reaching(node)
            route = trace(self._least_means, node, False)
        return route

    def least_mean(self, node: int) -> Ints:
        """The route from `node` along one tree, which therefore never circles."""
        route = self._routes.get(node)
        if route is None and (route := self._trace(node)) is None:
            raise InputError("no route leads to the destination. Check the edges' directions.")
        self._routes[node] = route
        if len(route):  # A vehicle that follows it will ask from the next node.
            self._routes.setdefault(self.graph.head.item(route.item(0)), route[1:])
        return route

    def shortest(
        self, node: int, weights: Weights, per_mean: float, limit: float = math.inf
    ) -> tuple[float, Ints | None]:
        self.searches += 1
        # Tangents are asked for often, and always hold arrays of the same types.
        search = _route_by_tangents if type(weights) is Tangent else route_on
        return search(self.space, node, weights, float(per_mean), float(limit))

    def surest(self, node: int, greatest: Floats, deadline: float) -> tuple[float, Ints | None]:
        self.searches += 1
        return _route_by_plain(self.space, node, plain(greatest), 1.0, float(deadline + GRACE))

"""A trip's two ends, and what a policy is told about the trip before it starts."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

from simroute.compiled import Ints
from simroute.errors import InputError
from simroute.network.network import Network, arrival_node, graph_of
from simroute.optimize.paths.astar import tree_from
from simroute.optimize.paths.destination_tree import DestinationTree
from simroute.optimize.paths.router import Router
from simroute.optimize.paths.weights import plain

_Prepared = TypeVar("_Prepared")


class Pair(NamedTuple):
    origin: int
    destination: int
    least_mean: float


def find_pair(network: Network, origin: Hashable, destination: Hashable) -> Pair:
    """Look up two places, and make sure that one leads to the other."""
    start, end = network.locate(origin), network.locate(destination)
    end = start if end == start else arrival_node(network, end)
    tree = tree_from(graph_of(network), plain(network.traffic.laws.mean), start, goal=end)
    nodes, costs = tree.reached()
    if end not in nodes:
        raise InputError(
            f"node {network.node_ids[end]!r} is unreachable: no route leads there from node "
            f"{network.node_ids[start]!r}. Edges are one-way, so check their directions, "
            "or choose other places."
        )
    return Pair(start, end, float(costs[nodes == end][0]))


class Trip:
    """A trip as a policy sees it. One object serves all of a policy's repetitions of the trip.

    Attributes
    ----------
    network
        The roads, under the traffic that the policy *believes* in.
    origin, destination
        Node indices.
    deadline
        Seconds from departure.
    seed
        For samples to plan on. It tells nothing about the times that the world will draw.
    """

    def __init__(
        self, network: Network, origin: int, destination: int, deadline: float, seed: int = 0
    ) -> None:
        self.network, self.origin = network, origin
        self.destination = origin if destination == origin else arrival_node(network, destination)
        self.deadline, self.seed = float(deadline), seed
        self._prepared: dict[object, Any] = {}

    def once(self, prepare: Callable[["Trip"], _Prepared]) -> _Prepared:
        """``prepare(trip)``, computed on the first call and kept for later repetitions."""
        if prepare not in self._prepared:
            self._prepared[prepare] = prepare(self)
        return self._prepared[prepare]

    def least_mean_route(self, node: int) -> Ints:
        """The edges from `node` to the destination with the least mean time."""
        return router_of(self).least_mean(node)


def _new_router(trip: Trip) -> Router:
    mean = trip.network.traffic.laws.mean
    return Router(graph_of(trip.network), mean, trip.origin, trip.destination)


def guide(trip: Trip, known: DestinationTree, stretch: float) -> None:
    """Spare a new trip its first search; see `Router`."""
    graph, mean = graph_of(trip.network), trip.network.traffic.laws.mean
    trip._prepared[_new_router] = Router(graph, mean, trip.origin, trip.destination, known, stretch)


def router_of(trip: Trip) -> Router:
    return trip.once(_new_router)

"""A trip's two ends, and what a policy is told about the trip before it starts."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.errors import InputError
from simroute.laws.sampling import substream
from simroute.network.network import Network, arrival_node, bound_for, graph_of, layout_in, turns_of
from simroute.optimize.arguments import whole
from simroute.optimize.paths.astar import route_between, tree_from
from simroute.optimize.paths.destination_tree import DestinationTree
from simroute.optimize.paths.proofs import Proofs
from simroute.optimize.paths.router import Router
from simroute.optimize.paths.weights import plain, sum_along
from simroute.traffic.joint import times_met
from simroute.traffic.prospect import Prospect
from simroute.units import GRACE

_Prepared = TypeVar("_Prepared")
#: Compiled code takes the keys of random streams as signed 64-bit integers.
_KEYS = 2**63
#: What other trips have proven, a name for the belief, and the factor that stretches it here.
SharedProofs = tuple[Proofs, Hashable, float]


class Pair(NamedTuple):
    origin: int
    destination: int
    least_mean: float


def find_pair(network: Network, start: int, end: int) -> Pair:
    """Make sure that one node leads to the other."""
    end = start if end == start else arrival_node(network, end)
    tree = tree_from(graph_of(network), plain(network.traffic.laws.mean), start, goal=end)
    nodes, costs = tree.reached()
    if end not in nodes:
        raise InputError(
            f"node {network.node_ids[end]!r} is unreachable: no route leads there from node "
            f"{network.node_ids[start]!r}. Edges are one-way, so check their directions"
            f"{' and turns' * bool(len(turns_of(network).delay))}, or choose other places."
        )
    return Pair(start, end, float(costs[nodes == end][0]))


class Trip:
    """A trip as a policy sees it. One object serves all of a policy's repetitions of the trip.

    Attributes
    ----------
    network
        The roads, under the traffic that the policy *believes* in at the hour of departure.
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
        self.destination = origin if destination == origin else arrival_node(network, destination)
        self.network, self.origin = bound_for(network, self.destination), origin
        self.deadline, self.seed = float(deadline), seed
        self._prepared: dict[object, Any] = {}
        self._prospect: Prospect | None = None
        self._proofs: SharedProofs | None = None

    def once(self, prepare: Callable[["Trip"], _Prepared]) -> _Prepared:
        """``prepare(trip)``, computed on the first call and kept for later repetitions."""
        if prepare not in self._prepared:
            self._prepared[prepare] = prepare(self)
        return self._prepared[prepare]

    def least_mean_route(self, node: int) -> Ints:
        """The edges from `node` to the destination with the least mean time."""
        return router_of(self).least_mean(node)

    @property
    def has_profile(self) -> bool:
        """Whether the belief changes by the hour."""
        return self._prospect is not None

    def mean_time(self, route: Ints, elapsed: float = 0.0) -> float:
        """A route's seconds if it is begun after `elapsed` and each edge takes its mean time.

        Those change on the way if the belief has a profile.
        """
        if self._prospect is None:
            return sum_along(self.network.traffic.laws.mean, route)
        return self._prospect.mean_time(np.array(route, np.int64), elapsed)

    def earliest_route(self, node: int, elapsed: float = 0.0, kept: Ints | None = None) -> Ints:
        """The route from `node` with the least `mean_time`. Across a profile, `kept` wins ties."""
        usual, prospect = self.least_mean_route(node), self._prospect
        if prospect is None or prospect.is_even_within(elapsed + self.mean_time(usual, elapsed)):
            return usual
        times = prospect.mean_times(elapsed)
        route = route_between(graph_of(self.network), times, node, self.destination)
        assert route is not None, "a profile closes no road"
        if kept is None or self.mean_time(route, elapsed) < self.mean_time(kept, elapsed) - GRACE:
            return route
        return kept

    def sample_times(
        self, edges: Ints | Sequence[int], samples: int, seed: int | np.random.Generator = 0
    ) -> Floats:
        """Joint times from the belief at the hour of departure, as edges × samples.

        A route's times are the sums down the columns. An edge that is listed twice is crossed
        twice. The samples tell nothing about the times that the world will draw.

        Parameters
        ----------
        seed
            One whole number gives the same scenarios in every call, whichever edges are asked
            for, so routes can be compared on them. A generator, such as ``progress.rng``, gives
            new ones each time.
        """
        if isinstance(seed, np.random.Generator):
            seed = int(seed.integers(_KEYS))
        stream = substream(np.uint64(self.seed % _KEYS), whole("seed", seed, 0) % _KEYS)
        listed, count = _checked_edges(self.network, edges), whole("samples", samples, 1)
        return times_met(self.network.traffic, int(stream) % _KEYS, range(count), listed)


def _checked_edges(network: Network, edges: Ints | Sequence[int]) -> Ints:
    given, count = np.asarray(edges), len(network.tail)
    if given.ndim != 1 or (given.size and given.dtype.kind not in "iu"):
        raise InputError(f"edges is {edges!r}. Give a list of edge indices, such as a route.")
    if len(wrong := given[(given < 0) | (given >= count)]):
        raise InputError(f"edges holds {wrong[0]}. Give edge indices from 0 to {count - 1}.")
    return given.astype(np.int64)


def passing_by(trip: Trip) -> list[int]:
    """The edges that run past the destination, where a part of the same road ends at it."""
    if layout_in(trip.network) is None:
        return []
    graph = graph_of(trip.network)
    before = graph.tail[graph.backward.edges_of(np.array([trip.destination]))]
    offered = {edge for node in before.tolist() for edge in trip.network.out_edges(node)}
    return [edge for edge in graph.forward.edges_of(before).tolist() if edge not in offered]


def with_prospect(trip: Trip, prospect: Prospect | None) -> Trip:
    """Tell a new trip how its belief changes by the hour."""
    trip._prospect = prospect
    return trip


def prospect_of(trip: Trip) -> Prospect | None:
    return trip._prospect


def _new_router(trip: Trip) -> Router:
    mean = trip.network.traffic.laws.mean
    return Router(graph_of(trip.network), mean, trip.origin, trip.destination)


def shared_proofs(trip: Trip) -> SharedProofs | None:
    return trip._proofs


def guide(trip: Trip, known: DestinationTree, proofs: SharedProofs) -> None:
    """Spare a new trip its first search (see `Router`), and what earlier trips have proven."""
    trip._proofs, stretch = proofs, proofs[2]
    graph, mean = graph_of(trip.network), trip.network.traffic.laws.mean
    trip._prepared[_new_router] = Router(graph, mean, trip.origin, trip.destination, known, stretch)


def dismantle(trip: Trip) -> None:
    """Once it is over. What was prepared refers back to it, and would wait for the collector."""
    trip._prepared.clear()


def router_of(trip: Trip) -> Router:
    return trip.once(_new_router)

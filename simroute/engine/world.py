"""The world's side of a simulation: the times that vehicles will meet."""

import hashlib
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from simroute.compiled import Floats, Ints, specialised
from simroute.network.network import Network, graph_of
from simroute.optimize.paths.astar import trace, tree_from
from simroute.traffic.draws import DrawnTimes, edge_time, junction_times
from simroute.traffic.joint import route_times, source_of

#: Trips are numbered in blocks of this size, one block per origin-destination pair.
TRIPS_PER_PAIR = 2**32

#: From (edge, earlier visits to it) to the seconds it takes, on one trip.
Times = Callable[[int, int], float]


def stream_key(seed: int, purpose: str) -> int:
    """The key of one random stream. Knowing one purpose's key does not give another's."""
    digest = hashlib.blake2b(f"{purpose}:{seed}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 1


class World:
    """A network under its true traffic, with common random numbers for all policies."""

    def __init__(self, network: Network, seed: int) -> None:
        self.network = network
        self._source, self._key = source_of(network.traffic), stream_key(seed, "world")

    @cached_property
    def _edge_time(self) -> Callable[..., float]:
        return specialised(edge_time, *self._source, self._key, 0, 0, 0)

    def times_of(self, number: int) -> Times:
        return partial(self._edge_time, *self._source, self._key, number)

    @cached_property
    def _junction_times(self) -> Callable[..., Floats]:
        ends = self.network.tail, self.network.head
        example = self._source, self._key, 0, ends, np.empty(0, np.int64), 0, 0, 0.0, 1.0
        return specialised(junction_times, *example)

    def junction_times(
        self, number: int, route: Ints, origin: int, destination: int, start: float, stretch: float
    ) -> Floats:
        """See `simroute.traffic.draws`. All times are `stretch` times the world's."""
        ends = self.network.tail, self.network.head
        return self._junction_times(
            self._source, self._key, number, ends, route, origin, destination, start, stretch
        )

    def route_times(self, route: Ints, numbers: range) -> Floats:
        return route_times(self.network.traffic, self._key, numbers, route)

    def fastest_route(self, number: int, origin: int, destination: int) -> Ints:
        times = DrawnTimes(self._source, self._key, number)
        tree = tree_from(graph_of(self.network), times, origin, goal=destination)
        route = trace(tree, destination, True)
        assert route is not None, "destinations are checked before anything runs"
        return route

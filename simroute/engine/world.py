"""The world's side of a simulation: the times that vehicles will meet."""

import hashlib
import math
from collections.abc import Callable
from functools import cached_property, lru_cache, partial

import numpy as np

from simroute.compiled import Floats, Ints, Monomorphic, specialised
from simroute.engine.live_conditions import LiveConditions, Start
from simroute.network.network import Network, graph_of, layout_in, portions_of
from simroute.optimize.paths.astar import route_between
from simroute.optimize.paths.weights import plain
from simroute.traffic.calendar import HOUR
from simroute.traffic.conditions import STEADY, Conditions
from simroute.traffic.draws import edge_time
from simroute.traffic.joint import route_times, source_of
from simroute.traffic.timing import TripTimes, arrivals, junction_times

#: Trips are numbered in blocks of this size, one block per origin-destination pair.
TRIPS_PER_PAIR = 2**32

#: From (edge, earlier visits to its road) to the seconds drawn for it, on one trip.
Draws = Callable[[int, int], float]


_junction_times = Monomorphic(junction_times)


def stream_key(seed: int, purpose: str) -> int:
    """The key of one random stream. Knowing one purpose's key does not give another's."""
    digest = hashlib.blake2b(f"{purpose}:{seed}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 1


class World:
    """A network under its true traffic, with common random numbers for all policies.

    A world for `training` has draws and incidents that no other has, whatever its seed.
    """

    def __init__(
        self, network: Network, seed: int, conditions: Conditions = STEADY, training: bool = False
    ) -> None:
        self.network, self.conditions, use = network, conditions, "training " * training
        self._source, self._key = source_of(network.traffic), stream_key(seed, f"{use}world")
        self._portions = portions_of(network)
        start_at = partial(Start, network, conditions, stream_key(seed, f"{use}incidents"))
        self.start_at: Callable[[float], Start] = lru_cache(1)(start_at)

    @cached_property
    def _edge_time(self) -> Callable[..., float]:
        return specialised(edge_time, *self._source, self._key, 0, 0, 0)

    def draws_of(self, number: int) -> Draws:
        draw = partial(self._edge_time, *self._source, self._key, number)
        if layout_in(self.network) is None:
            return draw
        road, share, delay = (values.data for values in self._portions)
        return lambda edge, visit: share[edge] * draw(road[edge], visit) + delay[edge]

    def _times(self, number: int, live: LiveConditions, now: float, stretch: float) -> TripTimes:
        if live.paces.until <= now:
            live.look_further(now)
        drawn = self._source, self._portions, self._key, number
        return TripTimes(*drawn, float(stretch), live.paces, float(now))

    def junction_times(
        self, number: int, route: Ints, live: LiveConditions, now: float = 0, stretch: float = 1
    ) -> Floats:
        """When each edge of a fixed route is entered, and when the last is left."""
        route, clock = np.ascontiguousarray(route, np.int64), np.empty(len(route) + 1)
        while True:
            arrival = _junction_times(self._times(number, live, now, stretch), route, clock)
            if arrival < math.inf:
                return clock
            if math.isnan(arrival):
                last = int(np.isnan(clock).argmax()) - 1
                raise live.not_recorded(route.item(last), clock.item(last))
            live.look_further(now)

    def route_times(self, route: Ints, numbers: range, departure: float) -> Floats:
        """A fixed route's time on many trips, each with incidents of its own."""
        start = self.start_at(departure)
        if start.are_steady and numbers.step == 1:
            portions = self._portions if layout_in(self.network) else None
            return route_times(self.network.traffic, self._key, numbers, route, portions)
        paces = start.paces._replace(until=HOUR if self.conditions.incidents else math.inf)
        times = TripTimes(self._source, self._portions, self._key, 0, 1.0, paces, 0.0)
        incidents = start.random, start.key, start.listed(0, HOUR)
        trips = np.arange(numbers.start, numbers.stop, numbers.step)
        found = arrivals(times, *incidents, trips, route)
        for row in np.flatnonzero(~np.isfinite(found)).tolist():
            live = LiveConditions(start, numbers[row])
            found[row] = self.junction_times(numbers[row], route, live)[-1]
        return found

    def fastest_route(
        self,
        number: int,
        origin: int,
        destination: int,
        live: LiveConditions,
        now: float = 0,
        stretch: float = 1,
    ) -> Ints:
        """The earliest arrival, on the draws of first visits."""
        graph, recording = graph_of(self.network), self.conditions.recording
        while True:
            times = self._times(number, live, now, 1 if live.start.are_steady else stretch)
            if (route := route_between(graph, times, origin, destination)) is not None:
                return route
            if recording and live.paces.zero + live.paces.until >= recording.end:
                # Every route leaves the recording, and driving any of them tells where.
                usual = plain(self.network.traffic.laws.mean)
                route = route_between(graph, usual, origin, destination)
                assert route is not None, "destinations are checked before anything runs"
                return route
            live.look_further(now)

"""The times that a trip meets: its draws, at the paces that hold when it gets to each edge."""

import math
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints, kernel, kernel_allocating
from simroute.traffic.draws import Portions, Source, edge_time
from simroute.traffic.incidents import RandomIncidents, incidents_between
from simroute.traffic.paces import Paces, crossing


class TripTimes(NamedTuple):
    """Trip number `trip`, with all draws multiplied by `stretch`.

    Edges share the draws of their roads. As search weights, these are the times at first visits
    for a vehicle that leaves at `start`.
    """

    source: Source
    portions: Portions
    key: int
    trip: int
    stretch: float
    paces: Paces
    start: float

    def weigh_at(self, edge: int, cost: float) -> float:
        seconds = time_on(self, edge, 0, self.start + cost)
        return seconds if seconds < math.inf else math.inf


@kernel
def time_on(times: TripTimes, edge: int, visit: int, now: float) -> float:
    """See `crossing` for when it is not finite."""
    first, parts, loadings, observed, cumulative = times.source
    key, trip, (road, share, delay) = times.key, times.trip, times.portions
    whole = edge_time(first, parts, loadings, observed, cumulative, key, trip, road[edge], visit)
    drawn = share[edge] * whole + delay[edge]
    return crossing(times.paces, edge, now, times.stretch * drawn)


@kernel
def junction_times(times: TripTimes, route: Ints, clock: Floats) -> float:
    """Fill in when each edge of a fixed route is entered, and also return when the last is left.

    From the first crossing that is not finite, all later times are like it.
    """
    clock[0], road = times.start, times.portions.road
    for position, edge in enumerate(route):
        visit, now = 0, clock[position]
        for earlier in route[:position]:
            visit += road[earlier] == road[edge]
        clock[position + 1] = now + time_on(times, edge, visit, now) if now < math.inf else now
    return clock[len(route)]


@kernel_allocating
def arrivals(
    times: TripTimes,
    random: RandomIncidents,
    key: int,
    listed: Floats,
    trips: Ints,
    route: Ints,
) -> Floats:
    """The last of `junction_times` on many trips, each with incidents of its own."""
    found, (source, portions, draws, _, stretch, usual, start) = np.empty(len(trips)), times
    clock = np.empty(len(route) + 1)
    for row, trip in enumerate(trips):
        incidents = incidents_between(random, key, trip, listed, usual.zero, start, usual.until)
        paces = Paces(*usual[:6], incidents, usual.zero, usual.until)
        own = TripTimes(source, portions, draws, trip, stretch, paces, start)
        found[row] = junction_times(own, route, clock)
    return found


@kernel
def leads_to(tail: Ints, head: Ints, route: Ints, origin: int, destination: int) -> bool:
    """Whether a route is a walk from the origin to its first sight of the destination."""
    node = origin
    for edge in route:
        if not 0 <= edge < len(tail) or tail[edge] != node or node == destination:
            return False
        node = head[edge]
    return node == destination

"""Where one vehicle is, and how it gets somewhere else."""

from bisect import bisect_left
from collections.abc import Generator
from itertools import repeat
from typing import NamedTuple

import simpy

from simroute.compiled import Floats, Ints, Monomorphic
from simroute.engine.followers import Follower
from simroute.engine.policy import Driver, Progress
from simroute.engine.sight import Lookout, Sight, lookout_for
from simroute.engine.vehicle import Vehicle
from simroute.fleet.environment import FleetEnvironment
from simroute.network.network import arrival_node, layout_in
from simroute.optimize.trip import Trip
from simroute.traffic.timing import leads_to

_leads_to = Monomorphic(leads_to)

Steps = Generator[simpy.Event, None, None]
#: A vehicle, an edge, and when it entered and left the edge.
Move = tuple[int, int, float, float]


class Leg(NamedTuple):
    """A drive to `place`, through the traffic of trip `number`, whoever drives it and whenever.

    The belief's period and the factor on its times are those at its start. All its true times
    are multiplied by `luck`, which nobody foresees.
    """

    place: int
    number: int
    speed: float
    period: int
    stretch: float
    luck: float = 1.0


class Halted(Exception):
    """A drive was cut short, and the vehicle stands at a junction."""


class _Passage(NamedTuple):
    """A fixed route under way. Edge ``route[i]`` is entered at ``times[i]``."""

    leg: Leg
    route: Ints
    times: Floats
    process: simpy.Process


class Position:
    """Between junctions, `node` is the next one, and `expected` when mean times would reach it.

    The moves of legs that start before `track_until` are added to `moves`.
    """

    def __init__(
        self,
        env: FleetEnvironment,
        vehicle: int,
        node: int,
        moves: list[Move],
        track_until: float,
    ) -> None:
        self._env, self._roads, self.node, self.expected = env, env.roads, node, 0.0
        #: The edge that it is on, when it entered, and at what speed.
        self.on_edge: tuple[int, float, float] | None = None
        self._number, self._moves, self._track_until = vehicle, moves, track_until
        self._vehicle, self._head = Vehicle(env.roads.network), env.roads.network.head.data
        self._twins = layout.twins if (layout := layout_in(env.roads.network)) else {}
        self._passage: _Passage | None = None
        self._halted = False
        #: The latest fixed route, and how many of its edges were driven.
        self.latest_route: tuple[Ints, int] | None = None

    def _enter(self, leg: Leg, edge: int, when: float) -> None:
        ahead = self._head[edge]
        self.node = leg.place if ahead == arrival_node(self._roads.network, leg.place) else ahead
        self.expected = when + leg.stretch * self._roads.mean(leg.period).item(edge)
        self.on_edge = edge, when, leg.speed

    def node_towards(self, place: int) -> int:
        """`node`, unless that is the place as seen from one of its approaches."""
        return place if self._twins.get(self.node) == place else self.node

    def update(self) -> int:
        """Work out where a fixed route has got to; return how many of its edges were entered."""
        if self._passage is None:
            return 0
        leg, route, times, _ = self._passage
        entered = max(min(bisect_left(times.data, self._env.now), len(route)), 1)
        self._enter(leg, route.item(entered - 1), times.item(entered - 1))
        return entered

    def halt(self) -> None:
        """Stop any drive at the next junction, where it raises `Halted`."""
        if self._passage is not None and not self._halted:
            self._passage.process.interrupt(self.update())
            self._passage = None
        self._halted = True

    def drive(self, leg: Leg, driver: Driver, progress: Progress, sight: Sight) -> Steps:
        """Ask `driver` at each junction, on the same process as a single trip."""
        env, roads, tracked = self._env, self._roads, self._env.now < self._track_until
        believed = roads.believed(leg.period, leg.stretch).traffic.laws.mean
        drawn = roads.world.draws_of(leg.number)
        draws = drawn if leg.luck == 1 else lambda edge, visit: leg.luck * drawn(edge, visit)
        destination = arrival_node(roads.network, leg.place)
        cross, show = lookout_for(sight, env.live, draws, believed, destination, 1 / leg.speed)
        self._halted = False

        def time_to_cross(edge: int, visit: int, now: float) -> float:
            if self._halted:
                raise Halted
            seconds = cross(edge, visit, now)
            self._enter(leg, edge, now)
            if tracked:
                self._moves.append((self._number, edge, now, now + seconds))
            return seconds

        try:
            lookout = Lookout(time_to_cross, show)
            yield from self._vehicle.drive(env, driver, progress, destination, lookout)
        finally:
            self.on_edge = None
        if self._halted:
            raise Halted

    def follow(self, leg: Leg, route: Ints) -> Steps:
        """The same for a fixed route, as one wait: nothing happens on the way unless it halts."""
        env, network, start = self._env, self._roads.network, self._env.now
        ends = self.node, arrival_node(network, leg.place)
        if not _leads_to(network.tail, network.head, route, *ends):  # Driving it tells why not.
            yield from self.drive(leg, Follower(route), Progress(Trip(network, *ends, 0)), Sight())
            return
        factor = leg.luck / leg.speed
        times = self._roads.world.junction_times(leg.number, route, env.live, start, factor)
        assert env.active_process is not None
        self._passage, self._halted = _Passage(leg, route, times, env.active_process), False
        entered = len(route)
        try:
            yield env.timeout(times.item(entered) - start)
            self._passage, self.node = None, leg.place
        except simpy.Interrupt as interrupt:
            entered = interrupt.args[0]
            yield env.timeout(max(times.item(entered) - env.now, 0.0))
        self.on_edge, self.latest_route = None, (route, entered)
        if start < self._track_until:
            passed = route[:entered].tolist(), times.tolist(), times[1:].tolist()
            self._moves += zip(repeat(self._number), *passed, strict=False)
        if self._halted:
            raise Halted

    def fastest_route(self, leg: Leg) -> Ints:
        env, ends = self._env, (self.node, arrival_node(self._roads.network, leg.place))
        factor = leg.luck / leg.speed
        return self._roads.world.fastest_route(leg.number, *ends, env.live, env.now, factor)

    def cruise(self, leg: Leg) -> Steps:
        """Drive the least-mean route, for want of a deadline: by the feed, if there is one."""
        self.node = self.node_towards(leg.place)
        if self.node != leg.place:
            feed = self._env.feed(self._env.routing.sight)
            route = self._env.tree_into(leg.place, feed).route(self.node)
            assert route is not None, "all places are checked to be connected"
            yield from self.follow(leg, route)

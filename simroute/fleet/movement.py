"""Where one vehicle is, and how it gets somewhere else."""

from bisect import bisect_left
from collections.abc import Generator, Iterable, Sequence
from itertools import repeat
from typing import NamedTuple

import simpy

from simroute.compiled import Ints, Monomorphic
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


#: A fixed route under way, when each of its edges is entered, and the process that waits for it.
_Passage = tuple[Ints, Sequence[float], simpy.Process]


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
        #: The latest drive, and the node at which it ends.
        self._leg: Leg
        self._end: int
        #: The latest fixed route, and how many of its edges were driven.
        self.latest_route: tuple[Ints, int] | None = None

    def _set_out(self, leg: Leg) -> None:
        self._leg, self._end = leg, arrival_node(self._roads.network, leg.place)
        self._halted = False

    def _enter(self, edge: int, when: float) -> None:
        (place, _, speed, period, stretch, _), ahead = self._leg, self._head[edge]
        self.node = place if ahead == self._end else ahead
        self.expected = when + stretch * self._roads.mean(period).item(edge)
        self.on_edge = edge, when, speed

    def node_towards(self, place: int) -> int:
        """`node`, unless that is the place as seen from one of its approaches."""
        return place if self._twins.get(self.node) == place else self.node

    def update(self) -> int:
        """Work out where a fixed route has got to; return how many of its edges were entered."""
        if self._passage is None:
            return 0
        route, times, _ = self._passage
        entered = bisect_left(times, self._env.now, 1, len(route))
        self._enter(route.item(entered - 1), times[entered - 1])
        return entered

    def halt(self) -> None:
        """Stop any drive at the next junction, where it raises `Halted`."""
        if self._passage is not None and not self._halted:
            _, _, process = self._passage
            process.interrupt(self.update())
            self._passage = None
        self._halted = True

    def drive(self, leg: Leg, driver: Driver, progress: Progress, sight: Sight) -> Steps:
        """Ask `driver` at each junction, on the same process as a single trip."""
        env, roads, tracked = self._env, self._roads, self._env.now < self._track_until
        believed = roads.believed(leg.period, leg.stretch).traffic.laws.mean
        drawn = roads.world.draws_of(leg.number)
        draws = drawn if leg.luck == 1 else lambda edge, visit: leg.luck * drawn(edge, visit)
        self._set_out(leg)
        cross, show = lookout_for(sight, env.live, draws, believed, self._end, 1 / leg.speed)

        def time_to_cross(edge: int, visit: int, now: float) -> float:
            if self._halted:
                raise Halted
            seconds = cross(edge, visit, now)
            self._enter(edge, now)
            if tracked:
                self._moves.append((self._number, edge, now, now + seconds))
            return seconds

        try:
            lookout = Lookout(time_to_cross, show)
            yield from self._vehicle.drive(env, driver, progress, self._end, lookout)
        finally:
            self.on_edge = None
        if self._halted:
            raise Halted

    def follow(self, leg: Leg, route: Ints) -> Steps:
        """The same for a fixed route, as one wait: nothing happens on the way unless it halts."""
        network = self._roads.network
        ends = self.node, arrival_node(network, leg.place)
        if not _leads_to(network.tail, network.head, route, *ends):  # Driving it tells why not.
            return self.drive(leg, Follower(route), Progress(Trip(network, *ends, 0)), Sight())
        return self._pass_along(leg, route)

    def _pass_along(self, leg: Leg, route: Ints) -> Steps:
        env, factor, entered = self._env, leg.luck / leg.speed, len(route)
        start, process = env.now, env.active_process
        times = self._roads.world.junction_times(leg.number, route, env.live, start, factor).data
        assert process is not None
        self._set_out(leg)
        self._passage = route, times, process
        try:
            yield env.timeout(times[entered] - start)
            self._passage, self.node = None, leg.place
        except simpy.Interrupt as interrupt:
            entered = interrupt.args[0]
            yield env.timeout(max(times[entered] - env.now, 0.0))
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

    def cruise(self, leg: Leg) -> Iterable[simpy.Event]:
        """Drive the least-mean route, for want of a deadline: by the feed, if there is one."""
        self.node = self.node_towards(leg.place)
        if self.node != leg.place:
            feed = self._env.feed(self._env.routing.sight)
            route = self._env.tree_into(leg.place, feed).route(self.node)
            assert route is not None, "all places are checked to be connected"
            return self._pass_along(leg, route)
        return ()

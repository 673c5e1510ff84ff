"""Trips edge by edge, for the replay and the decision map.

Times depend only on the trip and the clock, so a stored route is timed again without its policy.
"""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import simpy

from simroute.compiled import Flags, Floats, Ints
from simroute.engine.followers import Follower
from simroute.engine.live_conditions import LiveConditions
from simroute.engine.policy import Driver, Progress
from simroute.engine.sight import Sight, lookout_for, sight_of
from simroute.engine.simulation import Simulation
from simroute.engine.vehicle import Vehicle
from simroute.engine.world import World
from simroute.metrics.assessment import looks_once
from simroute.network.network import under
from simroute.optimize.trip import Trip
from simroute.running.chunks import Chunk
from simroute.study.jams import JAMMED
from simroute.study.trips.design import TripDesign
from simroute.study.trips.simulations import Simulations
from simroute.traffic.paces import jam_at

_COLUMNS = ("trip", "edge", "entered", "left", "replanned", "avoided")


class Tracing(NamedTuple):
    """`routes` are by trip; the trips in `replanning` are driven again, to see where they did."""

    case: int
    policy: int
    routes: dict[int, bytes]
    replanning: tuple[int, ...]
    picked: tuple[int, ...]


class _Watched:
    """A policy whose driver's count of re-routes is noted after each choice."""

    def __init__(self, policy: Any) -> None:
        self._policy, self.counts = policy, [0]

    def start(self, trip: Trip) -> Driver:
        driver = self._policy.start(trip)

        def choose(progress: Progress) -> int:
            edge = driver(progress)
            self.counts.append(getattr(driver, "reroutes", 0))
            return edge

        return choose


def _replanned(simulation: Simulation, number: int, departure: float, route: Ints) -> Flags | bool:
    watching = copy.copy(simulation)
    watching.policy = watched = _Watched(simulation.policy)
    # A policy with a memory of other trips may not drive the same way twice.
    is_same = watching.drive(number, departure)[0].edges == route.tolist()
    return is_same and np.diff(watched.counts) > 0


def _clock(world: World, sight: Sight, number: int, live: LiveConditions, route: Ints) -> Floats:
    """When each edge was entered, and when the last was left."""
    if sight.sees != "next":
        return world.junction_times(number, route, live)
    network, env = world.network, simpy.Environment()
    trip = Trip(network, network.tail.item(route[0]), network.head.item(route[-1]), 0)
    lookout = lookout_for(
        sight, live, world.draws_of(number), network.traffic.laws.mean, trip.destination
    )
    progress = Progress(trip)
    env.process(Vehicle(network).drive(env, Follower(route), progress, trip.destination, lookout))
    env.run()
    return np.cumsum([0.0, *progress.times])


def _avoided(
    usual: Trip, policy: object, live: LiveConditions, route: Ints, clock: Floats
) -> Floats:
    """Where it first left the usual way on, having seen a jam there: that jam's slowdown."""
    slowdowns, met, driven = np.full(len(route), np.nan), set[int](), route.tolist()
    sight = sight_of(policy)
    once, sees_next = looks_once(policy, sight), sight.sees == "next"
    for move, edge in enumerate(driven[: 1 if once and sees_next else None]):
        ahead = usual.least_mean_route(usual.network.tail.item(edge)).tolist()
        if ahead[0] == edge:
            continue
        then = clock.item(0 if once else move) - sight.delay
        for other in ahead[: 1 if sees_next else None]:
            slowdown = jam_at(live.cover(then, then), other, then)
            if slowdown >= JAMMED and other not in met and other not in driven[move:]:
                slowdowns[move] = np.fmax(slowdowns[move], slowdown)
                met.add(other)
    return slowdowns


def trace(study: TripDesign, task: Tracing, simulations: Callable[[], Simulations]) -> Chunk:
    world, case, name = study.new_world(), study.cases[task.case], list(study.policies)[task.policy]
    policy, first = study.policies[name], case.trip_numbers(0, 1)[0]
    sight = sight_of(policy)
    usual = Trip(under(study.world, study.forecast(name).traffic), *case.pair[:2], 0)
    pieces = []
    for trip, stored in task.routes.items():
        number, departure = first + trip, study.departure(trip)
        route = np.frombuffer(stored, np.int32).astype(np.int64)
        live = LiveConditions(world.start_at(departure), number)
        clock, replanned = _clock(world, sight, number, live, route), np.zeros(len(route), np.bool_)
        if trip in task.replanning:
            replanned[:] = _replanned(simulations().leaving_at(departure), number, departure, route)
        avoided = np.full(len(route), np.nan)
        if trip in task.picked and sight.sees != "past" and not study.conditions.are_steady:
            avoided = _avoided(usual, policy, live, route, clock)
        trips, edges = np.full(len(route), trip, np.int32), route.astype(np.int32)
        pieces.append((trips, edges, clock[:-1], clock[1:], replanned, avoided))
    columns = map(np.concatenate, zip(*pieces, strict=True))
    moves = dict(zip(_COLUMNS, columns, strict=True))
    if study.conditions.are_steady:
        del moves["avoided"]
    return Chunk({"moves": pa.table(moves)}, {})

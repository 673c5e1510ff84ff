"""Trips edge by edge, for the replay and the decision map.

An edge's time depends only on the trip, so a recorded route is timed again without its policy.
"""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from simroute.compiled import Flags
from simroute.engine.policy import Driver, Progress
from simroute.engine.simulation import Simulation
from simroute.engine.world import World
from simroute.optimize.trip import Trip
from simroute.running.chunks import Chunk
from simroute.study.trips.design import TripDesign


class Tracing(NamedTuple):
    """`routes` are by trip; the trips in `replanning` are driven again, to see where they did."""

    case: int
    policy: int
    routes: dict[int, bytes]
    replanning: tuple[int, ...]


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


def _replanned(simulation: Simulation, number: int, route: list[int]) -> Flags | bool:
    watching = copy.copy(simulation)
    watching.policy = watched = _Watched(simulation.policy)
    # A policy with a memory of other trips may not drive the same way twice.
    return watching.drive(number)[0].edges == route and np.diff(watched.counts) > 0


def trace(study: TripDesign, task: Tracing, simulation: Callable[[], Simulation]) -> Chunk:
    world, first = World(study.world, study.seed), study.cases[task.case].trip_numbers(0, 1)[0]
    routes = {trip: np.frombuffer(route, np.int32) for trip, route in task.routes.items()}
    ends = study.cases[task.case].pair[:2]
    clocks = [
        world.junction_times(first + trip, route.astype(np.int64), *ends, 0.0, 1.0)
        for trip, route in routes.items()
    ]
    trips = np.repeat(list(routes), [len(route) for route in routes.values()])
    replanned = np.zeros(len(trips), np.bool_)
    for trip in task.replanning:
        replanned[trips == trip] = _replanned(simulation(), first + trip, routes[trip].tolist())
    moves = {
        "trip": trips.astype(np.int32),
        "edge": np.concatenate(list(routes.values())),
        "entered": np.concatenate([clock[:-1] for clock in clocks]),
        "left": np.concatenate([clock[1:] for clock in clocks]),
        "replanned": replanned,
    }
    return Chunk({"moves": pa.table(moves)}, {})

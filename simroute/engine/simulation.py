"""Many repetitions of one trip under one policy."""

from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter
from typing import Any, cast

import numpy as np
import simpy
from numba.core import event

from simroute.compiled import Floats, Ints
from simroute.engine.planner import Follower, drives_fixed_route
from simroute.engine.plugin_errors import plugin_error
from simroute.engine.policy import Driver, Plan, Progress
from simroute.engine.vehicle import Arrival, Vehicle
from simroute.engine.world import TRIPS_PER_PAIR, Times, World
from simroute.errors import PolicyError
from simroute.optimize.trip import Trip


@dataclass
class Records:
    """One entry per trip. `route` indexes `routes`; `reroutes` is NaN without a plan."""

    time: Floats
    route: Ints
    reroutes: Floats
    routes: list[bytes]
    decision_seconds: float

    def edges(self, route: int) -> Ints:
        return np.frombuffer(self.routes[route], np.int32).astype(np.int64)

    @property
    def hops(self) -> Ints:
        """The number of edges on each trip."""
        return np.array([len(route) // 4 for route in self.routes])[self.route]


def sees_future(policy: object) -> bool:
    return hasattr(policy, "in_hindsight")


@contextmanager
def _compile_seconds() -> Iterator[list[float]]:
    """Collects the time spent compiling or loading compiled code, which is no policy's fault."""
    spent: list[float] = []
    with event.install_timer("numba:compiler_lock", spent.append):
        yield spent


class Simulation:
    """A policy on a trip. Making one makes the policy's first plan, if it has one."""

    def __init__(self, world: World, trip: Trip, name: str, policy: Any) -> None:
        self.world, self.trip, self._name, self.policy = world, trip, name, policy
        self._vehicle = Vehicle(world.network)
        self.plan: Plan | None = None
        self._first: Records | None = None
        self.fixed = drives_fixed_route(policy) or trip.origin == trip.destination
        _ = trip.network.traffic.laws.mean  # cached, so the first policy should not pay for it
        started = perf_counter()
        with _compile_seconds() as compiling:
            if hasattr(policy, "plan") and trip.origin != trip.destination:
                try:
                    self.plan = policy.plan(trip)
                except Exception as error:
                    raise self._plugin_error(error, "planning") from error
                if not isinstance(self.plan, Plan):
                    raise PolicyError(f"policy {name!r}: its plan method must return a Plan.")
        self.planning_seconds = max(perf_counter() - started - sum(compiling), 0.0)

    def _plugin_error(self, error: Exception, when: str) -> Exception:
        return plugin_error(f"policy {self._name!r}", error, when)

    def _start(self, number: int) -> Driver:
        trip = self.trip
        if trip.origin == trip.destination:
            return Follower(())
        if sees_future(self.policy):
            fastest = self.world.fastest_route(number, trip.origin, trip.destination)
            return Follower(self.policy.in_hindsight(trip, fastest))
        return self.policy.start(trip)

    def drive(self, number: int, times: Times | None = None) -> tuple[Arrival, float]:
        """One repetition, and its count of re-routes. `times` stands in for the world's."""
        env, progress = simpy.Environment(), Progress(self.trip, number)
        try:
            started = perf_counter()
            driver = self._start(number)
            starting = perf_counter() - started
            crossing = times or self.world.times_of(number)
            process = env.process(
                self._vehicle.drive(env, driver, progress, self.trip.destination, crossing)
            )
            env.run()
        except Exception as error:
            raise self._plugin_error(error, f"trip {number % TRIPS_PER_PAIR}") from error
        time, edges, deciding = cast(Arrival, process.value)
        return Arrival(time, edges, starting + deciding), getattr(driver, "reroutes", np.nan)

    def drive_at_mean_times(self) -> list[int]:
        mean = self.world.network.traffic.laws.mean
        if sees_future(self.policy):
            return self.trip.least_mean_route(self.trip.origin).tolist()
        return self.drive(0, lambda edge, visit: mean.item(edge))[0].edges

    def run(self, numbers: range) -> Records:
        """The trips with these numbers. A fixed route's times are drawn in bulk."""
        if not self.fixed:
            return self.run_one_by_one(numbers)
        if self._first is None:
            self._first = self.run_one_by_one(numbers[:1])
            # The route is all that is needed from now on, so the planner's tables can go.
            trip = self.trip
            self.trip = Trip(trip.network, trip.origin, trip.destination, trip.deadline, trip.seed)
        times, count = self.world.route_times(self._first.edges(0), numbers), len(numbers)
        return Records(times, np.zeros(count, np.int64), np.zeros(count), self._first.routes, 0.0)

    def run_one_by_one(self, numbers: range) -> Records:
        count, routes = len(numbers), dict[bytes, int]()
        records = Records(np.empty(count), np.empty(count, np.int64), np.empty(count), [], 0.0)
        self.world.times_of(0)  # compiled now, so that all later compiling is the policy's
        with _compile_seconds() as compiling:
            for row, number in enumerate(numbers):
                (records.time[row], edges, seconds), records.reroutes[row] = self.drive(number)
                records.route[row] = routes.setdefault(array("i", edges).tobytes(), len(routes))
                records.decision_seconds += seconds
        records.routes = list(routes)
        records.decision_seconds = max(records.decision_seconds - sum(compiling), 0.0)
        return records

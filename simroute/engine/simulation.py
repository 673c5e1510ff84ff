"""Many repetitions of one trip under one policy."""

import copy
from array import array
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from time import perf_counter
from typing import Any, cast

import numpy as np
import pandas as pd
import simpy
from numba.core import event

from simroute.compiled import Floats, Ints
from simroute.engine.followers import Follower
from simroute.engine.live_conditions import LiveConditions
from simroute.engine.planner import drives_fixed_route
from simroute.engine.plugin_errors import plugin_error
from simroute.engine.policy import Driver, Plan, Progress, setting_out
from simroute.engine.sight import lookout_for, sees_future, sight_of
from simroute.engine.vehicle import Arrival, Vehicle
from simroute.engine.world import TRIPS_PER_PAIR, World
from simroute.errors import PolicyError
from simroute.laws import constant
from simroute.network.network import Network, under
from simroute.optimize.trip import Trip, prospect_of, with_prospect
from simroute.traffic.calendar import FIRST_MONDAY
from simroute.traffic.joint import Independent

_Hook = Callable[[], None] | None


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


def returns_in(records: Records, network: Network) -> int:
    """On how many of the trips the vehicle came back to a node."""
    left = (network.tail[records.edges(route)] for route in range(len(records.routes)))
    comes_back = np.array([len(set(nodes.tolist())) < len(nodes) for nodes in left])
    return int(comes_back[records.route].sum())


def interleaved(parts: Sequence[Records]) -> Records:
    """The first trip of each part, then the second of each, and so on."""
    count, routes = sum(len(part.time) for part in parts), dict[bytes, int]()
    whole = Records(np.empty(count), np.empty(count, np.int64), np.empty(count), [], 0.0)
    for first, part in enumerate(parts):
        rows = slice(first, None, len(parts))
        numbers = np.array([routes.setdefault(route, len(routes)) for route in part.routes])
        whole.time[rows], whole.reroutes[rows] = part.time, part.reroutes
        whole.route[rows] = numbers[part.route]
        whole.decision_seconds += part.decision_seconds
    # Routes are numbered in the order of their first trips.
    listed, (whole.route, order) = list(routes), pd.factorize(whole.route)
    whole.routes = [listed[number] for number in order]
    return whole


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
        self.sight, self._sees_future = sight_of(policy), sees_future(policy)
        self.fixed = drives_fixed_route(policy) or trip.origin == trip.destination
        # It is cached, so the first policy should not pay for it.
        self._believed = trip.network.traffic.laws.mean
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

    def _start(self, number: int, live: LiveConditions, now: float = 0) -> Driver:
        trip = self.trip
        if trip.origin == trip.destination:
            return Follower(())
        if self._sees_future:
            fastest = self.world.fastest_route(number, trip.origin, trip.destination, live, now)
            return Follower(self.policy.in_hindsight(trip, fastest))
        return self.policy.start(trip)

    def drive(
        self, number: int, departure: float = FIRST_MONDAY, on_start: _Hook = None
    ) -> tuple[Arrival, float]:
        """One repetition, and its count of re-routes. `on_start` follows the policy's start."""
        trip, start = self.trip, self.world.start_at(departure)
        env, live = simpy.Environment(), LiveConditions(start, number)
        progress, believed = setting_out(trip, number, start.time_of_week), self._believed
        try:
            started = perf_counter()
            driver = self._start(number, live)
            starting = perf_counter() - started
            if on_start:
                on_start()
            lookout = lookout_for(
                self.sight, live, self.world.draws_of(number), believed, trip.destination
            )
            process = env.process(
                self._vehicle.drive(env, driver, progress, trip.destination, lookout)
            )
            env.run()
        except Exception as error:
            raise self._plugin_error(error, f"trip {number % TRIPS_PER_PAIR}") from error
        time, edges, deciding = cast(Arrival, process.value)
        return Arrival(time, edges, starting + deciding), getattr(driver, "reroutes", np.nan)

    def drive_in(
        self, env: simpy.Environment, number: int, live: LiveConditions
    ) -> Generator[simpy.Event, None, Progress]:
        """One repetition from `env.now` on, among other processes and under shared conditions."""
        trip, now, draws = self.trip, float(env.now), self.world.draws_of(number)
        calendar = self.world.conditions.calendar
        progress = setting_out(trip, number, calendar.time_of_week(live.paces.zero + now))
        try:
            driver = self._start(number, live, now)
            lookout = lookout_for(self.sight, live, draws, self._believed, trip.destination)
            yield from self._vehicle.drive(env, driver, progress, trip.destination, lookout)
        except simpy.Interrupt:
            raise
        except Exception as error:
            raise self._plugin_error(error, f"trip {number}") from error
        return progress

    @cached_property
    def _at_means(self) -> World:
        network = self.world.network
        steady = under(network, Independent(constant(network.traffic.laws.mean)))
        return World(steady, 0, self.world.conditions)

    def drive_at_mean_times(self, departure: float = FIRST_MONDAY) -> list[int]:
        if self._sees_future and self.world.conditions.are_steady:
            return self.trip.least_mean_route(self.trip.origin).tolist()
        return self.in_world(self._at_means).drive(0, departure)[0].edges

    def time_at_means(self, route: Ints, departure: float) -> float:
        return self._at_means.route_times(route, range(1), departure).item()

    def in_world(self, world: World) -> "Simulation":
        other = copy.copy(self)
        other.world = world
        return other

    @cached_property
    def route(self) -> Ints:
        """The route, if it is fixed. Driving it once shows whether it is a route at all."""
        calm = self.world if self.world.conditions.are_steady else World(self.world.network, 0)
        trip, edges = self.trip, self.in_world(calm).drive(0)[0].edges
        # The route is all that is needed from now on, so the planner's tables can go.
        bare = Trip(trip.network, trip.origin, trip.destination, trip.deadline, trip.seed)
        self.trip = with_prospect(bare, prospect_of(trip))
        return np.array(edges, np.int64)

    def run(
        self, numbers: range, departure: float = FIRST_MONDAY, on_start: _Hook = None
    ) -> Records:
        """The trips with these numbers. A fixed route's times are drawn in bulk."""
        if not self.fixed:
            return self.run_one_by_one(numbers, departure, on_start)
        times, count = self.world.route_times(self.route, numbers, departure), len(numbers)
        routes = [self.route.astype(np.int32).tobytes()]
        return Records(times, np.zeros(count, np.int64), np.zeros(count), routes, 0.0)

    def run_one_by_one(
        self, numbers: range, departure: float = FIRST_MONDAY, on_start: _Hook = None
    ) -> Records:
        count, routes = len(numbers), dict[bytes, int]()
        records = Records(np.empty(count), np.empty(count, np.int64), np.empty(count), [], 0.0)
        self.world.draws_of(0)  # compiled now, so that all later compiling is the policy's
        with _compile_seconds() as compiling:
            for row, number in enumerate(numbers):
                arrival, records.reroutes[row] = self.drive(number, departure, on_start)
                records.time[row], edges, seconds = arrival
                records.route[row] = routes.setdefault(array("i", edges).tobytes(), len(routes))
                records.decision_seconds += seconds
        records.routes = list(routes)
        records.decision_seconds = max(records.decision_seconds - sum(compiling), 0.0)
        return records

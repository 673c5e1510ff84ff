"""The SimPy process of one vehicle's days: wait, turn out, respond, serve, return."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np
import simpy

from simroute.engine.plugin_errors import plugin_error
from simroute.engine.policy import Plan, setting_out
from simroute.fleet.clock import DIGITS
from simroute.fleet.dispatch import State
from simroute.fleet.environment import FleetEnvironment
from simroute.fleet.model import Posting
from simroute.fleet.movement import Halted, Leg, Position, Steps
from simroute.fleet.routing import REFUSED

_TO_CALL, _TO_HOSPITAL, _TO_STATION = _LEGS = range(3)


@dataclass(slots=True)
class Dispatch:
    """One vehicle sent to one call. A time stays NaN if that moment never comes."""

    call: int
    vehicle: int
    state: State
    origin: int
    dispatched: float
    #: When the dispatcher expects it to arrive, going by mean times.
    promised_arrival: float
    departed: float = math.nan
    diverted: float = math.nan
    arrived: float = math.nan
    left_scene: float = math.nan
    at_hospital: float = math.nan
    cleared: float = math.nan
    returned: float = math.nan
    hospital: int = -1
    budget: float = math.nan
    late_bound: float = math.nan
    on_time_estimate: float = math.nan
    #: Whether the policy stated a bound that holds only if the vehicle keeps to the first route.
    first_route_only: bool = False
    refused: bool = False
    learns: bool = False
    reroutes: float = math.nan

    def promise(self, plan: Plan | None) -> None:
        self.refused, self.learns = plan is REFUSED, plan is not None and plan.learns
        if plan is not None and plan.late_bound is not None:
            self.late_bound, self.first_route_only = plan.late_bound, not plan.survives_replanning
        if plan is not None and plan.on_time_estimate is not None:
            self.on_time_estimate = plan.on_time_estimate


class Control(Protocol):
    """What a crew reports to."""

    def review(self) -> simpy.Event:
        """Have the queue looked at, once all else that happens at this instant has happened."""

    def clear(self) -> simpy.Event:
        """A crew has finished with its call. The queue is then reviewed."""


class Crew:
    def __init__(
        self,
        env: FleetEnvironment,
        control: Control,
        number: int,
        posting: Posting,
        position: Position,
    ) -> None:
        self._env, self._control, self.number, self.posting = env, control, number, posting
        self.position, self._home = position, position.node
        self.state: State = "idle"
        self.dispatch: Dispatch | None = None
        self.on_duty = posting.shift is None
        self._alarm, self._turning_out = self._env.event(), False
        self._env.process(self._work())

    def send(self, dispatch: Dispatch) -> None:
        now = self._env.now
        if self.state == "idle":
            self._turning_out = True
            self.position.expected = now + self._env.calls.mean_turnout(dispatch.call)
            self._alarm.succeed()
        if not self._turning_out:
            dispatch.departed = now
        if self.dispatch is not None:
            self.dispatch.diverted = now
        self.position.halt()
        self.dispatch, self.state = dispatch, "responding"

    def _work(self) -> Steps:
        env = self._env
        while True:
            yield self._alarm
            self._alarm = env.event()
            assert self.dispatch is not None
            if turnout := env.calls.steps["turnout"][self.dispatch.call]:
                yield env.timeout(turnout)
            self._turning_out, self.dispatch.departed = False, env.now
            while (dispatch := self.dispatch) is not None:
                try:
                    yield from self._respond(dispatch)
                    yield from self._serve(dispatch)
                    yield from self._return(dispatch)
                except Halted:
                    continue
            self.state = "idle"
            self._control.review()

    def _respond(self, dispatch: Dispatch) -> Steps:
        calls, call = self._env.calls, dispatch.call
        routing, place = self._env.routing, calls.places[call]
        node = self.position.node = self.position.node_towards(place)
        dispatch.budget = budget = round(calls.due[call] - self._env.now, DIGITS)
        if node != place:
            leg = self._leg(dispatch, _TO_CALL, place, calls.priorities[call].speed)
            trip = routing.trip(self._env.now, leg.speed, node, place, budget)
            driver: object = None
            try:
                dispatch.promise(plan := routing.plan(trip))
                driver = routing.start(trip, plan, partial(self.position.fastest_route, leg))
                if isinstance(driver, np.ndarray):
                    yield from self.position.follow(leg, driver)
                else:
                    time_of_week = self._env.service.clock.time_of_week(self._env.now)
                    progress = setting_out(trip, leg.number, time_of_week)
                    progress.budget = budget
                    yield from self.position.drive(leg, driver, progress, routing.sight)
            except Halted:
                raise
            except Exception as error:
                raise plugin_error(f"policy {routing.name!r}", error, f"call {call}") from error
            finally:
                dispatch.reroutes = getattr(driver, "reroutes", math.nan if callable(driver) else 0)
        dispatch.arrived = self._env.now

    def _serve(self, dispatch: Dispatch) -> Steps:
        env, calls, call = self._env, self._env.calls, dispatch.call
        self.state = "serving"
        yield env.timeout(calls.steps["on_scene"][call])
        dispatch.left_scene = env.now
        if calls.transported[call]:
            dispatch.hospital = env.nearest_hospital(self.position.node)
            hospital = env.service.hospitals[dispatch.hospital]
            yield from self.position.cruise(self._leg(dispatch, _TO_HOSPITAL, hospital))
            dispatch.at_hospital = env.now
            yield env.timeout(calls.steps["handover"][call])
        dispatch.cleared = env.now

    def _return(self, dispatch: Dispatch) -> Steps:
        self.dispatch, self.state, self.position.expected = None, "returning", 0.0
        yield self._control.clear()
        if self.dispatch is None:
            yield from self.position.cruise(self._leg(dispatch, _TO_STATION, self._home))
            dispatch.returned = self._env.now

    def _leg(self, dispatch: Dispatch, kind: int, place: int, speed: float = 1.0) -> Leg:
        number = (self._env.calls.first + dispatch.call) * len(_LEGS) + kind
        return Leg(place, number, speed, *self._env.hour(speed))

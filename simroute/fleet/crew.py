"""The SimPy process of one vehicle's days: wait, turn out, respond, serve, return, move up."""

import math
from collections.abc import Generator
from contextlib import suppress
from functools import partial
from typing import Protocol

import numpy as np
import simpy

from simroute.engine.plugin_errors import plugin_error
from simroute.engine.policy import setting_out
from simroute.engine.world import TRIPS_PER_PAIR
from simroute.fleet.clock import DIGITS
from simroute.fleet.dispatch import State
from simroute.fleet.environment import FleetEnvironment
from simroute.fleet.logbook import Break, Dispatch, Relocation
from simroute.fleet.model import Handling, Posting
from simroute.fleet.movement import Halted, Leg, Position, Steps

_TO_CALL, _TO_HOSPITAL, _TO_STATION = _LEGS = range(3)
#: In the draws, moves take the numbers of requests that no replication has, in a block a vehicle.
_FIRST_MOVE, _MOVES_EACH = TRIPS_PER_PAIR // 2, 2**17
_UNTIL_HALTED = suppress(Halted)


class Control(Protocol):
    """What a crew reports to."""

    def review(self) -> None:
        """Have the queue looked at, once all else that happens at this instant has happened."""

    def clear(self) -> simpy.Event | None:
        """A crew has finished a request. It waits for the review, if anything can come of one."""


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
        self.position, self._home, self.unit_type = position, position.node, posting.unit_type
        self._requests, self._work = env.requests, env.requests.work[posting.unit_type]
        self.state: State = "idle"
        self.dispatch: Dispatch | None = None
        self.on_duty, self.on_duty_since = posting.shift is None, 0.0
        self.on_break: Break | None = None
        #: The site at which it stands by, or next will, and whether that is a post.
        self.site, self.at_post = posting.station, False
        self._order: Relocation | None = None
        self.under_way: Relocation | None = None
        #: Whether it has yet to stand by since its latest call, and how often it has moved.
        self._is_out, self._moves = False, 0
        self._alarm, self._turning_out, self._turnout = env.event(), False, 0.0
        self._latest: Dispatch
        self._stood_down: simpy.Event
        env.process(self._days())

    @property
    def shift_began(self) -> float:
        length = self._env.service.standby.longest_shift(self.posting.shift)
        return self.on_duty_since + (self._env.now - self.on_duty_since) // length * length

    def mean_turnout(self, request: int) -> float:
        if self.at_post:
            return self._env.service.standby.post_turnout
        return self._requests.mean_turnout[self.unit_type][request]

    def move(self, order: Relocation, can_turn: bool) -> None:
        """Unless it `can_turn`, it first finishes the drive that it is on."""
        self._order, self.site, self.at_post = order, order.site.index, order.site.is_post
        order.after_call = self._is_out
        if self.state == "idle":
            self.state = "returning"
            self._alarm.succeed()
        elif can_turn:
            self.position.halt()

    def send(self, dispatch: Dispatch) -> None:
        env, request = self._env, dispatch.request
        if self.state == "idle":
            self._turning_out, mean = True, self.mean_turnout(request)
            self._turnout = mean if self.at_post else self._work.turnout[request]
            self.position.expected = env.now + mean
            self._alarm.succeed()
        if not self._turning_out:
            dispatch.departed = env.now
        if self.dispatch is not None:
            self.dispatch.diverted = env.now
        self.position.halt()
        self.dispatch, self._latest, self.state = dispatch, dispatch, "responding"
        self.site, self.at_post, self._order, self._is_out = self.posting.station, False, None, True
        if self._requests.is_cancelled[request]:
            self._stood_down = env.process(self._stand_down(dispatch))

    def _stand_down(self, dispatch: Dispatch) -> Steps:
        yield self._env.timeout(self._requests.cancelled_after[dispatch.request])
        if self.dispatch is dispatch:
            dispatch.cancelled = True
            self.position.halt()
            yield from self._clear(dispatch)

    def _clear(self, dispatch: Dispatch) -> Steps:
        self.dispatch, self.state, dispatch.cleared = None, "returning", self._env.now
        if (reviewed := self._control.clear()) is not None:
            yield reviewed

    def _days(self) -> Steps:
        env = self._env
        while True:
            yield self._alarm
            self._alarm = env.event()
            if self._turning_out and self._turnout:
                yield env.timeout(self._turnout)
            self._turning_out = False
            if self.dispatch is not None:
                self.dispatch.departed = env.now
            while self._is_out or self._order is not None:
                with _UNTIL_HALTED:
                    yield from self._attend(self.dispatch) if self.dispatch else self._return()
            self.state = "idle"
            self._control.review()

    def _attend(self, dispatch: Dispatch) -> Steps:
        env, request = self._env, dispatch.request
        handling = self._requests.handlings[request][self.unit_type]
        last_stretch = yield from self._respond(dispatch, handling)
        self.state = "serving"
        if self._requests.is_cancelled[request]:  # It is there too soon, and stands by.
            yield self._stood_down
            return
        if last_stretch:
            yield env.timeout(last_stretch)
        dispatch.arrived = env.now
        yield env.timeout(self._work.on_scene[request])
        dispatch.left_scene = env.now
        if self._requests.transported[request]:
            dispatch.hospital = number = env.hospital_for(request, self.position.node)
            hospital, speed = env.service.hospitals[number], handling.transport_speed
            yield from self.position.cruise(self._leg(request, _TO_HOSPITAL, hospital, speed))
            dispatch.at_hospital = env.now
            yield env.timeout(self._requests.handover(request, self.unit_type, number))
        self.position.expected = 0.0
        yield from self._clear(dispatch)

    def _respond(
        self, dispatch: Dispatch, handling: Handling
    ) -> Generator[simpy.Event, None, float]:
        """Drive to the call, and return the seconds that the drive's fixed part takes."""
        env, request, fixed = self._env, dispatch.request, handling.fixed_time
        place = self._requests.places[request]
        node = self.position.node = self.position.node_towards(place)
        dispatch.budget = round(self._requests.due[request] - env.now - fixed, DIGITS)
        leg = self._leg(request, _TO_CALL, place, handling.speed)
        if spread := handling.trip_spread:
            drive = 0.0 if node == place else env.roads.tree_into(leg.period, place).cost(node)
            expected, deviate = fixed + leg.stretch * drive, self._work.deviate[request]
            dispatch.trip_factor = spread.one_factor(expected, deviate)
            leg = leg._replace(luck=dispatch.trip_factor)
        if node != place:
            yield from self._drive_by_policy(dispatch, leg)
        return leg.luck * fixed

    def _drive_by_policy(self, dispatch: Dispatch, leg: Leg) -> Steps:
        env, routing, position = self._env, self._env.routing, self.position
        asked = env.now, leg.speed, position.node, leg.place, dispatch.budget
        driver: object = None
        try:
            if routing.is_fixed:
                fixed, driver = routing.fixed_plan(*asked)
                dispatch.promise(fixed)
            else:
                dispatch.promise(plan := routing.plan(trip := routing.trip(*asked)))
                driver = routing.start(trip, plan, partial(position.fastest_route, leg))
            if isinstance(driver, np.ndarray):
                yield from position.follow(leg, driver)
            else:
                progress = setting_out(trip, leg.number, env.service.clock.time_of_week(env.now))
                progress.budget = dispatch.budget
                yield from position.drive(leg, driver, progress, routing.sight)
        except Halted:
            raise
        except Exception as error:
            who, where = f"policy {routing.name!r}", f"call {dispatch.call}"
            raise plugin_error(who, error, where) from error
        finally:
            dispatch.reroutes = getattr(driver, "reroutes", math.nan if callable(driver) else 0)

    def _return(self) -> Steps:
        if (order := self._order) is None:
            request = self._latest.request
            yield from self.position.cruise(self._leg(request, _TO_STATION, self._home))
        else:
            yield from self._relocate(order)
        if self._order is order:
            if self._is_out:
                self._latest.returned = self._env.now
            self._order, self._is_out = None, False

    def _relocate(self, order: Relocation) -> Steps:
        move = _FIRST_MOVE + self.number * _MOVES_EACH + self._moves % _MOVES_EACH
        number = (self._requests.first + move) * len(_LEGS) + _TO_STATION
        self._moves, self.under_way, self.position.latest_route = self._moves + 1, order, None
        order.departed = self._env.now
        try:
            yield from self.position.cruise(Leg(order.site.node, number, 1.0, *self._env.hour()))
            order.outcome = "arrived"
        finally:
            order.ended, self.under_way = self._env.now, None
            if driven := self.position.latest_route:
                order.driven = driven[0][: driven[1]]

    def _leg(self, request: int, kind: int, place: int, speed: float = 1.0) -> Leg:
        number = self._requests.numbers[request] * len(_LEGS) + kind
        return Leg(place, number, speed, *self._env.hour(speed))

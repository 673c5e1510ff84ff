"""Meal breaks: a crew takes one at the first moment in its window at which it stands by."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from simroute.fleet.clock import DIGITS, Shift
from simroute.fleet.crew import Crew
from simroute.fleet.environment import FleetEnvironment
from simroute.fleet.logbook import Break
from simroute.fleet.movement import Steps
from simroute.fleet.standby import MealBreak


class Breaks:
    """`wake` has the control room look at its queue, after which it calls `review`."""

    def __init__(
        self, env: FleetEnvironment, crews: Sequence[Crew], wake: Callable[[], object]
    ) -> None:
        self._env, self._crews, self._wake = env, crews, wake
        self._owed: list[Break] = []
        self._under_way: list[Break] = []
        self.records: list[Break] = []
        for terms in env.service.standby.breaks:
            if isinstance(terms.window, Shift):
                env.process(env.keep_hours(terms.window, partial(self._daily, terms, terms.window)))

    def _owe(self, terms: MealBreak, crews: Sequence[Crew], latest: float) -> None:
        self._owed += [Break(crew.number, terms, latest) for crew in crews]
        self._wake()

    def _daily(self, terms: MealBreak, window: Shift, opens: bool) -> None:
        if opens:
            now = self._env.now
            left = window.until_change(round(self._env.service.clock.time_of_week(now), DIGITS))
            self._owe(terms, self._crews, now + left)

    def come_on_duty(self, crews: Sequence[Crew]) -> None:
        """These share their hours."""
        for terms in self._env.service.standby.breaks if crews else ():
            if not isinstance(terms.window, Shift):
                self._env.process(self._each_shift(terms, crews))

    def _each_shift(self, terms: MealBreak, crews: Sequence[Crew]) -> Steps:
        env, since, (earliest, latest, *_) = self._env, self._env.now, terms.window
        began, length = since, env.service.standby.longest_shift(crews[0].posting.shift)
        while earliest < length:
            yield env.timeout(began + earliest - env.now)
            if not crews[0].on_duty or crews[0].on_duty_since != since:
                return
            self._owe(terms, crews, began + min(latest, length))
            began += length

    def _end(self, own: Break) -> None:
        self._under_way.remove(own)
        self._crews[own.vehicle].on_break, own.ended = None, self._env.now

    def _rest(self, own: Break) -> Steps:
        yield self._env.timeout(own.terms.duration)
        if own in self._under_way:
            self._end(own)
            self._wake()

    def settle(self) -> None:
        """End the breaks of those who were just sent to a call, or whose shift is over."""
        for own in self._under_way[:]:
            crew = self._crews[own.vehicle]
            if crew.dispatch is not None:
                own.outcome = "interrupted"
            if crew.dispatch is not None or not crew.on_duty:
                self._end(own)

    def _may_begin(self, own: Break, crew: Crew) -> bool:
        if crew.state != "idle" or crew.on_break is not None:
            return False
        resting = (self._crews[other.vehicle] for other in self._under_way)
        return sum(other.unit_type == crew.unit_type for other in resting) < own.terms.at_once

    def begin(self) -> bool:
        """Begin those that can, the longest owed first. Say whether any did."""
        now, before, waiting = self._env.now, len(self._under_way), []
        for own in self._owed:
            crew = self._crews[own.vehicle]
            if now > own.latest or (math.isnan(own.due) and now == own.latest):
                continue
            if not crew.on_duty:
                # One whose window is of the day is owed to a crew that comes on duty within it.
                waiting += [own] * (math.isnan(own.due) and isinstance(own.terms.window, Shift))
                continue
            if math.isnan(own.due):
                own.due = now
                self.records.append(own)
            if self._may_begin(own, crew):
                crew.on_break, own.began, own.outcome = own, now, "taken"
                self._under_way.append(own)
                self._env.process(self._rest(own))
            else:
                waiting.append(own)
        self._owed = waiting
        return len(self._under_way) > before

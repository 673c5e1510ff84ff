"""The control room of one replication: it takes calls, queues them, and sends vehicles."""

import heapq
import math
from collections.abc import Sequence

import numpy as np
import simpy

from simroute.engine.plugin_errors import plugin_error
from simroute.engine.sight import sight_of
from simroute.errors import PolicyError
from simroute.fleet.candidates import Candidates
from simroute.fleet.clock import DIGITS
from simroute.fleet.crew import Crew, Dispatch
from simroute.fleet.dispatch import Call, Candidate, Dispatcher
from simroute.fleet.environment import FleetEnvironment
from simroute.fleet.movement import Steps
from simroute.laws.scaling import CLOSED

#: Such a time, at any speed, means that the feed shows no open way. It does not say for how long.
_BY_CLOSED_ROAD = CLOSED / 100


class ControlRoom:
    """`name` is that of the dispatch `rule`. The crews report to it, so they are added later."""

    def __init__(self, env: FleetEnvironment, name: str, rule: Dispatcher) -> None:
        self._env, self._calls, self._name, self._rule = env, env.calls, name, rule
        self.crews: list[Crew] = []
        self.dispatches: list[Dispatch] = []
        self.open_calls, self.all_served = len(env.calls.places), env.event()
        self._candidates = Candidates(env, self.crews, sight_of(rule))
        self._waiting: list[tuple[int, float, int]] = []
        self._review: simpy.Event | None = None

    def take_calls(self) -> Steps:
        env, queued = self._env, self._calls.queued
        for call in np.argsort(queued, kind="stable").tolist():
            yield env.timeout(max(queued[call] - env.now, 0.0))
            self._enqueue(call)
            self.review()

    def _enqueue(self, call: int) -> None:
        heapq.heappush(self._waiting, (self._calls.ranks[call], self._calls.queued[call], call))

    def clear(self) -> simpy.Event:
        self.open_calls -= 1
        if not self.open_calls:
            self.all_served.succeed()
        return self.review()

    def review(self) -> simpy.Event:
        if self._review is None:
            self._review = self._env.process(self._settle())
        return self._review

    def _settle(self) -> Steps:
        while self._env.peek() == self._env.now:
            yield self._env.timeout(0)
        self._review = None
        self._assign()

    def _assign(self) -> None:
        """Send vehicles to waiting calls, the most urgent first, for as long as there are any."""
        waiting, now = self._waiting, self._env.now
        while waiting and (crews := self._candidates.available(waiting[0][2])):
            _, _, call = heapq.heappop(waiting)
            chosen = self._choose(call, crews)
            crew = self.crews[chosen.vehicle - 1]
            arrival = now + chosen.mean_time if chosen.mean_time < _BY_CLOSED_ROAD else math.inf
            dispatch = Dispatch(call, crew.number, crew.state, crew.position.node, now, arrival)
            if crew.dispatch is not None:
                self._enqueue(crew.dispatch.call)
            self.dispatches.append(dispatch)
            crew.send(dispatch)

    def _choose(self, call: int, crews: Sequence[Crew]) -> Candidate:
        budget = round(self._calls.due[call] - self._env.now, DIGITS)
        shown = Call(self._calls.places[call], self._calls.priorities[call].name, budget)
        try:
            chosen = self._rule.choose(shown, self._candidates.nearest_first(call, crews))
            if not isinstance(chosen, Candidate) or self.crews[chosen.vehicle - 1] not in crews:
                raise PolicyError(f"it chose {chosen!r}. Return one of this call's candidates.")
        except Exception as error:
            raise plugin_error(f"dispatch {self._name!r}", error, f"call {call}") from error
        return chosen

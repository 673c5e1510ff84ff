"""The control room of one replication: it takes calls, queues them, and sends vehicles."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
import simpy

from simroute.engine.plugin_errors import plugin_error
from simroute.engine.sight import sight_of
from simroute.errors import PolicyError
from simroute.fleet.candidates import Candidates
from simroute.fleet.clock import DIGITS
from simroute.fleet.crew import Crew
from simroute.fleet.dispatch import Call, Candidate, Dispatcher
from simroute.fleet.environment import FleetEnvironment
from simroute.fleet.logbook import Dispatch
from simroute.fleet.movement import Steps
from simroute.fleet.roads import BY_CLOSED_ROAD

#: A request's rank, when it was queued, and its number.
_Waiting = tuple[int, float, int]


class ControlRoom:
    """`name` is that of the dispatch `rule`. The crews report to it, so they are added later."""

    def __init__(self, env: FleetEnvironment, name: str, rule: Dispatcher) -> None:
        self._env, self._requests, self._name, self._rule = env, env.requests, name, rule
        self.crews: list[Crew] = []
        self.dispatches: list[Dispatch] = []
        self.open_requests, self.all_served = len(env.requests.places), env.event()
        self._candidates = Candidates(env, self.crews, sight_of(rule))
        #: A queue for each set of types that may answer, so that none holds up another.
        self._waiting: defaultdict[int, list[_Waiting]] = defaultdict(list)
        #: The vehicles that went to each call that needs several. None goes twice.
        self._attended: defaultdict[int, tuple[int, ...]] = defaultdict(tuple)
        self._review_is_due = False
        #: What crews wait for, if any have cleared since the last review.
        self._reviewed: simpy.Event | None = None
        #: Sees to the vehicles that are still free once the queue has been served.
        self.afterwards: Callable[[], None] | None = None

    def take_calls(self) -> Steps:
        env, queued = self._env, self._requests.queued
        for request in np.argsort(queued, kind="stable").tolist():
            yield env.timeout(max(queued[request] - env.now, 0.0))
            self._enqueue(request)
            self.review()

    def _enqueue(self, request: int) -> None:
        own = self._requests
        entry = own.ranks[request], own.queued[request], request
        heapq.heappush(self._waiting[own.eligible[request]], entry)

    def _close(self) -> None:
        self.open_requests -= 1
        if not self.open_requests:
            self.all_served.succeed()

    def clear(self) -> simpy.Event | None:
        self._close()
        self.review()
        if not self._review_is_due:
            if self._env.peek() > self._env.now:
                return None
            self._call_review()
        if self._reviewed is None:
            self._reviewed = self._env.event()
        return self._reviewed

    def review(self) -> None:
        if not self._review_is_due and (self.afterwards or any(self._waiting.values())):
            self._call_review()

    def _call_review(self) -> None:
        self._review_is_due = True
        self._env.at_end_of_instant(self._settle)

    def _settle(self, _: simpy.Event) -> None:
        reviewed, self._reviewed, self._review_is_due = self._reviewed, None, False
        self._assign()
        if self.afterwards:
            self.afterwards()
        if reviewed is not None:
            reviewed.succeed()

    def _assign(self) -> None:
        """Send vehicles to waiting requests, the most urgent first, while there are any."""
        passed_over, blocked = [], set()
        while heads := [
            (own[0], key) for key, own in self._waiting.items() if own and key not in blocked
        ]:
            (_, _, request), key = min(heads)
            if not (crews := self._candidates.available(request)):
                blocked.add(key)
                continue
            heapq.heappop(self._waiting[key])
            if attended := self._attended.get(self._requests.calls[request]):
                crews = [crew for crew in crews if crew.number not in attended]
            if crews:
                self._send(request, self._choose(request, crews))
            elif all(
                crew.number in (attended or ()) for crew in self._candidates.eligible(request)
            ):
                self._close()  # The call needs more such units than the fleet has.
            else:
                passed_over.append(request)
        for request in passed_over:
            self._enqueue(request)

    def _send(self, request: int, chosen: Candidate) -> None:
        crew, now, requests = self.crews[chosen.vehicle - 1], self._env.now, self._requests
        arrival = now + chosen.mean_time if chosen.mean_time < BY_CLOSED_ROAD else math.inf
        call, origin = requests.calls[request], crew.position.node
        dispatch = Dispatch(call, request, crew.number, crew.state, origin, now, arrival)
        if (left := crew.dispatch) is not None:
            self._enqueue(left.request)
            others = (own for own in self._attended.pop(left.call, ()) if own != crew.number)
            self._attended[left.call] = tuple(others)
        if requests.shares_call[request] and not requests.is_cancelled[request]:
            self._attended[call] += (crew.number,)
        self.dispatches.append(dispatch)
        crew.send(dispatch)

    def _choose(self, request: int, crews: Sequence[Crew]) -> Candidate:
        own = self._requests
        budget = round(own.due[request] - self._env.now, DIGITS)
        shown = Call(own.places[request], own.priorities[request].name, budget)
        try:
            chosen = self._rule.choose(shown, self._candidates.nearest_first(request, crews))
            if not isinstance(chosen, Candidate) or self.crews[chosen.vehicle - 1] not in crews:
                raise PolicyError(f"it chose {chosen!r}. Return one of this call's candidates.")
        except Exception as error:
            who, where = f"dispatch {self._name!r}", f"call {own.calls[request]}"
            raise plugin_error(who, error, where) from error
        return chosen

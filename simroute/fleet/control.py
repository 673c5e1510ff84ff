"""The control room of one replication: it takes calls, queues them, and sends vehicles."""

import heapq
import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import simpy

from simroute.compiled import Floats
from simroute.engine.blame import blame
from simroute.errors import PolicyError
from simroute.fleet.calls import Calls
from simroute.fleet.clock import DIGITS, Shift
from simroute.fleet.crew import Crew, Dispatch
from simroute.fleet.dispatch import Call, Candidate
from simroute.fleet.model import Service
from simroute.fleet.position import Move, Position, Steps
from simroute.fleet.roads import Roads
from simroute.fleet.routing import Routing
from simroute.network.network import zones_of


class Named(NamedTuple):
    name: str
    policy: Any


class Variant(NamedTuple):
    """One way to run a service. `allocation` counts each station's round-the-clock vehicles."""

    routing: Named
    dispatch: Named
    allocation: tuple[int, ...]


class Control:
    """Legs that start before `track_until` have their moves kept."""

    def __init__(
        self,
        service: Service,
        roads: Roads,
        variant: Variant,
        calls: Calls,
        track_until: float = -math.inf,
    ) -> None:
        self.env, self.service, self.roads, self.calls = simpy.Environment(), service, roads, calls
        self.routing, self._dispatcher = Routing(roads, *variant.routing), variant.dispatch

        # By call, as Python's own numbers, which are far quicker to read one at a time.
        self.places: list[int] = service.places.nodes[calls.place].tolist()
        self.transported: list[bool] = calls.transported.tolist()
        self.steps = {step: seconds.data for step, seconds in calls.steps.items()}
        self._ranks: list[int] = calls.priority.tolist()
        self.priorities = [service.priorities[rank] for rank in self._ranks]
        targets = np.array([priority.target for priority in service.priorities])
        self.due = (calls.received + targets[calls.priority]).data
        self._queued = (calls.received + calls.steps["dispatch_delay"]).data
        self._mean_turnout = [each.steps["turnout"].mean.item() for each in service.priorities]

        self.dispatches: list[Dispatch] = []
        self.tracked: list[Move] = []
        #: For each shift, the times at which it started and ended, in turn.
        self.rosters: dict[Shift, list[float]] = {}
        self._hospital_near: dict[tuple[int, int], int] = {}
        self._waiting: list[tuple[int, float, int]] = []
        self._open, self._all_served = len(self.places), self.env.event()
        self._review: simpy.Event | None = None
        self.crews: list[Crew] = []
        for number, posting in enumerate(service.postings(variant.allocation)):
            home = int(service.stations.nodes[posting.station])
            position = Position(self.env, roads, number, home, self.tracked, track_until)
            self.crews.append(Crew(self, number, posting, position))

    def run(self) -> None:
        """Until the window has passed, every call is cleared, and every vehicle is home."""
        env = self.env
        for shift in dict.fromkeys(posting.shift for posting in self.service.on_shifts):
            assert shift is not None
            env.process(self._keep_roster(shift))
        env.process(self._take_calls())
        window = env.timeout(self.service.window[1])
        env.run(window & self._all_served if self._open else window)
        while any(crew.state != "idle" for crew in self.crews):
            env.step()

    def _take_calls(self) -> Steps:
        env, queued = self.env, self._queued
        for call in np.argsort(queued, kind="stable").tolist():
            yield env.timeout(max(queued[call] - env.now, 0.0))
            self._enqueue(call)
            self.review()

    def _keep_roster(self, shift: Shift) -> Steps:
        crews = [crew for crew in self.crews if crew.posting.shift == shift]
        changes = self.rosters[shift] = []
        clock = self.service.clock
        while True:
            time_of_week = round(clock.time_of_week(self.env.now), DIGITS)
            if (on_duty := shift.covers(time_of_week)) != len(changes) % 2:
                changes.append(self.env.now)
                for crew in crews:
                    crew.on_duty = on_duty
                self.review()
            wait = min(shift.until_change(time_of_week), clock.until_change(self.env.now))
            yield self.env.timeout(wait)

    def _enqueue(self, call: int) -> None:
        heapq.heappush(self._waiting, (self._ranks[call], self._queued[call], call))

    def clear(self) -> simpy.Event:
        """A vehicle has finished with its call."""
        self._open -= 1
        if not self._open:
            self._all_served.succeed()
        return self.review()

    def review(self) -> simpy.Event:
        """Have the queue looked at, once all else that happens at this instant has happened."""
        if self._review is None:
            self._review = self.env.process(self._settle())
        return self._review

    def _settle(self) -> Steps:
        while self.env.peek() == self.env.now:
            yield self.env.timeout(0)
        self._review = None
        self._assign()

    def _assign(self) -> None:
        """Send vehicles to waiting calls, the most urgent first, for as long as there are any."""
        waiting, now = self._waiting, self.env.now
        while waiting and (crews := self._available(waiting[0][2])):
            rank, _, call = heapq.heappop(waiting)
            chosen = self._choose(call, crews)
            crew = self.crews[chosen.vehicle - 1]
            arrival = now + chosen.mean_time
            dispatch = Dispatch(call, crew.number, crew.state, crew.position.node, now, arrival)
            if crew.dispatch is not None:
                self._enqueue(crew.dispatch.call)
            self.dispatches.append(dispatch)
            crew.send(dispatch, self._mean_turnout[rank])

    def _available(self, call: int) -> list[Crew]:
        free = ("idle", "returning") if self.service.dispatch_returning else ("idle",)
        crews = [crew for crew in self.crews if crew.state in free and crew.on_duty]
        if self.service.divert:
            crews += [
                crew
                for crew in self.crews
                if crew.state == "responding" and crew.on_duty and crew.dispatch is not None
                if self._ranks[crew.dispatch.call] > self._ranks[call]
            ]
        if zones_of(self.roads.network):
            return [crew for crew in crews if crew.state == "idle" or self._can_turn(crew, call)]
        return crews

    def _can_turn(self, crew: Crew, call: int) -> bool:
        """Not if its only way on is into a zone, which it cannot pass through."""
        crew.position.update()
        node, place = crew.position.node, self.places[call]
        approach = self.roads.approach(self.conditions(1.0)[0], place)
        return node == place or approach.cost(node) < math.inf

    def _choose(self, call: int, crews: Sequence[Crew]) -> Candidate:
        budget = round(self.due[call] - self.env.now, DIGITS)
        shown = Call(self.places[call], self.priorities[call].name, budget)
        try:
            chosen = self._dispatcher.policy.choose(shown, self._candidates(call, crews))
            if not isinstance(chosen, Candidate) or self.crews[chosen.vehicle - 1] not in crews:
                raise PolicyError(f"it chose {chosen!r}. Return one of this call's candidates.")
        except Exception as error:
            raise blame(f"dispatch {self._dispatcher.name!r}", error, f"call {call}") from error
        return chosen

    def _delay(self, crew: Crew, call: int) -> float:
        """The mean seconds until it could leave its node for the call."""
        if crew.state == "idle":
            return self._mean_turnout[self._ranks[call]]
        crew.position.update()
        return max(crew.position.expected - self.env.now, 0.0)

    def _candidates(self, call: int, crews: Sequence[Crew]) -> Iterator[Candidate]:
        """Nearest first. The search around the call widens only as more of them are asked for."""
        period, stretch = self.conditions(self.priorities[call].speed)
        place, chance = self.places[call], partial(self._chance, call)
        delays = {crew: self._delay(crew, call) for crew in crews}
        approach = self.roads.approach(period, place)
        while True:
            costs, radius = approach.costs, approach.radius
            times = dict(delays)
            for crew in delays:
                if crew.position.node != place:
                    times[crew] += stretch * costs[crew.position.node]
            for crew in sorted(times, key=times.__getitem__):
                if (time := times[crew]) > stretch * radius:
                    break
                del delays[crew]
                numbers = crew.number + 1, crew.posting.station + 1
                yield Candidate(*numbers, crew.position.node, crew.state, time, chance)
            else:
                return
            if approach.radius == radius:
                approach.widen()

    @cached_property
    def _turnouts(self) -> list[Floats]:
        return [self.roads.sampled_turnout(p.steps["turnout"]) for p in self.service.priorities]

    def _chance(self, call: int, candidate: Candidate) -> float:
        crew, place = self.crews[candidate.vehicle - 1], self.places[call]
        period, stretch = self.conditions(self.priorities[call].speed)
        left, delay = self.due[call] - self.env.now + 10.0**-DIGITS, self._delay(crew, call)
        times = self._turnouts[self._ranks[call]] if crew.state == "idle" else np.array([delay])
        if not self.roads.could_reach(
            period, crew.position.node, place, (left - times.min()) / stretch
        ):
            return 0.0
        if crew.position.node != place:
            budget = round(self.due[call] - self.env.now - delay, DIGITS)
            trip = self.routing.trip(period, stretch, crew.position.node, place, budget)
            route = self.routing.intended_route(trip)
            times = times + stretch * self.roads.sampled_times(period, route)
        return np.count_nonzero(times <= left) / len(times)

    def conditions(self, speed: float) -> tuple[int, float]:
        """The period of traffic now, and the factor on its times for a vehicle at this speed."""
        timetable, hour = self.roads.timetable, self.service.clock.hour_of_week(self.env.now)
        return timetable.period_at[hour], timetable.factors[hour] / speed

    def nearest_hospital(self, node: int) -> int:
        period = self.conditions(1.0)[0]
        if (period, node) not in self._hospital_near:
            times = [
                0.0 if node == at else self.roads.approach(period, at).cost(node)
                for at in self.service.hospitals
            ]
            self._hospital_near[period, node] = times.index(min(times))
        return self._hospital_near[period, node]

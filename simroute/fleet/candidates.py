"""The vehicles that could be sent to a call, how near each is, and its chance of being in time."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from simroute.compiled import Floats
from simroute.fleet.clock import DIGITS
from simroute.fleet.crew import Crew
from simroute.fleet.dispatch import Candidate
from simroute.fleet.environment import FleetEnvironment
from simroute.network.network import zones_of


class Candidates:
    def __init__(self, env: FleetEnvironment, crews: Sequence[Crew]) -> None:
        self._env, self._crews, self._calls, self._roads = env, crews, env.calls, env.roads

    def available(self, call: int) -> list[Crew]:
        service, ranks = self._env.service, self._calls.ranks
        free = ("idle", "returning") if service.dispatch_returning else ("idle",)
        crews = [crew for crew in self._crews if crew.state in free and crew.on_duty]
        if service.divert:
            crews += [
                crew
                for crew in self._crews
                if crew.state == "responding" and crew.on_duty and crew.dispatch is not None
                if ranks[crew.dispatch.call] > ranks[call]
            ]
        if zones_of(self._roads.network):
            return [crew for crew in crews if crew.state == "idle" or self._can_turn(crew, call)]
        return crews

    def _can_turn(self, crew: Crew, call: int) -> bool:
        """Not if its only way on is into a zone, which it cannot pass through."""
        crew.position.update()
        node, place = crew.position.node, self._calls.places[call]
        tree = self._roads.tree_into(self._env.conditions()[0], place)
        return node == place or tree.cost(node) < math.inf

    def _delay(self, crew: Crew, call: int) -> float:
        """The mean seconds until it could leave its node for the call."""
        if crew.state == "idle":
            return self._calls.mean_turnout(call)
        crew.position.update()
        return max(crew.position.expected - self._env.now, 0.0)

    def nearest_first(self, call: int, crews: Sequence[Crew]) -> Iterator[Candidate]:
        """The search around the call widens only as more of them are asked for."""
        period, stretch = self._env.conditions(self._calls.priorities[call].speed)
        place, chance = self._calls.places[call], partial(self._chance, call)
        delays = {crew: self._delay(crew, call) for crew in crews}
        tree = self._roads.tree_into(period, place)
        while True:
            costs, radius = tree.costs, tree.radius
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
            if tree.radius == radius:
                tree.widen()

    @cached_property
    def _turnouts(self) -> list[Floats]:
        priorities = self._env.service.priorities
        return [self._roads.sampled_turnout(each.steps["turnout"]) for each in priorities]

    def _chance(self, call: int, candidate: Candidate) -> float:
        env, calls, crew = self._env, self._calls, self._crews[candidate.vehicle - 1]
        period, stretch = env.conditions(calls.priorities[call].speed)
        left, delay = calls.due[call] - env.now + 10.0**-DIGITS, self._delay(crew, call)
        node, place = crew.position.node, calls.places[call]
        times = self._turnouts[calls.ranks[call]] if crew.state == "idle" else np.array([delay])
        if not self._roads.could_reach(period, node, place, (left - times.min()) / stretch):
            return 0.0
        if node != place:
            budget = round(calls.due[call] - env.now - delay, DIGITS)
            trip = env.routing.trip(period, stretch, node, place, budget)
            route = env.routing.intended_route(trip)
            times = times + stretch * self._roads.sampled_times(period, route)
        return np.count_nonzero(times <= left) / len(times)

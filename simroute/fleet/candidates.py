"""The vehicles that could be sent to a call, how near each is, and its chance of being in time."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from simroute.compiled import Floats
from simroute.engine.sight import Sight
from simroute.fleet.clock import DIGITS
from simroute.fleet.crew import Crew
from simroute.fleet.dispatch import Candidate
from simroute.fleet.environment import FleetEnvironment
from simroute.network.network import zones_of
from simroute.optimize.paths.destination_tree import DestinationTree


class Candidates:
    def __init__(self, env: FleetEnvironment, crews: Sequence[Crew], sight: Sight) -> None:
        self._sight = sight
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
        node = crew.position.node_towards(place := self._calls.places[call])
        tree = self._roads.tree_into(self._env.hour()[0], place)
        return node == place or tree.cost(node) < math.inf

    def _delay(self, crew: Crew, call: int, feed: Floats | None) -> float:
        """The mean seconds until it could leave its node for the call."""
        if crew.state == "idle":
            return self._calls.mean_turnout(call)
        crew.position.update()
        expected = crew.position.expected
        if feed is not None and crew.position.on_edge:
            edge, entered, speed = crew.position.on_edge
            expected = entered + feed.item(edge) / speed
        return max(expected - self._env.now, 0.0)

    def nearest_first(self, call: int, crews: Sequence[Crew]) -> Iterator[Candidate]:
        """The search around the call widens only as more of them are asked for."""
        speed, feed = self._calls.priorities[call].speed, self._env.feed(self._sight)
        stretch = self._env.hour(speed)[1] if feed is None else 1 / speed
        place, delays = self._calls.places[call], {c: self._delay(c, call, feed) for c in crews}
        tree = self._env.tree_into(place, feed)
        chance = partial(self._chance, call, None if feed is None else (feed, tree))
        while True:
            costs, radius = tree.costs, tree.radius
            times = dict(delays)
            for crew in delays:
                if (node := crew.position.node_towards(place)) != place:
                    times[crew] += stretch * costs[node]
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

    def _chance(
        self, call: int, news: tuple[Floats, DestinationTree] | None, candidate: Candidate
    ) -> float:
        env, calls, crew = self._env, self._calls, self._crews[candidate.vehicle - 1]
        speed, (feed, by_feed) = calls.priorities[call].speed, news or (None, None)
        period, stretch = env.hour(speed)
        left, delay = calls.due[call] - env.now + 10.0**-DIGITS, self._delay(crew, call, feed)
        node = crew.position.node_towards(place := calls.places[call])
        times = self._turnouts[calls.ranks[call]] if crew.state == "idle" else np.array([delay])
        slack = (left - times.min()) / stretch
        if feed is None and not self._roads.could_reach(period, node, place, slack):
            return 0.0
        if node != place:
            budget = round(calls.due[call] - env.now - delay, DIGITS)
            # A vehicle that has the feed too will steer around the jams in it.
            route = by_feed.route(node) if by_feed and env.routing.sight.sees == "feed" else None
            if route is None:
                trip = env.routing.trip(env.now, speed, node, place, budget)
                route = env.routing.intended_route(trip)
            drive = self._roads.sampled_times(period, route, feed)
            times = times + (stretch if feed is None else 1 / speed) * drive
        return np.count_nonzero(times <= left) / len(times)

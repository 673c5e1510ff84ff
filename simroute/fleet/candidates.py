"""The vehicles that could be sent to a call, how near each is, and its chance of being in time."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np

from simroute.compiled import Floats
from simroute.engine.sight import Sight
from simroute.errors import InputError
from simroute.fleet.clock import DIGITS
from simroute.fleet.crew import Crew
from simroute.fleet.dispatch import Candidate
from simroute.fleet.environment import FleetEnvironment
from simroute.network.network import arrival_node, zones_of
from simroute.optimize.paths.destination_tree import DestinationTree


class Candidates:
    def __init__(self, env: FleetEnvironment, crews: Sequence[Crew], sight: Sight) -> None:
        self._env, self._crews, self._sight = env, crews, sight
        self._requests, self._roads = env.requests, env.roads
        self._type_names = [own.name for own in env.service.types] or [""]
        self._eligible: dict[int, list[Crew]] = {}
        self._has_zones = bool(zones_of(env.roads.network))
        self._samples = cache(self._sampled)

    def eligible(self, request: int) -> list[Crew]:
        """All crews whose type may answer it, free or not."""
        if (types := self._requests.eligible[request]) not in self._eligible:
            self._eligible[types] = [crew for crew in self._crews if types >> crew.unit_type & 1]
        if not self._eligible[types]:
            names = [name for at, name in enumerate(self._type_names) if types >> at & 1]
            lacking = f"the fleet has no {' or '.join(names)}. Give it one"
            raise InputError(
                f"a call of the priority {self._requests.priorities[request].name!r} cannot be "
                f"answered: {lacking if names else 'no type that answers it transports. Add one'}."
            )
        return self._eligible[types]

    def available(self, request: int) -> list[Crew]:
        service, ranks, eligible = self._env.service, self._requests.ranks, self.eligible(request)
        free = ("idle", "returning") if service.dispatch_returning else ("idle",)
        crews = [crew for crew in eligible if crew.state in free and crew.on_duty]
        if service.standby.breaks:
            rank = ranks[request]
            crews = [c for c in crews if not c.on_break or rank < c.on_break.terms.interrupted_by]
        if service.divert:
            crews += [
                crew
                for crew in eligible
                if crew.state == "responding" and crew.on_duty and crew.dispatch is not None
                if ranks[crew.dispatch.request] > ranks[request]
            ]
        if self._has_zones:
            return [own for own in crews if own.state == "idle" or self._can_turn(own, request)]
        return crews

    def _can_turn(self, crew: Crew, request: int) -> bool:
        """Not if its only way on is into a zone, which it cannot pass through."""
        crew.position.update()
        node = crew.position.node_towards(place := self._requests.places[request])
        tree = self._roads.tree_into(self._env.hour()[0], place)
        return node == place or tree.cost(node) < math.inf

    def _delay(self, crew: Crew, request: int, feed: Floats | None) -> float:
        """The mean seconds until it could leave its node for the call."""
        if crew.state == "idle":
            return crew.mean_turnout(request)
        crew.position.update()
        expected = crew.position.expected
        if feed is not None and crew.position.on_edge:
            edge, entered, speed = crew.position.on_edge
            expected = entered + feed.item(edge) / speed
        return max(expected - self._env.now, 0.0)

    def nearest_first(self, request: int, crews: Sequence[Crew]) -> Iterator[Candidate]:
        """The search around the call widens only as more of them are asked for."""
        env, handlings = self._env, self._requests.handlings[request]
        feed, place = env.feed(self._sight), self._requests.places[request]
        stretches = [env.hour(h.speed)[1] if feed is None else 1 / h.speed for h in handlings]
        fixed = [own.fixed_time for own in handlings]
        from_station = [
            turnouts[request] + own
            for turnouts, own in zip(self._requests.mean_turnout, fixed, strict=True)
        ]
        delays, nodes = [], []
        for crew in crews:
            if crew.state == "idle" and not crew.at_post:
                delays.append(from_station[crew.unit_type])
                nodes.append(crew.position.node)
            else:
                delays.append(self._delay(crew, request, feed) + fixed[crew.unit_type])
                nodes.append(crew.position.node_towards(place))
        if place in nodes:  # Those who are there have no way to go, and its tree ends at a twin.
            end = arrival_node(self._roads.network, place)
            nodes = [end if node == place else node for node in nodes]
        tree = env.tree_into(place, feed)
        chance = partial(self._chance, request, None if feed is None else (feed, tree))
        offered: set[int] = set()
        while True:
            costs, radius = tree.known_costs(nodes), tree.radius
            times = [
                delay + stretches[crew.unit_type] * cost
                for crew, delay, cost in zip(crews, delays, costs, strict=True)
            ]
            # No crew beyond the radius can be there sooner than this.
            soonest = min(delays) + min(stretches) * radius
            for at in sorted(range(len(crews)), key=times.__getitem__):
                if times[at] > soonest:
                    break
                if at not in offered:
                    offered.add(at)
                    crew = crews[at]
                    who = crew.number + 1, crew.posting.station + 1, crew.position.node, crew.state
                    name = self._type_names[crew.unit_type]
                    yield Candidate(*who, times[at], chance, name, crew.on_break is not None)
            else:
                return
            if tree.radius == radius:
                tree.widen()

    def _sampled(self, rank: int, unit_type: int) -> tuple[Floats, Floats | None]:
        """Turnouts, and the deviates of the trip's spread if it has one."""
        handling = self._env.service.priorities[rank].handled_by(unit_type)
        spread, turnouts = (
            handling.trip_spread,
            self._roads.sampled_turnout(handling.steps["turnout"]),
        )
        return turnouts, spread.deviates(self._roads.sampled_luck()) if spread else None

    def _chance(
        self, request: int, news: tuple[Floats, DestinationTree] | None, candidate: Candidate
    ) -> float:
        env, requests, crew = self._env, self._requests, self._crews[candidate.vehicle - 1]
        handling, (feed, by_feed) = (
            requests.handlings[request][crew.unit_type],
            news or (None, None),
        )
        speed, fixed, due = handling.speed, handling.fixed_time, requests.due[request]
        period, stretch = env.hour(speed)
        left, delay = due - env.now + 10.0**-DIGITS, self._delay(crew, request, feed)
        node = crew.position.node_towards(place := requests.places[request])
        turnouts, deviates = self._samples(requests.ranks[request], crew.unit_type)
        factor = requests.work[crew.unit_type].turnout_factor[request]
        waits = (
            factor * turnouts if crew.state == "idle" and not crew.at_post else np.array([delay])
        )
        slack, can_rule_out = (
            (left - waits.min() - fixed) / stretch,
            feed is None and deviates is None,
        )
        if can_rule_out and not self._roads.could_reach(period, node, place, slack):
            return 0.0
        drives = np.array([fixed])
        if node != place:
            budget = round(due - env.now - delay - fixed, DIGITS)
            # A vehicle that has the feed too will steer around the jams in it.
            route = by_feed.route(node) if by_feed and env.routing.sight.sees == "feed" else None
            if route is None:
                route = env.routing.intended_route(env.now, speed, node, place, budget)
            on_roads = self._roads.sampled_times(period, route, feed)
            drives = fixed + (stretch if feed is None else 1 / speed) * on_roads
        if handling.trip_spread and deviates is not None:
            drives = drives * handling.trip_spread.factor(float(drives.mean()), deviates)
        times = waits + drives
        return np.count_nonzero(times <= left) / len(times)

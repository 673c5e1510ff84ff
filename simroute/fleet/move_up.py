"""Asking the redeployment rule where free vehicles go, and holding it to the service's limits."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from simroute.engine.plugin_errors import plugin_error
from simroute.errors import PolicyError
from simroute.fleet.crew import Crew
from simroute.fleet.environment import FleetEnvironment
from simroute.fleet.logbook import Reason, Relocation
from simroute.fleet.redeployment import FreeVehicle, Redeployer, Site, Situation
from simroute.fleet.roads import BY_CLOSED_ROAD
from simroute.fleet.sites import TypeOutlook, sites_of
from simroute.fleet.standby import MoveLimits


class MoveUp:
    """`name` is that of the `rule`, which is asked until the moment `until`."""

    def __init__(
        self, env: FleetEnvironment, crews: Sequence[Crew], name: str, rule: Redeployer
    ) -> None:
        self._env, self._crews, self._name, self._rule = env, crews, name, rule
        service, types = env.service, range(env.service.type_count)
        sites, postings = sites_of(service, env.roads), [crew.posting for crew in crews]
        self._sites, self.metres, self.until = tuple(sites.all), sites.metres, math.inf
        self._limits = None if service.standby.limits == MoveLimits() else service.standby.limits
        own = Counter(posting.station for posting in postings)
        #: A station has room for all its own vehicles, whatever its capacity.
        self._room = tuple(max(most, own[at]) for at, most in enumerate(sites.capacities))
        self._can_fill = min(self._room) < len(crews)
        self._outlooks = [TypeOutlook(sites, each, postings) for each in types]
        self._tables = [sites.table(each) for each in types]
        self._by_type = [[crew for crew in crews if crew.unit_type == each] for each in types]
        self._on_shifts = [crew for crew in crews if crew.posting.shift]
        self._free: list[list[Crew]] = [[] for _ in types]
        self._reviewed = False
        self.relocations: list[Relocation] = []
        #: Each vehicle's latest moves, which include all of its present shift.
        self._moved: list[list[Relocation]] = [[] for _ in crews]

    def review(self) -> None:
        for crew in self._on_shifts:
            if not crew.on_duty and crew.site != crew.posting.station:
                self._order(crew, self._sites[crew.posting.station], "shift ended")
        for unit_type, crews in enumerate(self._by_type):
            free = [c for c in crews if c.dispatch is None and c.on_duty and c.on_break is None]
            before, self._free[unit_type] = self._free[unit_type], free
            if free and free != before:
                self._redeploy(unit_type, free, set(before if self._reviewed else free))
        self._reviewed = True

    def _redeploy(self, unit_type: int, free: list[Crew], before: set[Crew]) -> None:
        env, sites, room = self._env, self._sites, list(self._room)
        if self._can_fill:
            for crew in set(self._crews).difference(free):
                room[crew.site] -= crew.dispatch is None and crew.on_duty
        vehicles = [
            FreeVehicle(
                c.number + 1, sites[c.posting.station], sites[c.site], c not in before, self
            )
            for c in free
        ]
        name = env.service.types[unit_type].name if env.service.types else ""
        shown = self._tables[unit_type], name, env.service.clock.time_of_week(env.now)
        situation = Situation(vehicles[:], sites, tuple(room), *shown, self._outlooks[unit_type])
        orders = self._ask(situation, vehicles) if env.now <= self.until else {}
        moves = {crew: site for crew, site in orders.items() if self.allows(crew.number, site)}
        displaced = self._fit(free, before, moves, room) if self._can_fill else {}
        for crew, site in orders.items():
            self._order(crew, site, "rule", refused=crew not in moves)
        for crew, site in displaced.items():
            self._order(crew, site, "station full")

    def _ask(self, situation: Situation, vehicles: Sequence[FreeVehicle]) -> dict[Crew, Site]:
        """The orders that change anything."""
        try:
            orders = self._rule.redeploy(situation)
            if not isinstance(orders, Mapping):
                raise PolicyError(
                    f"it returned {type(orders).__name__}. Return a dict from vehicles to sites, "
                    "which may be empty."
                )
            for vehicle, site in orders.items():
                if vehicle not in vehicles:
                    raise PolicyError(f"it moved {vehicle!r}. Move one of situation.vehicles.")
                if not isinstance(site, Site) or site not in self._sites:
                    raise PolicyError(f"it chose {site!r}. Choose one of situation.sites.")
        except Exception as error:
            who, when = f"redeploy {self._name!r}", f"{self._env.now:,.0f} s into a replication"
            raise plugin_error(who, error, when) from error
        crews = ((self._crews[own.vehicle - 1], orders[own]) for own in vehicles if own in orders)
        return {crew: site for crew, site in crews if site.index != crew.site}

    def _fit(
        self, free: Sequence[Crew], before: set[Crew], moves: dict[Crew, Site], room: list[float]
    ) -> dict[Crew, Site]:
        """Take out the moves that overfill a site. Return sites for those whose own is full."""
        while True:
            left = room[:]
            for crew in free:
                if crew in moves or crew in before:
                    left[moves[crew].index if crew in moves else crew.site] -= 1
            if not (excess := [crew for crew, site in moves.items() if left[site.index] < 0]):
                break
            del moves[excess[-1]]
        unplaced, displaced = [], {}
        for crew in (crew for crew in free if crew not in moves and crew not in before):
            if left[crew.site] > 0:
                left[crew.site] -= 1
            else:
                unplaced.append(crew)
        for crew in unplaced:
            if with_room := [site for site in self._sites if left[site.index] > 0]:
                drives = [self.drive(crew.number, site) for site in with_room]
                displaced[crew] = nearest = with_room[drives.index(min(drives))]
                left[nearest.index] -= 1
        return displaced

    def drive(self, number: int, site: Site) -> float:
        position = self._crews[number].position
        position.update()
        if (node := position.node_towards(site.node)) == site.node:
            return 0.0
        period, stretch = self._env.hour()
        return stretch * self._env.roads.tree_into(period, site.node).cost(node)

    def _planned(self, crew: Crew, site: Site) -> tuple[float, float]:
        """The metres and the mean seconds of a move."""
        seconds, route = self.drive(crew.number, site), None
        if self.metres is not None and (node := crew.position.node_towards(site.node)) != site.node:
            route = self._env.tree_into(site.node, self._env.feed(self._env.routing.sight)).route(
                node
            )
        return 0.0 if self.metres is None or route is None else self.metres[route].sum(), seconds

    def allows(self, number: int, site: Site) -> bool:
        if self._limits is None:
            return self.drive(number, site) < BY_CLOSED_ROAD
        crew, shift = self._crews[number], self._crews[number].shift_began
        moved = self._moved[number] = [own for own in self._moved[number] if own.shift == shift]
        if len(moved) >= self._limits.moves:
            return False
        # The move under way is cut short, but counts in full until it has been.
        spent = [own.planned if own is crew.under_way else own.spent(self.metres) for own in moved]
        metres, seconds = map(sum, zip(self._planned(crew, site), *spent, strict=True))
        return metres <= self._limits.metres and seconds <= min(
            self._limits.seconds, BY_CLOSED_ROAD
        )

    def _order(self, crew: Crew, site: Site, reason: Reason, refused: bool = False) -> None:
        can_turn, now = self.drive(crew.number, site) < math.inf, self._env.now
        left = self._sites[crew.site] if crew.state == "idle" else None
        own = Relocation(crew.number, reason, left, crew.position.node, site, crew.shift_began, now)
        self.relocations.append(own)
        if refused:
            own.outcome = "refused"
            return
        if self._limits and reason == "rule":
            own.planned = self._planned(crew, site)
            self._moved[crew.number].append(own)
        crew.move(own, can_turn)

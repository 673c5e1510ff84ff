"""The optimal adaptive policy under any known profile, with or without sight of the next edges."""

from collections.abc import Callable, Mapping
from functools import cached_property

from simroute.compiled import Floats, Ints
from simroute.laws.grid import likely_range
from simroute.optimize.on_time.search import OnTimeSearch, Optimum
from simroute.optimize.on_time.seeing_choices import SeeingChoices
from simroute.optimize.on_time.uneven_hours import UnevenHours
from simroute.optimize.trip import Trip, prospect_of
from simroute.units import GRACE

#: From a node, the seconds elapsed, and those that each edge out of it would take, to an edge.
SeeingDriver = Callable[[int, float, Mapping[int, float]], int | None]


class AdaptiveSearch(OnTimeSearch):
    """An `OnTimeSearch` that allows for every profile, and has no fixed routes to offer."""

    def __init__(
        self, trip: Trip, step: float | None, megabytes: float, *, sees_next: bool = False
    ) -> None:
        prospect, self._sees_next = prospect_of(trip), sees_next
        self._hours = None
        if prospect and not prospect.is_even_within(trip.deadline):
            self._hours = UnevenHours(prospect, trip.deadline)
        super().__init__(trip, step, megabytes)
        self._earliest = trip.earliest_route(trip.origin) if sees_next and self._table else None

    @property
    def spans_profile(self) -> bool:
        return True

    def _solve(self, trip: Trip, step: float | None, megabytes: float, *_: object) -> None:
        hours = self._hours
        if hours:  # A route that is certain at its slowest is certain.
            self._laws = hours.slowest
        if hours and not hours.slowest.variance.any():
            route = trip.earliest_route(trip.origin)
            self._incumbent = Optimum(route, float(trip.mean_time(route) <= trip.deadline + GRACE))
        else:
            super()._solve(trip, step, megabytes, self._sees_next, hours)

    def adaptive(self) -> Optimum:
        """With sight, the route is that of the least mean, which it may leave at once."""
        if self._table is None or not (self._sees_next or self._hours):
            return super().adaptive()
        route = self.route(self._router.origin, 0.0) if self._earliest is None else self._earliest
        return Optimum(route, min(self._table.on_time, 1.0))

    def route(self, node: int, elapsed: float) -> Ints:
        """The route that it drives without sight, if each edge from here takes its mean time."""
        return self._route_at_means(node, self._steady(elapsed))

    def on_time(self, node: int, elapsed: float) -> float | None:
        """The probability from a state; None if the trip needed no table."""
        if (table := self._table) is None:
            return None
        return table.value(table.local[node], self._steady(elapsed)) if node in table.local else 0.0

    @cached_property
    def _longest(self) -> Floats:
        return likely_range(self._laws)[1] + GRACE

    def surprises(self, elapsed: float, seen: Mapping[int, float]) -> bool:
        """Whether some edge would take longer than the belief allows."""
        now, longest = self._steady(elapsed), self._longest
        for edge, time in self._arrivals(elapsed, seen).items():
            if time - now > longest.item(edge):
                return True
        return False

    def _arrivals(self, elapsed: float, seen: Mapping[int, float]) -> dict[int, float]:
        """When each edge would be left, on the table's clock."""
        if self._even is None:
            return {edge: elapsed + time for edge, time in seen.items()}
        return {edge: self._steady(elapsed + time) for edge, time in seen.items()}

    @cached_property
    def _local_edges(self) -> dict[int, int]:
        edges = self._table.graph.edges.tolist() if self._table else []
        return {edge: index for index, edge in enumerate(edges)}

    def seeing_driver(self) -> SeeingDriver:
        """For one repetition of the trip. It answers None once no real chance is left."""
        if self._table is None:
            hopeless = self._incumbent.on_time < 0.5
            return lambda node, elapsed, seen: None if hopeless else self._next_edges[node]
        choices, steady = SeeingChoices(self._table, self._local_edges), self._steady
        return lambda node, elapsed, seen: choices.choose(
            node, steady(elapsed), self._arrivals(elapsed, seen)
        )

"""The greatest on-time probability, adaptive and fixed, for independent edges."""

from functools import cache
from typing import NamedTuple

import numpy as np

from simroute.compiled import Ints
from simroute.laws.sums import on_time_probability
from simroute.optimize.mean_risk.search import MeanRiskSearch, Tail
from simroute.optimize.on_time.best_path import FixedRouteSearch
from simroute.optimize.on_time.state_space import States, find_states
from simroute.optimize.on_time.time_step import default_step, require_fit
from simroute.optimize.on_time.uneven_hours import UnevenHours
from simroute.optimize.on_time.value_table import OnTimeTable
from simroute.optimize.trip import Trip, passing_by, prospect_of, router_of
from simroute.units import GRACE

#: A route this likely to be on time cannot be improved on measurably.
_CERTAIN = 1 - 1e-8
#: The grid is called too coarse if it misjudges a route's probability by more.
_ACCURACY = 1e-3
_DIGITS = 7


class Optimum(NamedTuple):
    route: Ints
    on_time: float
    gap: float = 0.0
    grid_error: float = 0.0
    """How far the grid's probability for `route` is from the exact one."""

    @property
    def notes(self) -> tuple[str, ...]:
        if self.grid_error <= _ACCURACY:
            return ()
        return (f"The grid misjudges this route by {self.grid_error:.3f}. Set a smaller step.",)


class OnTimeSearch:
    """Solves a trip on a grid of `step` seconds (chosen if None) within a memory limit.

    A profile that slows all edges alike is allowed for exactly, as it only changes the speed of
    the clock. Under any other, the search goes by the hour of departure: see `spans_profile`.
    """

    _NEEDS_TABLE = False

    def __init__(self, trip: Trip, step: float | None, megabytes: float) -> None:
        # The trip is not kept. It holds this search, and a cycle would keep the table in memory.
        self._router, self._laws = router_of(trip), trip.network.traffic.laws
        self._prospect = prospect = prospect_of(trip)
        self._even = prospect if prospect and prospect.is_even_within(trip.deadline) else None
        self._deadline = self._steady(trip.deadline)
        # There is no table where the trip is certain or hopeless.
        self._table: OnTimeTable | None = None
        self._replanned: dict[object, Ints] = {}
        self._solve(trip, step, megabytes)
        route = self._incumbent.route
        tails = self._router.graph.tail[route]
        self._next_edges = dict(zip(tails.tolist(), route.tolist(), strict=True))

    def _solve(
        self,
        trip: Trip,
        step: float | None,
        megabytes: float,
        sees_next: bool = False,
        hours: UnevenHours | None = None,
    ) -> None:
        router, laws, deadline = self._router, self._laws, self._deadline
        # They would pass for a second look at the last road, whose draw they share.
        needless = passing_by(trip)

        @cache
        def states_at(step: float) -> States | None:
            quickest = hours.quickest if hours else laws
            return find_states(router, quickest, deadline, step, sees_next, needless)

        if step is not None:
            require_fit(states_at, step, deadline, megabytes)
        routes = self._good_routes(trip)
        # The same tables serve to choose the step, as they keep what was worked out for them.
        known = [(own := laws[route], on_time_probability(own, deadline)) for route in routes]
        good = [Optimum(route, chance) for route, (_, chance) in zip(routes, known, strict=True)]
        self._incumbent = next(
            (rival for rival in good if rival.on_time >= _CERTAIN),
            max(good, key=lambda rival: rival.on_time),
        )
        if self._incumbent.on_time < _CERTAIN or self._NEEDS_TABLE:
            step = step or default_step(states_at, known, deadline, megabytes)
            if (states := states_at(step)) is not None:
                states_at.cache_clear()
                ends = router.origin, router.destination
                self._table = OnTimeTable(states, *ends, deadline, sees_next, hours)

    def _steady(self, elapsed: float) -> float:
        """On the clock by which traffic stays as it was at departure."""
        return self._even.steady_seconds(elapsed) if self._even else elapsed

    @property
    def spans_profile(self) -> bool:
        """Whether its answers allow for every change of the hour before the deadline."""
        return self._even is not None or self._prospect is None

    @property
    def step(self) -> float | None:
        """The grid's step in seconds, or None if the answer needed no grid."""
        return self._table.step if self._table else None

    def _good_routes(self, trip: Trip) -> list[Ints]:
        """The least mean, the best score and, if it makes the deadline, the least worst case."""
        router, origin = self._router, self._router.origin
        scored = MeanRiskSearch(trip).solve(origin, Tail(self._deadline))
        _, surest = router.surest(origin, self._laws.greatest, self._deadline)
        routes = (router.least_mean(origin), scored.point.route, surest)
        return list({route.tobytes(): route for route in routes if route is not None}.values())

    def _judged(self, route: Ints) -> Optimum:
        return Optimum(route, on_time_probability(self._laws[route], self._deadline))

    def next_edge(self, node: int, elapsed: float) -> int:
        """The adaptive policy; along the least-mean tree once no real chance is left."""
        return self._next_edge(node, self._steady(elapsed))

    def _next_edge(self, node: int, elapsed: float) -> int:
        edge = self._table.next_edge(node, elapsed) if self._table else self._next_edges.get(node)
        return int(self._router.least_mean(node)[0]) if edge is None else edge

    def _route_at_means(self, node: int, elapsed: float) -> Ints:
        graph, edges = self._router.graph, []
        while node != self._router.destination:
            edges.append(self._next_edge(node, elapsed))
            node, elapsed = int(graph.head[edges[-1]]), elapsed + float(self._laws.mean[edges[-1]])
        return np.array(edges, np.int64)

    def adaptive(self) -> Optimum:
        """The adaptive policy's probability, and its route when every edge takes its mean."""
        if self._table is None:
            return self._incumbent
        route = self._route_at_means(self._router.origin, 0.0)
        same = np.array_equal(route, self._incumbent.route)
        error = self._grid_error(self._table, self._incumbent if same else self._judged(route))
        # The typical route's error is shared by its neighbours, so it can be taken out.
        on_time = float(np.clip(self._table.on_time - error, 0, 1))
        return Optimum(route, on_time, grid_error=abs(error))

    def _grid_error(self, table: OnTimeTable, exact: Optimum) -> float:
        on_grid = FixedRouteSearch(table).on_time(table.origin, 0.0, exact.route)
        return 0.0 if on_grid is None else on_grid - exact.on_time

    def fixed(self) -> Optimum:
        """The best fixed route, with its exact probability."""
        best, table = self._incumbent, self._table
        if table is None:
            return best
        route, open_gap = FixedRouteSearch(table).improve(table.origin, 0.0, best.route)
        if route is not best.route:
            best = max(best, self._judged(route), key=lambda rival: rival.on_time)
        gap = open_gap and open_gap / (best.on_time + open_gap)
        return best._replace(gap=gap, grid_error=abs(self._grid_error(table, best)))

    def fixed_again(self, node: int, elapsed: float, kept: Ints) -> Ints:
        """The best fixed route from a later state; `kept` stays unless it is beaten."""
        table, elapsed = self._table, self._steady(elapsed)
        if table is None:
            return kept
        if table.next_edge(node, elapsed) is None:
            return self._router.least_mean(node)
        search, start = FixedRouteSearch(table), table.local[node]
        key = search.state(start, elapsed), kept.tobytes()
        if key not in self._replanned:
            self._replanned[key] = search.improve(start, elapsed, kept)[0]
        return self._replanned[key]

    def chance(self, node: int, elapsed: float, route: Ints) -> float:
        """A fixed route's probability from a later state, to the digits that can be trusted."""
        table, elapsed, chance = self._table, self._steady(elapsed), None
        if not len(route) or elapsed > self._deadline + GRACE:
            return float(elapsed <= self._deadline + GRACE)
        if table is None:
            chance = on_time_probability(self._laws[route], max(self._deadline - elapsed, 0))
        elif table.next_edge(node, elapsed) is not None:
            chance = FixedRouteSearch(table).on_time(table.local[node], elapsed, route)
        return round(chance or 0.0, _DIGITS)

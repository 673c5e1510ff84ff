from simroute.engine import Driver, Plan, Planner, Progress, Replan, Sighted, Trip
from simroute.optimize import AdaptiveSearch

from ._types import Megabytes, Route, Step
from .expected import Expected

#: A vehicle that is at so many nodes at one instant has met zero times that are not its belief's.
_MOST_AT_AN_INSTANT = 1000


class _Solving(Sighted):
    step: Step = None
    memory: Megabytes = 1000

    def _solve(self, trip: Trip) -> AdaptiveSearch:
        return AdaptiveSearch(trip, self.step, self.memory)


class _Resolving(_Solving, Planner):
    """Solves the rest of the trip anew when what it sees is not what it believed."""

    def prepare(self, trip: Trip) -> Replan:
        route = trip.once(self._solve).route

        def plan(progress: Progress, kept: Route | None) -> Plan:
            return Plan(route(progress.node, progress.elapsed))

        return plan

    def appraise(self, trip: Trip, beyond: Progress, rest: Route) -> tuple[float, ...]:
        return (-round(trip.once(self._solve).on_time(beyond.node, beyond.elapsed) or 0, 7),)


class Optimal(_Solving):
    """The adaptive policy with the greatest on-time probability (Fan, Kalaba and Moore).

    `step` is the grid's step in seconds, and `memory` the table's limit in MB.
    """

    def _solve(self, trip: Trip) -> AdaptiveSearch:
        return AdaptiveSearch(trip, self.step, self.memory, sees_next=self.sees == "next")

    def _resolving(self, trip: Trip) -> _Resolving:
        return _Resolving(loop="closed", sees=self.sees, step=self.step, memory=self.memory)

    def plan(self, trip: Trip) -> Plan:
        solving = trip.once(self._resolving) if self.sees == "feed" else self
        search = trip.once(solving._solve)
        best = search.adaptive()
        return Plan(
            best.route,
            objective=best.on_time,
            gap=best.gap,
            on_time_estimate=best.on_time,
            yardstick=None if self.sees == "feed" else "adaptive",
            details={"step": search.step},
            notes=best.notes,
            spans_profile=True,
        )

    def start(self, trip: Trip) -> Driver:
        if self.sees == "feed":
            return trip.once(self._resolving).start(trip)
        if self.sees == "next":
            return _Seeing(trip, trip.once(self._solve), trip.once(self._resolving))
        next_edge = trip.once(self._solve).next_edge
        return lambda progress: next_edge(progress.node, progress.elapsed)


_QUICKEST = Expected(sees="next", loop="closed")


class _Seeing:
    """Goes by the table, until a sighting belies the belief or no chance is left."""

    def __init__(self, trip: Trip, search: AdaptiveSearch, resolving: _Resolving) -> None:
        self._trip, self._search, self._resolving = trip, search, resolving
        self._choose = search.seeing_driver()
        self._instead: Driver | None = None

    def __call__(self, progress: Progress) -> int:
        if self._instead is None:
            elapsed, seen, lately = progress.elapsed, progress.next_times, _MOST_AT_AN_INSTANT
            is_stuck = len(progress.times) > lately and not any(progress.times[-lately:])
            is_surprised = self._search.surprises(elapsed, seen)
            edge = None if is_stuck or is_surprised else self._choose(progress.node, elapsed, seen)
            if edge is not None:
                return edge
            self._instead = (self._resolving if is_surprised else _QUICKEST).start(self._trip)
        return self._instead(progress)

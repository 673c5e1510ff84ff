from simroute.engine import Plan, Planner, Progress, Replan, Trip
from simroute.optimize import OnTimeSearch

from ._types import Megabytes, Route, Step


class BestPath(Planner):
    """The fixed route with the greatest on-time probability.

    `step` is the grid's step in seconds, and `memory` the table's limit in MB.
    """

    step: Step = None
    memory: Megabytes = 1000

    def _search(self, trip: Trip) -> OnTimeSearch:
        return OnTimeSearch(trip, self.step, self.memory)

    def appraise(self, trip: Trip, beyond: Progress, rest: Route) -> tuple[float, ...]:
        return (-trip.once(self._search).chance(beyond.node, beyond.elapsed, rest),)

    def prepare(self, trip: Trip) -> Replan:
        search = trip.once(self._search)

        def plan(progress: Progress, kept: Route | None) -> Plan:
            if kept is not None:
                return Plan(search.fixed_again(progress.node, progress.elapsed, kept))
            best = search.fixed()
            return Plan(
                best.route,
                objective=best.on_time,
                gap=best.gap,
                on_time_estimate=best.on_time,
                yardstick="fixed" if (self.loop, self.sees) == ("open", "past") else None,
                details={"step": search.step},
                notes=best.notes,
                spans_profile=search.spans_profile,
            )

        return plan

from simroute.engine import Plan, Progress, Replan, Trip
from simroute.optimize import JointSearch, OnTimeSearch

from ._joint import JointPlanner
from ._types import Megabytes, Route, Step


class BestPath(JointPlanner):
    """The fixed route with the greatest on-time probability.

    `step` is the grid's step in seconds, and `memory` the table's limit in MB.
    """

    step: Step = None
    memory: Megabytes = 1000

    def _search(self, trip: Trip) -> OnTimeSearch:
        return OnTimeSearch(trip, self.step, self.memory)

    def _joint_search(self, trip: Trip) -> JointSearch:
        return JointSearch(trip, "on-time")

    def _annotate(self, plan: Plan) -> Plan:
        is_exact = "fresh_samples" not in (plan.details or ())
        if is_exact and (self.loop, self.sees) == ("open", "past"):
            plan.yardstick = "fixed"
        return plan

    def _appraise_independent(self, trip: Trip, beyond: Progress, rest: Route) -> float:
        return -trip.once(self._search).chance(beyond.node, beyond.elapsed, rest)

    def _prepare_independent(self, trip: Trip) -> Replan:
        search = trip.once(self._search)

        def plan(progress: Progress, kept: Route | None) -> Plan:
            if kept is not None:
                return Plan(search.fixed_again(progress.node, progress.elapsed, kept))
            best = search.fixed()
            made = Plan(
                best.route,
                objective=best.on_time,
                gap=best.gap,
                on_time_estimate=best.on_time,
                details={"step": search.step},
                notes=best.notes,
                spans_profile=search.spans_profile,
            )
            return self._annotate(made)

        return plan

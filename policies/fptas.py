from simroute.engine import Plan, Progress, Replan, Trip
from simroute.optimize import JointSearch, MeanRiskSearch, Tail

from ._moments import MomentPlanner, moment_plan, moments_of
from ._types import Route


class Fptas(MomentPlanner):
    """The route with the greatest (deadline − mean) / sd, to within eps (Nikolova)."""

    def _joint_search(self, trip: Trip) -> JointSearch:
        return JointSearch(trip, "score")

    def _appraise_independent(self, trip: Trip, beyond: Progress, rest: Route) -> float:
        return Tail(beyond.budget).cost(*moments_of(trip, rest))

    def _prepare_independent(self, trip: Trip) -> Replan:
        search = MeanRiskSearch(trip, self.method, self.eps)

        def plan(progress: Progress, kept: Route | None) -> Plan:
            best = search.solve(progress.node, Tail(progress.budget), kept)
            plan = moment_plan(*best.point, progress.budget)
            plan.gap = None if plan.late_bound is None else best.gap
            plan.details = {"searches": search.searches}
            # Each new plan lowers Cantelli's bound itself, which makes it a supermartingale.
            plan.survives_replanning = True
            return self._annotate(plan)

        return plan

from simroute.engine import Plan, Progress, Replan, Trip
from simroute.optimize import MeanRiskSearch, Tail

from ._moments import MomentPlanner, moment_plan, moments_of
from ._types import Route


class Fptas(MomentPlanner):
    """The route with the greatest (deadline − mean) / sd, to within eps (Nikolova)."""

    def appraise(self, trip: Trip, beyond: Progress, rest: Route) -> tuple[float, ...]:
        return (Tail(beyond.budget).cost(*moments_of(trip, rest)),)

    def prepare(self, trip: Trip) -> Replan:
        search = MeanRiskSearch(trip, self.method, self.eps)

        def plan(progress: Progress, kept: Route | None) -> Plan:
            best = search.solve(progress.node, Tail(progress.budget), kept)
            plan = moment_plan(*best.point, progress.budget)
            plan.gap = None if plan.late_bound is None else best.gap
            plan.details = {"searches": search.searches}
            # Each new plan lowers Cantelli's bound itself, which makes it a supermartingale.
            plan.survives_replanning = True
            return plan

        return plan

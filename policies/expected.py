from simroute.engine import Plan, Planner, Progress, Replan, Trip

from ._types import Route


class Expected(Planner):
    """The route with the least mean time, also where that changes by the hour on the way."""

    def prepare(self, trip: Trip) -> Replan:
        def plan(progress: Progress, kept: Route | None) -> Plan:
            route = trip.earliest_route(progress.node, progress.elapsed, kept)
            mean = trip.mean_time(route, progress.elapsed)
            return Plan(route, objective=mean, gap=0.0, for_any_budget=not trip.has_profile)

        return plan

from simroute.engine import Plan, Planner, Progress, Replan, Trip

from ._types import Route


class Expected(Planner):
    """The route with the least mean time."""

    def prepare(self, trip: Trip) -> Replan:
        mean = trip.network.traffic.laws.mean

        def plan(progress: Progress, kept: Route | None) -> Plan:
            route = trip.least_mean_route(progress.node)
            return Plan(route, objective=float(mean[route].sum()), gap=0.0)

        return plan

import math
from typing import Literal

from simroute.engine import Plan, Progress, Replan, Trip
from simroute.optimize import ChernoffSearch, JointSearch

from ._joint import JointPlanner
from ._types import Route

# The share by which the global search may miss the least bound; on the way, twice that.
_AT_DEPARTURE, _ON_THE_WAY = 1e-8, 2.5e-4
_NO_CLAIM = "No route's mean is below the deadline, so the bound is 1 and the least mean is taken."


class Chernoff(JointPlanner):
    """The route with the least Chernoff bound on lateness (Cogill and Zhou).

    ``search="alternate"`` is the paper's Algorithm 1, which can stop at a local optimum.
    """

    search: Literal["global", "alternate"] = "global"

    def _joint_search(self, trip: Trip) -> JointSearch:
        return JointSearch(trip, "chernoff")

    def _annotate(self, plan: Plan) -> Plan:
        plan.notes += (_NO_CLAIM,) * (plan.late_bound == 1)
        return plan

    def _appraise_independent(self, trip: Trip, beyond: Progress, rest: Route) -> float:
        return trip.once(ChernoffSearch).log_bound(rest, beyond.budget)

    def _prepare_independent(self, trip: Trip) -> Replan:
        search, is_global = trip.once(ChernoffSearch), self.search == "global"

        def plan(progress: Progress, kept: Route | None) -> Plan:
            node, budget = progress.node, progress.budget
            if is_global:
                if kept is not None and search.still_best(node, budget, _ON_THE_WAY, kept):
                    return Plan(kept)
                tolerance = _AT_DEPARTURE if kept is None else _ON_THE_WAY
                route, log_bound, t = search.branch_and_bound(node, budget, tolerance, kept)
            else:
                route, log_bound, t = search.alternate(node, budget, kept)
            if kept is not None:
                return Plan(route)
            # Only a route that cannot be late may promise 0.
            bound = max(math.exp(log_bound), math.ulp(0) * (log_bound > -math.inf))
            made = Plan(
                route,
                objective=bound,
                gap=0.0 if is_global else None,
                late_bound=bound,
                survives_replanning=True,
                details={"t": t, "searches": search.searches},
            )
            return self._annotate(made)

        return plan

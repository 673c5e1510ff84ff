from typing import Annotated, Literal

from pydantic import Field

from simroute.engine import Plan, Progress, Replan, Trip
from simroute.optimize import CvarSearch

from ._sampled import SampledPlanner
from ._types import Route


class Cvar(SampledPlanner):
    """The route with the least mean over the worst `tail` of sampled scenarios (CVaR).

    The objective and all methods but "reweight", which "auto" picks, are those of Chicoisne,
    Ordóñez and Espinoza. Observed scenarios are used whole, in place of `samples`. In closed loop
    it keeps the time at which its first plan's tail begins, and minimises the mean excess over it.
    """

    tail: Annotated[float, Field(gt=0, le=1)] = 0.1
    method: Literal[
        "auto",
        "reweight",
        "monolithic",
        "subgradient",
        "subgradient-lp",
        "aggregation",
        "aggregation-lp",
    ] = "auto"

    def risk_search(self, trip: Trip) -> CvarSearch:
        return CvarSearch(trip, self.tail, self.samples, self.method, self.time_limit)

    def appraise(self, trip: Trip, beyond: Progress, rest: Route) -> tuple[float, ...]:
        if self.loop == "open":
            return super().appraise(trip, beyond, rest)
        return (trip.once(self.risk_search).excess(rest, beyond.elapsed, *self._met(beyond)),)

    def prepare(self, trip: Trip) -> Replan:
        search, whole = trip.once(self.risk_search), super().prepare(trip)

        def plan(progress: Progress, kept: Route | None) -> Plan:
            is_start = progress.node == trip.origin and not progress.elapsed
            if kept is None or is_start or self.loop == "open":
                return whole(progress, kept)
            route = search.again(progress.node, progress.elapsed, kept, *self._met(progress))
            return Plan(route, learns=self.learn)

        return plan

from typing import Annotated, Literal

from pydantic import Field

from simroute.engine import Plan, Progress, Replan, Trip
from simroute.network import Independent
from simroute.optimize import CvarSearch

from ._sampled import SampledPlanner
from ._types import Route


class Cvar(SampledPlanner):
    """The route with the least mean over the worst `tail` of sampled scenarios (CVaR).

    The objective and all methods but "reweight", which "auto" picks, are those of Chicoisne,
    Ordóñez and Espinoza. Observed scenarios are used whole, in place of `samples`. In closed loop
    without learning, it minimises the mean excess over the time at which its first tail begins.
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

    def _keeps_threshold(self, trip: Trip) -> bool:
        learns = self.learn and not isinstance(trip.network.traffic, Independent)
        return self.loop == "closed" and not learns

    def appraise(self, trip: Trip, beyond: Progress, rest: Route) -> tuple[float, ...]:
        if self._keeps_threshold(trip):
            return (trip.once(self.risk_search).excess(rest, beyond.elapsed),)
        return super().appraise(trip, beyond, rest)

    def prepare(self, trip: Trip) -> Replan:
        search, least_cvar = trip.once(self.risk_search), super().prepare(trip)

        def plan(progress: Progress, kept: Route | None) -> Plan:
            if kept is None or (progress.node == trip.origin and not progress.elapsed):
                return least_cvar(progress, kept)
            return Plan(search.again(progress.node, progress.elapsed, kept))

        return plan if self._keeps_threshold(trip) else least_cvar

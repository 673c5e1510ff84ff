from typing import Annotated, Literal

from pydantic import Field, field_validator

from simroute.engine import Plan, Planner, Progress, Replan, Trip
from simroute.optimize import CvarSearch

from ._types import Route


class Cvar(Planner):
    """The route with the least mean over the worst `tail` of sampled scenarios (CVaR).

    The objective is that of Chicoisne, Ordóñez and Espinoza. Observed scenarios are used whole,
    in place of `samples`.
    """

    tail: Annotated[float, Field(gt=0, le=1)] = 0.1
    samples: Annotated[int, Field(ge=1, le=200_000)] = 2000
    method: Literal["auto", "reweight"] = "auto"
    learn: bool = False

    @field_validator("learn")
    @classmethod
    def _refuse_learning(cls, learn: bool) -> bool:
        if learn:
            raise ValueError("learning from the times met is not available. Use learn=false")
        return learn

    def prepare(self, trip: Trip) -> Replan:
        search = CvarSearch(trip, self.tail, self.samples)

        def plan(progress: Progress, kept: Route | None) -> Plan:
            best = search.solve(progress.node, kept)
            return Plan(best.route, objective=best.cvar, gap=best.gap)

        return plan

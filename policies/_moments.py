"""What the two policies that plan on a route's mean and variance share."""

import math
from statistics import NormalDist
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simroute.engine import Plan, Planner

from ._types import Route


class MomentPlanner(Planner):
    eps: Annotated[float, Field(ge=0, lt=1)] = 0.001
    method: Literal["hull", "level-sets"] = "hull"

    @model_validator(mode="after")
    def _check_eps(self) -> Self:
        if self.method == "level-sets" and self.eps < 1e-12:
            raise ValueError("method=level-sets needs eps above 0. For the optimum use method=hull")
        return self


def moment_plan(mean: float, variance: float, route: Route, budget: float) -> Plan:
    """A plan whose objective is the score, with Cantelli's bound and the Gaussian estimate."""
    slack = budget - mean
    if variance == 0 and slack >= -1e-9:
        return Plan(route, math.inf, late_bound=0.0, on_time_estimate=1.0)
    score = slack / math.sqrt(variance) if variance else -math.inf
    if slack < 0:
        return Plan(
            route, score, notes=("The route's mean is past the deadline: no claim is made.",)
        )
    bound, estimate = variance / (variance + slack**2), NormalDist().cdf(score)
    return Plan(route, score, late_bound=bound, on_time_estimate=estimate)

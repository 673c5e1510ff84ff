"""What the two policies that plan on a route's mean and variance share."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simroute.engine import Plan, Trip
from simroute.optimize import Tail

from ._joint import JointPlanner
from ._types import Route

_NO_CLAIM = "The route's mean is past the deadline: no claim is made."


class MomentPlanner(JointPlanner):
    eps: Annotated[float, Field(ge=0, lt=1)] = 0.001
    method: Literal["hull", "level-sets"] = "hull"

    @model_validator(mode="after")
    def _check_eps(self) -> Self:
        if self.method == "level-sets" and self.eps < 1e-12:
            raise ValueError("method=level-sets needs eps above 0. For the optimum use method=hull")
        return self

    def _annotate(self, plan: Plan) -> Plan:
        plan.notes += (_NO_CLAIM,) * (plan.late_bound is None)
        return plan


def moments_of(trip: Trip, route: Route) -> tuple[float, float]:
    laws = trip.network.traffic.laws
    return float(laws.mean[route].sum()), float(laws.variance[route].sum())


def moment_plan(mean: float, variance: float, route: Route, budget: float) -> Plan:
    """A plan whose objective is the score, with Cantelli's bound and the Gaussian estimate."""
    score, bound, estimate = Tail(budget).claims(mean, variance)
    return Plan(route, score, late_bound=bound, on_time_estimate=estimate)

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simroute.engine import Plan, Progress, Replan, Trip
from simroute.optimize import JointSearch, MeanPlusSd, MeanRiskSearch

from ._moments import MomentPlanner, moment_plan, moments_of
from ._types import Route


class MeanRisk(MomentPlanner):
    """The route with the least mean + c × sd, to within eps (Nikolova).

    Give `c` (1 by default), or a `confidence` to minimise that value at risk: under a Gaussian
    `tail` (the default), or under Cantelli's, which holds for any law.
    """

    c: Annotated[float, Field(ge=0)] | None = None
    confidence: Annotated[float, Field(gt=0, lt=1)] | None = None
    tail: Literal["gaussian", "cantelli"] | None = None

    @model_validator(mode="after")
    def _check_price(self) -> Self:
        if self.confidence is not None and self.c is not None:
            raise ValueError("give c or confidence, not both")
        if self.confidence is None and self.tail is not None:
            raise ValueError("tail goes with confidence. Add one, such as confidence=0.9")
        if self._objective().price < 0:
            raise ValueError("a Gaussian confidence below 0.5 would seek risk. Give 0.5 or more")
        return self

    def _objective(self) -> MeanPlusSd:
        if self.confidence is None:
            return MeanPlusSd(1.0 if self.c is None else self.c)
        return MeanPlusSd.at_confidence(self.confidence, self.tail or "gaussian")

    def _joint_search(self, trip: Trip) -> JointSearch:
        return JointSearch(trip, self._objective())

    def _appraise_independent(self, trip: Trip, beyond: Progress, rest: Route) -> float:
        return beyond.elapsed + self._objective().cost(*moments_of(trip, rest))

    def _prepare_independent(self, trip: Trip) -> Replan:
        search, objective = MeanRiskSearch(trip, self.method, self.eps), self._objective()

        def plan(progress: Progress, kept: Route | None) -> Plan:
            best = search.solve(progress.node, objective, kept)
            plan = moment_plan(*best.point, progress.budget)
            plan.objective, plan.gap = best.cost, best.gap
            plan.details = {"c": objective.price, "searches": search.searches}
            return self._annotate(plan)

        return plan

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simroute.engine import Plan, Planner, Progress, Replan, Trip
from simroute.optimize.robust import DeviationSearch

from ._types import Route

_CAPPED = (
    "Times whose forward deviation would be infinite are capped at the deadline: "
    "the bound is valid but loose."
)
_SAMPLED = "The deviations are estimated from samples, so they give an estimate and no bound."
_NO_CLAIM = "No route's mean is below the deadline, so the least mean is taken."


class Robust(Planner):
    """The route with the least forward-deviation bound on lateness (Chen, Sim and Sun).

    The deviations come from each edge's law, from its mean and support alone, or from `samples`
    (200 by default; observed scenarios are used whole).
    """

    deviations: Literal["law", "support", "samples"] = "law"
    samples: Annotated[int, Field(ge=2, le=10_000)] | None = None

    @model_validator(mode="after")
    def _check_samples(self) -> Self:
        if self.samples is not None and self.deviations != "samples":
            raise ValueError("samples goes with deviations=samples. Add that")
        return self

    def _search(self, trip: Trip) -> DeviationSearch:
        return DeviationSearch(trip, self.deviations, self.samples or 200)

    def appraise(self, trip: Trip, beyond: Progress, rest: Route) -> tuple[float, ...]:
        return (-max(trip.once(self._search).score(rest, beyond.budget), 0),)

    def prepare(self, trip: Trip) -> Replan:
        search = trip.once(self._search)

        def plan(progress: Progress, kept: Route | None) -> Plan:
            if kept is not None:
                return Plan(search.replan(progress.node, progress.budget, kept))
            route, mean, deviation, score, gap = search.solve(progress.node, progress.budget)
            in_hand = max(score, 0)
            # Only a route that cannot be late may promise 0.
            bound = max(math.exp(-in_hand * in_hand / 2), math.ulp(0) * (score < math.inf))
            sampled = self.deviations == "samples"
            notes = {_CAPPED: search.capped_edges, _SAMPLED: sampled, _NO_CLAIM: score <= 0}
            return Plan(
                route,
                objective=bound,
                gap=gap,
                late_bound=None if sampled else bound,
                survives_replanning=True,
                on_time_estimate=1 - bound if sampled and in_hand else None,
                details={
                    "planned_mean": mean,
                    "forward_deviation": deviation,
                    "searches": search.searches,
                },
                notes=tuple(note for note, applies in notes.items() if applies),
            )

        return plan

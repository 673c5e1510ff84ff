"""What the two policies that plan on scenarios share."""

from abc import abstractmethod
from typing import Annotated, Self

from pydantic import Field, model_validator

from simroute.engine import Plan, Planner, Progress, Replan, Trip
from simroute.network import Independent
from simroute.optimize import CvarSearch, EntropicSearch

from ._types import STOPPED, Route

_NOTHING_TO_LEARN = "It believes the edges to be independent, so there is nothing to learn."
_INFINITE = (
    "The true entropic risk is infinite, as for any lognormal or like tail, and for gammas whose "
    "scales reach alpha, alone or through their correlation. The objective is the sample's, and "
    "grows with the number of samples."
)


class SampledPlanner(Planner):
    samples: Annotated[int, Field(ge=1, le=200_000)] = 2000
    learn: bool = False
    time_limit: Annotated[float, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _check_loop(self) -> Self:
        if self.learn and self.loop == "open":
            raise ValueError("learning is not available in open loop. Add loop=closed")
        return self

    @abstractmethod
    def risk_search(self, trip: Trip) -> CvarSearch | EntropicSearch:
        """A new search on the trip's sample. Statistical bounds repeat it on other samples."""

    def _met(self, progress: Progress) -> tuple[list[int], list[float]]:
        return (progress.edges, progress.times) if self.learn else ([], [])

    def appraise(self, trip: Trip, beyond: Progress, rest: Route) -> tuple[float, ...]:
        return (
            beyond.elapsed
            + trip.once(self.risk_search).solve(beyond.node, rest, *self._met(beyond)).risk,
        )

    def prepare(self, trip: Trip) -> Replan:
        search = trip.once(self.risk_search)
        independent = isinstance(trip.network.traffic, Independent)

        def plan(progress: Progress, kept: Route | None) -> Plan:
            best = search.solve(progress.node, kept, *self._met(progress))
            made = Plan(best.route, objective=best.risk, gap=best.gap, learns=self.learn)
            if kept is None:
                remarks = {
                    STOPPED: best.gap > 0,
                    _INFINITE: search.true_risk(best.route) == float("inf"),
                    _NOTHING_TO_LEARN: self.learn and independent,
                }
                made.details = search.details
                made.notes = tuple(remark for remark, applies in remarks.items() if applies)
            return made

        return plan

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simroute import Independent, InfeasibleError, InputError, Observed
from simroute.engine import Plan, Planner, Progress, Replan, Trip
from simroute.optimize.chance import CheapestSearch

from ._types import Route

_CONSERVATIVE = "The answer is conservative: the route qualifies, but a cheaper one might too."
_SETTLED = "No linear form fits, so the search is conservative, but no cheaper route qualifies."
_SAMPLED = "Its chance is estimated on a sample of the joint traffic, with a margin for luck."


class Cheapest(Planner):
    """The route with the least `cost` that is on time with probability `confidence`.

    `cost` names a column of the edge table. If no route qualifies at departure the trip is
    refused, unless ``otherwise="drive"``: then, as on the way, the most reliable route is taken.
    """

    cost: str
    confidence: Annotated[float, Field(gt=0, lt=1)] = 0.9
    otherwise: Literal["refuse", "drive"] = "refuse"

    def _search(self, trip: Trip) -> CheapestSearch:
        network = trip.network
        costs = network.column(self.cost)
        if len(wrong := np.flatnonzero(~((costs >= 0) & np.isfinite(costs)))):
            edge = wrong[0]
            tail, head = (network.node_ids[end[edge]] for end in (network.tail, network.head))
            raise InputError(
                f"{self.cost} is {costs[edge]:g} on the edge from {tail!r} to {head!r}. "
                "Give every edge a cost of 0 or more."
            )
        return CheapestSearch(trip, costs, self.confidence, must_drive=self.otherwise == "drive")

    def appraise(self, trip: Trip, beyond: Progress, rest: Route) -> tuple[float, ...]:
        short = trip.once(self._search).shortfall(rest, beyond.budget)
        cost = trip.network.column(self.cost)[[beyond.edges[-1], *rest]].sum()
        return short, 0.0 if short else cost

    def prepare(self, trip: Trip) -> Replan:
        search = trip.once(self._search)

        def plan(progress: Progress, kept: Route | None) -> Plan:
            if kept is None:
                return self._at_departure(trip, search)
            return Plan(search.on_the_way(progress.node, progress.budget, kept))

        return plan

    def _at_departure(self, trip: Trip, search: CheapestSearch) -> Plan:
        best, traffic = search.at_departure(), trip.network.traffic
        if not best.qualifies:
            demand = f"within {trip.deadline:g} s with probability {self.confidence:.10g}"
            verdict = (
                f"no route arrives {demand}"
                if best.proved
                else f"no route was found that surely arrives {demand}, though one may exist"
            )
            verdict += f". The most reliable one found has {best.on_time:.4g}"
            if self.otherwise == "refuse":
                raise InfeasibleError(
                    f"{verdict}. Allow more time, lower the confidence, "
                    "or take the most reliable route with otherwise=drive."
                )
            note = f"{verdict[0].upper()}{verdict[1:]}, and is taken whatever it costs."
            return Plan(best.route, on_time_estimate=best.on_time, notes=(note,))
        notes = [] if best.proved else [_CONSERVATIVE]
        if best.proved and best.grounds:
            notes.append(f"The answer is exact: the constraint is linear for {best.grounds}.")
        elif best.proved:
            notes.append(_SETTLED)
        if not isinstance(traffic, Independent | Observed):
            notes.append(_SAMPLED)
        return Plan(
            best.route,
            objective=best.cost,
            gap=best.gap,
            late_bound=1 - self.confidence if isinstance(traffic, Independent) else None,
            on_time_estimate=best.on_time,
            notes=tuple(notes),
        )

from typing import Annotated, Literal

from pydantic import Field

from simroute.engine import Trip
from simroute.optimize import CvarSearch

from ._sampled import SampledPlanner


class Cvar(SampledPlanner):
    """The route with the least mean over the worst `tail` of sampled scenarios (CVaR).

    The objective and all methods but "reweight", which "auto" picks, are those of Chicoisne,
    Ordóñez and Espinoza. Observed scenarios are used whole, in place of `samples`.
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

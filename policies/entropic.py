from typing import Annotated, Literal

from pydantic import Field

from simroute.engine import Trip
from simroute.optimize import EntropicSearch

from ._sampled import SampledPlanner


class Entropic(SampledPlanner):
    """The route with the least entropic risk, alpha × ln E exp(time / alpha).

    `alpha` is in seconds: a small one heeds only the worst case, and a large one only the mean.
    "auto" is one shortest path for independent edges, and otherwise "reweight". The other methods
    are those of Chicoisne, Ordóñez and Espinoza.
    """

    alpha: Annotated[float, Field(gt=0)] = 60.0
    method: Literal["auto", "reweight", "subgradient", "subgradient-lp", "exponential"] = "auto"

    def risk_search(self, trip: Trip) -> EntropicSearch:
        return EntropicSearch(trip, self.alpha, self.samples, self.method, self.time_limit)

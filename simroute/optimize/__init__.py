"""The searches behind the built-in policies, for planners of your own to build on."""

from typing import TYPE_CHECKING

from simroute.lazy import on_first_use

if TYPE_CHECKING:
    from simroute.optimize.chernoff.search import ChernoffSearch
    from simroute.optimize.joint.search import JointSearch
    from simroute.optimize.mean_risk.search import MeanPlusSd, MeanRiskSearch, Tail
    from simroute.optimize.on_time.adaptive import AdaptiveSearch
    from simroute.optimize.on_time.search import OnTimeSearch
    from simroute.optimize.sampled.search import CvarSearch, EntropicSearch
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = [
    "AdaptiveSearch",
    "ChernoffSearch",
    "CvarSearch",
    "EntropicSearch",
    "JointSearch",
    "MeanPlusSd",
    "MeanRiskSearch",
    "OnTimeSearch",
    "Tail",
]

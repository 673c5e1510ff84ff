"""The searches behind the built-in policies, for planners of your own to build on."""

from simroute.optimize.chernoff import ChernoffSearch
from simroute.optimize.mean_risk import MeanPlusSd, MeanRiskSearch, Tail
from simroute.optimize.on_time import OnTimeSearch
from simroute.optimize.sampled.search import CvarSearch, EntropicSearch

__all__ = [
    "ChernoffSearch",
    "CvarSearch",
    "EntropicSearch",
    "MeanPlusSd",
    "MeanRiskSearch",
    "OnTimeSearch",
    "Tail",
]

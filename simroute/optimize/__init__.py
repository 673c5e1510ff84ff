"""The searches behind the built-in policies, for planners of your own to build on."""

from simroute.optimize.chernoff import ChernoffSearch
from simroute.optimize.cvar import CvarSearch
from simroute.optimize.mean_risk import MeanPlusSd, MeanRiskSearch, Tail
from simroute.optimize.on_time import OnTimeSearch

__all__ = ["ChernoffSearch", "CvarSearch", "MeanPlusSd", "MeanRiskSearch", "OnTimeSearch", "Tail"]

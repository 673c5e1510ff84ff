"""The built-in policies. They register by entry point and use only simroute's public names."""

from .best_path import BestPath
from .chernoff import Chernoff
from .clairvoyant import Clairvoyant
from .cvar import Cvar
from .expected import Expected
from .fptas import Fptas
from .mean_risk import MeanRisk
from .olfc import Olfc
from .optimal import Optimal

__all__ = [
    "BestPath",
    "Chernoff",
    "Clairvoyant",
    "Cvar",
    "Expected",
    "Fptas",
    "MeanRisk",
    "Olfc",
    "Optimal",
]

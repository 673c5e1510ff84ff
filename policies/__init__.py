"""The built-in policies. They register by entry point and use only simroute's public names."""

from .best_path import BestPath
from .cheapest import Cheapest
from .chernoff import Chernoff
from .clairvoyant import Clairvoyant
from .cvar import Cvar
from .entropic import Entropic
from .expected import Expected
from .fptas import Fptas
from .mean_risk import MeanRisk
from .most_reliable import MostReliable
from .nearest import Nearest
from .olfc import Olfc
from .optimal import Optimal
from .robust import Robust

__all__ = [
    "BestPath",
    "Cheapest",
    "Chernoff",
    "Clairvoyant",
    "Cvar",
    "Entropic",
    "Expected",
    "Fptas",
    "MeanRisk",
    "MostReliable",
    "Nearest",
    "Olfc",
    "Optimal",
    "Robust",
]

"""The built-in policies. They register by entry point and use only simroute's public names."""

from typing import TYPE_CHECKING

from simroute.lazy import on_first_use

if TYPE_CHECKING:
    from .best_path import BestPath
    from .cheapest import Cheapest
    from .chernoff import Chernoff
    from .clairvoyant import Clairvoyant
    from .compliance_table import ComplianceTable
    from .cvar import Cvar
    from .dmexclp import Dmexclp
    from .entropic import Entropic
    from .expected import Expected
    from .fptas import Fptas
    from .home import Home
    from .mean_risk import MeanRisk
    from .most_reliable import MostReliable
    from .nearest import Nearest
    from .olfc import Olfc
    from .optimal import Optimal
    from .robust import Robust
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = [
    "BestPath",
    "Cheapest",
    "Chernoff",
    "Clairvoyant",
    "ComplianceTable",
    "Cvar",
    "Dmexclp",
    "Entropic",
    "Expected",
    "Fptas",
    "Home",
    "MeanRisk",
    "MostReliable",
    "Nearest",
    "Olfc",
    "Optimal",
    "Robust",
]

"""The built-in policies. They register by entry point and use only simroute's public names."""

import re
from importlib import import_module
from typing import TYPE_CHECKING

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


def __getattr__(name: str) -> object:
    """Import on first use, so that naming one policy does not load the searches of all."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = re.sub(r"\B([A-Z])", r"_\1", name).lower()
    return getattr(import_module(f".{module}", __name__), name)


def __dir__() -> list[str]:
    return __all__

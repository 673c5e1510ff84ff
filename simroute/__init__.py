"""Simulate and compare adaptive routing policies under uncertain travel times."""

from importlib import import_module
from typing import TYPE_CHECKING

from simroute.errors import InfeasibleError, InputError, PolicyError, SolveError

if TYPE_CHECKING:
    from simroute import laws
    from simroute.engine import Plan, Planner, Policy, Progress, Trip, list_policies
    from simroute.io import from_networkx, read_network, to_networkx
    from simroute.network import (
        Copula,
        Independent,
        Network,
        Observed,
        city,
        correlated_lognormal,
        correlated_normal,
        grid,
        highway_grid,
    )
    from simroute.report import save_plots
    from simroute.study import (
        FleetResults,
        Journey,
        Results,
        Roads,
        backtest,
        compare,
        list_scenarios,
        load_results,
        optimal_on_time,
        route,
        run,
        sweep,
    )

__all__ = [
    "Copula",
    "FleetResults",
    "Independent",
    "InfeasibleError",
    "InputError",
    "Journey",
    "Network",
    "Observed",
    "Plan",
    "Planner",
    "Policy",
    "PolicyError",
    "Progress",
    "Results",
    "Roads",
    "SolveError",
    "Trip",
    "backtest",
    "city",
    "compare",
    "correlated_lognormal",
    "correlated_normal",
    "from_networkx",
    "grid",
    "highway_grid",
    "laws",
    "list_policies",
    "list_scenarios",
    "load_results",
    "optimal_on_time",
    "read_network",
    "route",
    "run",
    "save_plots",
    "sweep",
    "to_networkx",
]


def __getattr__(name: str) -> object:
    """Import on first use, so that the command line starts at once."""
    if name == "laws":
        return import_module("simroute.laws")
    if name in __all__:
        for layer in ("network", "engine", "io", "study", "report"):
            package = import_module(f"simroute.{layer}")
            if name in package.__all__:
                return getattr(package, name)
    raise AttributeError(f"module 'simroute' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

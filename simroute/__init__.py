"""Simulate and compare adaptive routing policies under uncertain travel times."""

from typing import TYPE_CHECKING

from simroute.errors import InfeasibleError, InputError, PolicyError, SolveError
from simroute.lazy import on_first_use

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
else:
    __getattr__, __dir__ = on_first_use(__name__)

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

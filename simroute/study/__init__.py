"""Comparisons and scenario files, and their results."""

from typing import TYPE_CHECKING

from simroute.lazy import on_first_use

if TYPE_CHECKING:
    from simroute.study.api import backtest, compare, run, sweep
    from simroute.study.budget_curve import optimal_on_time
    from simroute.study.catalogue import list_scenarios
    from simroute.study.one_route import route
    from simroute.study.results import FleetResults, Results, load_results
    from simroute.study.roads import Journey, Roads
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = [
    "FleetResults",
    "Journey",
    "Results",
    "Roads",
    "backtest",
    "compare",
    "list_scenarios",
    "load_results",
    "optimal_on_time",
    "route",
    "run",
    "sweep",
]

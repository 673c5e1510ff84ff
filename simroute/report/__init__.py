"""Reports, plots and exports of results. Each ``plot_`` draws on the axes that it is handed."""

from importlib import import_module
from typing import TYPE_CHECKING

from simroute.report.names import PLOTS

if TYPE_CHECKING:
    from simroute.report.comparison import (
        plot_bounds,
        plot_decision_time,
        plot_differences,
        plot_on_time,
        plot_shortfall,
    )
    from simroute.report.decisions import decision_map, plot_decision_map
    from simroute.report.exports import summary_table
    from simroute.report.figures import save_plots
    from simroute.report.fleet import (
        plot_coverage,
        plot_fleet_size,
        plot_late_calls,
        plot_on_time_by_hour,
        plot_response_times,
    )
    from simroute.report.folder import save_report
    from simroute.report.geojson import routes_geojson
    from simroute.report.one_trip import plot_arrival_times, plot_routes
    from simroute.report.sampled_risk import (
        plot_gap_by_samples,
        plot_price_of_belief,
        plot_value_of_learning,
    )
    from simroute.report.sweep import (
        plot_on_time_by_deadline,
        plot_tightness_by_deadline,
        plot_value_of_adapting,
    )

__all__ = [
    "decision_map",
    "plot_arrival_times",
    "plot_bounds",
    "plot_coverage",
    "plot_decision_map",
    "plot_decision_time",
    "plot_differences",
    "plot_fleet_size",
    "plot_gap_by_samples",
    "plot_late_calls",
    "plot_on_time",
    "plot_on_time_by_deadline",
    "plot_on_time_by_hour",
    "plot_price_of_belief",
    "plot_response_times",
    "plot_routes",
    "plot_shortfall",
    "plot_tightness_by_deadline",
    "plot_value_of_adapting",
    "plot_value_of_learning",
    "routes_geojson",
    "save_plots",
    "save_report",
    "summary_table",
]

_HOMES = {
    "decision_map": "decisions",
    "routes_geojson": "geojson",
    "save_plots": "figures",
    "save_report": "folder",
    "summary_table": "exports",
    **{f"plot_{name}": module for plots in PLOTS.values() for name, module in plots.items()},
}


def __getattr__(name: str) -> object:
    """Import on first use, so that Matplotlib takes no memory while a study runs."""
    if name not in _HOMES:
        raise AttributeError(f"module 'simroute.report' has no attribute {name!r}")
    return getattr(import_module(f"simroute.report.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

"""Plots of results. Each ``plot_`` function draws on the Matplotlib axes that it is handed."""

from simroute.report.comparison import (
    plot_bounds,
    plot_decision_time,
    plot_differences,
    plot_on_time,
    plot_shortfall,
)
from simroute.report.figures import save_plots
from simroute.report.fleet import (
    plot_coverage,
    plot_fleet_size,
    plot_late_calls,
    plot_on_time_by_hour,
    plot_response_times,
)
from simroute.report.one_trip import plot_arrival_times, plot_routes
from simroute.report.sweep import (
    plot_on_time_by_deadline,
    plot_tightness_by_deadline,
    plot_value_of_adapting,
)

__all__ = [
    "plot_arrival_times",
    "plot_bounds",
    "plot_coverage",
    "plot_decision_time",
    "plot_differences",
    "plot_fleet_size",
    "plot_late_calls",
    "plot_on_time",
    "plot_on_time_by_deadline",
    "plot_on_time_by_hour",
    "plot_response_times",
    "plot_routes",
    "plot_shortfall",
    "plot_tightness_by_deadline",
    "plot_value_of_adapting",
    "save_plots",
]

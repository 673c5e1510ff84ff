"""Reports, plots and exports of results. Each ``plot_`` draws on the axes that it is handed."""

from typing import TYPE_CHECKING

from simroute.lazy import on_first_use

if TYPE_CHECKING:
    from simroute.report.exports import summary_table
    from simroute.report.folder import save_report
    from simroute.report.geojson import routes_geojson
    from simroute.report.plots.comparison import (
        plot_bounds,
        plot_decision_time,
        plot_differences,
        plot_on_time,
        plot_shortfall,
        plot_value_of_information,
    )
    from simroute.report.plots.deadline_sweep import (
        plot_on_time_by_deadline,
        plot_tightness_by_deadline,
        plot_value_of_adapting,
    )
    from simroute.report.plots.decision_map import decision_map, plot_decision_map
    from simroute.report.plots.fleet import (
        plot_coverage,
        plot_fleet_size,
        plot_late_calls,
        plot_on_time_by_hour,
        plot_response_times,
    )
    from simroute.report.plots.one_case import plot_arrival_times, plot_routes
    from simroute.report.plots.promises import plot_promises
    from simroute.report.plots.sampled_risk import (
        plot_gap_by_samples,
        plot_price_of_belief,
        plot_value_of_learning,
    )
    from simroute.report.plots.saving import save_plots
    from simroute.report.plots.validation import (
        plot_validation_by_distance,
        plot_validation_by_hour,
        plot_validation_by_priority,
        plot_validation_by_station,
        plot_validation_check,
        plot_validation_fit,
    )
    from simroute.report.plots.what_ifs import plot_effects, plot_who_gains
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = [
    "decision_map",
    "plot_arrival_times",
    "plot_bounds",
    "plot_coverage",
    "plot_decision_map",
    "plot_decision_time",
    "plot_differences",
    "plot_effects",
    "plot_fleet_size",
    "plot_gap_by_samples",
    "plot_late_calls",
    "plot_on_time",
    "plot_on_time_by_deadline",
    "plot_on_time_by_hour",
    "plot_price_of_belief",
    "plot_promises",
    "plot_response_times",
    "plot_routes",
    "plot_shortfall",
    "plot_tightness_by_deadline",
    "plot_validation_by_distance",
    "plot_validation_by_hour",
    "plot_validation_by_priority",
    "plot_validation_by_station",
    "plot_validation_check",
    "plot_validation_fit",
    "plot_value_of_adapting",
    "plot_value_of_information",
    "plot_value_of_learning",
    "plot_who_gains",
    "routes_geojson",
    "save_plots",
    "save_report",
    "summary_table",
]

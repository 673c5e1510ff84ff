"""Saving every plot that a set of results allows."""

from os import PathLike
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from simroute.report import comparison, one_trip, sweep
from simroute.report.style import NothingToPlot
from simroute.study.folder import PLOT_FORMATS, PLOTS
from simroute.study.results import Results, summary_of

_DRAWINGS = {
    "on_time": comparison.plot_on_time,
    "differences": comparison.plot_differences,
    "arrival_times": one_trip.plot_arrival_times,
    "bounds": comparison.plot_bounds,
    "routes": one_trip.plot_routes,
    "shortfall": comparison.plot_shortfall,
    "decision_time": comparison.plot_decision_time,
    "on_time_by_deadline": sweep.plot_on_time_by_deadline,
    "value_of_adapting": sweep.plot_value_of_adapting,
    "tightness_by_deadline": sweep.plot_tightness_by_deadline,
}
_ROW_PER_POLICY = ("on_time", "differences", "bounds", "shortfall")


def save_plots(results: Results, directory: str | PathLike[str]) -> list[Path]:
    """Save each plot that applies as PNG and PDF, and return the files."""
    Path(directory).mkdir(parents=True, exist_ok=True)
    policies, saved = summary_of(results)["policies"], []
    for name in PLOTS:
        rows = sum(name != "bounds" or row["late_bound"] is not None for row in policies)
        height = 1.6 + 0.42 * rows if name in _ROW_PER_POLICY else 6.2 if name == "routes" else 4.4
        figure = Figure(figsize=(8.4, height), layout="constrained")
        try:
            _DRAWINGS[name](results, figure.add_subplot())
        except NothingToPlot:
            continue
        for suffix in PLOT_FORMATS:
            saved.append(Path(directory) / f"{name}.{suffix}")
            with rc_context({"pdf.fonttype": 42}):  # publishers refuse Type 3 fonts
                figure.savefig(saved[-1], dpi=200, bbox_inches="tight")
    return saved

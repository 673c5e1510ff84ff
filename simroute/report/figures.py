"""Saving every plot that a set of results allows."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simroute.report import comparison, fleet, one_trip, sweep
from simroute.report.style import NothingToPlot
from simroute.study.folder import locked, staged
from simroute.study.results import BaseResults, summary_of

_Drawings = dict[str, Callable[[Any, Axes], None]]

_OF_TRIPS: _Drawings = {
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
_OF_FLEETS: _Drawings = {
    "coverage": fleet.plot_coverage,
    "response_times": fleet.plot_response_times,
    "fleet_size": fleet.plot_fleet_size,
    "on_time_by_hour": fleet.plot_on_time_by_hour,
    "late_calls": fleet.plot_late_calls,
}
_DRAWINGS = _OF_TRIPS | _OF_FLEETS
_ROW_PER_POLICY = ("on_time", "differences", "bounds", "shortfall", "late_calls")
_MAPS = ("routes", "coverage")
_FORMATS = ("png", "pdf")

#: Every file that may be added to a results folder here.
FILE_NAMES = tuple(f"{name}.{suffix}" for name in _DRAWINGS for suffix in _FORMATS)


def _figures(results: BaseResults, names: Iterable[str]) -> Iterator[tuple[str, Figure]]:
    policies = summary_of(results)["policies"]
    own = _OF_FLEETS if summary_of(results)["kind"] == "fleet" else _OF_TRIPS
    for name in filter(own.__contains__, names):
        rows = sum(name != "bounds" or row["late_bound"] is not None for row in policies)
        height = 1.6 + 0.42 * rows if name in _ROW_PER_POLICY else 6.2 if name in _MAPS else 4.4
        figure = Figure(figsize=(8.4, height), layout="constrained")
        try:
            _DRAWINGS[name](results, figure.add_subplot())
        except NothingToPlot:
            continue
        yield name, figure


def _save(figures: Iterable[tuple[str, Figure]], directory: Path) -> list[Path]:
    saved = []
    for name, figure in figures:
        for suffix in _FORMATS:
            saved.append(directory / f"{name}.{suffix}")
            # Publishers refuse Type 3 fonts.
            with rc_context({"pdf.fonttype": 42}), staged(saved[-1]) as file:
                figure.savefig(file, format=suffix, dpi=200, bbox_inches="tight")
    return saved


def save_plots(results: BaseResults, directory: str | PathLike[str]) -> list[Path]:
    """Save each plot that applies as PNG and PDF, and return the files."""
    Path(directory).mkdir(parents=True, exist_ok=True)
    return _save(_figures(results, _DRAWINGS), Path(directory))


def complete_folder(results: BaseResults, directory: Path) -> None:
    """Add the plots that a results folder lacks. One that lacks none is not written to."""
    lacking = [Path(file).stem for file in FILE_NAMES if not (directory / file).exists()]
    figures = _figures(results, dict.fromkeys(lacking))
    if first := next(figures, None):
        with locked(directory):
            _save(chain([first], figures), directory)

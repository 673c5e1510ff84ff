"""Plots with a line for each row of a fleet study, in groups if its factors are crossed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from simroute.metrics.fleet_figures import FleetFigures
from simroute.metrics.intervals import Interval
from simroute.report.fleets.factors import Grid
from simroute.report.fleets.names import pooling_caption
from simroute.report.plots.series import interval_points, look, points, whiskers
from simroute.report.plots.style import dress, legend, name_rows, zero_line
from simroute.report.wording import caption_of, marks_of
from simroute.results.base import summary_of
from simroute.results.fleet import BaseFleetResults

Estimate = tuple[float | None, Interval | None]


def pooled_caption(results: BaseFleetResults) -> str:
    """For a plot of all calls."""
    summary = summary_of(results)
    return caption_of(summary) + pooling_caption(summary)


def dot(results: BaseFleetResults, row: FleetFigures) -> dict[str, Any]:
    return look(results, row.policy, linestyle="", marker="o")


def lay_out(
    results: BaseFleetResults, axes: Axes, grid: Grid, rows: Sequence[FleetFigures]
) -> tuple[list[float], list[tuple[Any, str]]]:
    """Name the groups. Returns each row's place, and the key to the members' colours."""
    groups = [name for name in grid.groups() if name in map(grid.group, rows)]
    members = grid.members()
    marks = [{marks_of(row) for row in rows if grid.group(row) == name} for name in groups]
    names = [
        name + own.pop()
        if len(own) == 1
        else name + " (overloaded in part)" * (" (overloaded)" in own)
        for name, own in zip(groups, marks, strict=True)
    ]
    places = name_rows(axes, names, len(members))
    examples = {grid.member(row): row for row in grid.rows if grid.is_crossed}
    key = [(Line2D([], [], **dot(results, row)), name) for name, row in examples.items()]
    at = [places[groups.index(grid.group(row)), members.index(grid.member(row))] for row in rows]
    return at, key


def estimates(
    results: BaseFleetResults, axes: Axes, rows: Sequence[FleetFigures], own: Sequence[Estimate]
) -> None:
    values, ends = points(value for value, _ in own), interval_points(ends for _, ends in own)
    places, key = lay_out(results, axes, Grid(summary_of(results).policies), rows)
    for at, row in enumerate(rows):
        reach = whiskers(values[at], ends[:, at])
        axes.errorbar(values[at], places[at], xerr=reach, capsize=2, **dot(results, row))
    if not np.isnan(ends).all():
        axes.xaxis.label.set_text(f"{axes.get_xlabel()}, with 95% interval")
    legend(axes, key)


def shares(results: BaseFleetResults, axes: Axes) -> None:
    rows = summary_of(results).policies
    dress(results, axes, "Calls reached in time", pooled_caption(results), "Per cent")
    estimates(results, axes, rows, [(row.on_time, row.on_time_ci) for row in rows])


def differences(results: BaseFleetResults, axes: Axes) -> None:
    first, *rows = summary_of(results).policies
    title = f"Difference from “{Grid([first, *rows]).name(first)}”"
    dress(results, axes, title, pooled_caption(results), "Points on time")
    zero_line(axes)
    estimates(results, axes, rows, [(row.diff, row.diff_ci) for row in rows])

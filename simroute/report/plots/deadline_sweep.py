"""Plots against the deadline. Lines are exact where they can be; bands are 95% intervals."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from simroute.compiled import Floats
from simroute.metrics.figures import TripFigures
from simroute.metrics.intervals import Interval, complement
from simroute.metrics.promises import tightness_interval
from simroute.report.plots.series import bound_label, colour, interval_points, look, points, shown
from simroute.report.plots.style import GREY, NothingToPlot, dress, legend
from simroute.report.wording import caption_of
from simroute.results.base import summary_of
from simroute.results.trips import BaseTripResults


class _Curve(NamedTuple):
    policy: str
    values: Floats
    band: Floats
    label: str | None = None


def _by_policy(results: BaseTripResults) -> dict[str, Sequence[TripFigures]]:
    """Each policy's figures at each deadline."""
    groups = summary_of(results).deadlines
    if len(groups) < 2:
        raise NothingToPlot("this plot needs a sweep of deadlines. Run a scenario that has one.")
    return {rows[0].policy: rows for rows in zip(*(own.policies for own in groups), strict=True)}


def _draw(
    results: BaseTripResults, axes: Axes, curves: Iterable[_Curve], title: str, y: str
) -> None:
    summary = summary_of(results)
    unit = "s" if summary.deadline_unit == "seconds" else "× the least mean"
    dress(results, axes, title, caption_of(summary), f"Deadline ({unit})", y)
    deadlines, entries = [group.deadline for group in summary.deadlines], []
    for policy, values, (low, high), label in curves:
        if not np.isnan(values).all():
            (line,) = axes.plot(deadlines, values, **look(results, policy))
            shade = colour(results, policy)
            axes.fill_between(deadlines, low, high, color=shade, alpha=0.15, linewidth=0)
            entries.append((line, label or shown(results, policy)))
    legend(axes, entries)


def _on_time_band(row: TripFigures) -> Interval:
    simulated = row.on_time_ci if row.exact_on_time is None else None
    return simulated or (row.best_known, row.best_known)


def plot_on_time_by_deadline(results: BaseTripResults, axes: Axes) -> None:
    """Each policy's on-time probability against the deadline."""
    curves = [
        _Curve(name, points(r.best_known for r in rows), interval_points(map(_on_time_band, rows)))
        for name, rows in _by_policy(results).items()
    ]
    _draw(results, axes, curves, "On-time probability by deadline", "On time (%)")


def plot_value_of_adapting(results: BaseTripResults, axes: Axes) -> None:
    """Each adaptive policy's lead over the best fixed route compared, against the deadline."""
    curves = []
    for name, rows in _by_policy(results).items():
        band = interval_points(row.adapting_gain_ci for row in rows)
        curves.append(_Curve(name, points(row.adapting_gain for row in rows), band))
    if np.isnan([curve.values for curve in curves]).all():
        raise NothingToPlot("the value of adapting needs a fixed and an adaptive policy.")
    axes.axhline(0, color=GREY, linewidth=0.8)
    title = "The value of adapting: the lead over the best fixed route"
    _draw(results, axes, curves, title, "Lead (points)")


def _tightness_band(row: TripFigures) -> Interval | None:
    """Older results have no interval of their own."""
    return row.tightness_ci or tightness_interval(complement(_on_time_band(row)), row.late_bound)


def plot_tightness_by_deadline(results: BaseTripResults, axes: Axes) -> None:
    """P(late) / bound against the deadline."""
    curves = []
    for name, rows in _by_policy(results).items():
        band = interval_points(map(_tightness_band, rows)) / 100
        label = bound_label(name, all(row.bound_valid is not False for row in rows))
        curves.append(_Curve(name, np.array([row.tightness for row in rows], float), band, label))
    if np.isnan(values := [curve.values for curve in curves]).all():
        raise NothingToPlot("no policy promises a bound. Add chernoff, olfc or fptas.")
    axes.axhline(1, color=GREY, linewidth=0.8)
    _draw(results, axes, curves, "Tightness of bounds; a band above 1 is broken", "P(late) / bound")
    greatest = max(np.nanmax(values), 1)
    if greatest > 3:  # a broken bound can be out by orders of magnitude
        axes.set_yscale("symlog", linthresh=1)
        axes.yaxis.set_major_formatter("{x:g}")
    axes.set_ylim(0, greatest * (1.5 if greatest > 3 else 1.05))

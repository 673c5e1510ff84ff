"""Plots with one row or point per policy."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from simroute.compiled import Floats
from simroute.metrics.figures import TripFigures
from simroute.metrics.standings import Row, is_optimum
from simroute.report.plots import fleet_rows
from simroute.report.plots.series import (
    bound_label,
    colour,
    interval_points,
    look,
    points,
    whiskers,
)
from simroute.report.plots.style import GREY, NothingToPlot, dress, legend, name_rows, zero_line
from simroute.report.wording import caption_of, knowledge_text, marked_name, time_text
from simroute.results.base import AnyResults, summary_of
from simroute.results.fleet import BaseFleetResults
from simroute.results.trips import BaseTripResults

_EXACT: dict[str, Any] = {"color": "black", "marker": "|", "markersize": 8, "linestyle": ""}
_ADAPTING: dict[str, Any] = {"facecolor": "white", "hatch": "//////", "linewidth": 0.6}


def _estimates(
    results: AnyResults,
    axes: Axes,
    rows: Sequence[Row],
    values: Floats,
    ends: Floats,
    exact: Floats,
) -> None:
    for at, row in enumerate(rows):
        style = look(results, row.policy, linestyle="")
        axes.errorbar(values[at], at, xerr=whiskers(values[at], ends[:, at]), capsize=2, **style)
    interval = ", with 95% interval" * (not np.isnan(ends).all())
    entries = [(Line2D([], [], color=GREY, marker="o", markersize=3.5), f"simulated{interval}")]
    if not np.isnan(exact).all():
        entries.append((axes.plot(exact, range(len(rows)), **_EXACT)[0], "exact"))
    name_rows(axes, map(marked_name, rows))
    legend(axes, entries)


def _counted(results: AnyResults) -> Sequence[Row]:
    if all(row.on_time is None for row in summary_of(results).policies):
        raise NothingToPlot("no call was counted.")
    return summary_of(results).policies


def plot_on_time(results: AnyResults, axes: Axes) -> None:
    """Each policy's on-time probability, with its interval and any exact value."""
    rows = _counted(results)
    if isinstance(results, BaseFleetResults):
        fleet_rows.shares(results, axes)
        return
    dress(results, axes, "On-time probability", caption_of(summary_of(results)), "On time (%)")
    values, ends = points(r.on_time for r in rows), interval_points(r.on_time_ci for r in rows)
    _estimates(results, axes, rows, values, ends, points(row.exact_on_time for row in rows))


def plot_differences(results: AnyResults, axes: Axes) -> None:
    """Each policy's paired difference from the first."""
    first, *rows = _counted(results)
    if not rows:
        raise NothingToPlot("differences need two policies or more.")
    if isinstance(results, BaseFleetResults):
        fleet_rows.differences(results, axes)
        return
    title, caption = f"Paired difference from {marked_name(first)}", caption_of(summary_of(results))
    dress(results, axes, title, caption, "On-time probability (points)")
    zero_line(axes)
    values, ends = points(row.diff for row in rows), interval_points(row.diff_ci for row in rows)
    exact = points(row.exact_diff if isinstance(row, TripFigures) else None for row in rows)
    _estimates(results, axes, rows, values, ends, exact)


def plot_value_of_information(results: BaseTripResults, axes: Axes) -> None:
    """What each kind of knowledge gains over the best fixed route, on the same trips."""
    summary = summary_of(results)
    if not summary.information:
        raise NothingToPlot("the value of information needs a policy with sees=next or sees=feed.")
    base, *worths = summary.information
    caption = (
        f"{caption_of(summary)}. {knowledge_text(base).capitalize()}: {base.on_time:.1%} on time"
    )
    dress(results, axes, "What knowledge is worth", caption, "Gain in on-time probability (points)")
    zero_line(axes)
    by_name = {row.policy: row for row in summary.policies}
    values, ends = points(w.gain for w in worths), interval_points(w.gain_ci for w in worths)
    rows, exact = [by_name[w.policy] for w in worths], points(w.exact_gain for w in worths)
    _estimates(results, axes, rows, values, ends, exact)
    name_rows(axes, (knowledge_text(worth).capitalize() for worth in worths))


def plot_bounds(results: AnyResults, axes: Axes) -> None:
    """Each promised bound on lateness, against the true probability."""
    bounded = [row for row in summary_of(results).policies if row.late_bound is not None]
    if not bounded:
        raise NothingToPlot("no policy promises a bound. Add chernoff, olfc or fptas.")
    dress(results, axes, "Bound against truth", caption_of(summary_of(results)), "Late (%)")
    rows, colours = range(len(bounded)), [colour(results, row.policy) for row in bounded]
    late = points(1 - (row.best_known or 0) for row in bounded)
    bound = points(row.late_bound for row in bounded)
    axes.hlines(rows, late, bound, colors=colours, linewidth=1.2)
    axes.scatter(late, rows, 14, color=colours, zorder=3, clip_on=False)
    axes.scatter(bound, rows, 14, color="white", edgecolors=colours, marker="s", zorder=2.5)
    axes.set_xlim(left=0)
    ratios = ("broken" if r.tightness is None else f"tightness {r.tightness:.2f}" for r in bounded)
    names = (bound_label(row.policy, row.bound_valid) for row in bounded)
    name_rows(axes, map("{}: {}".format, names, ratios))
    truth = Line2D([], [], color=GREY, marker="o", markersize=4, linestyle="")
    promise = Line2D([], [], color=GREY, marker="s", markersize=4, mfc="white", linestyle="")
    legend(axes, [(truth, "truth (exact if known)"), (promise, "promised bound")])


def plot_shortfall(results: BaseTripResults, axes: Axes) -> None:
    """Each policy's distance from the optimum: a better fixed route's part, and adapting's."""
    split = [row for row in summary_of(results).policies if row.shortfall_adapting is not None]
    if not split:
        raise NothingToPlot("the shortfall needs the policies optimal and best-path.")
    title = "Shortfall from the optimum"
    if not any(map(is_optimum, split)):
        title = "Shortfall from optimal, which is not the optimum in this world"
    dress(results, axes, title, caption_of(summary_of(results)), "On-time probability (points)")
    rows, colours = range(len(split)), [colour(results, row.policy) for row in split]
    route = points(row.shortfall_route for row in split)
    adapting = points(row.shortfall_adapting for row in split)
    axes.barh(rows, route, 0.3, color=colours, edgecolor=colours, linewidth=0.6)
    axes.barh(rows, adapting, 0.3, route * (adapting > 0), edgecolor=colours, **_ADAPTING)
    entries: list[tuple[object, str]] = [
        (Patch(color=GREY), "a better fixed route would gain"),
        (Patch(edgecolor=GREY, **_ADAPTING), "only adapting would gain"),
    ]
    if any(row.shortfall_ci for row in split):
        low, high = interval_points(row.shortfall_ci for row in split)
        lines = axes.hlines(rows, low, high, colors="black", linewidth=0.8)
        entries.append((lines, "95% interval of the total, where simulated"))
    zero_line(axes)
    name_rows(axes, map(marked_name, split))
    legend(axes, entries)


def plot_decision_time(results: BaseTripResults, axes: Axes) -> None:
    """On-time probability against the computing time for one trip: its plan and its decisions."""
    title, caption = "Quality against decision time", caption_of(summary_of(results))
    dress(results, axes, title, caption, "Computing time per trip", "On time (%), 95% interval")
    entries = []
    for row in summary_of(results).policies:
        cost = max(row.planning_seconds + row.decision_seconds * row.edges_per_trip, 1e-7)
        value, style = 100 * row.on_time, look(results, row.policy, linestyle="")
        spread = whiskers(value, interval_points([row.on_time_ci])[:, 0])
        entries.append((axes.errorbar(cost, value, spread, capsize=2, **style), marked_name(row)))
    axes.set_xscale("log")
    low, high = np.log10(axes.get_xlim())
    axes.set_xlim(10 ** np.floor(low), 10 ** np.ceil(high))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: time_text(seconds * 1.0001)))
    axes.xaxis.set_major_locator(LogLocator(numticks=6))
    axes.xaxis.set_minor_locator(NullLocator())
    legend(axes, entries)

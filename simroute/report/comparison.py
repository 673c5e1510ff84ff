"""Plots with one row or point per policy. Each draws on the axes that it is handed."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from simroute.report.captions import caption_of, time_text
from simroute.report.style import (
    GREY,
    NothingToPlot,
    best_known,
    bound_label,
    dress,
    legend,
    look,
    name_rows,
    shown,
    whiskers,
    zero_line,
)
from simroute.study.results import BaseResults, Results, summary_of

_EXACT: dict[str, Any] = {"color": "black", "marker": "|", "markersize": 8, "linestyle": ""}
_ADAPTING: dict[str, Any] = {"facecolor": "white", "hatch": "//////", "linewidth": 0.6}


def _estimates(results: BaseResults, axes: Axes, frame: pd.DataFrame, figure: str) -> None:
    for row, (policy, values) in enumerate(frame.iterrows()):
        value, low, high = (100 * values[figure + end] for end in ("", "_low", "_high"))
        style = look(results, policy, linestyle="")
        axes.errorbar(value, row, xerr=whiskers(value, low, high), capsize=2, **style)
    interval = ", with 95% interval" * bool(frame[f"{figure}_low"].notna().any())
    entries = [(Line2D([], [], color=GREY, marker="o", markersize=3.5), f"simulated{interval}")]
    if f"exact_{figure}" in frame and frame[f"exact_{figure}"].notna().any():
        (exact,) = axes.plot(100 * frame[f"exact_{figure}"].to_numpy(), range(len(frame)), **_EXACT)
        entries.append((exact, "exact"))
    name_rows(axes, (shown(results, policy) for policy in frame.index))
    legend(axes, entries)


def _counted(results: BaseResults) -> pd.DataFrame:
    if results.policies["on_time"].isna().all():
        raise NothingToPlot("no call was counted.")
    return results.policies


def plot_on_time(results: BaseResults, axes: Axes) -> None:
    """Each policy's on-time probability, with its interval and any exact value."""
    dress(results, axes, "On-time probability", caption_of(summary_of(results)), "On time (%)")
    _estimates(results, axes, _counted(results), "on_time")


def plot_differences(results: BaseResults, axes: Axes) -> None:
    """Each policy's paired difference from the first."""
    frame = _counted(results)
    if len(frame) < 2:
        raise NothingToPlot("differences need two policies or more.")
    title, caption = (
        f"Paired difference from {shown(results, frame.index[0])}",
        caption_of(summary_of(results)),
    )
    dress(results, axes, title, caption, "On-time probability (points)")
    zero_line(axes)
    _estimates(results, axes, frame.iloc[1:], "diff")


def plot_bounds(results: Results, axes: Axes) -> None:
    """Each promised bound on lateness, against the true probability."""
    frame = results.policies
    if frame["late_bound"].isna().all():
        raise NothingToPlot("no policy promises a bound. Add chernoff, olfc or fptas.")
    frame = frame[frame["late_bound"].notna()]
    dress(results, axes, "Bound against truth", caption_of(summary_of(results)), "Late (%)")
    rows, late, bound = range(len(frame)), 100 * (1 - best_known(frame)), 100 * frame["late_bound"]
    colours = [look(results, policy)["color"] for policy in frame.index]
    axes.hlines(rows, late, bound, colors=colours, linewidth=1.2)
    axes.scatter(late, rows, 14, color=colours, zorder=3, clip_on=False)
    axes.scatter(bound, rows, 14, color="white", edgecolors=colours, marker="s", zorder=2.5)
    axes.set_xlim(left=0)
    ratios = ("broken" if np.isnan(own) else f"tightness {own:.2f}" for own in frame["tightness"])
    names = map(bound_label, frame.index, frame["bound_valid"])
    name_rows(axes, map("{}: {}".format, names, ratios))
    truth = Line2D([], [], color=GREY, marker="o", markersize=4, linestyle="")
    promise = Line2D([], [], color=GREY, marker="s", markersize=4, mfc="white", linestyle="")
    legend(axes, [(truth, "truth (exact if known)"), (promise, "promised bound")])


def plot_shortfall(results: Results, axes: Axes) -> None:
    """Each policy's distance from the optimum: a better fixed route's part, and adapting's."""
    frame = results.policies.dropna(subset="shortfall_adapting")
    if frame.empty:
        raise NothingToPlot("the shortfall needs the policies optimal and best-path.")
    caption = caption_of(summary_of(results))
    title = "Shortfall from the optimum"
    if frame["exact_on_time"][frame["kind"] == "adaptive"].isna().all():
        title = "Shortfall from optimal, which is not the optimum in this world"
    dress(results, axes, title, caption, "On-time probability (points)")
    rows, points = range(len(frame)), 100 * frame.filter(like="shortfall")
    route, adapting = points["shortfall_route"], points["shortfall_adapting"]
    colours = [look(results, policy)["color"] for policy in frame.index]
    axes.barh(rows, route, 0.3, color=colours, edgecolor=colours, linewidth=0.6)
    axes.barh(rows, adapting, 0.3, route * (adapting > 0), edgecolor=colours, **_ADAPTING)
    entries: list[tuple[object, str]] = [
        (Patch(color=GREY), "a better fixed route would gain"),
        (Patch(edgecolor=GREY, **_ADAPTING), "only adapting would gain"),
    ]
    if points["shortfall_low"].notna().any():
        ends = points["shortfall_low"], points["shortfall_high"]
        lines = axes.hlines(rows, *ends, colors="black", linewidth=0.8)
        entries.append((lines, "95% interval of the total, where simulated"))
    zero_line(axes)
    name_rows(axes, (shown(results, policy) for policy in frame.index))
    legend(axes, entries)


def plot_decision_time(results: Results, axes: Axes) -> None:
    """On-time probability against the computing time for one trip: its plan and its decisions."""
    frame = results.policies
    cost = frame["planning_seconds"] + frame["decision_seconds"] * frame["edges_per_trip"]
    title, caption = "Quality against decision time", caption_of(summary_of(results))
    dress(results, axes, title, caption, "Computing time per trip", "On time (%), 95% interval")
    entries = []
    for policy, values in (100 * frame.filter(like="on_time")).iterrows():
        value = values["on_time"]
        spread = whiskers(value, values["on_time_low"], values["on_time_high"])
        style = look(results, policy, linestyle="")
        drawn = axes.errorbar(max(cost[policy], 1e-7), value, spread, capsize=2, **style)
        entries.append((drawn, shown(results, policy)))
    axes.set_xscale("log")
    low, high = np.log10(axes.get_xlim())
    axes.set_xlim(10 ** np.floor(low), 10 ** np.ceil(high))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: time_text(seconds * 1.0001)))
    axes.xaxis.set_major_locator(LogLocator(numticks=6))
    axes.xaxis.set_minor_locator(NullLocator())
    legend(axes, entries)

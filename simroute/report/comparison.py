"""Plots with one row or point per policy. Each draws on the axes that it is handed."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter

from simroute.report.captions import study_caption, time_text
from simroute.report.style import (
    GREY,
    NothingToPlot,
    best_known,
    bound_label,
    dress,
    legend,
    look,
    name_rows,
    whiskers,
)
from simroute.study.results import Results, summary_of

_EXACT: dict[str, Any] = {"color": "black", "marker": "|", "markersize": 16, "linestyle": ""}


def _estimates(results: Results, axes: Axes, frame: pd.DataFrame, figure: str) -> None:
    for row, (policy, values) in enumerate(frame.iterrows()):
        value, low, high = (100 * values[figure + end] for end in ("", "_low", "_high"))
        colour = look(results, policy)["color"]
        axes.errorbar(value, row, xerr=whiskers(value, low, high), fmt="o", color=colour, capsize=3)
    entries = [(Line2D([], [], color=GREY, marker="o"), "simulated, with 95% interval")]
    if frame[f"exact_{figure}"].notna().any():
        (exact,) = axes.plot(100 * frame[f"exact_{figure}"].to_numpy(), range(len(frame)), **_EXACT)
        entries.append((exact, "exact"))
    name_rows(axes, frame.index)
    legend(axes, entries)


def plot_on_time(results: Results, axes: Axes) -> None:
    """Each policy's on-time probability, with its interval and any exact value."""
    dress(axes, "On-time probability", study_caption(summary_of(results)), "On time (%)")
    _estimates(results, axes, results.policies, "on_time")


def plot_differences(results: Results, axes: Axes) -> None:
    """Each policy's paired difference from the first."""
    frame = results.policies
    if len(frame) < 2:
        raise NothingToPlot("differences need two policies or more.")
    title, caption = f"Paired difference from {frame.index[0]}", study_caption(summary_of(results))
    dress(axes, title, caption, "On-time probability (points)")
    axes.axvline(0, color=GREY, linewidth=0.8)
    _estimates(results, axes, frame.iloc[1:], "diff")


def plot_bounds(results: Results, axes: Axes) -> None:
    """Each promised bound on lateness, against the true probability."""
    frame = results.policies
    if frame["late_bound"].isna().all():
        raise NothingToPlot("no policy promises a bound. Add chernoff, olfc or fptas.")
    frame = frame[frame["late_bound"].notna()]
    dress(axes, "Bound against truth", study_caption(summary_of(results)), "Late (%)")
    rows, late, bound = range(len(frame)), 100 * (1 - best_known(frame)), 100 * frame["late_bound"]
    colours = [look(results, policy)["color"] for policy in frame.index]
    axes.hlines(rows, late, bound, colors=colours, linewidth=1.2)
    axes.scatter(late, rows, color=colours, zorder=3)
    axes.scatter(bound, rows, color="white", edgecolors=colours, marker="s", zorder=2.5)
    for row, middle, ratio in zip(rows, (late + bound) / 2, frame["tightness"], strict=True):
        text = "broken" if np.isnan(ratio) else f"tightness {ratio:.2f}"
        axes.text(middle, row - 0.12, text, ha="center", color=GREY, fontsize="small")
    axes.set_xlim(left=0)
    name_rows(axes, map(bound_label, frame.index, frame["bound_valid"]))
    truth = Line2D([], [], color=GREY, marker="o", linestyle="")
    promise = Line2D([], [], color=GREY, marker="s", markerfacecolor="white", linestyle="")
    legend(axes, [(truth, "truth (exact if known)"), (promise, "promised bound")])


def plot_shortfall(results: Results, axes: Axes) -> None:
    """Each policy's distance from the optimum: a better fixed route's part, and adapting's."""
    frame = results.policies.dropna(subset="shortfall_adapting")
    if frame.empty:
        raise NothingToPlot("the shortfall needs the policies optimal and best-path.")
    caption = study_caption(summary_of(results))
    title = "Shortfall from the optimum"
    if frame["exact_on_time"][frame["kind"] == "adaptive"].isna().all():
        title = "Shortfall from optimal, which is not the optimum in this world"
    dress(axes, title, caption, "On-time probability (points)")
    rows, points = range(len(frame)), 100 * frame.filter(like="shortfall")
    route, adapting = points["shortfall_route"], points["shortfall_adapting"]
    entries: list[tuple[object, str]] = [
        (axes.barh(rows, route, 0.6, color="#9ecae1"), "a better fixed route would gain"),
        (
            axes.barh(rows, adapting, 0.6, route * (adapting > 0), color="#E69F00"),
            "only adapting would gain",
        ),
    ]
    if points["shortfall_low"].notna().any():
        lines = axes.hlines(rows, points["shortfall_low"], points["shortfall_high"], colors="black")
        entries.append((lines, "95% interval of the total, where simulated"))
    axes.axvline(0, color=GREY, linewidth=0.8)
    name_rows(axes, frame.index)
    legend(axes, entries)


def plot_decision_time(results: Results, axes: Axes) -> None:
    """On-time probability against the computing time for one trip: its plan and its decisions."""
    frame = results.policies
    cost = frame["planning_seconds"] + frame["decision_seconds"] * frame["edges_per_trip"]
    title, caption = "Quality against decision time", study_caption(summary_of(results))
    dress(axes, title, caption, "Computing time per trip", "On time (%), with 95% interval")
    entries = []
    for policy, values in (100 * frame.filter(like="on_time")).iterrows():
        value = values["on_time"]
        spread = whiskers(value, values["on_time_low"], values["on_time_high"])
        style = look(results, policy, linestyle="")
        entries.append(
            (axes.errorbar(max(cost[policy], 1e-7), value, spread, capsize=3, **style), policy)
        )
    axes.set_xscale("log")
    low, high = np.log10(axes.get_xlim())
    axes.set_xlim(10 ** np.floor(low), 10 ** np.ceil(high))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: time_text(seconds * 1.0001)))
    axes.xaxis.set_minor_formatter(NullFormatter())
    legend(axes, entries)

"""Plots of a fleet study."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from simroute.errors import InputError, unknown
from simroute.report.captions import STAGE_NAMES, fleet_caption, standard_text
from simroute.report.style import GREY, NothingToPlot, dress, legend, look, name_rows
from simroute.study.fleet_results import FleetResults
from simroute.study.results import stored_frame, summary_of

_MOST_DOTS = 3000
_STAGE_COLOURS = ("#BBBBBB", "#882255", "#DDCC77", "#332288")


def _rows(results: FleetResults) -> list[dict[str, Any]]:
    rows = summary_of(results)["policies"]
    if not rows[0]["calls"]:
        raise NothingToPlot("no call was counted.")
    return rows


def _chosen(results: FleetResults, policy: str | None) -> dict[str, Any]:
    rows = {row["policy"]: row for row in _rows(results)}
    if policy is not None and policy not in rows:
        raise InputError(unknown("policy", policy, rows))
    return rows[next(iter(rows)) if policy is None else policy]


def _pooled(places: pd.DataFrame, aspect: float) -> pd.DataFrame:
    """Neighbouring places as one, so that each dot has enough calls to mean something."""
    cells = np.clip(places["calls"].sum() / 30, 100, _MOST_DOTS)
    if len(places) > cells:
        side = max(np.ptp(places["x"]) / aspect, np.ptp(places["y"])) / np.sqrt(cells) or 1
        sums = (
            places[["x", "y", "on_time"]].mul(places["calls"], axis=0).assign(calls=places["calls"])
        )
        sums = sums.groupby([places["x"] / aspect // side, places["y"] // side]).sum()
        return sums[["x", "y", "on_time"]].div(sums["calls"], axis=0).assign(calls=sums["calls"])
    return places


def plot_coverage(results: FleetResults, axes: Axes, policy: str | None = None) -> None:
    """A map of the share of calls reached in time under one policy, by default the first."""
    summary, row = summary_of(results), _chosen(results, policy)
    places = results.coverage[results.coverage["policy"] == row["policy"]].dropna()
    if places.empty:
        raise NothingToPlot("the network has no coordinates.")
    aspect = 1 / np.cos(np.radians(places["y"].mean())) if summary["geographic"] else 1
    if (streets := stored_frame(results, "streets")) is not None:
        lines = [np.column_stack(line) for line in zip(streets["x"], streets["y"], strict=True)]
        axes.add_collection(LineCollection(lines, colors="#dddddd", linewidths=0.4, zorder=0))
    dots = _pooled(places, aspect)
    typical = min(12_000 / len(dots), 60)
    sizes = typical * np.clip(dots["calls"] / dots["calls"].mean(), 0.25, 3)
    drawn = axes.scatter(
        dots["x"], dots["y"], sizes, dots["on_time"], cmap="viridis", vmin=0, vmax=1, linewidths=0
    )
    axes.figure.colorbar(
        drawn, ax=axes, shrink=0.6, format=PercentFormatter(1), label="On time", location="bottom"
    )

    entries = []
    for sites, marker, colour, label in (
        (summary["stations"], "s", "white", "Station, with its vehicles"),
        (summary["hospitals"], "P", "#D55E00", "Hospital"),
    ):
        if sites:
            x, y = (np.array([site[axis] for site in sites], dtype=float) for axis in "xy")
            size = 11 if marker == "s" else 8
            (handle,) = axes.plot(x, y, marker, color=colour, mec="black", mew=0.6, ms=size)
            entries.append((handle, label))
    staffed = [vehicle["station"] for vehicle in row["by_vehicle"]]
    for site in (site for site in summary["stations"] if site["x"] is not None):
        count = str(staffed.count(site["name"]))
        axes.text(site["x"], site["y"], count, ha="center", va="center_baseline", size=8)
    dress(axes, "Where calls are reached in time", f"{row['policy']}; a dot's area shows its calls")
    axes.set(aspect=aspect, adjustable="datalim")
    axes.set_axis_off()
    legend(axes, entries)


def plot_response_times(results: FleetResults, axes: Axes, priority: str | None = None) -> None:
    """The distribution of response times for one priority, by default the most urgent."""
    groups = {group["priority"]: group for group in _rows(results)[0]["by_priority"]}
    if priority is not None and priority not in groups:
        raise InputError(unknown("priority", priority, groups))
    group = groups[priority] if priority else next(g for g in groups.values() if g["calls"])
    curves = stored_frame(results, "responses")
    assert curves is not None
    curves, entries = curves[curves["priority"] == group["priority"]], []
    for policy, curve in curves.groupby("policy", observed=True, sort=False):
        style = look(results, policy, marker="")
        entries.append((axes.plot(curve["response"] / 60, curve["share"], **style)[0], policy))
    target = group["target"] / 60
    entries.append((axes.axvline(target, color=GREY, linewidth=1), f"Target, {target:g} min"))
    typical = curves[curves["share"] == 0.95]["response"].median() / 60
    title = "Response times" + f" of priority {group['priority']}" * (len(groups) > 1)
    dress(axes, title, fleet_caption(summary_of(results)), "Minutes from the call", "Calls reached")
    axes.set(xlim=(0, 1.3 * np.nanmax([typical, target]) or 1), ylim=(0, 1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    legend(axes, entries)


def plot_fleet_size(results: FleetResults, axes: Axes) -> None:
    """The share on time against the number of vehicles; with sizing, the standard's share."""
    summary, rows = summary_of(results), _rows(results)
    standard, entries = summary["standard"], list[tuple[Any, str]]()
    if not standard and len({row["vehicles"] for row in rows}) < 2:
        raise NothingToPlot("only one fleet size was simulated.")
    searches = {(found["routing"], found["dispatch"]): found for found in summary["sizing"]}
    several_rules = len({row["dispatch"] for row in rows}) > 1
    for pair in dict.fromkeys((row["routing"], row["dispatch"]) for row in rows):
        own = [row for row in rows if (row["routing"], row["dispatch"]) == pair]
        style = look(results, own[0]["policy"])
        points = [(row["vehicles"], row["on_time"], row["on_time_ci"]) for row in own]
        if standard:
            tests, tried = searches[pair]["confirmations"], searches[pair]["search"]
            points = [(test["vehicles"], test["share"], test["share_ci"]) for test in tests]
            faint = look(results, own[0]["policy"], mfc="white", alpha=0.5, linewidth=0.8)
            axes.plot(*([trial[key] for trial in tried] for key in ("vehicles", "share")), **faint)
        sizes, shares, intervals = zip(*sorted(points, key=lambda point: point[0]), strict=True)
        ends = np.array(
            [own or (share, share) for own, share in zip(intervals, shares, strict=True)]
        )
        drawn = axes.errorbar(sizes, shares, np.abs(ends.T - shares), capsize=3, **style)
        entries.append((drawn, ", ".join(pair) if several_rules else pair[0]))
    if standard:
        searched = Line2D([], [], color=GREY, marker="o", mfc="white", linewidth=0.8)
        line = axes.axhline(standard["share"], color=GREY, linewidth=1)
        entries += [(searched, "On the search's seeds"), (line, standard_text(standard))]
    caption = f"{fleet_caption(summary)}; 95% intervals"
    dress(axes, "On time by fleet size", caption, "Vehicles", "Calls reached in time")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    legend(axes, entries)


def plot_on_time_by_hour(results: FleetResults, axes: Axes) -> None:
    """The share on time by the hour of the call."""
    entries = []
    for row in _rows(results):
        shares = np.array([group["on_time"] for group in row["by_hour"]], dtype=float)
        style = look(results, row["policy"], markersize=3)
        entries.append((axes.plot(np.arange(24) + 0.5, shares, **style)[0], row["policy"]))
    caption = fleet_caption(summary_of(results))
    dress(axes, "On time by hour", caption, "Hour of the day", "Calls reached in time")
    axes.set(xlim=(0, 24), xticks=range(0, 25, 3))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    legend(axes, entries)


def plot_late_calls(results: FleetResults, axes: Axes) -> None:
    """Where the time of late calls went."""
    rows = _rows(results)
    if all(row["on_time"] == 1 for row in rows):
        raise NothingToPlot("no call was late.")
    minutes = np.array([[(stage["late"] or 0) / 60 for stage in row["by_stage"]] for row in rows])
    starts, entries = minutes.cumsum(axis=1) - minutes, []
    for at, (name, colour) in enumerate(zip(STAGE_NAMES.values(), _STAGE_COLOURS, strict=True)):
        bars = axes.barh(range(len(rows)), minutes[:, at], 0.6, starts[:, at], color=colour)
        entries.append((bars, name))
    caption = fleet_caption(summary_of(results))
    dress(axes, "Where late calls spent their time", caption, "Mean minutes")
    name_rows(axes, (row["policy"] for row in rows))
    legend(axes, entries)

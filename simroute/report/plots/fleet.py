"""Plots of a fleet study."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from simroute.errors import InputError, unknown
from simroute.metrics.fleet_figures import FleetFigures
from simroute.report.fleets.factors import Grid, way_of
from simroute.report.fleets.names import pooling_caption
from simroute.report.palette import nth_look
from simroute.report.plots.fleet_rows import dot, lay_out, pooled_caption
from simroute.report.plots.maps import colour_bar, draw_map
from simroute.report.plots.series import look
from simroute.report.plots.sites import draw_sites
from simroute.report.plots.style import GREY, NothingToPlot, dress, legend
from simroute.report.wording import STAGE_NAMES, caption_of, priority_text, standard_text
from simroute.results.base import summary_of
from simroute.results.fleet import BaseFleetResults, Coverage, coverage_of, response_curves
from simroute.results.streets import streets_of

_MOST_DOTS = 1200
_MARK: dict[str, Any] = {"color": "#c3c8cf", "linewidth": 2, "zorder": 1}

# Greys, as colours stand for policies.
_STAGE_COLOURS = ("#d5d8dd", "#1f2630", "#aab0b9", "#68707c")


def _percent(share: float, _: object) -> str:
    return f"{100 * share:.4g}%"


def _rows(results: BaseFleetResults) -> list[FleetFigures]:
    rows = summary_of(results).policies
    if not rows[0].calls:
        raise NothingToPlot("no call was counted.")
    return rows


def _chosen(results: BaseFleetResults, policy: str | None) -> FleetFigures:
    rows = {row.policy: row for row in _rows(results)}
    if policy is not None and policy not in rows:
        raise InputError(unknown("policy", policy, rows))
    return rows[next(iter(rows)) if policy is None else policy]


def _key(results: BaseFleetResults, **changes: Any) -> list[tuple[Any, str]]:
    """Each row's line; or, of a grid, the colours and then the dashes."""
    grid = Grid(_rows(results))

    def line(row: FleetFigures, **own: Any) -> Line2D:
        return Line2D([], [], **look(results, row.policy, **(changes | own)))

    if not grid.is_crossed:
        return [(line(row), grid.marked_name(row)) for row in grid.rows if len(grid.rows) > 1]
    members, groups = ({name(row): row for row in grid.rows} for name in (grid.member, grid.group))
    return [
        *((line(row, linestyle="-", marker=""), name) for name, row in members.items()),
        *((line(row, color=GREY), name) for name, row in groups.items()),
    ]


def _pooled(places: Coverage) -> Coverage:
    """Neighbouring places as one, so that each dot has enough calls to mean something."""
    cells = np.clip(places.calls.sum() / 30, 100, _MOST_DOTS)
    if len(places.calls) <= cells:
        return places
    side = max(np.ptp(places.x), np.ptp(places.y)) / np.sqrt(cells) or 1
    _, cell = np.unique(np.column_stack(places[:2]) // side, axis=0, return_inverse=True)
    calls = np.bincount(cell.ravel(), places.calls).astype(np.float64)
    x, y, on_time = (np.bincount(cell.ravel(), own * places.calls) / calls for own in places[:3])
    return Coverage(x, y, on_time, calls)


def plot_coverage(results: BaseFleetResults, axes: Axes, policy: str | None = None) -> None:
    """A map of the share of calls reached in time under one policy, by default the first."""
    summary, row = summary_of(results), _chosen(results, policy)
    places, streets = coverage_of(results, row.policy), streets_of(results)
    if not len(places.calls):
        raise NothingToPlot("the network has no coordinates.")
    x, y, on_time, calls = _pooled(places._replace(x=places.x * streets.scale[0]))
    sizes = min(3000 / len(calls), 24) * np.clip(calls / calls.mean(), 0.25, 3)
    drawn = axes.scatter(x, y, sizes, on_time, cmap="viridis", vmin=0, vmax=1, linewidths=0)
    colour_bar(axes, drawn, _percent)

    grid = Grid(summary.policies)
    whose = f"{grid.name(row)}. " * (len(grid.rows) > 1)
    caption = f"{whose}A dot's area shows its calls{pooling_caption(summary)}"
    dress(results, axes, "Share of calls reached in time", caption)
    draw_map(axes, streets, np.column_stack([x, y]))
    legend(axes, draw_sites(results, axes, row), drop=28)


def plot_response_times(results: BaseFleetResults, axes: Axes, priority: str | None = None) -> None:
    """The distribution of response times for one priority, by default the most urgent."""
    groups = {group.priority: group for group in _rows(results)[0].by_priority}
    if priority is not None and priority not in groups:
        raise InputError(unknown("priority", priority, groups))
    group = groups[priority] if priority else next(g for g in groups.values() if g.calls)
    entries, slow = _key(results, marker=""), list[float]()
    for policy, seconds, shares in response_curves(results, group.priority):
        axes.plot(seconds / 60, shares, **look(results, policy, marker="", linewidth=0.9))
        slow += seconds[shares == 0.95].tolist()
    target = group.target / 60
    entries.append((axes.axvline(target, **_MARK), f"Target, {target:g} min"))
    typical = np.median(slow) / 60
    title = "Response times" + f" of {priority_text(group.priority)}" * (len(groups) > 1)
    caption = caption_of(summary_of(results))
    dress(results, axes, title, caption, "Minutes from the call", "Calls reached")
    axes.set(xlim=(0, 1.3 * np.nanmax([typical, target]) or 1), ylim=(0, 1))
    axes.yaxis.set_major_formatter(_percent)
    legend(axes, entries)


def plot_fleet_size(results: BaseFleetResults, axes: Axes) -> None:
    """The share on time against the number of vehicles; with sizing, the standard's share."""
    summary, rows = summary_of(results), [row for row in _rows(results) if not row.what_if]
    standard, entries = summary.standard, list[tuple[Any, str]]()
    if not standard and len({row.vehicles for row in rows}) < 2:
        raise NothingToPlot("only one fleet size was simulated.")
    searches, grid = {way_of(found): found for found in summary.sizing}, Grid(summary.policies)
    ways = list(dict.fromkeys(map(way_of, grid.rows)))
    for number, way in enumerate(ways):
        own = [row for row in rows if way_of(row) == way]
        style = nth_look(number, 0)._asdict()
        points = [(row.vehicles, row.on_time, row.on_time_ci) for row in own]
        if standard:
            tests, tried = searches[way].confirmations, searches[way].search
            points = [(test.vehicles, test.share, test.share_ci) for test in tests]
            faint: dict[str, Any] = dict(style, mfc="white", alpha=0.5, linewidth=0.6)
            screened = np.array([(fleet.vehicles, fleet.share) for fleet in tried], float)
            axes.plot(*screened.T, **faint)
        sizes, shares, intervals = zip(*sorted(points, key=lambda point: point[0]), strict=True)
        ends = np.array(
            [own or (share, share) for own, share in zip(intervals, shares, strict=True)]
        )
        aside = (number - (len(ways) - 1) / 2) * min(0.06, 0.4 / len(ways))
        drawn = axes.errorbar(
            np.add(sizes, aside), shares, np.abs(ends.T - shares), capsize=2, **style
        )
        entries.append((drawn, grid.way(own[0]) or "Simulated"))
    if standard:
        searched = Line2D([], [], color=GREY, marker="o", mfc="white", ms=3.5, linewidth=0.6)
        line = axes.axhline(standard.share, **_MARK)
        entries += [(searched, "On the search's seeds"), (line, standard_text(standard))]
    caption = f"{caption_of(summary)}; 95% intervals"
    if not (standard and (standard.priority or standard.within)):
        caption += pooling_caption(summary)
    dress(results, axes, "On time by fleet size", caption, "Vehicles", "Calls reached in time")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(_percent)
    legend(axes, entries)


def plot_on_time_by_hour(results: BaseFleetResults, axes: Axes) -> None:
    """The share on time by the hour of the call."""
    for row in _rows(results):
        shares = np.array([group.on_time for group in row.by_hour], dtype=float)
        style = look(results, row.policy, markersize=1.8, linewidth=0.8)
        axes.plot(np.arange(24) + 0.5, shares, **style)
    caption = pooled_caption(results)
    dress(results, axes, "On time by hour", caption, "Hour of the day", "Calls reached in time")
    axes.set(xlim=(0, 24), xticks=range(0, 25, 3))
    axes.yaxis.set_major_formatter(_percent)
    legend(axes, _key(results, markersize=1.8))


def plot_late_calls(results: BaseFleetResults, axes: Axes) -> None:
    """Where the time of late calls went."""
    rows = _rows(results)
    if all(row.on_time == 1 for row in rows):
        raise NothingToPlot("no call was late.")
    dress(
        results, axes, "Where late calls spent their time", pooled_caption(results), "Mean minutes"
    )
    grid = Grid(rows)
    places, key = lay_out(results, axes, grid, rows)
    minutes = np.array([[(stage.late or 0) / 60 for stage in row.by_stage] for row in rows])
    starts, entries = minutes.cumsum(axis=1) - minutes, []
    height = 0.8 / (2 + len(key)) if key else 0.3
    for at, (name, colour) in enumerate(zip(STAGE_NAMES, _STAGE_COLOURS, strict=True)):
        entries.append(
            (axes.barh(places, minutes[:, at], height, starts[:, at], color=colour), name)
        )
    for row, place in zip(rows, places, strict=True) if key else ():
        axes.plot(0, place, **dot(results, row), clip_on=False, zorder=3)
    legend(axes, [*entries, *key])

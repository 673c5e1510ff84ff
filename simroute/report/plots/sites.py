"""Stations and hospitals on a map, by their names."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from simroute.compiled import Floats
from simroute.metrics.fleet_figures import FleetFigures, Site
from simroute.report.fleets.deployments import deployment_of
from simroute.report.fleets.names import short_name, stations_of
from simroute.report.plots.style import literal, natural_height
from simroute.report.wording import capitalised, station_text
from simroute.results.base import summary_of
from simroute.results.fleet import BaseFleetResults
from simroute.results.streets import streets_of
from simroute.results.summary import FleetSummary

_SIZE, _LONGEST = 5, 24


class _Kind(NamedTuple):
    """`ink` is the colour of a name inside the mark, if one fits."""

    label: str
    marker: str
    size: float
    fill: str
    rim: str = "black"
    ink: str = ""

    @property
    def style(self) -> dict[str, Any]:
        return {"marker": self.marker, "ms": self.size, "mfc": self.fill, "mec": self.rim}


_CLOSED = _Kind("Closed or emptied", "X", 8, "black", "white")
_OPENED = _Kind("Opened", "*", 11, "black", "white")
_MOVED = _Kind("Moved here", "D", 6, "black", "white")
_MORE = _Kind("More vehicles", "^", 8, "black", "white")
_FEWER = _Kind("Fewer vehicles", "v", 8, "black", "white")
_OTHERS = _Kind("Other vehicles", "o", 7, "black", "white")
_CHANGES = (_CLOSED, _OPENED, _MOVED, _MORE, _FEWER, _OTHERS)
_STATION = _Kind("Station", "s", 7, "white", ink="black")
_EMPTY = _Kind("Station without vehicles", "s", 7, "#e4e6ea", "#8d949e", "#5f6670")
_POST = _Kind("Standby post", "o", 4.5, "white")
_HOSPITAL = _Kind("Hospital", "P", 6, "black", "white")


def _sites(summary: FleetSummary, row: FleetFigures) -> Iterator[tuple[_Kind, Site, str]]:
    """A what-if's stations are marked by how they differ from the fleet as it is."""
    now, then = deployment_of(row), deployment_of(summary.policies[0] if row.what_if else row)
    known, new = ({own.name for own in each} for each in (summary.stations, row.new_stations))
    for site in stations_of(summary, row):
        has, had = ({k: n for k, n in own.items() if k[0] == site.name} for own in (now, then))
        more = sum(has.values()) - sum(had.values())
        if site.name in new:
            kind = _MOVED if site.name in known else _OPENED
        elif has == had:
            kind = _STATION if has else _EMPTY
        else:
            kind = _CLOSED if not has else _MORE if more > 0 else _FEWER if more else _OTHERS
        yield kind, site, site.name
    yield from ((_HOSPITAL, own, own.name or "") for own in summary.hospitals)
    yield from ((_POST, own, own.name) for own in summary.posts)


def _name_beside(axes: Axes, named: list[tuple[Floats, str, bool]], marks: Floats) -> None:
    """Each name on the first side that is free. Only those that must be shown may overlap."""
    width = axes.figure.bbox.width / axes.figure.dpi
    room = 72 * np.array([0.95 * width, natural_height(axes, width)])
    zoom = 1 / max((1.12 * np.array(axes.dataLim.size) / room).max(), 1e-12)
    centre = axes.dataLim.get_points().mean(axis=0)
    taken = [np.array([*(own - centre) * zoom, 3.5, 3.5]) for own in marks]
    for point, name, is_needed in named:
        name = name if len(name) <= _LONGEST else f"{name[: _LONGEST - 1]}…"
        size = _SIZE + is_needed
        half, at = np.array([0.3 * size * len(name), 0.55 * size]), (point - centre) * zoom
        offsets = [(half + 5) * side for side in ((0, 1), (0, -1), (1, 0), (-1, 0))]
        inside = [own for own in offsets if abs(at + own)[0] + half[0] <= room[0] / 2] or offsets
        boxes = np.array(taken)
        free = [
            own
            for own in inside
            if not (abs(boxes[:, :2] - at - own) < boxes[:, 2:] + half).all(axis=1).any()
        ]
        if free or is_needed:
            offset = (free or inside)[0]
            taken.append(np.array([*(at + offset), *half]))
            backing = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 0.5}
            placing: dict[str, Any] = {
                "textcoords": "offset points",
                "ha": "center",
                "va": "center",
            }
            label = axes.annotate(
                literal(name), tuple(point), tuple(offset), size=size, bbox=backing, **placing
            )
            label.set(zorder=6, in_layout=False)


def draw_sites(results: BaseFleetResults, axes: Axes, row: FleetFigures) -> list[tuple[Any, str]]:
    """On a map that is otherwise complete. Returns their key."""
    summary, scale = summary_of(results), streets_of(results).scale
    former = {own.name: np.array([own.x, own.y], float) * scale for own in summary.stations}
    kinds, marks, named = dict[_Kind, None](), [], []
    for kind, site, name in sorted(_sites(summary, row), key=lambda own: own[0] not in _CHANGES):
        if np.isnan(point := np.array([site.x, site.y], float) * scale).any():
            continue
        is_change, kinds[kind] = kind in _CHANGES, None
        marks.append(point)
        axes.plot(*point, mew=0.5, zorder=3 + 2 * is_change, **kind.style)
        if kind is _MOVED:
            axes.plot(*np.array([former[name], point]).T, ":o", color="black", lw=0.9, ms=2.5)
        if kind.ink and (short := short_name(name)):
            size = _SIZE - (len(short) > 2)
            axes.text(
                point[0],
                point[1],
                literal(short),
                ha="center",
                va="center_baseline",
                size=size,
                zorder=4,
            ).set_color(kind.ink)
        elif name:
            named.append((point, station_text(name) if is_change else capitalised(name), is_change))
    _name_beside(axes, named, np.array(marks))
    return [(Line2D([], [], linestyle="", mew=0.5, **kind.style), kind.label) for kind in kinds]

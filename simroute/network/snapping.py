"""From coordinates to a spot on the nearest road."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simroute.compiled import Flags, Floats, Ints
from simroute.errors import InputError
from simroute.network.geometry import EARTH_RADIUS, Coordinates, Shapes, in_space
from simroute.network.graph import Graph
from simroute.network.lines import SAME_METRES, LineIndex, Nearest, Streets, chosen, joined
from simroute.network.spots import AT_NODE, Remark, Spots, StrayPlace, place_text

_FAR_METRES, _FURTHEST_METRES = 500.0, 2000.0
#: A plane's unit is unknown, so there the limit is this many typical roads.
_FURTHEST_ROADS = 10


class Frontage(NamedTuple):
    """The nodes and edges that vehicles can use, and which of them are special."""

    nodes: Flags
    edges: Flags
    zones: Ints
    passing_by: Flags | None
    dropped: Shapes | None


class _Targets:
    """Some edges, and some nodes as lines of no length."""

    def __init__(self, lines: Shapes, placed: Coordinates, edges: Ints, nodes: Ints) -> None:
        points = np.column_stack([placed.x[nodes], placed.y[nodes]]).repeat(2, axis=0)
        dots = Shapes(2 * np.arange(len(nodes) + 1), points)
        self.index = LineIndex(joined(chosen(lines, edges), dots), placed.geographic)
        self.edge = np.append(edges, np.full(len(nodes), AT_NODE))
        self.node = np.append(np.zeros_like(edges), nodes)


class Snapper:
    """`door_speed` is in metres a second."""

    def __init__(
        self,
        graph: Graph,
        coordinates: Coordinates,
        streets: Streets,
        frontage: Frontage,
        door_speed: float | None,
    ) -> None:
        self._graph, self._placed, self._lines = graph, coordinates, streets.lines
        self._geographic, self._door_speed = coordinates.geographic, door_speed or np.inf
        self._dropped_lines, self._slack = frontage.dropped, streets.slack
        drawn = ~np.isnan(np.add.reduceat(self._lines.points[:, 0], self._lines.start[:-1]))
        self._roads = np.flatnonzero(drawn & (streets.first == np.arange(graph.edge_count)))
        # A zone stands for an area, so its connectors are no roads to lie on.
        connects = np.isin(graph.tail, frontage.zones) | (graph.head >= len(frontage.nodes))
        self._roads = self._roads[~connects[self._roads]]
        self._usable = np.isin(self._roads, streets.first[frontage.edges])
        passing_by = np.zeros_like(drawn) if frontage.passing_by is None else frontage.passing_by
        self._passing_by, roads = passing_by[self._roads], self._roads[self._usable]
        nodes = np.setdiff1d(np.flatnonzero(frontage.nodes), [graph.tail[roads], graph.head[roads]])
        nodes = nodes[~np.isnan(coordinates.x[nodes])]
        if not len(nodes) and not self._usable.any():
            raise InputError("none of the usable nodes has coordinates. Give them with --nodes.")
        beside = self._roads[self._usable & ~self._passing_by]
        self._beside = _Targets(self._lines, coordinates, beside, nodes)
        lengths = self._beside.index.lengths if len(beside) else self._passing.index.lengths
        typical = float(np.median(lengths[lengths > 0])) if lengths.any() else np.inf
        self._limit = _FURTHEST_METRES if self._geographic else _FURTHEST_ROADS * typical

    @cached_property
    def _passing(self) -> _Targets:
        edges = self._roads[self._usable & self._passing_by]
        return _Targets(self._lines, self._placed, edges, edges[:0])

    @cached_property
    def _dropped(self) -> LineIndex:
        cut_off = chosen(self._lines, self._roads[~self._usable & ~self._passing_by])
        return LineIndex(joined(cut_off, *filter(None, [self._dropped_lines])), self._geographic)

    def _search(self, index: LineIndex, x: Floats, y: Floats, within: float) -> Nearest:
        found = index.nearest(in_space(x, y, self._geographic), within)
        found.distance[self._geographic & ((np.abs(y) > 90) | (np.abs(x) > 360))] = np.inf
        return found

    def _on(self, targets: _Targets, x: Floats, y: Floats, within: float) -> tuple[Spots, Floats]:
        line, share, distance = self._search(targets.index, x, y, within)
        if not len(targets.edge):
            return Spots.at(line), distance
        edge, graph = targets.edge[line], self._graph
        nearer = np.where(share > 0.5, graph.head[edge], graph.tail[edge])
        node = np.where(edge == AT_NODE, targets.node[line], nearer)
        share = np.where(np.isinf(distance), 0, share)
        at_node = np.minimum(share, 1 - share) <= self._slack[edge]
        off_road = np.where((distance > SAME_METRES) & (distance < np.inf), distance, 0)
        edge, share = np.where(at_node, AT_NODE, edge), np.where(at_node, 0, share)
        return Spots(node, edge, share, off_road / self._door_speed, x, y), distance

    def _nearest(self, x: Floats, y: Floats, within: float) -> tuple[Spots, Floats]:
        """A road that only passes by will do where there is no other."""
        spots, distance = self._on(self._beside, x, y, within)
        if len(rows := np.flatnonzero(np.isinf(distance))):
            others, distance[rows] = self._on(self._passing, x[rows], y[rows], within)
            spots = spots.replaced(rows, others)
        return spots, distance

    def strays(self, x: Floats, y: Floats) -> Flags:
        """Which places are near no road."""
        return np.isinf(self._nearest(x, y, self._limit)[1])

    def _complaint(self, x: Floats, y: Floats) -> str:
        place = f"the place {place_text(x.item(), y.item(), self._geographic)}"
        distance, swapped = self._nearest(x, y, np.inf)[1].item(), not self.strays(y, x).item()
        if np.isfinite(self._search(self._dropped, x, y, self._limit).distance.item()):
            return (
                f"{place} is by a road that was dropped, as cars cannot get both to and from it, "
                "and too far from any other. Correct it, or use a map that connects it."
            )
        if not self._geographic:
            if swapped:
                return f"{place} has x and y swapped. Exchange them."
            return f"{place} is {distance:,.0f} units from the nearest road. Correct or remove it."
        if swapped:
            return (
                f"{place} has its latitude and longitude swapped. Its latitude is "
                f"{x.item():.10g}: write the latitude first, or under lat or y."
            )
        if np.isinf(distance):
            return f"{place} is no latitude and longitude. Give degrees, as the network does."
        kilometres = 2 * EARTH_RADIUS * np.arcsin(min(distance / (2 * EARTH_RADIUS), 1)) / 1000
        return (
            f"{place} is too far from any road: the nearest is {kilometres:,.1f} km away, and "
            f"{self._limit / 1000:g} km is the limit. Correct it, or use a map that covers it."
        )

    def _remarks(self, x: Floats, y: Floats, distance: Floats) -> Iterator[Remark]:
        def remark(among: Flags, problem: str, kind: str) -> Remark:
            row = int(np.where(among, distance, -1).argmax())
            place = place_text(x.item(row), y.item(row), self._geographic)
            away = f"{distance[row]:,.0f} m" if self._geographic else f"{distance[row]:.3g} units"
            text = f"the place {place} {problem.format(away)}. Places {kind}: {among.sum():,}."
            return Remark(row, text)

        to_dropped = self._search(self._dropped, x, y, distance.max(initial=0)).distance
        if (cut_off := to_dropped + SAME_METRES * self._geographic < 0.999 * distance).any():
            problem = (
                "is by a road that was dropped, as cars cannot get both to and from it. "
                "It is put on another road, {} away"
            )
            yield remark(cut_off, problem, "by dropped roads")
        if self._geographic and (far := distance > _FAR_METRES).any():
            left_out = ", and times leave that stretch out" * (self._door_speed == np.inf)
            yield remark(far, "is {} from its road" + left_out, f"over {_FAR_METRES:g} m from one")

    def snap(self, places: Spots) -> tuple[Spots, list[Remark]]:
        """Put on a road those places whose node is -1."""
        rows = np.flatnonzero(places.node < 0)
        x, y = places.x[rows], places.y[rows]
        found, distance = self._nearest(x, y, self._limit)
        if len(strays := np.flatnonzero(np.isinf(distance))):
            others = f" {len(strays) - 1:,} more places are off the map." * (len(strays) > 1)
            complaint = self._complaint(x[strays[:1]], y[strays[:1]])
            raise StrayPlace(complaint + others, rows.item(strays[0]))
        remarks = [Remark(rows.item(at), text) for at, text in self._remarks(x, y, distance)]
        return places.replaced(rows, found), remarks

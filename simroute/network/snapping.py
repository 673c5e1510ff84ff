"""From coordinates to the nearest node, by true distance."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints, joined_ranges
from simroute.errors import InputError
from simroute.network.graph import Graph

EARTH_RADIUS = 6_371_009.0

_FURTHEST_METRES = 2000.0
#: A plane's unit is unknown, so there the limit is this many typical edges.
_FURTHEST_EDGES = 10
_MOST_MARKS_ON_A_SEGMENT = 1000


class Coordinates(NamedTuple):
    """Each node's position, NaN where unknown: longitude and latitude if `geographic`."""

    x: Floats
    y: Floats
    geographic: bool


class Shapes(NamedTuple):
    """Edge ``e`` runs through ``points[start[e]:start[e + 1]]``, or straight if that is empty."""

    start: Ints
    points: Floats


class StrayPlace(InputError):
    """The place at position `index` is not on the network."""

    def __init__(self, message: str, index: int = 0) -> None:
        super().__init__(message)
        self.index = index


def in_space(x: Floats, y: Floats, geographic: bool) -> Floats:
    """One row per point, such that the distance between rows is metres, or the plane's units."""
    if not geographic:
        return np.column_stack([x, y])
    lon, lat = np.radians(x), np.radians(y)
    ring = np.cos(lat)
    return EARTH_RADIUS * np.column_stack([ring * np.cos(lon), ring * np.sin(lon), np.sin(lat)])


def _tree(points: Floats) -> Any:
    from scipy.spatial import KDTree

    return KDTree(points, balanced_tree=False)


class Snapper:
    """Finds the nearest of the nodes `among`, for places that lie near a road between them."""

    def __init__(
        self, graph: Graph, coordinates: Coordinates, shapes: Shapes | None, among: Ints
    ) -> None:
        self._graph, self._shapes, self._geographic = graph, shapes, coordinates.geographic
        self._positions = in_space(*coordinates)
        self._nodes = among[~np.isnan(coordinates.x[among])]
        if not len(self._nodes):
            raise InputError("none of the usable nodes has coordinates. Give them with --nodes.")
        self._node_tree = _tree(self._positions[self._nodes])

    @cached_property
    def _segments(self) -> tuple[Floats, Floats]:
        """Where each straight piece of road starts and ends."""
        tail, head = self._graph.tail, self._graph.head
        edges = np.flatnonzero(np.isin(tail, self._nodes) & np.isin(head, self._nodes))
        if self._shapes is None:
            return self._positions[tail[edges]], self._positions[head[edges]]
        start, points = self._shapes
        sizes = np.diff(start)[edges]
        straight, first = edges[sizes == 0], joined_ranges(start[edges], np.maximum(sizes - 1, 0))
        bends = in_space(points[:, 0], points[:, 1], self._geographic)
        return (
            np.concatenate([self._positions[tail[straight]], bends[first]]),
            np.concatenate([self._positions[head[straight]], bends[first + 1]]),
        )

    @cached_property
    def _limit(self) -> float:
        if self._geographic:
            return _FURTHEST_METRES
        lengths = np.linalg.norm(np.subtract(*self._segments), axis=1)
        return _FURTHEST_EDGES * float(np.median(lengths[lengths > 0])) if lengths.any() else np.inf

    @cached_property
    def _road_tree(self) -> Any:
        """Marks all along the roads: in open country a road is far nearer than its junctions."""
        starts, ends = self._segments
        lengths = np.linalg.norm(ends - starts, axis=1)
        counts = np.clip(20 * lengths / self._limit, 1, _MOST_MARKS_ON_A_SEGMENT).astype(np.int64)
        segment = np.repeat(np.arange(len(counts)), counts)
        share = joined_ranges(np.zeros_like(counts), counts) / counts[segment]
        marks = starts[segment] + share[:, None] * (ends - starts)[segment]
        return _tree(np.concatenate([marks, self._positions[self._nodes]]))

    def _to_road(self, x: Floats, y: Floats, within: float = np.inf) -> Floats:
        points = in_space(x, y, self._geographic)
        distances = self._road_tree.query(points, distance_upper_bound=within)[0]
        return np.where(self._off_the_globe(x, y), np.inf, distances)

    def _off_the_globe(self, x: Floats, y: Floats) -> Any:
        return self._geographic & ((np.abs(y) > 90) | (np.abs(x) > 360))

    def _complaint(self, x: Floats, y: Floats) -> str:
        distance, swapped = self._to_road(x, y).item(), self._to_road(y, x).item() <= self._limit
        if not self._geographic:
            place = f"the place x={x.item():.10g}, y={y.item():.10g}"
            if swapped:
                return f"{place} has x and y swapped. Exchange them."
            return f"{place} is {distance:,.0f} units from the nearest road. Correct or remove it."
        place = f"the place {y.item():.10g},{x.item():.10g}"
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

    def _within_limit(self, x: Floats, y: Floats) -> tuple[Floats, Ints, Ints]:
        """Each place's distance to its node and that node, and the places with none in range."""
        # A search without a bound is very slow for a place far from everything.
        points = in_space(x, y, self._geographic)
        distances, found = self._node_tree.query(points, distance_upper_bound=self._limit)
        return distances, found, np.flatnonzero(np.isinf(distances) | self._off_the_globe(x, y))

    def strays(self, x: Floats, y: Floats) -> Ints:
        """The places that are near no road."""
        remote = self._within_limit(x, y)[2]
        if not len(remote):
            return remote
        return remote[np.isinf(self._to_road(x[remote], y[remote], self._limit))]

    def nearest(self, x: Floats, y: Floats) -> tuple[Ints, Floats]:
        """Each place's node, and how far away that is."""
        distances, found, remote = self._within_limit(x, y)
        if len(strays := remote[self.strays(x[remote], y[remote])]):
            others = f" {len(strays) - 1:,} more places are off the map." * (len(strays) > 1)
            complaint = self._complaint(x[strays[:1]], y[strays[:1]])
            raise StrayPlace(complaint + others, strays.item(0))
        if len(remote):
            points = in_space(x[remote], y[remote], self._geographic)
            distances[remote], found[remote] = self._node_tree.query(points)
        return self._nodes[found], distances

"""The drivable ways of an OpenStreetMap file, as flat arrays."""

from array import array
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import osmium

from simroute.compiled import Flags, Floats, Ints, offsets
from simroute.errors import InputError
from simroute.io.limits import MOST_ROWS, check_count
from simroute.io.networks.osm import road_tags
from simroute.io.networks.speed_limits import CLASS_SPEEDS

CLASSES = tuple(CLASS_SPEEDS)

_UNITS_PER_DEGREE = 1e7


class Ways(NamedTuple):
    """Way ``w`` has the points ``start[w]:start[w + 1]``. Two columns are along and against."""

    start: Ints
    classes: Ints
    driven: Flags
    kmh: Floats
    #: For each point: its node's id, its longitude and latitude (NaN if missing), and so on.
    node: Ints
    position: Floats
    signal: Flags
    blocked: Flags
    #: How many ways were left out, by reason.
    left_out: Counter[str]


class _Collector:
    def __init__(self, name: str, emergency: bool) -> None:
        self._name, self._emergency = name, emergency
        self.signals: tuple[list[int], list[int]] = ([], [])
        self.barriers: list[int] = []
        self.facts, self.points = array("d"), array("q")
        self.left_out = Counter[str]()

    def node(self, node: Any) -> None:
        tags = {tag.k: tag.v for tag in node.tags}
        for faces, signals in zip(road_tags.signal_faces(tags), self.signals, strict=True):
            if faces:
                signals.append(node.id)
        if road_tags.blocks(tags, self._emergency):
            self.barriers.append(node.id)

    def way(self, way: Any) -> None:
        tags = {tag.k: tag.v for tag in way.tags}
        driven = road_tags.directions(tags, self._emergency)
        if not road_tags.is_open(tags, self._emergency):
            self.left_out["closed to through traffic"] += 1
        elif not any(driven):
            self.left_out["reversible"] += 1
        else:
            before = len(self.points)
            for point in way.nodes:
                position = point.location
                self.points.extend((point.ref, position.x, position.y))
            check_count(self._name, len(self.points) // 3, MOST_ROWS, "points on roads")
            size, kind = (len(self.points) - before) // 3, CLASSES.index(tags["highway"])
            limits = road_tags.limit(tags, "forward"), road_tags.limit(tags, "backward")
            self.facts.extend((size, kind, *driven, *limits))


def _place_new_nodes(source: Any, points: Ints) -> None:
    """Editors number new nodes below zero, where osmium's index keeps no positions."""
    found = {
        node.id: (node.location.x, node.location.y)
        for node in osmium.FileProcessor(source, osmium.osm.NODE)
        if node.id < 0
    }
    for row in np.flatnonzero(points[:, 0] < 0):
        points[row, 1:] = found.get(points.item(row, 0), points[row, 1:])


def _collect(source: Any, collector: _Collector) -> Ints:
    positions = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    positions.ignore_errors()
    drivable = osmium.filter.TagFilter(*(("highway", name) for name in CLASSES))
    # Two passes, because Overpass writes the ways before their nodes.
    for entity, wanted in (
        (osmium.osm.NODE, (positions, osmium.filter.KeyFilter("highway", "barrier"))),
        (osmium.osm.WAY, (drivable, positions)),
    ):
        with osmium.io.Reader(source, entity) as reader:
            osmium.apply(reader, *wanted, collector)
    points = np.frombuffer(collector.points, dtype=np.int64).reshape(-1, 3)
    if (points[:, 0] < 0).any():
        _place_new_nodes(source, points)
    return points


def read_ways(name: str, data: bytes, file_format: str, emergency: bool) -> Ways:
    collector = _Collector(name, emergency)
    try:
        points = _collect(osmium.io.FileBuffer(data, file_format), collector)
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{name} is not a sound OpenStreetMap file ({error}). Export it again."
        ) from None
    facts = np.frombuffer(collector.facts).reshape(-1, 6)
    node, position = points[:, 0], points[:, 1:] / _UNITS_PER_DEGREE
    position[(np.abs(position) > (180, 90)).any(axis=1)] = np.nan
    return Ways(
        offsets(facts[:, 0].astype(np.int64)),
        facts[:, 1].astype(np.int64),
        facts[:, 2:4] > 0,
        facts[:, 4:],
        node,
        position,
        np.column_stack([np.isin(node, signals) for signals in collector.signals]),
        np.isin(node, collector.barriers),
        collector.left_out,
    )

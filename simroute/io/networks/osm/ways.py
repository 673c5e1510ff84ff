"""The roads and car ferries of an OpenStreetMap file, as flat arrays."""

from array import array
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import osmium

from simroute.compiled import Flags, Floats, Ints, offsets
from simroute.errors import InputError
from simroute.io.networks.free_flow import KMH
from simroute.io.networks.osm.collector import CLASSES, WAY_KEYS, Collector
from simroute.io.networks.osm.extract import Extract
from simroute.io.networks.osm.ferries import share_out
from simroute.io.networks.osm.restriction_tags import Restriction, Unused
from simroute.io.options import ReadOptions
from simroute.network.geometry import in_space

_UNITS_PER_DEGREE = 1e7
#: What osmium gives for a coordinate that it does not know.
_UNKNOWN = 2**31 - 1


class Ways(NamedTuple):
    """Way ``w`` has the points ``start[w]:start[w + 1]``. Two columns are along and against."""

    start: Ints
    ids: Ints
    classes: Ints
    passing_by: Flags
    driven: Flags
    kmh: Floats
    #: For each point: its way, its node's id, its longitude and latitude (NaN if missing), etc.
    way: Ints
    node: Ints
    position: Floats
    #: The distance from the point before it on its way.
    metres: Floats
    signal: Flags
    blocked: Flags
    #: Whether a shuttle train crosses a road there, where no car gets on or off.
    crossing: Flags
    #: How many ways were left out, by reason, and the ids of those that are not among these.
    left_out: Counter[str]
    other_ids: set[int]
    restrictions: list[Restriction | Unused]


def _new_nodes(extract: Extract) -> dict[int, tuple[int, int]]:
    """Editors number new nodes below zero, where osmium's index keeps no positions."""
    found = {}

    def note(node: Any) -> None:
        if node.id < 0:
            found[node.id] = node.location.x, node.location.y

    extract.apply(osmium.osm.NODE, osmium.make_simple_handler(node=note))
    return found


def _place(points: Ints, index: Any, extract: Extract) -> None:
    """Fill in the positions that the ways do not carry themselves."""
    unplaced = np.flatnonzero(points[:, 1] == _UNKNOWN)
    nodes, which = np.unique(points[unplaced, 0], return_inverse=True)
    new = _new_nodes(extract) if (nodes < 0).any() else {}
    found = array("q")
    for node in nodes.tolist():
        try:
            found.extend(new[node] if node < 0 else ((at := index.get(node)).x, at.y))
        except KeyError:
            found.extend((_UNKNOWN, _UNKNOWN))
    points[unplaced, 1:] = np.frombuffer(found, np.int64).reshape(-1, 2)[which]


def _collect(extract: Extract, collector: Collector) -> Ints:
    """Each point's node and position."""
    index = osmium.index.create_map("flex_mem")
    positions = osmium.NodeLocationsForWays(index)
    positions.ignore_errors()
    tagged = osmium.filter.KeyFilter("highway", "barrier", "railway", "type")
    # Two passes, because relations tell about their ways but come after them.
    extract.apply(osmium.osm.NODE | osmium.osm.RELATION, positions, tagged, collector)
    wanted = [] if collector.routes else [osmium.filter.KeyFilter(*WAY_KEYS)]
    # `positions` sorts its index on seeing a way. It is last, as it wipes a way's own positions.
    extract.apply(osmium.osm.WAY, *wanted, collector, positions)
    points = np.frombuffer(collector.points, dtype=np.int64).reshape(-1, 3)
    _place(points, index, extract)
    return points


def _steps(position: Floats, way: Ints) -> Floats:
    points = in_space(position[:, 0], position[:, 1], geographic=True)
    steps = np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1)
    return np.where(np.diff(way, prepend=-1) > 0, 0, steps)


def _time_ferries(ways: Ways, collector: Collector) -> None:
    """Turn durations into speeds, so that the edges of a ferry share its time by their lengths."""
    seconds = collector.durations
    if not seconds:
        return
    rows = np.flatnonzero(np.isin(ways.ids, list(seconds)))
    lengths = np.bincount(ways.way, ways.metres, len(ways.ids))[rows]
    listed = np.array([way for route in collector.routes for way in route.ways], np.int64)
    metres = dict.fromkeys(np.intersect1d(listed, ways.ids).tolist(), 0.0)
    metres.update(zip(ways.ids[rows].tolist(), lengths.tolist(), strict=True))
    share_out(collector.routes, seconds, metres)
    for row, length in zip(rows[lengths > 0], lengths[lengths > 0], strict=True):
        kmh = length / seconds[ways.ids.item(row)] / KMH
        ways.kmh[row] = np.where(np.isnan(kmh), ways.kmh[row], kmh)


def read_ways(name: str, data: bytes, file_format: str, options: ReadOptions) -> Ways:
    collector = Collector(name, options)
    try:
        extract = Extract(data, file_format)
        points = _collect(extract, collector)
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{name} is not a sound OpenStreetMap file ({error}). Export it again."
        ) from None
    node, position = points[:, 0], points[:, 1:] / _UNITS_PER_DEGREE
    if len(np.unique(points[node == 0], axis=0)) > 1:
        raise InputError(
            f"{name} gives its ways' points without their ids, so its junctions are unknown. "
            'In Overpass, export it with "out geom" and not "out tags geom".'
        )
    position[(np.abs(position) > (180, 90)).any(axis=1)] = np.nan
    facts = np.frombuffer(collector.facts).reshape(-1, 7)
    sizes, classes = facts[:, :2].T.astype(np.int64)
    way = np.repeat(np.arange(len(sizes)), sizes)
    on_rails = (classes == CLASSES.index("shuttle_train"))[way]
    ways = Ways(
        start=offsets(sizes),
        ids=np.frombuffer(collector.ids, np.int64),
        classes=classes,
        passing_by=facts[:, 2] > 0,
        driven=facts[:, 3:5] > 0,
        kmh=facts[:, 5:],
        way=way,
        node=node,
        position=position,
        metres=_steps(position, way),
        signal=np.column_stack([np.isin(node, signals) for signals in collector.signals]),
        blocked=np.isin(node, collector.barriers),
        crossing=on_rails & np.isin(node, collector.level_crossings),
        left_out=collector.left_out + Counter(deleted=extract.deleted_ways),
        other_ids=collector.other_ids,
        restrictions=list(collector.restrictions.values()),
    )
    _time_ferries(ways, collector)
    return ways

"""A network from an OpenStreetMap extract."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from simroute import laws
from simroute.compiled import Flags, Floats, Ints, frozen, joined_ranges, offsets
from simroute.errors import InputError
from simroute.io.limits import MOST_EDGES, check_count
from simroute.io.networks.free_flow import KMH, Roads, motorways, road_times
from simroute.io.networks.osm.ways import CLASSES, Ways, read_ways
from simroute.io.options import ReadOptions
from simroute.network import Independent, Network
from simroute.network.graph import Graph, largest_component
from simroute.network.network import RoadClasses
from simroute.network.snapping import Coordinates, Shapes, in_space
from simroute.notices import Kind, Notice


class _Edges(NamedTuple):
    """Each edge runs over the points from `low` to `high` of a way; the other way if `against`."""

    way: Ints
    low: Ints
    high: Ints
    against: Ints

    def only(self, kept: Flags) -> "_Edges":
        return _Edges(*(values[kept] for values in self))

    def ends(self) -> Ints:
        return np.where(self.against, (self.high, self.low), (self.low, self.high))

    def total(self, values: Floats | Flags) -> Floats:
        """The sum over each edge of a value at every point but its lowest."""
        running = np.cumsum(values, dtype=np.float64)
        return running[self.high] - running[self.low]


def _edges(ways: Ways) -> _Edges:
    """Cut the ways at junctions, and at missing or blocked nodes; shape points stay inside."""
    way = np.repeat(np.arange(len(ways.classes)), np.diff(ways.start))
    usable = ~np.isnan(ways.position[:, 0]) & ~ways.blocked
    joined = usable[:-1] & usable[1:] & (way[:-1] == way[1:])
    leaves, enters = np.append(joined, False), np.append(False, joined)
    repeats = enters & (ways.node == np.roll(ways.node, 1))
    node = np.unique(ways.node, return_inverse=True)[1]
    visits = np.bincount(node, (leaves | enters) & ~repeats)[node]
    stop = (visits > 1) | (leaves != enters)
    low, high = np.flatnonzero(leaves & stop), np.flatnonzero(enters & stop)
    stutter = (high == low + 1) & repeats[high]
    stretch, against = np.nonzero(ways.driven[way[low]] & ~stutter[:, None])
    return _Edges(way[low[stretch]], low[stretch], high[stretch], against)


def _graph(ways: Ways, edges: _Edges) -> tuple[Graph, Ints]:
    """The graph, and a point at each of its nodes."""
    ends = edges.ends().ravel()
    _, first, nodes = np.unique(ways.node[ends], return_index=True, return_inverse=True)
    return Graph(len(first), *nodes.reshape(2, -1)), ends[first]


def _roads(ways: Ways, edges: _Edges) -> Roads:
    points = in_space(ways.position[:, 0], ways.position[:, 1], geographic=True)
    steps = np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1)
    # The leaps from one way to the next would only cost the running sum its precision.
    steps[ways.start[:-1][np.diff(ways.start) > 0]] = 0
    metres = edges.total(np.nan_to_num(steps))
    # A signal delays those who arrive at it: it counts at an edge's head, and not at its tail.
    along, against = edges.total(ways.signal[:, 0]), edges.total(np.roll(ways.signal[:, 1], 1))
    return Roads(
        CLASSES,
        ways.classes[edges.way],
        metres,
        metres / (KMH * ways.kmh[edges.way, edges.against]),
        "length over speed limit",
        np.where(edges.against, against, along).astype(np.int64),
        tagged=True,
    )


def _shapes(ways: Ways, edges: _Edges) -> Shapes:
    sizes = edges.high - edges.low + 1
    steps = joined_ranges(np.zeros_like(sizes), sizes) * np.repeat(1 - 2 * edges.against, sizes)
    return Shapes(offsets(sizes), frozen(ways.position[np.repeat(edges.ends()[0], sizes) + steps]))


def _losses(name: str, ways: Ways, nodes: int, edges: int) -> list[Notice]:
    missing = np.flatnonzero(np.isnan(ways.position[:, 0]))
    clipped = len(np.unique(np.searchsorted(ways.start, missing, side="right")))
    counts = {
        "nodes outside the largest strongly connected part": nodes,
        "edges outside it": edges,
        **{f"ways that are {reason}": count for reason, count in sorted(ways.left_out.items())},
        "ways in part, where their nodes are missing": clipped,
        "barriers that cars cannot pass": len(np.unique(ways.node[ways.blocked])),
    }
    listed = "; ".join(f"{what}: {count:,}" for what, count in counts.items() if count)
    return [Notice(f"Dropped from {Path(name).name}: {listed}.", Kind.INPUT)] if listed else []


def read_osm(name: str, data: bytes, file_format: str, options: ReadOptions) -> Network:
    ways = read_ways(name, data, file_format, options.emergency_access)
    if not len(ways.node) or not len((edges := _edges(ways)).way):
        raise InputError(
            f"{name} has no drivable road with its nodes. Export the ways tagged highway, "
            "and the nodes that they name."
        )
    check_count(name, len(edges.way), MOST_EDGES, "edges")
    whole, _ = _graph(ways, edges)
    inside = largest_component(whole)
    if inside.sum() < 2:
        raise InputError(
            f"{name} has no two junctions that can each be reached from the other. "
            "Export a larger area."
        )
    edges = edges.only(inside[whole.tail] & inside[whole.head])
    graph, points = _graph(ways, edges)
    roads = _roads(ways, edges)
    mean, sd, assumptions = road_times(roads, options)
    lost = whole.node_count - graph.node_count, whole.edge_count - graph.edge_count
    return Network(
        graph,
        tuple(ways.node[points].tolist()),
        Independent(laws.gamma(mean, sd)),
        Coordinates(ways.position[points, 0], ways.position[points, 1], geographic=True),
        (*assumptions, *_losses(name, ways, *lost)),
        {"length": frozen(roads.metres)},
        _shapes(ways, edges),
        _passing_by=motorways(CLASSES, ways.classes[edges.way]),
        _classes=RoadClasses(roads.class_names, roads.classes),
        _from_openstreetmap=True,
    )

"""A network from an OpenStreetMap extract."""

import math
from collections.abc import Mapping

import numpy as np

from simroute import laws
from simroute.compiled import Flags, frozen
from simroute.errors import InputError
from simroute.io.limits import MOST_EDGES, check_count
from simroute.io.networks.free_flow import KMH, Roads, road_times
from simroute.io.networks.osm.collector import CLASSES
from simroute.io.networks.osm.ferries import FERRY_SPEEDS
from simroute.io.networks.osm.junctions import Edges, cut, graph_between, node_ids, shapes
from simroute.io.networks.osm.restrictions import banned_turns
from simroute.io.networks.osm.ways import Ways, read_ways
from simroute.io.options import OTHERS, ReadOptions
from simroute.network import Independent, Network
from simroute.network.geometry import Coordinates, Shapes
from simroute.network.graph import Graph, largest_component
from simroute.network.network import RoadClasses
from simroute.network.turns import Turns, main_edges
from simroute.notices import Kind, Notice, dropped_notices


def _sparing_ferries(options: ReadOptions) -> ReadOptions:
    """A speed for all roads is not one for ferries: they take only a speed that names them."""
    if options.speeds is None:
        return options
    speeds = options.speeds if isinstance(options.speeds, Mapping) else {OTHERS: options.speeds}
    return options.model_copy(update={"speeds": dict.fromkeys(FERRY_SPEEDS, math.nan) | {**speeds}})


def _roads(ways: Ways, edges: Edges, options: ReadOptions) -> tuple[Roads, list[Notice]]:
    # Closed roads would only cost the running sum its precision.
    steps = np.nan_to_num(ways.metres) * ways.driven[ways.way].any(axis=1)
    metres, classes = edges.total(steps), ways.classes[edges.way]
    kmh, notes = ways.kmh[edges.way, edges.against], []
    has_timed_ferry = np.isin(CLASSES, list(FERRY_SPEEDS))[classes[~np.isnan(kmh)]].any()
    basis = "length over speed limit" + " (or a ferry's duration)" * bool(has_timed_ferry)
    for name, usual in FERRY_SPEEDS.items():
        if (untimed := (classes == CLASSES.index(name)) & np.isnan(kmh)).any():
            speed = options.speeds.get(name, usual) if isinstance(options.speeds, dict) else usual
            kmh[untimed] = speed
            text = f"{speed:g} km/h is assumed on {untimed.sum():,} edges of the class {name}"
            advice = f"Tag their duration, or give {name} a speed in speeds."
            notes.append(Notice(f"{text}, whose duration is not known. {advice}", Kind.SPEEDS))
    # A signal delays those who arrive at it: it counts at an edge's head, and not at its tail.
    along, against = edges.total(ways.signal[:, 0]), edges.total(np.roll(ways.signal[:, 1], 1))
    signals = np.where(edges.against, against, along).astype(np.int64)
    seconds = metres / (KMH * kmh)
    return Roads(CLASSES, classes, metres, seconds, basis, signals, tagged=True), notes


def _main_part(name: str, graph: Graph, turns: Turns) -> tuple[Flags, int]:
    """The edges that can all be reached from one another, and how many fewer the bans make them."""
    inside = largest_component(graph)
    if inside.sum() < 2:
        raise InputError(
            f"{name} has no two junctions that can each be reached from the other. "
            "Export a larger area."
        )
    unrestricted = inside[graph.tail] & inside[graph.head]
    kept = main_edges(graph, turns) if len(turns.delay) else unrestricted
    if not (kept & (graph.tail != graph.head)).any():
        raise InputError(
            f"{name} has no two junctions that can each be reached from the other under its turn "
            "restrictions. Export a larger area, or set turns to false."
        )
    return kept, int((unrestricted & ~kept).sum())


def _dropped(ways: Ways, edges: Edges, kept: Flags) -> Shapes | None:
    """The lines of the roads that a place may be on, and that are driven in neither direction."""
    once = np.diff(edges.low, prepend=-1) > 0
    outside = edges.only(once & ~np.isin(edges.low, edges.low[kept]))
    closed = cut(ways, np.outer(~ways.driven.any(axis=1), (True, False)))
    lines = Edges(*map(np.concatenate, zip(outside, closed, strict=True)))
    lines = lines.only(~ways.passing_by[lines.way])
    return shapes(ways, lines) if len(lines.way) else None


def _losses(name: str, ways: Ways, nodes: int, edges: int, by_turns: int) -> list[Notice]:
    driven = ways.driven[ways.way].any(axis=1)
    clipped = np.unique(ways.way[driven & np.isnan(ways.position[:, 0])])
    counts = {
        "nodes outside the largest strongly connected part": nodes,
        "edges outside it": edges,
        "those of them that turn restrictions cut off": by_turns,
        **{f"ways that are {reason}": count for reason, count in sorted(ways.left_out.items())},
        "ways in part, where their nodes are missing": len(clipped),
        "barriers that cars cannot pass": len(np.unique(ways.node[driven & ways.blocked])),
    }
    return dropped_notices(name, counts)


def read_osm(name: str, data: bytes, file_format: str, options: ReadOptions) -> Network:
    ways = read_ways(name, data, file_format, options)
    if not len(ways.node) or not len((every := cut(ways, ways.driven)).way):
        raise InputError(
            f"{name} has no drivable road with its nodes. Export the ways tagged highway, "
            "and the nodes that they name."
        )
    check_count(name, len(every.way), MOST_EDGES, "edges")
    whole, _ = graph_between(ways, every)
    turns, on_turns = banned_turns(name, ways, every, whole)
    kept, by_turns = _main_part(name, whole, turns)
    edges, turns = every.only(kept), turns.among(kept)
    graph, points = graph_between(ways, edges)
    roads, on_ferries = _roads(ways, edges, options)
    mean, sd, assumptions = road_times(roads, _sparing_ferries(options))
    lost = whole.node_count - graph.node_count, whole.edge_count - graph.edge_count, by_turns
    return Network(
        graph,
        node_ids(ways, points),
        Independent(laws.gamma(mean, sd)),
        Coordinates(ways.position[points, 0], ways.position[points, 1], geographic=True),
        (*assumptions, *on_ferries, *on_turns, *_losses(name, ways, *lost)),
        {"length": frozen(roads.metres)},
        shapes(ways, edges),
        _passing_by=ways.passing_by[edges.way],
        _classes=RoadClasses(roads.class_names, roads.classes),
        _turns=turns if len(turns.delay) else None,
        _dropped=_dropped(ways, every, kept),
        _from_openstreetmap=True,
    )

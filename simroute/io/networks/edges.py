"""A network from a table of edges and a table of nodes, whichever format they came in."""

from collections.abc import Hashable
from itertools import compress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simroute.compiled import Flags, Ints, frozen
from simroute.io.limits import MOST_EDGES, check_count
from simroute.io.networks.car_roads import not_for_cars, passing_by
from simroute.io.networks.edge_traffic import further_columns, gives_own_times, traffic_from
from simroute.io.networks.free_flow import classes_in
from simroute.io.networks.geometry import in_degrees, shapes_in
from simroute.io.networks.lengths import drawn_lengths
from simroute.io.networks.unit_checks import check_own_times, in_settled_units
from simroute.io.nodes import Nodes, has_openstreetmap_marks, ids_in, number_nodes
from simroute.io.tables.table import NO, YES, Table
from simroute.network import Network
from simroute.network.graph import Graph
from simroute.network.network import with_zones

#: The usual names of an edge's two ends.
ENDS = (
    ("source", "target"),
    ("from_node_id", "to_node_id"),
    ("from_node", "to_node"),
    ("u", "v"),
    ("from", "to"),
    ("from_id", "to_id"),
    ("source_id", "target_id"),
    ("source_node", "target_node"),
    ("start_node", "end_node"),
    ("start_node_id", "end_node_id"),
    ("init_node", "term_node"),
    ("a_node", "b_node"),
    ("origin", "destination"),
    ("source", "destination"),
    ("tail", "head"),
    ("src", "dst"),
    ("start", "end"),
)
END_COLUMNS = tuple(dict.fromkeys(name for pair in ENDS for name in pair))
EDGE_COLUMNS = (*END_COLUMNS, "mean", "sd", "law", "length", "speed", "free_flow_time")


class Links(NamedTuple):
    """A table with one row per link, and the two nodes that each joins."""

    table: Table
    node_ids: tuple[Hashable, ...]
    tail: Ints
    head: Ints


def end_columns(table: Table) -> tuple[str, str]:
    ends = max(ENDS, key=lambda pair: sum(name in table for name in pair))
    table.require(*ends)
    return ends


def links_in(table: Table) -> Links:
    """The links of a table, which loses its two columns of ends to them."""
    ends = end_columns(table)
    hashed = [pc.starts_with(table.columns[end], "#") for end in ends]
    if pc.any(hashed[0]).as_py() and not pc.any(hashed[1]).as_py():
        raise table.error(
            pc.index(hashed[0], True).as_py(),
            "the row starts with # and could be a remark or an edge. Delete the row or the #.",
        )
    node_ids, (tail, head) = number_nodes(*(ids_in(table, end) for end in ends))
    table.spent.update(ends)
    return Links(table, node_ids, tail, head)


def _undirected(table: Table) -> Flags:
    cells = pc.utf8_lower(table.columns["directed"])
    true, false = (np.asarray(pc.is_in(cells, pa.array(words))) for words in ((*YES, ""), NO))
    if not (true | false).all():
        row = int((true | false).argmin())
        raise table.error(row, f"directed is {cells[row].as_py()!r}. Write true or false.")
    return false


def both_ways(links: Links, undirected: Flags) -> Links:
    """With each undirected link again, the other way round, after all the rest."""
    table, node_ids, tail, head = links
    again = np.flatnonzero(undirected & (tail != head))
    if not len(again):
        return links
    table = table.rows(np.append(np.arange(len(tail)), again))
    return Links(table, node_ids, np.append(tail, head[again]), np.append(head, tail[again]))


def as_directed(links: Links) -> Links:
    """One link for each way that the column ``directed``, if there is one, allows."""
    return both_ways(links, _undirected(links.table)) if "directed" in links.table else links


def without(links: Links, nodes: Nodes, dropped: Flags) -> tuple[Links, Nodes]:
    """Leave out some links, and the nodes that only they touch."""
    if not dropped.any():
        return links, nodes
    table, node_ids, tail, head = links
    kept = np.ones(len(node_ids), dtype=np.bool_)
    kept[tail[dropped]] = kept[head[dropped]] = False
    tail, head = tail[~dropped], head[~dropped]
    kept[tail] = kept[head] = True
    number, node_ids = np.cumsum(kept) - 1, tuple(compress(node_ids, kept))
    return Links(table.rows(~dropped), node_ids, number[tail], number[head]), nodes.among(kept)


def network_from(links: Links, nodes: Nodes, crs: str = "") -> Network:
    """The network whose traffic the links' columns describe; `crs` is that of the coordinates.

    Links that are not for cars are left out, so the edges after one have lower numbers.
    """
    links, nodes = without(links, nodes, not_for_cars(links.table))
    table, node_ids, tail, head = as_directed(links)
    check_count(table.name, len(table), MOST_EDGES, "edges")
    graph = Graph(len(node_ids), tail, head)
    coordinates = nodes.coordinates
    shapes = coordinates and shapes_in(table, graph, coordinates)
    if crs and coordinates:
        coordinates = in_degrees(table.name, crs, coordinates.x, coordinates.y)
        if shapes:
            bends = in_degrees(table.name, crs, shapes.points[:, 0], shapes.points[:, 1])
            shapes = shapes._replace(points=frozen(np.column_stack(bends[:2])))
    table, length = in_settled_units(table, drawn_lengths(table, tail, head, coordinates, shapes))
    traffic = traffic_from(table, None if nodes.signals is None else nodes.signals[head])
    if gives_own_times(table):
        check_own_times(table, length, traffic.laws.mean)
    warnings = (*table.warnings, *nodes.warnings)
    network = Network(
        graph,
        node_ids,
        traffic,
        coordinates,
        warnings,
        further_columns(table),
        shapes,
        (),
        passing_by(table),
        classes_in(table),
        _from_openstreetmap=nodes.from_openstreetmap or has_openstreetmap_marks(table),
    )
    return with_zones(network, np.array(nodes.zones)) if nodes.zones else network

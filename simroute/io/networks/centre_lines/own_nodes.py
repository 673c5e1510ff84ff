"""Lines that name the nodes at their ends, as the links of a travel model do."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from simroute.compiled import Flags, Ints
from simroute.io.networks.centre_lines.columns import usual_column
from simroute.io.networks.centre_lines.junctions import same_rows, spots
from simroute.io.networks.centre_lines.lines import Lines, Pieces
from simroute.io.networks.edges import ENDS
from simroute.io.nodes import ids_in, number_nodes
from simroute.io.tables.table import Table
from simroute.network.geometry import in_space
from simroute.network.graph import Graph, largest_component

#: A GIS gives these to every line, to say how it was drawn and not how it is driven.
_AS_DRAWN = (("f_node", "t_node"), ("tnidf", "tnidt"), ("node_id_from", "node_id_to"))
#: OSMnx saves a two-way street once, and then only from and to are in the order of driving.
_ENDS = (("from", "to"), *ENDS, ("a", "b"), ("from_node_no", "to_node_no"), *_AS_DRAWN)
_VAGUE = ("from", "start", "origin", "a")
#: Metres. The two directions of a link are often drawn a little to each side of their nodes.
_FURTHEST_END = 100
_FEW_LINKS = 20


class OwnNodes(NamedTuple):
    node_ids: tuple[Hashable, ...]
    #: One for each feature, from its first node to its second.
    pieces: Pieces
    directed: bool


def _drawn_backwards(tail: Ints, head: Ints, first: Ints, last: Ints) -> Flags:
    """A node is at the spot where most of its lines have an end."""
    pairs = same_rows(np.r_[tail, head, tail, head], np.r_[first, last, last, first])
    votes = np.bincount(pairs)[pairs].reshape(4, -1)
    return votes[2] + votes[3] > votes[0] + votes[1]


def _are_nodes(lines: Lines, pieces: Pieces, spot: Ints, called_nodes: bool) -> bool:
    """Columns such as from and to may also hold cross streets or house numbers."""
    nodes, ends = np.r_[pieces.tail, pieces.head], np.r_[pieces.start, pieces.end]
    points = in_space(lines.degrees[ends, 0], lines.degrees[ends, 1], geographic=True)
    centres = pd.DataFrame(points).groupby(nodes).transform("median").to_numpy()
    if (np.linalg.norm(points - centres, axis=1) > _FURTHEST_END).mean() > 0.1:
        return False
    return called_nodes or same_rows(spot, nodes).max() + 1 <= 1.1 * (spot.max() + 1)


def with_way_back(pieces: Pieces) -> Flags:
    """The pieces for which another leads from the head to the tail."""
    size = max(pieces.tail.max(), pieces.head.max()) + 1
    return np.isin(pieces.head * size + pieces.tail, pieces.tail * size + pieces.head)


def _are_directed(names: tuple[str, str], pieces: Pieces, nodes: int) -> bool:
    returning = with_way_back(pieces) & (pieces.tail != pieces.head)
    if returning.mean() > 0.1:
        return True
    cut_up = largest_component(Graph(nodes, pieces.tail, pieces.head)).mean() < 0.5
    return names not in _AS_DRAWN and not (cut_up and len(returning) > _FEW_LINKS)


def own_nodes(table: Table, lines: Lines) -> OwnNodes | None:
    """The nodes in the first pair of columns that agrees with the lines, if any does."""
    features, start = np.unique(lines.feature, return_index=True)
    end = np.append(start[1:], len(lines.feature)) - 1
    links, doubt = table.rows(features), None
    for names in _ENDS:
        # A shapefile cuts names to ten characters.
        one, other = (usual_column(table, [name, name[:10]]) for name in names)
        if not (one and other):
            continue
        called_nodes = names[0] not in _VAGUE
        if (filled := links.filled(one) & links.filled(other)).all():
            node_ids, (tail, head) = number_nodes(ids_in(links, one), ids_in(links, other))
            spot = spots(lines.degrees[np.r_[start, end]]).reshape(2, -1)
            back = _drawn_backwards(tail, head, *spot)
            pieces = Pieces(np.where(back, end, start), np.where(back, start, end), tail, head)
            if _are_nodes(lines, pieces, np.where(back, spot[::-1], spot).ravel(), called_nodes):
                table.spent.update((one, other))
                return OwnNodes(node_ids, pieces, _are_directed(names, pieces, len(node_ids)))
        problem = "do not agree with the lines' ends"
        if not filled.all():
            problem = f"are not filled in for feature {features[filled.argmin()] + 1}"
        doubt = doubt or f"{table.written[one]} and {table.written[other]} {problem}"
    if doubt:
        table.warn(f"{table.name}: {doubt}, so they were not taken for node ids.")
    return None

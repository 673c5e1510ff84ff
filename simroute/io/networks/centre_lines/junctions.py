"""Joining lines at the vertices that they share."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from simroute.compiled import Flags, Floats, Ints
from simroute.io.networks.centre_lines.columns import usual_column
from simroute.io.networks.centre_lines.lines import Lines, Pieces
from simroute.io.tables.table import Table
from simroute.network.geometry import in_space

#: Vertices this many metres apart are one. The sixth decimal of a degree is up to 0.11 m.
_TOLERANCE = 0.2
_LEVELS = (("f_zlev", "t_zlev"), ("from_zlev", "to_zlev"), ("from_level", "to_level"))


class Joined(NamedTuple):
    pieces: Pieces
    #: How many features lie, wholly or in part, on an earlier one that is like them.
    repeats: int


def groups(count: int, one: Ints, other: Ints) -> Ints:
    """The part that each of so many things is in, once these pairs are linked."""
    links = coo_array((np.ones(len(one), np.bool_), (one, other)), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)


def same_rows(*columns: Ints | Flags | Floats) -> Ints:
    """One number for each distinct row, in the order of their first appearance."""
    frame = pd.DataFrame(dict(enumerate(columns)))
    return frame.groupby(list(frame), sort=False, dropna=False).ngroup().to_numpy()


def spots(degrees: Floats) -> Ints:
    """A number for each point, which near points share. They count from west to east."""
    points = in_space(degrees[:, 0], degrees[:, 1], geographic=True)
    # With one point to a small cell, a heap of points cannot make countless pairs.
    cell = same_rows(*np.round(points / (_TOLERANCE / 8)).T)
    first = np.unique(cell, return_index=True)[1]
    pairs = KDTree(points[first], balanced_tree=False).query_pairs(
        _TOLERANCE, output_type="ndarray"
    )
    spot = groups(len(first), *pairs.T)[cell]
    order = np.lexsort(np.round(degrees, 7).T[::-1])
    ranked = np.empty_like(spot)
    ranked[order] = pd.factorize(spot[order])[0]
    return ranked


def _with_levels(spot: Ints, lines: Lines, table: Table) -> Ints:
    """Where the lines' ends have levels, a bridge does not meet the road below it."""
    for names in _LEVELS:
        start, end = (usual_column(table, [name]) for name in names)
        if start and end:
            cells = pd.DataFrame({"start": table.columns[start], "end": table.columns[end]})
            codes = pd.factorize(np.append("0", cells.replace("", "0").to_numpy().T))[0]
            at_start, at_end = codes[1:].reshape(2, -1)[:, lines.feature]
            between = np.where(at_start == at_end, at_start, 0)
            level = np.where(lines.first, at_start, between)
            level = np.where(np.roll(lines.first, -1), at_end, level)
            return np.unique(spot * (codes.max() + 1) + level, return_inverse=True)[1]
    return spot


def join(lines: Lines, table: Table, kind: Ints, driven: Flags) -> Joined:
    """Cut the lines where others meet them. Features of one `kind` have the same attributes."""
    spot = _with_levels(spots(lines.degrees), lines, table)
    # A segment ends at each vertex that is somewhere else than the one before.
    moves = ~lines.first & (spot != np.roll(spot, 1))
    arrival = np.flatnonzero(moves | lines.first)
    end, start = arrival[moves[arrival]], arrival[np.roll(moves[arrival], -1)]
    feature, rising = lines.feature[end], spot[start] < spot[end]
    low, high = np.minimum(spot[start], spot[end]), np.maximum(spot[start], spot[end])

    ways = np.where(rising[:, None], driven[feature], driven[feature, ::-1])
    fresh = np.zeros(len(end), np.bool_)
    fresh[np.unique(same_rows(low, high, kind[feature], *ways.T), return_index=True)[1]] = True
    repeats = len(np.unique(feature[~fresh]))
    start, end, low, high = start[fresh], end[fresh], low[fresh], high[fresh]

    distinct = np.unique(same_rows(low, high), return_index=True)[1]
    is_node = np.bincount(np.append(low[distinct], high[distinct]), minlength=spot.max() + 1) != 2
    is_node[spot[np.setxor1d(start, end)]] = True
    start, end = start[is_node[spot[start]]], end[is_node[spot[end]]]
    node = np.cumsum(np.isin(np.arange(len(is_node)), (spot[start], spot[end])))
    return Joined(Pieces(start, end, node[spot[start]] - 1, node[spot[end]] - 1), repeats)

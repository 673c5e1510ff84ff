"""A network from the lines in a shapefile, a GeoPackage or GeoJSON."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from simroute.compiled import Flags, Ints
from simroute.errors import InputError
from simroute.io.file_formats import Format
from simroute.io.gis.features import read_features
from simroute.io.gis.layers import feature_at
from simroute.io.networks.centre_lines import classes, times
from simroute.io.networks.centre_lines.assembly import assemble
from simroute.io.networks.centre_lines.junctions import groups, join, same_rows
from simroute.io.networks.centre_lines.lines import Lines, Pieces, lines_in
from simroute.io.networks.centre_lines.one_way import directions_in
from simroute.io.networks.centre_lines.own_nodes import OwnNodes, own_nodes, with_way_back
from simroute.io.nodes import has_openstreetmap_marks
from simroute.io.options import ReadOptions, setting
from simroute.io.tables.features import with_distinct_names
from simroute.io.tables.reader import from_columns
from simroute.io.tables.table import Table
from simroute.network import Network
from simroute.network.geometry import Shapes
from simroute.network.graph import Graph, largest_component
from simroute.notices import dropped_notices


class _Open(NamedTuple):
    """The lines for cars; each feature's directions; and whether the file `stated` those."""

    lines: Lines
    driven: Flags
    stated: bool


def _each_way(pieces: Pieces, driven: Flags) -> Pieces:
    piece, against = np.nonzero(driven)
    return pieces.only(piece).turned(against == 1)


def _main_part(table: Table, edges: Pieces) -> Flags:
    """The largest strongly connected part, unless one-way streets would cost it too much."""
    count = max(edges.tail.max(), edges.head.max()) + 1
    part = groups(count, edges.tail, edges.head)
    joined = part == np.bincount(part).argmax()
    if joined.mean() <= 0.5:
        table.warn(
            f"The lines of {table.name} hardly join: its largest part has {joined.sum():,} of "
            f"{count:,} nodes. Lines join only where they share a vertex. In a GIS, snap their "
            "ends together and split them where they meet."
        )
    strong = largest_component(Graph(count, edges.tail, edges.head)) & joined
    inside = strong if strong.sum() >= 0.9 * joined.sum() else joined
    return inside[edges.tail] & inside[edges.head]


def _open_lines(table: Table, lines: Lines, column: str | None, lost: Counter[str]) -> _Open:
    is_line = np.bincount(lines.feature, minlength=len(table)) > 0
    usable = is_line & ~classes.closed_to_cars(table, column)
    stated = directions_in(table.rows(usable)) if usable.any() else None
    driven = np.zeros((len(table), 2), np.bool_)
    driven[usable] = True if stated is None else stated
    if not driven.any():
        raise InputError(
            f"{table.name} has no line that cars may use. Check its classes and directions."
        )
    lost["features that are no lines"] = (~is_line).sum()
    lost["lines not for cars"] = (is_line & ~usable).sum()
    lost["lines closed in both directions"] = (usable & ~driven.any(axis=1)).sum()
    return _Open(lines.only(driven[:, 0] | driven[:, 1]), driven, stated is not None)


def _between_own_nodes(own: OwnNodes, roads: _Open) -> Pieces:
    ways = roads.driven[roads.lines.feature[own.pieces.start]]
    if own.directed:
        # A two-way street may be listed once, or once for each direction.
        ways[:, 1] &= roads.stated and (~ways[:, 0] | ~with_way_back(own.pieces))
    return _each_way(own.pieces, ways)


def _between_junctions(
    table: Table, roads: _Open, kind: Ints, lost: Counter[str]
) -> tuple[Pieces, Shapes | None]:
    """The edges of the main part, and the lines outside it."""
    pieces, repeats = join(roads.lines, table, kind, roads.driven)
    if not len(pieces.start):
        raise InputError(f"{table.name} has no line that has a length. Check its coordinates.")
    edges = _each_way(pieces, roads.driven[roads.lines.feature[pieces.start]])
    kept = _main_part(table, edges)
    outside = pieces.only(~np.isin(pieces.start, np.minimum(edges.start, edges.end)[kept]))
    lost["lines that repeat another, wholly or in part"] = repeats
    lost["edges that are cut off from the main part"] = (~kept).sum()
    return edges.only(kept), None if kept.all() else outside.shapes(roads.lines)


def read_centre_lines(
    name: str, data: bytes, file_format: Format, nodes: Table | None, options: ReadOptions
) -> Network:
    layer = with_distinct_names(name, read_features(name, data, file_format, "roads", options))
    lines = lines_in(name, layer)
    # Without any column, a table would have no length.
    columns = layer.columns or {"feature": np.arange(len(layer.geometries))}
    table = from_columns(name, columns, feature_at, options)
    for warning in layer.warnings:
        table.warn(warning)
    column, lost = classes.class_column(table), Counter[str]()
    roads = _open_lines(table, lines, column, lost)
    own = own_nodes(table, roads.lines)
    timing = Table(name, times.timing_columns(table, whole=bool(own)), feature_at, options=options)
    timing.columns["road_class"] = classes.class_names(table, column)
    timing.warnings = table.warnings
    if not (roads.stated or (own and own.directed)):
        table.warn(
            f"{name} does not say which streets are one-way, so all are two-way. If a column "
            f"does, name it, as in {setting('oneway_column', 'ONEWAY')}."
        )
    if own:
        edges, dropped, node_ids = _between_own_nodes(own, roads), None, own.node_ids
    elif nodes is not None:
        raise InputError(f"{name} has its own coordinates. Leave the nodes option out.")
    else:
        codes = (pd.factorize(cells.to_pandas())[0] for cells in timing.columns.values())
        edges, dropped = _between_junctions(table, roads, same_rows(*codes), lost)
        node_ids = tuple(range(1, max(edges.tail.max(), edges.head.max()) + 2))
    table.warnings.extend(dropped_notices(name, lost))
    network = assemble(table, timing, roads.lines, edges, node_ids, nodes)
    return replace(network, _dropped=dropped, _from_openstreetmap=has_openstreetmap_marks(table))

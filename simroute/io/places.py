"""The nodes that a table's rows stand at: stations, hospitals, calls, origins."""

import numpy as np
import pyarrow.compute as pc

from simroute.compiled import Ints
from simroute.errors import InputError
from simroute.io.nodes import COORDINATE_COLUMNS, EASTINGS, LATITUDES, LONGITUDES, NORTHINGS, ids_in
from simroute.io.tables.table import Table
from simroute.network import Network
from simroute.network.network import coordinates_of, snapper
from simroute.network.snapping import StrayPlace

_FAR_METRES = 500
_NODE = ("node", "node_id")
PLACE_COLUMNS = (*_NODE, *COORDINATE_COLUMNS)


def named_nodes(table: Table, column: str, network: Network) -> Ints:
    """The node that each cell names, by its id or as ``lat,lon``."""
    # A spreadsheet with decimal commas saves the id 12 as 12,0.
    ids = pc.replace_substring_regex(ids_in(table, column), r"^(-?\d+),0+$", r"\1")
    cells = pc.dictionary_encode(ids)
    codes, nodes = np.asarray(cells.indices), []
    for code, place in enumerate(cells.dictionary.to_pylist()):
        try:
            nodes.append(network.locate(place))
        except InputError as error:
            raise table.error(int((codes == code).argmax()), str(error)) from None
    return np.array(nodes, dtype=np.int64)[codes]


def _axes(table: Table, network: Network, prefix: str) -> tuple[str, str]:
    """The columns of the coordinates, east and north."""

    def column(names: tuple[str, ...]) -> str | None:
        return table.first_of(*(prefix + name for name in names))

    lat, lon, x, y = map(column, (LATITUDES, LONGITUDES, EASTINGS, NORTHINGS))
    if not (lat or lon or x or y):
        raise table.missing(f"{prefix}node", hint="Give a node, or lat and lon, or x and y.")
    coordinates = coordinates_of(network)
    if coordinates is None:
        raise InputError(
            f"{table.name} gives coordinates, and the network's nodes have none. "
            "Give the network a nodes file, or this table a node column."
        )
    if (lat or lon) and not (x and y and not coordinates.geographic):
        east, north = lon or f"{prefix}lon", lat or f"{prefix}lat"
        if not coordinates.geographic:
            raise InputError(
                f"{table.name} gives latitudes and longitudes, and the network lies on a plane. "
                "Give x and y in its units, or a node column."
            )
    else:
        east, north = x or f"{prefix}x", y or f"{prefix}y"
    table.require(north, east)
    return east, north


def _snapped(table: Table, network: Network, among: Ints | None, prefix: str) -> Ints:
    x, y = map(table.numbers, _axes(table, network, prefix))
    try:
        nodes, metres = snapper(network, among).nearest(x, y)
    except StrayPlace as stray:
        raise table.error(stray.index, str(stray)) from None
    placed = coordinates_of(network)
    if placed and placed.geographic and (far := np.count_nonzero(metres > _FAR_METRES)):
        problem = (
            f"the place is moved {metres.max():,.0f} m, to the nearest junction, and times leave "
            f"that stretch out. Places moved over {_FAR_METRES} m: {far:,}."
        )
        table.warn(table.error(int(metres.argmax()), problem))
    return nodes


def placed_rows(table: Table, network: Network, among: Ints) -> Table:
    """Without the rows that have no place, or one off the map; a warning counts them."""
    column, kept = table.first_of(*_NODE), np.zeros(len(table), np.bool_)
    if column:
        kept = np.array(pc.not_equal(table.columns[column], ""))
    if not column or table.first_of(*COORDINATE_COLUMNS):
        x, y = (table.numbers(axis, required=False) for axis in _axes(table, network, ""))
        given = np.flatnonzero(~kept & ~np.isnan(x + y))
        kept[np.delete(given, snapper(network, among).strays(x[given], y[given]))] = True
    if not kept.any():
        return table  # Reading it will say what is wrong.
    if left_out := np.count_nonzero(~kept):
        problem = f"the place is missing or off the map. Such rows left out: {left_out:,}."
        table.warn(table.error(int(kept.argmin()), problem))
    return table.rows(kept)


def nodes_in(
    table: Table, network: Network, among: Ints | None = None, *, prefix: str = ""
) -> Ints:
    """Each row's node: the one it names, or else the nearest `among` these to its coordinates.

    With a `prefix` such as ``origin_``, the columns are ``origin_lat`` and so on.
    """
    column = table.first_of(*(prefix + name for name in _NODE))
    if column is None:
        return _snapped(table, network, among, prefix)
    named = np.asarray(pc.not_equal(table.columns[column], ""))
    if named.all() or not table.first_of(*(prefix + name for name in COORDINATE_COLUMNS)):
        return named_nodes(table, column, network)
    nodes = np.empty(len(table), dtype=np.int64)
    nodes[named] = named_nodes(table.rows(named), column, network)
    nodes[~named] = _snapped(table.rows(~named), network, among, prefix)
    return nodes

"""The places that a table's rows stand at: stations, hospitals, calls, origins."""

from itertools import compress

import numpy as np
import pyarrow.compute as pc

from simroute.compiled import Flags
from simroute.errors import InputError
from simroute.io.nodes import COORDINATE_COLUMNS, EASTINGS, LATITUDES, LONGITUDES, NORTHINGS, ids_in
from simroute.io.positions import could_be_places, positions_in
from simroute.io.tables.table import Table
from simroute.network import Network
from simroute.network.layout import Purpose
from simroute.network.network import coordinates_of, locator_of
from simroute.network.spots import Spots, StrayPlace

NODES = ("node", "node_id")
PLACE_COLUMNS = (*NODES, *COORDINATE_COLUMNS)


def _named(table: Table, column: str, network: Network, required: bool = True) -> Spots:
    """What each cell names: a node by its id, or a position. Unless `required`, maybe neither."""
    # A spreadsheet with decimal commas saves the id 12 as 12,0.
    ids = pc.replace_substring_regex(ids_in(table, column), r"^(-?\d+),0+$", r"\1")
    cells, locator = pc.dictionary_encode(ids), locator_of(network)
    codes = np.asarray(cells.indices, np.int64)
    spots = positions_in(cells.dictionary, locator)
    others = np.flatnonzero(np.isnan(spots.x))
    texts = cells.dictionary.take(others).to_pylist()
    if not required:
        known = could_be_places(texts, locator)
        others, texts = others[known], list(compress(texts, known))
    try:
        return spots.replaced(others, locator.named(texts)).rows(codes)
    except StrayPlace as stray:
        raise table.error(int((codes == others[stray.index]).argmax()), str(stray)) from None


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


def _by_coordinates(table: Table, network: Network, prefix: str, required: bool) -> Spots:
    x, y = map(table.numbers if required else table.loose_numbers, _axes(table, network, prefix))
    return Spots.at(np.full(len(table), -1))._replace(x=x, y=y)


def _given(table: Table, network: Network, prefix: str, required: bool = True) -> Spots:
    """What each row names, or else its coordinates. Unless `required`, a row may have neither."""
    column = table.first_of(*(prefix + name for name in NODES))
    if column is None:
        return _by_coordinates(table, network, prefix, required)
    named: Flags = np.asarray(pc.not_equal(table.columns[column], ""))
    has_coordinates = table.first_of(*(prefix + name for name in COORDINATE_COLUMNS))
    if named.all() or (required and not has_coordinates):
        return _named(table, column, network, required)
    spots = Spots.at(np.full(len(table), -1))
    spots = spots.replaced(named, _named(table.rows(named), column, network, required))
    if not has_coordinates:
        return spots
    return spots.replaced(~named, _by_coordinates(table.rows(~named), network, prefix, required))


def _on_roads(table: Table, network: Network, given: Spots, purpose: Purpose) -> Spots:
    try:
        spots, remarks = locator_of(network).snap(given, purpose)
    except StrayPlace as stray:
        raise table.error(stray.index, str(stray)) from None
    for remark in remarks:
        table.warn(table.error(*remark))
    return spots


def spots_named(table: Table, column: str, network: Network, purpose: Purpose) -> Spots:
    return _on_roads(table, network, _named(table, column, network), purpose)


def spots_in(table: Table, network: Network, purpose: Purpose, prefix: str = "") -> Spots:
    """With a `prefix` such as ``origin_``, the columns are ``origin_lat`` and so on."""
    return _on_roads(table, network, _given(table, network, prefix), purpose)


def usable_places(table: Table, network: Network) -> tuple[Spots, Flags]:
    """The rows' places as they are given, and which of them are on the map."""
    given = _given(table, network, "", required=False)
    usable = given.node >= 0
    if len(rows := np.flatnonzero(~usable & ~np.isnan(given.x + given.y))):
        snapper = locator_of(network).snapper("round trip")
        points, positions = np.unique(given.x[rows] + 1j * given.y[rows], return_inverse=True)
        usable[rows] = ~snapper.strays(points.real.copy(), points.imag.copy())[positions]
    return given, usable

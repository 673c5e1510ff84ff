"""Node ids and coordinates from tables."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simroute.compiled import Ints
from simroute.io.reader import TableSource, read_table
from simroute.io.table import Table
from simroute.network.snapping import Coordinates

_ID = ("node_id", "node", "id", "osmid", "index")
LATITUDES, LONGITUDES = ("lat", "latitude"), ("lon", "lng", "long", "longitude")
COORDINATE_COLUMNS = (*LATITUDES, *LONGITUDES, "x", "y", "x_coord", "y_coord")


def _without_decimals(ids: Any) -> Any:
    """Spreadsheets save the id 12 as 12.0; but beside a 12.1, it is a name of its own."""
    if not pc.any(pc.ends_with(ids, "0")).as_py():
        return ids
    if pc.any(pc.match_substring_regex(ids, r"^-?\d+[.,]\d*[1-9]\d*$")).as_py():
        return ids
    return pc.replace_substring_regex(ids, r"^(-?\d+)[.,]0+$", r"\1")


def ids_in(table: Table, column: str) -> Any:
    """A column of node ids, as text."""
    cells = table.texts(column)
    distinct = pc.dictionary_encode(cells)
    rounded = distinct.dictionary.filter(
        pc.match_substring_regex(distinct.dictionary, r"^-?\d([.,]\d+)?[eE]\+\d\d$")
    )
    if len(rounded):
        raise table.error(
            pc.index(cells, rounded[0]).as_py(),
            f"{column} {rounded[0].as_py()} is a long id that lost digits when it was stored as a "
            "number. Export the ids again, as text.",
        )
    return _without_decimals(distinct.dictionary).take(distinct.indices)


def number_nodes(*columns: Any) -> tuple[tuple[Hashable, ...], list[Ints]]:
    """The ids in these columns, in order, and each cell's index among them.

    Ids are integers if all are written as such; ``007`` stays text.
    """
    cells = pa.concat_arrays(columns)
    if pc.all(pc.match_substring_regex(cells, r"^(0|-?[1-9]\d{0,17})$")).as_py():
        cells = pc.cast(cells, pa.int64())
    codes, ids = pd.factorize(cells.to_pandas(), sort=True)
    return tuple(ids.tolist()), np.split(codes.astype(np.int64), len(columns))


def coordinates_in(table: Table) -> Coordinates:
    """The coordinates in each row."""
    lat, lon = table.first_of(*LATITUDES), table.first_of(*LONGITUDES)
    if not (lat or lon or table.first_of("x", "y")):
        raise table.missing("lat", _ID, "Give lat and lon, or x and y.")
    east, north = (lon or "lon", lat or "lat") if lat or lon else ("x", "y")
    table.require(north, east)
    x, y = table.numbers(east, required=False), table.numbers(north, required=False)
    x[np.isnan(y)], y[np.isnan(x)] = np.nan, np.nan
    outside = (np.abs(y) > 90) | (np.abs(x) > 180)
    if np.isnan(x).all():
        raise table.error(0, f"{north} and {east} are empty throughout. Fill them in.")
    if lat and outside.any():
        row = int(outside.argmax())
        raise table.error(
            row, f"{y[row]:g},{x[row]:g} is no latitude and longitude. Name plane columns x and y."
        )
    extent = max(np.nanmax(x) - np.nanmin(x), np.nanmax(y) - np.nanmin(y))
    like_degrees = not outside.any() and extent < 3 and np.nanmax(np.abs([x, y])) > 5
    if not lat and like_degrees:
        table.warnings.append(f"{table.name}: x and y were read as longitude and latitude.")
    return Coordinates(x, y, geographic=bool(lat or like_degrees))


def read_coordinates(
    source: TableSource, node_ids: Sequence[Hashable]
) -> tuple[Coordinates, list[str]]:
    """The coordinates of these nodes, and warnings."""
    table = read_table(source, (*_ID, *COORDINATE_COLUMNS))
    column = table.first_of(*_ID) or "id"
    if column not in table:
        raise table.missing(column, COORDINATE_COLUMNS)
    listed = pd.Index(ids_in(table, column).to_pandas())
    x, y, geographic = coordinates_in(table)
    repeated = listed.duplicated()
    conflicts = repeated & ~pd.DataFrame({"id": listed, "x": x, "y": y}).duplicated().to_numpy()
    if conflicts.any():
        row = int(conflicts.argmax())
        raise table.error(row, f"node {listed[row]!r} is listed twice. Keep one of its rows.")

    rows = listed[~repeated].get_indexer([str(node) for node in node_ids])
    x, y = (np.where(rows >= 0, values[~repeated][rows], np.nan) for values in (x, y))
    unplaced = np.flatnonzero(np.isnan(x))
    if len(unplaced) == len(node_ids):
        raise table.error(
            0, f"no id matches a node. Use the edge table's, such as {node_ids[0]!r}."
        )
    if len(unplaced):
        table.warnings.append(
            f"{table.name} has no coordinates for {len(unplaced):,} of the nodes, "
            f"such as {node_ids[unplaced[0]]!r}."
        )
    return Coordinates(x, y, geographic), table.warnings

"""Node ids and coordinates from tables."""

import re
from collections.abc import Hashable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simroute.compiled import Flags, Floats, Ints
from simroute.io.tables.numerals import matches
from simroute.io.tables.table import Table
from simroute.network.geometry import Coordinates
from simroute.notices import Kind, Notice

_ID = ("id", "node", "node_id", "osmid", "index")
LATITUDES, LONGITUDES = ("lat", "latitude"), ("lon", "lng", "long", "longitude")
EASTINGS, NORTHINGS = ("x", "x_coord"), ("y", "y_coord")
COORDINATE_COLUMNS = (*LATITUDES, *LONGITUDES, *EASTINGS, *NORTHINGS)
#: The columns that say more about a node than its id.
NODE_FACTS = (*COORDINATE_COLUMNS, "highway", "ctrl_type", "node_type")
NODE_COLUMNS = (*_ID, *NODE_FACTS)


class Nodes(NamedTuple):
    """What is known about a network's nodes."""

    coordinates: Coordinates | None = None
    #: 1 at a traffic signal, and 0 elsewhere.
    signals: Ints | None = None
    zones: tuple[int, ...] = ()
    warnings: tuple[Notice, ...] = ()
    from_openstreetmap: bool = False

    def among(self, kept: Flags) -> "Nodes":
        """What is known about some of the nodes, under the numbers that they then have."""
        placed, numbers = self.coordinates, np.cumsum(kept) - 1
        return self._replace(
            coordinates=placed and placed._replace(x=placed.x[kept], y=placed.y[kept]),
            signals=None if self.signals is None else self.signals[kept],
            zones=tuple(numbers.item(zone) for zone in self.zones if kept[zone]),
        )


def has_openstreetmap_marks(table: Table) -> bool:
    """Its ids, GDAL's column of its tags, or OSMnx's index. Anyone may name a column highway."""
    if any(re.match(r"osm_?((way|node)_?)?(id|type)|other_tags$", name) for name in table.columns):
        return True
    return {"u", "v", "key", "highway"} <= {*table.columns, *table.written.values()}


def _has_fractions(ids: Any) -> bool:
    return bool(matches(ids, r"^-?\d+[.,]0*[1-9]\d*$").any())


def _without_decimals(ids: Any) -> Any:
    """Spreadsheets save the id 12 as 12.0; but beside a 12.1, it is a name of its own."""
    if _has_fractions(ids):
        return ids
    return pc.replace_substring_regex(ids, r"^(-?\d+)[.,]0+$", r"\1")


def _written_out(text: str) -> str | None:
    """The digits of an id such as 1e+05, unless some of them may have been rounded away."""
    number = Decimal(text.replace(",", "."))
    digits, kept = f"{number:f}", len(number.normalize().as_tuple().digits)
    # R writes a number in this way whenever that is shorter, and keeps up to 15 digits. Excel does
    # it from 12 digits on, and C's %g from 7, and both keep only 6.
    as_r_writes = "e" in text and kept < 6 and len(text) < len(digits) <= 15
    return (
        digits if "." not in digits and (as_r_writes or (kept == 1 and len(digits) < 12)) else None
    )


def ids_in(table: Table, column: str) -> Any:
    """A column of node ids, as text."""
    cells = table.texts(column)
    if (short := matches(cells, r"^-?\d([.,]\d+)?[eE]\+\d\d$")).any():
        written = list(map(_written_out, cells.filter(short).to_pylist()))
        if None in written:
            row = np.flatnonzero(short).item(written.index(None))
            raise table.error(
                row,
                f"{column} {cells[row].as_py()} is a long id that lost digits when it was stored "
                "as a number. Export the ids again, as text.",
            )
        cells = pc.replace_with_mask(cells, pa.array(short), pa.array(written, cells.type))
    thousands = matches(cells, r"^[1-9]\d{0,2}[.,]000$")
    if thousands.any() and matches(cells, r"^\d+$").any() and not _has_fractions(cells):
        row = int(thousands.argmax())
        raise table.error(
            row,
            f"the mark in {column} {cells[row].as_py()!r} could be for decimals or thousands. "
            "Write ids as digits alone.",
        )
    return cells


def id_texts(table: Table, column: str) -> Any:
    """A NumPy array of ids as one table refers to another's, with '' where there is none."""
    texts = np.full(len(table), "", dtype=object)
    if column in table and (given := np.asarray(pc.not_equal(table.columns[column], ""))).any():
        texts[given] = _without_decimals(ids_in(table.rows(given), column)).to_pylist()
    return texts


def number_nodes(*columns: Any) -> tuple[tuple[Hashable, ...], list[Ints]]:
    """The ids in these columns, in order, and each cell's index among them.

    Ids are integers if all are written as such; ``007`` stays text.
    """
    cells = pc.dictionary_encode(pa.concat_arrays(columns))
    distinct = _without_decimals(cells.dictionary)
    if pc.all(pc.match_substring_regex(distinct, r"^(0|-?[1-9]\d{0,17})$")).as_py():
        distinct = pc.cast(distinct, pa.int64())
    codes, ids = pd.factorize(distinct.to_pandas(), sort=True)
    indices = codes.astype(np.int64)[np.asarray(cells.indices)]
    return tuple(ids.tolist()), np.split(indices, np.cumsum([len(c) for c in columns[:-1]]))


def look_like_degrees(x: Floats, y: Floats) -> bool:
    """Whether these could be the longitudes and latitudes of a city or a region."""
    extent = max(np.nanmax(x) - np.nanmin(x), np.nanmax(y) - np.nanmin(y))
    on_the_globe = np.nanmax(np.abs(y)) <= 90 and np.nanmax(np.abs(x)) <= 180
    return bool(on_the_globe and extent < 3 and np.nanmax(np.abs([x, y])) > 5)


def _coordinates(table: Table, projected: bool) -> Coordinates:
    lat, lon = table.first_of(*LATITUDES), table.first_of(*LONGITUDES)
    east, north = table.first_of(*EASTINGS), table.first_of(*NORTHINGS)
    if not (lat or lon or east or north):
        raise table.missing("lat", _ID, "Give lat and lon, or x and y.")
    degrees = bool(lat or lon) and not (projected and east)
    east, north = (lon or "lon", lat or "lat") if degrees else (east or "x", north or "y")
    table.require(north, east)
    x, y = table.numbers(east, required=False), table.numbers(north, required=False)
    x[np.isnan(y)], y[np.isnan(x)] = np.nan, np.nan
    outside = (np.abs(y) > 90) | (np.abs(x) > 180)
    if np.isnan(x).all():
        raise table.error(0, f"{north} and {east} are empty throughout. Fill them in.")
    if degrees and outside.any():
        row = int(outside.argmax())
        swapped = abs(x[row]) <= 90 and abs(y[row]) <= 180
        mend = "They seem to be swapped." if swapped else "Name plane columns x and y."
        raise table.error(row, f"{y[row]:g},{x[row]:g} is no latitude and longitude. {mend}")
    like_degrees = look_like_degrees(x, y)
    if like_degrees and not degrees and not projected:
        table.warn(f"{table.name}: x and y were read as longitude and latitude.")
    return Coordinates(x, y, geographic=bool(degrees or like_degrees))


def _marked(table: Table, column: str, pattern: str) -> Flags:
    if column not in table:
        return np.zeros(len(table), dtype=np.bool_)
    return np.asarray(pc.match_substring_regex(table.columns[column], pattern, ignore_case=True))


def nodes_in_rows(table: Table, rows: Ints, *, projected: bool = False) -> Nodes:
    """The nodes that these rows describe, with -1 for no row. `projected` x and y have a crs."""
    if not len(table):
        return Nodes()
    listed, coordinates = rows >= 0, None
    if table.first_of(*COORDINATE_COLUMNS):
        x, y, geographic = _coordinates(table, projected)
        x, y = (np.where(listed, values[rows], np.nan) for values in (x, y))
        coordinates = Coordinates(x, y, geographic)
    signals = _marked(table, "highway", "traffic_signals") | _marked(table, "ctrl_type", "^signal")
    zones = np.flatnonzero(listed & _marked(table, "node_type", "^centroid$")[rows])
    if len(zones):
        table.warn(f"Routes do not pass through the centroids ({len(zones):,}).")
    return Nodes(
        coordinates,
        (listed & signals[rows]).astype(np.int64) if signals.any() else None,
        tuple(zones.tolist()),
        tuple(table.warnings),
        has_openstreetmap_marks(table),
    )


def nodes_by_id(table: Table, node_ids: Sequence[Hashable], *, projected: bool = False) -> Nodes:
    """What a table with a column of ids and with coordinates says about these nodes."""
    column = table.first_of(*_ID) or "id"
    if column not in table:
        raise table.missing(column, COORDINATE_COLUMNS)
    if not table.first_of(*COORDINATE_COLUMNS):
        raise table.missing("lat", _ID, "Give lat and lon, or x and y.")
    listed = pd.Index(_without_decimals(ids_in(table, column)).to_pandas())
    repeated = listed.duplicated()
    if repeated.any():
        places = {name: table.columns[name].to_pandas() for name in table.columns}
        same = pd.DataFrame(places).filter(COORDINATE_COLUMNS).assign(id=listed).duplicated()
        if (conflicts := repeated & ~same.to_numpy()).any():
            row = int(conflicts.argmax())
            raise table.error(row, f"node {listed[row]!r} is listed twice. Keep one of its rows.")

    found = listed[~repeated].get_indexer([str(node) for node in node_ids])
    rows = np.where(found >= 0, np.flatnonzero(~repeated)[found], -1)
    nodes = nodes_in_rows(table, rows, projected=projected)
    unplaced = np.flatnonzero(np.isnan(nodes.coordinates.x) if nodes.coordinates else rows < 0)
    if len(unplaced) == len(node_ids):
        raise table.error(
            0, f"no id matches a node. Use the edge table's, such as {node_ids[0]!r}."
        )
    if not len(unplaced):
        return nodes
    gap = (
        f"{table.name} has no coordinates for {len(unplaced):,} of the nodes, "
        f"such as {node_ids[unplaced[0]]!r}."
    )
    return nodes._replace(warnings=(*nodes.warnings, Notice(gap, Kind.INPUT)))

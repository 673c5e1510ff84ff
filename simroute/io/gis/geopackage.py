"""A layer of a GeoPackage."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pyogrio

from simroute.errors import InputError
from simroute.io.decoding import read_bytes
from simroute.io.gis.gdal import private_copy, read_layer
from simroute.io.gis.layers import Layer, Purpose, chosen_layer


def _check_tables(name: str, path: Path) -> None:
    try:
        with closing(sqlite3.connect(path)) as database:
            tables = database.execute(
                "SELECT name, sql, rootpage FROM sqlite_master WHERE type = 'table'"
            ).fetchall()
    except sqlite3.Error as error:
        raise InputError(f"{name} is damaged ({error}). Export it again.") from None
    if "gpkg_contents" not in (table for table, *_ in tables):
        raise InputError(
            f"{name} is an SQLite or SpatiaLite database, which simroute does not read. "
            "Save it as a GeoPackage or CSV, with QGIS or ogr2ogr."
        )
    index = r"(?i)CREATE VIRTUAL TABLE (\"[^\"]*\"|\w+) USING (rtree|fts\d) ?\("
    for table, definition, stored in tables:
        if not stored and not re.match(index, definition):
            raise InputError(
                f"{name}: the table {table!r} is virtual, and may refer to other files. "
                "Export the layer to a GeoPackage of its own."
            )


def read_geopackage(name: str, data: bytes, layer: str | None, purpose: Purpose) -> Layer:
    parts = {".gpkg": data}
    # While a GIS has the file open, the latest saved edits are in this log.
    if (log := Path(f"{name}-wal")).is_file():
        parts[".gpkg-wal"] = read_bytes(log)
    with private_copy(name, parts) as path:
        _check_tables(name, path)
        kinds = {own: kind for own, kind in pyogrio.list_layers(path) if kind}
        read = read_layer(name, path, layer=chosen_layer(name, kinds, layer, purpose))
    # The format has no way to leave the system out, but has two that are named as undefined.
    return read._replace(crs="") if re.match(r'\w+\["Undefined', read.crs) else read

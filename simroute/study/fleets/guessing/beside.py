"""What a log cannot tell: the files that lie beside it, and the time zone."""

import os
import re
from importlib.resources import files
from pathlib import Path

import numpy as np

from simroute.errors import InputError
from simroute.io.options import ReadOptions
from simroute.io.places import PLACE_COLUMNS
from simroute.io.tables.reader import read_table
from simroute.io.tables.table import Table

_PACKED = r"(\.(gz|bz2|xz|zip))?"
_TABLE = r"\.(csv|tsv|txt|xlsx|parquet)"
_GIS = r"\.(geojson|gpkg|shp)"
_PATTERNS = {
    "edges": rf"(edges|links){_TABLE}",
    "nodes": rf"nodes{_TABLE}",
    "map": rf".*\.(pbf|osm|graphml|net\.xml)|.*(road|street|cent(re|er).?line|network).*{_GIS}",
    "stations": rf"(.*[-_ ])?stations?({_TABLE}|{_GIS})",
    "hospitals": rf"(.*[-_ ])?hospitals?({_TABLE}|{_GIS})",
}
_NAMES = ("name", "station", "station_name", "label", "hospital", "hospital_name")


def files_beside(logs: list[Path], kind: str) -> list[Path]:
    """The files of one kind in the logs' folders, told by their names."""
    folders = dict.fromkeys(log.resolve().parent for log in logs)
    return [
        path
        for folder in folders
        for path in sorted(folder.iterdir())
        if re.fullmatch(f"({_PATTERNS[kind]}){_PACKED}", path.name.lower())
        and not path.name.startswith((".", "~$"))
        and path.is_file()
        and not any(map(path.samefile, logs))
    ]


def places_table(found: list[Path]) -> Table | None:
    """None unless there is just one file and it can be read. The run will say what is wrong."""
    try:
        expected = (*PLACE_COLUMNS, *_NAMES, "vehicles")
        return read_table(found[0], expected, ReadOptions()) if len(found) == 1 else None
    except InputError:
        return None


def names_in(table: Table | None) -> list[str]:
    column = table and table.first_of(*_NAMES)
    return table.columns[column].to_pylist() if table and column else []


def path_from(folder: Path, file: Path) -> str:
    """Relative if the two lie near each other, so that they can be moved together."""
    folder, file = folder.resolve(), file.parent.resolve() / file.name
    shared = [parent for parent in (folder, *folder.parents[:2]) if file.is_relative_to(parent)]
    near = shared and shared[0] != Path(folder.anchor)
    return (Path(os.path.relpath(file, folder)) if near else file).as_posix()


def nearest_zone(lat: float, lon: float) -> tuple[str, float]:
    """The time zone whose main city is nearest, and the kilometres to it."""
    text = (files("tzdata") / "zoneinfo" / "zone.tab").read_text(encoding="utf-8")
    rows = re.findall(r"^\w\w\t([+-]\d\d)(\d\d)\d*([+-]\d{3})(\d\d)\d*\t(\S+)", text, re.MULTILINE)
    parts = np.array([row[:4] for row in rows], dtype=np.float64)
    north, east = np.radians(parts[:, ::2] + np.copysign(parts[:, 1::2] / 60, parts[:, ::2])).T
    lat, lon = np.radians([lat, lon])
    cosine = np.sin(lat) * np.sin(north) + np.cos(lat) * np.cos(north) * np.cos(east - lon)
    return rows[cosine.argmax()][4], 6371 * float(np.arccos(min(cosine.max(), 1)))

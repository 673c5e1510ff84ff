"""The road classes of a GIS file, and the speeds that they stand for."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simroute.compiled import Flags
from simroute.io.gis.layers import feature_at
from simroute.io.networks.car_roads import not_for_cars
from simroute.io.networks.centre_lines.columns import named_column, usual_column
from simroute.io.networks.speed_limits import CLASS_SPEEDS
from simroute.io.options import OTHERS, ReadOptions
from simroute.io.tables.numerals import matches
from simroute.io.tables.table import Table

_COLUMNS = (
    *("mtfcc", "fclass", "road_class", "rd_class", "street_class", "st_class", "func_class"),
    *("functional_class", "class", "facility_type", "facility_t", "link_type_name", "link_type"),
)
_UNKNOWN = "road"
#: OpenStreetMap's nearest class to each of the US Census Bureau's codes, and to usual words.
_EQUIVALENTS = {
    **{"s1100": "motorway", "s1200": "primary", "s1400": "residential", "s1630": "motorway_link"},
    **{"s1640": "unclassified", "local": "residential", "ramp": "motorway_link"},
    **dict.fromkeys(("s1730", "s1740", "s1750", "s1780", "alley"), "service"),
    **dict.fromkeys(("freeway", "interstate"), "motorway"),
    **dict.fromkeys(("principal arterial", "major arterial"), "primary"),
    **dict.fromkeys(("arterial", "minor arterial"), "secondary"),
    **dict.fromkeys(("collector", "major collector", "minor collector"), "tertiary"),
}
#: The Bureau's trails, walkways, stairs and medians; and its railways, waters and borders.
_CENSUS_NOT_FOR_CARS = r"s(1500|1710|1720|1810|1820|1830|2000)|[chklpr]\d{4}"
#: Its names for them, which US emergency services use too.
_TRAILS = r"(vehicular |pedestrian |walkway/pedestrian |bike path or )?trail|bridle path"


def class_column(table: Table) -> str | None:
    if named := named_column(table, "class_column"):
        return named
    # Outside OpenStreetMap's own data, a column of this name holds route numbers.
    if "highway" in table:
        cells = pc.unique(table.columns["highway"]).to_pylist()
        if CLASS_SPEEDS.keys() & set(re.findall(r"\w+", " ".join(cells))):
            return "highway"
    return usual_column(table, _COLUMNS)


def class_names(table: Table, column: str | None) -> Any:
    """Each feature's class, in lower case."""
    if column is None:
        return pa.repeat(_UNKNOWN, len(table))
    cells = pc.utf8_lower(table.columns[column])
    if column == "highway":
        # OSMnx lists the classes of the ways that it merged into one edge.
        cells = pc.replace_substring_regex(cells, r"^\W*(\w*).*", r"\1")
    return pc.if_else(table.filled(column), cells, _UNKNOWN)


def equivalents(names: Any) -> Any:
    distinct = pc.dictionary_encode(names)
    own = distinct.dictionary.to_pylist()
    return pa.array([_EQUIVALENTS.get(name, name) for name in own]).take(distinct.indices)


def closed_to_cars(table: Table, column: str | None) -> Flags:
    """The features that any format would leave out, and those whose class only GIS files have."""
    names = class_names(table, column)
    own = {"road_class": pc.if_else(pc.equal(names, _UNKNOWN), "", names)}
    if column == "highway":
        own = {name: table.columns[name] for name in ("highway", "railway") if name in table}
    closed = not_for_cars(Table(table.name, own, feature_at, options=table.options))
    speeds = table.options.speeds
    wanted = pc.is_in(names, pa.array(speeds if isinstance(speeds, dict) else (), pa.string()))
    closed |= matches(names, f"^({_CENSUS_NOT_FOR_CARS}|{_TRAILS})$") & ~np.asarray(wanted)
    # GDAL puts all of OpenStreetMap's lines in one layer.
    if column == "highway" and "waterway" in table:
        closed |= ~table.filled(column)
    return closed


def _by_own_names(given: Any, names: list[str]) -> Any:
    """An option's values under the file's class names, where it gives them under equivalents."""
    if not isinstance(given, Mapping):
        return given
    values = {
        name: value
        for name, value in given.items()
        if name in names
        or not (name in CLASS_SPEEDS | _EQUIVALENTS or re.fullmatch(_CENSUS_NOT_FOR_CARS, name))
    }
    for name in names:
        equivalent = _EQUIVALENTS.get(name, name)
        for key in (equivalent, equivalent.removesuffix("_link")):
            if key in given:
                values.setdefault(name, given[key])
    return values


def with_class_speeds(
    options: ReadOptions, classes: Any, untimed: Flags
) -> tuple[ReadOptions, dict[str, float]]:
    """The options with a speed for every class that has `untimed` roads, and the speeds added."""
    names = pc.unique(classes).to_pylist()
    speeds, spread = (_by_own_names(given, names) for given in (options.speeds, options.spread))
    added: dict[str, float] = {}
    if speeds is None or (isinstance(speeds, dict) and OTHERS not in speeds):
        wanting = set(pc.unique(classes.filter(untimed)).to_pylist()) - set(speeds or ())
        if options.override_speeds:  # It is not meant for the classes that speeds leaves out.
            wanting -= set(pc.unique(classes.filter(~untimed)).to_pylist())
            wanting = wanting if speeds is not None else set()
        usual = CLASS_SPEEDS[_UNKNOWN]
        added = {n: CLASS_SPEEDS.get(_EQUIVALENTS.get(n, n), usual) for n in sorted(wanting)}
    speeds = {**(speeds or {}), **added} if added else speeds
    return options.model_copy(update={"speeds": speeds, "spread": spread}), added

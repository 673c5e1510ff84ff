"""Which format a file has, told by its content as far as can be."""

import re
from importlib import import_module
from pathlib import Path
from typing import Literal

from simroute.errors import InputError
from simroute.io.compression import SQLITE, holds_shapefile
from simroute.io.decoding import unicode_encoding
from simroute.io.unread_formats import refuse_by_name, refuse_by_opening, xml_root

Format = Literal[
    "table", "pbf", "osm", "graphml", "tntp", "sumo", "shapefile", "geopackage", "geojson"
]
GIS_FORMATS = ("shapefile", "geopackage", "geojson")
TITLES: dict[Format, str] = {
    "pbf": "an OpenStreetMap extract",
    "osm": "an OpenStreetMap extract",
    "graphml": "GraphML",
    "sumo": "a SUMO network",
    "shapefile": "a shapefile",
    "geopackage": "a GeoPackage",
    "geojson": "GeoJSON",
}
_PACKAGES: dict[Format, tuple[str, ...]] = {
    "sumo": ("sumolib",),
    "shapefile": ("pyogrio", "shapely"),
    "geopackage": ("pyogrio", "shapely"),
    "geojson": ("shapely",),
}
SHAPEFILE = b"\0\0\x27\x0a"
_BESIDE_A_SHAPEFILE = (".shx", ".dbf", ".prj", ".cpg", ".sbn", ".sbx", ".qpj", ".qix")
_GEOJSON = r'"features"\s*:|"type"\s*:\s*"(Feature|GeometryCollection|(Multi)?(Point|LineS|Polyg))'


def _binary_format(name: str, data: bytes) -> Format | None:
    if data[4:15] == b"\n\tOSMHeader":
        return "pbf"
    if Path(name).suffix.lower() in _BESIDE_A_SHAPEFILE:
        raise InputError(
            f"{name} is only a part of a shapefile. Name {Path(name).with_suffix('.shp').name}, "
            "or save a plain table as CSV."
        )
    if data.startswith(SHAPEFILE) or holds_shapefile(data):
        return "shapefile"
    if Path(name).suffix.lower() in (".shp", ".gpkg") and not data.startswith(SQLITE):
        raise InputError(f"{name} is no shapefile or GeoPackage, or is damaged. Export it again.")
    return "geopackage" if data.startswith(SQLITE) else None


def format_of(name: str, data: bytes) -> Format:
    """The format of a file's decompressed content. One that is not read is an error."""
    if binary := _binary_format(name, data):
        return binary
    opening = data[:100_000].decode(unicode_encoding(data), errors="ignore")
    opening = opening.lstrip("\ufeff\x1e \t\r\n")
    if re.match(r'(?s)\{.*?"type"\s*:\s*"Feature(Collection)?"', opening):
        return "geojson"
    refuse_by_opening(name, opening)
    if opening.startswith("<") and (root := re.search(r"<(?:\w+:)?(osm|graphml)[\s>/]", opening)):
        return "osm" if root[1] == "osm" else "graphml"
    if re.match(xml_root("net"), opening):
        return "sumo"
    if re.search(r"^\s*<(NUMBER OF \w+|END OF METADATA)>", opening[:5000], re.I | re.M):
        return "tntp"
    is_json = re.match(r'\{\s*["}]|\[\s*[\[{\]]', opening)
    if is_json and re.search(_GEOJSON, opening):
        return "geojson"
    refuse_by_name(name)
    if is_json and ".geojson" not in Path(name.lower()).suffixes:
        raise InputError(
            f"{name} is JSON but not GeoJSON, and simroute does not read it. "
            "Save it as GeoJSON or CSV, or as GraphML if it is a graph."
        )
    if re.match(r"<(\?xml|!doctype|html)", opening, re.IGNORECASE):
        raise InputError(
            f"{name} is XML or a web page, and no OpenStreetMap, GraphML or SUMO network. Check it."
        )
    # Its reader will say what is wrong with it.
    return "geojson" if ".geojson" in Path(name.lower()).suffixes else "table"


def require_extra(name: str, file_format: Format) -> None:
    for package in _PACKAGES.get(file_format, ()):
        try:
            import_module(package)
        except ImportError:
            raise InputError(
                f"{name} is {TITLES[file_format]}, which needs the gis extra ({package} is "
                'missing). In a clone of simroute, run: pip install ".[gis]"'
            ) from None

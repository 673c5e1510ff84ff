"""Formats that are not read. Each is named, with a way forward."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

from simroute.errors import InputError

_CONVERT = "Save it as a GeoPackage or GeoJSON, with QGIS or ogr2ogr."
_NETCONVERT = "Make a .net.xml of it with SUMO's netconvert {}, and name that."
_EDGES = "Write its links as a CSV with source, target, length and speed."
_LAYER = "Export the roads or places from it as a shapefile or a GeoPackage."
_EXTRACT = "Give an extract as .osm.pbf or .osm."
_REMARKS = r"\A(c([ \t].*)?\r?\n|\s)*+"


class _Format(NamedTuple):
    """It is known by the pattern of its `opening`, or else by that of its file's `name`."""

    title: str
    mend: str
    opening: str = ""
    name: str = ""


def xml_root(tag: str) -> str:
    """The pattern of a document whose first element is `tag`."""
    prologue = r"(?>\s|<\?.*?\?>|<!--.*?-->|<![^>\[]*(?:\[.*?\]\s*)?>)*+"
    return rf"(?s)\A{prologue}<(?:\w+:)?(?:{tag})[\s>/]"


_FORMATS = (
    _Format(
        "a Vissim network",
        _NETCONVERT.format("--vissim-file"),
        xml_root("network") + "[^>]*vissimVersion",
    ),
    _Format("a MATSim network", _NETCONVERT.format("--matsim-files"), xml_root("network")),
    _Format(
        "a MATSim file of plans or facilities",
        "Write its places as a CSV with lat and lon.",
        xml_root("population|plans|facilities"),
    ),
    _Format("an OpenDRIVE map", _NETCONVERT.format("--opendrive-files"), xml_root("OpenDRIVE")),
    _Format(
        "a part of a network in SUMO's plain XML",
        _NETCONVERT.format("--node-files and --edge-files"),
        xml_root("edges|nodes|connections"),
    ),
    _Format(
        "a SUMO file other than a network",
        "Name the .net.xml that it belongs to.",
        xml_root("routes|additional|(sumo|netconvert)Configuration"),
        r"\.(sumocfg|netccfg)$",
    ),
    _Format("a VISUM network", _NETCONVERT.format("--visum-file"), r"\A\$VISION", r"\.ver$"),
    _Format(
        "a DIMACS graph",
        "Write its a lines as a CSV with source, target and free_flow_time in seconds, "
        "and its v lines as one with id, lon and lat in degrees.",
        rf"{_REMARKS}p\s+(sp|aux sp \w+|max|min|edge)\s+\d",
        r"\.(gr|co)$",
    ),
    _Format("an Emme network", _EDGES, rf"{_REMARKS}t (nodes|links)\b"),
    _Format("a Pajek graph", _EDGES, r"(?i)\A\*(vertices|network)\s"),
    _Format("a GEXF graph", "Save it as GraphML.", xml_root("gexf")),
    _Format("a graph in the Graph Modelling Language", "Save it as GraphML.", r"\Agraph\s*\["),
    _Format("KML", _CONVERT, xml_root("kml"), r"\.km[lz]$"),
    _Format("GPX", _CONVERT, xml_root("gpx")),
    _Format("GML", _CONVERT, xml_root("FeatureCollection")),
    _Format("a GDAL virtual layer", _CONVERT, xml_root("OGRVRTDataSource")),
    _Format("TopoJSON", _CONVERT, r'(?s)\A\{.*?"type"\s*:\s*"Topology"'),
    _Format("Esri JSON", _CONVERT, r'(?s)\A\{.*?"geometryType"\s*:\s*"esriGeometry'),
    _Format("FlatGeobuf", _CONVERT, r"\Afgb\x03"),
    _Format("a MapInfo layer", _CONVERT, r"(?i)\A!table\s", r"\.mif$"),
    _Format("a CAD drawing", _CONVERT, name=r"\.(dxf|dwg|dgn)$"),
    _Format("an Esri file geodatabase", _CONVERT, name=r"\.gdb(/|$)|\.gdbtable$"),
    _Format("an Access database", _LAYER, name=r"\.(mdb|accdb)$"),
    _Format("a GIS project or layer file", _LAYER, name=r"\.(qg[sz]|mxd|aprx|lyrx?)$"),
    _Format("a TransCAD layer", _LAYER, name=r"\.dbd$"),
    _Format("OpenStreetMap as JSON", _EXTRACT, r'(?s)\A\{.*?"(osm3s"\s*:|elements"\s*:\s*\[)'),
    _Format("an OpenStreetMap change file", _EXTRACT, xml_root("osmChange")),
    _Format("OpenStreetMap as O5M or OPL", _EXTRACT, name=r"\.(o5m|opl)$"),
    _Format(
        "a GTFS timetable",
        "Give a map of the roads, or its stops as a CSV with lat and lon.",
        name=r"(^|/)stop_times\.txt$",
    ),
    _Format(
        "a Python pickle",
        "Load it in Python, and pass the graph or the data frame itself.",
        name=r"\.(g?pickle|pkl)$",
    ),
    _Format("a 7-Zip or RAR archive", "Unpack it, and name the file to read.", name=r"\.(7z|rar)$"),
)
_NPMRDS = _Format(
    "an NPMRDS export",
    "Its TMC segments name no junctions. Give each row the source and target of its segment, "
    "and name the columns of the readings timestamp and time (in seconds).",
)


def _refusal(name: str, found: _Format, verb: str = "is") -> InputError:
    return InputError(f"{name} {verb} {found.title}, which simroute does not read. {found.mend}")


def refuse_by_opening(name: str, opening: str) -> None:
    for known in _FORMATS:
        if known.opening and re.match(known.opening, opening):
            raise _refusal(name, known)


def refuse_by_name(name: str, members: Iterable[str] | None = None) -> None:
    """By a file's own name, or by those of the `members` if it is an archive."""
    own = re.sub(r"\.(gz|bz2|xz|zst|zip)$", "", Path(name).name)
    for each in [own] if members is None else members:
        if members is not None and each.lower().endswith("tmc_identification.csv"):
            raise _refusal(name, _NPMRDS)
        for known in _FORMATS:
            if known.name and re.search(known.name, each, re.IGNORECASE):
                raise _refusal(name, known, "is" if members is None else "holds")


def refuse_npmrds(name: str, headers: Iterable[str], usable: Collection[str]) -> None:
    """Unless the user has added one of the `usable` columns to the export."""
    own, wanted = ({re.sub(r"[\W_]", "", n.lower()) for n in names} for names in (headers, usable))
    marks = {"measurementtstamp", "startlatitude", "traveltimeallvehicles"}
    if own & {"tmc", "tmccode"} and own & marks and not own & wanted:
        raise _refusal(name, _NPMRDS)

"""A format that is not read, or whose extra is missing, is named."""

import gzip
import sys

import pytest

from simroute import InputError, read_network
from simroute.io.places import PLACE_COLUMNS
from simroute.io.tables.reader import read_table
from tests.io.gis.layers import collection, line, save, zipped

XML = '<?xml version="1.0"?>\n<!-- made by <net> -->\n'
READERS = [read_network, lambda path: read_table(path, PLACE_COLUMNS)]


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize(
    ("name", "content", "title"),
    [
        ("a.xml", XML + '<!DOCTYPE network SYSTEM "network_v2.dtd">\n<network><nodes/>', "MATSim"),
        ("a.xml.gz", gzip.compress(b"<network name='a'>"), "MATSim"),
        ("a.txt", "c 9th DIMACS Challenge\nc\np sp 2 1\na 1 2 803\n", "DIMACS"),
        ("a.txt", "c\r\np aux sp co 1\r\nv 1 -73530767 41085396\r\n", "DIMACS"),
        ("a.gr", "a 1 2 803\n", "DIMACS"),
        ("a.csv", "tmc_code,measurement_tstamp,speed\n110+04,2020-01-01 00:00,5\n", "NPMRDS"),
        ("a.csv", "tmc,road,start_latitude,start_longitude\n110+04,I-95,38,-77\n", "NPMRDS"),
        ("a.xml", XML + '<kml xmlns="a">', "KML"),
        ("a.xodr", XML + "<OpenDRIVE>", "OpenDRIVE"),
        ("a.net", "$VISION\n* Stra\xdfen\n".encode("cp1252"), "VISUM"),
        ("a.edg.xml", '<edges version="1.20">', "SUMO's plain XML"),
        ("a.json", '{"type": "Topology", "objects": {"a": {"type": "LineString"}}}', "TopoJSON"),
        ("a.json", '{"geometryType": "esriGeometryPoint", "features": []}', "Esri JSON"),
        ("a.json", '{"osm3s": {}, "elements": []}', "OpenStreetMap as JSON"),
        ("a.json", '{"nodes": [], "links": []}', "JSON but not GeoJSON"),
        ("a.fgb", b"fgb\x03fgb\0\xff", "FlatGeobuf"),
    ],
)
def test_a_file(write, read, name, content, title):
    with pytest.raises(InputError, match=f"{title}.* not read"):
        read(write(content, name))


@pytest.mark.parametrize("read", READERS)
def test_folders_and_archives(tmp_path, write, read):
    (tmp_path / "city.gdb").mkdir()
    tables = [write("x", f"city.gdb/a0000000{k}.gdbtable") for k in (1, 2)]
    export = [write("x", name) for name in ("TMC_Identification.csv", "Contents.txt")]
    for path, title in (
        (tmp_path / "city.gdb", "file geodatabase"),
        (zipped(tmp_path / "a.zip", tables, "city.gdb/"), "file geodatabase"),
        (zipped(tmp_path / "b.zip", export), "NPMRDS"),
        (zipped(tmp_path / "c.kmz", [write("x", "doc.kml"), export[1]]), "KML"),
    ):
        with pytest.raises(InputError, match=title):
            read(path)


@pytest.mark.parametrize(
    "text",
    [
        "[source],[target],[mean],[sd]\n1,2,60,5\n",
        "c,source,target,mean,sd\np sp ,1,2,60,5\n",
        "tmc,start_latitude,source,target,mean,sd\n110+04,38,1,2,60,5\n",
    ],
)
def test_tables_that_only_resemble_one(write, text):
    assert read_network(write(text)).traffic.laws.mean == [60]


def test_a_map_is_no_table(write):
    with pytest.raises(InputError, match="OpenStreetMap extract, which is read only as a network"):
        read_table(write('<osm version="0.6"/>', "a.osm"), PLACE_COLUMNS)


def test_without_the_extra(tmp_path, write, monkeypatch):
    roads = [line((0, 0), (9, 9), speed=30)]
    files = {
        "a shapefile": save(tmp_path / "a.shp", roads),
        "a GeoPackage": save(tmp_path / "a.gpkg", roads),
        "GeoJSON": write(collection(*roads), "a.json"),
    }
    for package in ("pyogrio", "shapely", "sumolib"):
        monkeypatch.setitem(sys.modules, package, None)
    for read in READERS:
        for title, path in files.items():
            with pytest.raises(InputError, match=rf"is {title}, which needs .*\[gis\]"):
                read(path)
    with pytest.raises(InputError, match="is a SUMO network, which needs the gis extra"):
        read_network(write('<net version="1.20"/>', "a.net.xml"))

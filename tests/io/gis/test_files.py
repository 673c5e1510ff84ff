"""Shapefiles, GeoPackages and GeoJSON as files: their parts, layers, encodings and projections."""

import gzip
import json
import sqlite3
from contextlib import closing

import pytest

from simroute import InputError, read_network
from simroute.io.decoding import recording_inputs
from tests.io.gis.layers import collection, edges_of, line, point, said, save, two_way, zipped

TEE = [line((0, 0), (500, 0), (1000, 0), speed=36), line((500, 0), (500, 300), speed=18)]
EDGES = two_way(((0, 0), (500, 0), 50), ((500, 0), (1000, 0), 50), ((500, 0), (500, 300), 60))
IN_FEET = "+proj=tmerc +lon_0=9.9 +x_0=300000 +datum=WGS84 +units=us-ft"


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson"])
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632", "EPSG:3857"])
def test_every_format_and_projection_gives_the_same_network(tmp_path, suffix, crs):
    network = read_network(save(tmp_path / f"roads{suffix}", TEE, crs))
    assert edges_of(network) == EDGES
    assert network.node_ids == (1, 2, 3, 4)


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson"])
def test_a_projection_in_feet_that_is_not_stated(tmp_path, suffix):
    path = save(tmp_path / f"roads{suffix}", TEE, IN_FEET, stated=False)
    with pytest.raises(InputError, match=r"not degrees.*--crs"):
        read_network(path)
    with pytest.raises(InputError, match="'EPSG:1' is no known"):
        read_network(path, crs="EPSG:1")
    assert edges_of(read_network(path, crs=IN_FEET)) == EDGES


def test_the_option_corrects_a_wrong_system(tmp_path):
    path = save(tmp_path / "roads.shp", TEE)
    other = save(tmp_path / "other.shp", TEE, "EPSG:32632")
    other.with_suffix(".prj").replace(path.with_suffix(".prj"))
    with pytest.raises(InputError, match="look like degrees"):
        read_network(path)
    network = read_network(path, crs=4326)
    assert edges_of(network) == EDGES
    assert "says it is in WGS 84 / UTM zone 32N" in said(network)


def test_content_tells_the_format(tmp_path, write):
    text = collection(*TEE)
    for content in (
        gzip.compress(text.encode()),
        text.encode("utf-16"),
        "\n".join(map(json.dumps, TEE)),
        save(tmp_path / "roads.gpkg", TEE).read_bytes(),
    ):
        assert edges_of(read_network(write(content, "download.json"))) == EDGES


def test_the_parts_of_a_shapefile(tmp_path):
    path = save(tmp_path / "roads.shp", TEE)
    path.with_suffix(".dbf").rename(path.with_suffix(".DBF"))
    with recording_inputs() as hashes:
        assert edges_of(read_network(path)) == EDGES
    assert {name[-3:] for name in hashes} == {"shp", "shx", "DBF", "prj", "cpg"}
    with pytest.raises(InputError, match=r"part of a shapefile. Name roads.shp"):
        read_network(path.with_suffix(".DBF"))
    with pytest.raises(InputError, match="Name a shapefile in it"):
        read_network(tmp_path)

    for suffix in (".shx", ".prj"):
        path.with_suffix(suffix).unlink()
    assert edges_of(read_network(path)) == EDGES
    assert "states no coordinate system" in said(read_network(path))
    save(tmp_path / "other.shp", TEE[:1]).with_suffix(".dbf").replace(path.with_suffix(".DBF"))
    with pytest.raises(InputError, match="that of other shapes"):
        read_network(path)
    path.with_suffix(".DBF").unlink()
    assert "has no .dbf" in said(read_network(path))
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(InputError, match="cut short"):
        read_network(path)


@pytest.mark.parametrize(
    ("written", "cpg", "option"),
    [("utf-8", None, None), ("cp1251", "ANSI 1251", None), ("cp1251", "UTF-8", "cp1251")],
)
def test_encodings(tmp_path, written, cpg, option):
    path = save(tmp_path / "r.shp", [line((0, 0), (100, 0), вид="Улица")], encoding=written)
    path.with_suffix(".cpg").write_text(cpg or "")
    network = read_network(path, class_column="вид", speeds={"улица": 36}, encoding=option)
    assert network.traffic.laws.mean == pytest.approx([10, 10])


def test_layers_in_an_archive(tmp_path):
    save(tmp_path / "roads.shp", TEE)
    save(tmp_path / "stations.shp", [point(0, 0, name="a")])
    archive = tmp_path / "city.zip"
    assert edges_of(read_network(zipped(archive, tmp_path.glob("*s.*"), "city/gis/"))) == EDGES
    save(tmp_path / "rivers.shp", TEE[:1])
    zipped(archive, tmp_path.glob("*s.*"), "city/gis/")
    with pytest.raises(InputError, match=r"several layers.*--layer"):
        read_network(archive)
    assert edges_of(read_network(archive, layer="Roads")) == EDGES
    assert edges_of(read_network(archive / "roads.shp")) == EDGES


def test_layers_in_a_geopackage(tmp_path):
    path = save(tmp_path / "city.gpkg", [point(0, 0, name="a")], layer="stations")
    with pytest.raises(InputError, match="only points or polygons"):
        read_network(path)
    assert edges_of(read_network(save(path, TEE, layer="roads"))) == EDGES
    save(path, TEE[:1], layer="rivers")
    with pytest.raises(InputError, match="several layers that could be the roads: roads, rivers"):
        read_network(path)
    with pytest.raises(InputError, match="Did you mean 'roads'"):
        read_network(path, layer="road")
    assert edges_of(read_network(path, layer="roads")) == EDGES


def test_a_file_cannot_lead_to_another(tmp_path, write):
    other = save(tmp_path / "other.shp", TEE)
    link = {"type": "link", "properties": {"href": str(other.with_suffix(".prj"))}}
    with pytest.raises(InputError, match="is unknown"):
        read_network(write(collection(*TEE, crs=link), "roads.geojson"))
    virtual = f"<OGRVRTDataSource><SrcDataSource>{other}</SrcDataSource></OGRVRTDataSource>"
    for name in ("a.shp", "a.gpkg", "a.geojson"):
        with pytest.raises(InputError, match=r"no shapefile|virtual layer"):
            read_network(write(virtual, name))
    with pytest.raises(InputError, match="no such file"):
        read_network(f"/vsizip/{zipped(tmp_path / 'a.zip', tmp_path.glob('other.*'))}")

    path = save(tmp_path / "roads.gpkg", TEE)
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            "PRAGMA writable_schema = ON; INSERT INTO sqlite_master VALUES "
            f"('table', 'v', 'v', 0, 'CREATE VIRTUAL TABLE v USING VirtualOGR(\"{other}\")')"
        )
    with pytest.raises(InputError, match="'v' is virtual"):
        read_network(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (collection(*TEE)[:-20], "line 1: the GeoJSON is cut short"),
        (collection(), "has no features"),
        (collection(TEE[0], {"geometry": {"type": "LineString", "coordinates": [1, 2]}}), "ure 2:"),
        ('{"type": "LineString", "coordinates": [[40, -120], [41, -120]]}', "seem to be swapped"),
        ('{"type": "LineString", "coordinates": [[1, 1], [null, 2]]}', "feature 1: the coord"),
        (collection(line((0, 0), (0, 0))), "no line that has a length"),
        (b"SQLite format 3\0" + b"x" * 200, "is damaged"),
    ],
)
def test_damage(write, content, message):
    with pytest.raises(InputError, match=message):
        read_network(write(content, "roads.json"))

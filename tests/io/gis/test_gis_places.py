"""Stations, calls and nodes from GIS files."""

import numpy as np
import pytest

import simroute
from simroute.io.options import ReadOptions
from simroute.io.tables.reader import read_table
from simroute.study.trips.pairs import read_pairs
from tests.io.gis.layers import collection, degrees, line, point, save

SCENARIO = """
kind = "fleet"
replications = 1
policies = ["expected"]
network = {{ file = "city.gpkg", spread = 0, timezone = "Europe/Paris" }}
fleet = {{ stations = "{stations}" }}

[calls]
log = "{calls}"
on_scene = "5min"
priorities = [{{ name = "all", target = "90s" }}]
"""


@pytest.mark.parametrize(
    ("stations", "calls"),
    [("city.gpkg/stations", "city.gpkg/calls"), ("stations.shp", "calls.geojson")],
)
def test_a_fleet_from_gis_files(tmp_path, write, stations, calls):
    streets = [line((x, 0), (x + 500, 0), speed=36) for x in (0, 500)]
    save(tmp_path / "city.gpkg", streets, "EPSG:3857", layer="roads")
    times = ["2024-03-01T08:00:00+01:00", "2024-03-01T09:30:00Z"]
    for name, features in (
        (stations, [point(0, 0, Name="Süd", vehicles=1, X=611_000.0, Y=0.0)]),
        (calls, [point(x, 0, time=time) for x, time in zip((500, 1000), times, strict=True)]),
    ):
        file, _, layer = name.partition("/")
        save(tmp_path / file, features, "EPSG:32632", layer=layer or None)
    results = simroute.run(write(SCENARIO.format(stations=stations, calls=calls), "study.toml"))
    assert results.calls["response"].tolist() == pytest.approx([50, 100], abs=0.01)
    assert results.calls["time"].diff().iloc[1].total_seconds() == 9000


def test_a_polygon_stands_inside_itself(write):
    corners = [(0, 0), (900, 0), (900, 100), (100, 100), (100, 900), (0, 900), (0, 0)]
    shed = [(5000, 0), (5010, 0), (5010, 10), (5000, 0)]
    rings = [[[degrees(*corner) for corner in ring]] for ring in (shed, corners)]
    campus = {"geometry": {"type": "MultiPolygon", "coordinates": rings}}
    table = read_table(write(collection(campus, {"geometry": None}), "a.json"), ["lat", "lon"])
    lon, lat = (table.numbers(name, required=False) for name in ("lon", "lat"))
    east, north = degrees(100, 100)
    assert 10 < lon[0] < degrees(900, 0)[0]
    assert lon[0] < east or lat[0] < north
    with pytest.raises(simroute.InputError, match="feature 2: lat is empty"):
        table.numbers("lat")


def test_numbers_and_timestamps_survive(tmp_path):
    at = np.datetime64("2024-03-01T08:00:05", "ms")
    features = [point(0, 0, at=at, id=12345678901, weight=1.234, code="007")]
    table = read_table(save(tmp_path / "a.gpkg", features), ["at"], ReadOptions(decimal=","))
    cells = [table.columns[name][0].as_py() for name in ("at", "id", "code")]
    assert cells == ["2024-03-01T08:00:05", "12345678901", "007"]
    assert table.numbers("weight") == [1.234]


def test_a_file_of_nodes(tmp_path, write):
    nodes = save(tmp_path / "nodes.shp", [point(0, 0, id=1), point(900, 0, id=2)], "EPSG:32632")
    network = simroute.read_network(write("source,target,mean,sd\n1,2,60,5\n"), nodes)
    assert network._coordinates.x == pytest.approx([10, degrees(900, 0)[0]])


def test_lines_are_no_places(write):
    with pytest.raises(simroute.InputError, match="holds lines"):
        read_table(write(collection(line((0, 0), (9, 9))), "a.geojson"), ["lat"])


def test_pairs_are_lines_or_origins(write):
    streets = collection(line((0, 0), (500, 0), oneway="B"), line((500, 0), (1000, 0), oneway="TF"))
    network = simroute.read_network(write(streets, "roads.geojson"))
    for feature in (line((1000, 0), (700, 90), (0, 0)), point(1000, 0, destination_node=1)):
        _, (pair,) = read_pairs(network, write(collection(feature), "a.json")).built_into(network)
        assert pair.least_mean == pytest.approx(120, abs=0.1)


def test_attributes_that_differ_only_in_case(write):
    table = read_table(write(collection(point(0, 0, FIXME="a", fixme="b")), "a.geojson"), ["lat"])
    assert table.columns["fixme"].to_pylist() == ["a"]
    assert "'fixme' is not used" in table.warnings[0]


@pytest.mark.parametrize("x", [None, np.nan, np.inf, -1.797e308])
def test_a_point_that_was_not_found_has_no_place(write, x):
    lost = {"geometry": {"type": "Point", "coordinates": [x, 0]}}
    table = read_table(write(collection(point(0, 0), lost), "a.geojson"), ["lat"])
    assert table.columns["lon"].to_pylist() == ["10", ""]

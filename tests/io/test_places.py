import numpy as np
import pandas as pd
import pytest

import simroute
from simroute import InputError
from simroute.io.places import PLACE_COLUMNS, spots_in
from simroute.io.tables.reader import read_table
from simroute.network.network import coordinates_of
from tests.support import MANHATTAN, needs_shared


def ring(lat, lon):
    ids = np.arange(len(lat)) + 10
    edges = pd.DataFrame({"source": ids, "target": np.roll(ids, 1), "mean": 1, "sd": 0})
    return simroute.read_network(edges, pd.DataFrame({"id": ids, "lat": lat, "lon": lon}))


def haversine(lat, lon, other_lat, other_lon):
    lat, lon, other_lat, other_lon = map(np.radians, (lat, lon, other_lat, other_lon))
    east = np.cos(lat) * np.cos(other_lat) * np.sin((lon - other_lon) / 2) ** 2
    return 2 * 6_371_009 * np.arcsin(np.sqrt(np.sin((lat - other_lat) / 2) ** 2 + east))


@pytest.fixture
def placed(write):
    town = ring([40.70, 40.71, 40.90], [-74.0, -74.0, -74.0])
    return lambda text, network=town: spots_in(
        read_table(write(text, "places.csv"), PLACE_COLUMNS), network, "round trip"
    ).node.tolist()


@pytest.mark.parametrize("centre", [(69.6, 18.9), (-16.8, 180)])
def test_the_nearest_road_in_metres_in_the_far_north_and_on_the_date_line(centre):
    lat, lon = np.random.default_rng(1).normal(centre, 0.004, (400, 2)).T
    lon = (lon + 180) % 360 - 180
    network = ring(lat[:100], lon[:100])
    table = read_table(pd.DataFrame({"Latitude": lat[100:], "lng": lon[100:]}), PLACE_COLUMNS)
    spots, east = spots_in(table, network, "round trip"), np.unwrap(lon[:100], period=360)

    def metres_to(edge, share):
        on_road = ((1 - share) * own[edge] + share * own[(edge - 1) % 100] for own in (lat, east))
        return haversine(lat[100:, None], lon[100:, None], *on_road)

    marks = metres_to(np.arange(100).repeat(300), np.tile(np.linspace(0, 1, 300), 100))
    edges = np.where(spots.edge < 0, spots.node, spots.edge)
    found = metres_to(edges[:, None], spots.share[:, None])[:, 0]
    assert (found <= marks.min(axis=1) + np.where(spots.edge < 0, 1.5, 0.5)).all()
    assert network.locate(f"{lat[100]},{lon[100]}") == spots.node[0]


def test_a_node_wins_over_coordinates_and_an_id_is_a_label(placed):
    assert placed("node,lat,lon\n12.0,40.7,-74\n,40.7,-74.0001\n") == [2, 0]
    assert placed("id,x,y\n12,-74,40.7\n") == [0]
    assert placed("x,y\n190,10\n", simroute.grid(3)) == [1]


def test_a_place_beside_a_long_road_is_not_far(placed):
    assert placed("lat,lon\n40.82,-74.01\n") == [2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n40.7,-74\n-74,40.7\n", "line 3: .*latitude and longitude swapped"),
        ("x,y\n40.7,-74\n", "line 2: .*swapped"),
        ("node,lat,lon\n10,,\n,40.6,-74\n", r"line 3: .*far from any road.* 11\.1 km"),
        ("x,y\n583000,4507000\n", "line 2: .*no latitude and longitude"),
        ("node\n10\n10\n13\n", "line 4: unknown node '13'"),
        ("lat,lon\n40.7,\n", "line 2: lon is empty"),
        ("id,name\n10,a\n", "Give a node, or lat and lon"),
    ],
)
def test_wrong_places_name_the_line(placed, text, message):
    with pytest.raises(InputError, match=f"places.csv.*{message}"):
        placed(text)


def test_degrees_do_not_snap_to_a_plane(placed):
    with pytest.raises(InputError, match="on a plane"):
        placed("lat,lon\n40.7,-74\n", simroute.grid(3))


@needs_shared
@pytest.mark.parametrize("files", [("edges.csv", "nodes.csv"), ("roads.osm.pbf",)])
def test_the_published_manhattan_places(files):
    network = simroute.read_network(*(MANHATTAN / name for name in files))
    lon, lat, _ = coordinates_of(network)
    for name, count in (("stations", 8), ("hospitals", 10), ("population", 861)):
        table = read_table(MANHATTAN / f"{name}.csv", PLACE_COLUMNS)
        nodes = spots_in(table, network, "round trip").node
        north, east = (table.numbers(table.first_of(*n)) for n in (("lat", "y"), ("lon", "x")))
        assert len(nodes) == count
        assert haversine(north, east, lat[nodes], lon[nodes]).max() < 1000

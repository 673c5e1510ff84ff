"""Lengths against coordinates, and times against length over speed."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

import simroute
from simroute import InputError
from tests.support import SHARED, needs_shared

METRES = {"m": 1, "km": 1000, "ft": 0.3048, "mi": 1609.344}
SPEEDS = {"km/h": 1 / 3.6, "mph": 0.44704, "m/s": 1, "ft/min": 0.00508}
SECONDS = {"s": 1, "min": 60, "h": 3600}


def town(roads=40, winding=1.3):
    """A chain of roads: its nodes, its edges, and their true metres and metres a second."""
    rng = np.random.default_rng(1)
    lon, lat = (start + rng.uniform(0.002, 0.01, roads + 1).cumsum() for start in (10, 50))
    metres = Geod(ellps="WGS84").line_lengths(lon, lat) * rng.uniform(1, winding, roads)
    nodes = pd.DataFrame({"id": range(roads + 1), "lat": lat, "lon": lon})
    edges = pd.DataFrame({"source": range(roads), "target": range(1, roads + 1)})
    return nodes, edges, metres, rng.choice([9.0, 14.0, 22.0], roads)


def said(network, words):
    return [warning for warning in network.warnings if words in warning]


def means(network):
    return network.traffic.laws.mean


@pytest.mark.parametrize("declared", METRES)
@pytest.mark.parametrize("held", METRES)
def test_lengths_take_the_unit_that_the_coordinates_bear_out(declared, held):
    nodes, edges, metres, speed = town()
    edges[f"length ({declared})"], edges["speed"] = metres / METRES[held], speed * 3.6
    edges.iloc[:3, 2] *= 40  # A few wild rows decide nothing.
    network = simroute.read_network(edges, nodes)
    assert means(network)[3:] == pytest.approx((metres / speed)[3:])
    assert network.column("length")[3:] == pytest.approx(metres[3:])
    assert len(said(network, "only that unit fits the coordinates")) == (declared != held)


@pytest.mark.parametrize("time", SECONDS)
@pytest.mark.parametrize("placed", [True, False])
@pytest.mark.parametrize(
    ("length", "pace"),
    [("m", "km/h"), ("m", "m/s"), ("km", "km/h"), ("mi", "mph"), ("ft", "ft/min")],
)
def test_times_take_the_unit_that_length_over_speed_bears_out(length, pace, time, placed):
    nodes, edges, metres, speed = town()
    edges["length"], edges["speed"] = metres / METRES[length], speed / SPEEDS[pace]
    edges["free_flow_time"] = metres / speed / SECONDS[time]
    network = simroute.read_network(edges, nodes if placed else None)
    assert means(network) == pytest.approx(metres / speed)
    assert len(said(network, "free_flow_time is read in")) == (time != "s")
    assert not said(network, "no road vehicle")


def test_times_show_that_speeds_are_mph_for_the_rows_without_one():
    nodes, edges, metres, speed = town()
    edges = edges.assign(length=metres, speed=speed / 0.44704, travel_time=metres / speed)
    edges.loc[:5, "travel_time"] = np.nan
    assert means(simroute.read_network(edges, nodes)) == pytest.approx(metres / speed)


def test_graphs_observations_and_bare_shapes_are_checked_too(write):
    nodes, edges, metres, speed = town()
    edges = edges.assign(length=metres / 1000, speed=speed * 3.6)
    graph = nx.from_pandas_edgelist(edges, edge_attr=True, create_using=nx.DiGraph)
    nx.set_node_attributes(graph, nodes.set_index("id").to_dict("index"))
    points = [f"{lon} {lat}" for lon, lat in zip(nodes.lon, nodes.lat, strict=True)]
    lines = [f"LINESTRING ({points[k]}, {points[k + 1]})" for k in range(len(edges))]
    for network in (
        simroute.read_network(graph),
        simroute.read_network(write("\n".join(nx.generate_graphml(graph)), "x.graphml")),
        simroute.read_network(edges.assign(timestamp="2024-01-01 08:00"), nodes, spread=0.1),
        simroute.read_network(edges.assign(geometry=lines)),
    ):
        assert means(network) == pytest.approx(metres / speed)
        assert said(network, "length is read in kilometres")


def test_lengths_that_no_unit_fits_are_refused_only_if_times_rest_on_them():
    nodes, edges, metres, speed = town()
    edges["length"] = metres / 30
    with pytest.raises(InputError, match=r"coordinates disagree.*--length-unit"):
        simroute.read_network(edges.assign(speed=36), nodes)
    given = simroute.read_network(edges.assign(speed=36), nodes, length_unit="m")
    assert means(given) == pytest.approx(metres / 300)
    assert said(given, "coordinates disagree")
    for times in ({"mean": metres / speed, "sd": 1}, {"free_flow_time": metres / speed}):
        assert means(simroute.read_network(edges.assign(**times), nodes)) == pytest.approx(
            metres / speed
        )


def test_times_that_no_unit_fits_are_refused():
    nodes, edges, metres, speed = town()
    edges = edges.assign(length=metres, speed=speed * 3.6, free_flow_time=metres / speed / 450)
    with pytest.raises(InputError, match=r"do not fit length over speed.*--time-unit"):
        simroute.read_network(edges, nodes)
    network = simroute.read_network(edges, nodes, time_unit="min")
    assert means(network) == pytest.approx(metres / speed / 7.5)


def test_winding_roads_congestion_sketches_and_planes_are_left_alone():
    nodes, edges, metres, speed = town(winding=2.5)
    edges = edges.assign(length_km=metres / 1000, speed=speed * 3.6)
    sketch = pd.DataFrame({"id": nodes.id, "lat": 50 + nodes.id % 2, "lon": 10})
    planes = [pd.DataFrame({"id": nodes.id, "x": nodes.id * step, "y": 0}) for step in (1, 1e5)]
    for places in (nodes, sketch, *planes):
        network = simroute.read_network(edges, places)
        assert means(network) == pytest.approx(metres / speed)
        assert len(network.warnings) == 1
    jammed = simroute.read_network(edges.assign(travel_time=3 * metres / speed), nodes)
    assert means(jammed) == pytest.approx(3 * metres / speed)


def test_a_plane_speaks_against_lengths_that_no_roads_have():
    nodes = pd.DataFrame({"id": [1, 2], "x": [585_000, 585_800], "y": 4_511_000})
    edge = pd.DataFrame({"u": [1], "v": 2, "speed": 36})
    assert means(simroute.read_network(edge.assign(length=0.8), nodes)) == pytest.approx(80)
    with pytest.raises(InputError, match=r"\(m or ft\), as in --length-unit"):
        simroute.read_network(edge.assign(length_mi=800), nodes)
    assert said(simroute.read_network(edge.assign(length=0.8)), "a typical road is 0.8 m long")


@pytest.mark.parametrize(
    ("text", "options", "mean"),
    [
        ("length,speed\n1,2,1,60", {"length_unit": "mi", "speed_unit": "mph"}, 60),
        ("length_km,speed\n1,2,500,36", {"length_unit": "m"}, 50),
        ("free_flow_time\n1,2,2", {"time_unit": "min"}, 120),
        ("length,speed,travel_time\n1,2,1000,60,1", {"time_unit": "s"}, 1),
        ("length,maxspeed\n1,2,1609.344,60", {"speed_unit": "mph"}, 60),
        ("length,speed,timestamp\n1,2,100,10,2024-01-01", {"speed_unit": "m/s", "spread": 0}, 10),
    ],
)
def test_an_option_wins(write, text, options, mean):
    assert means(simroute.read_network(write("u,v," + text), **options)) == pytest.approx(mean)


@pytest.mark.parametrize(
    ("text", "option", "unit"),
    [
        ("mean,sd\n1,2,1,1", "time_unit", "min"),
        ("mean,sd\n1,2,1,1", "length_unit", "km"),
        ("mean,sd,speed\n1,2,1,1,50", "speed_unit", "mph"),
        ("length,speed\n1,2,100,50", "time_unit", "s"),
        ("timestamp,time\n1,2,2024-01-01,5", "time_unit", "min"),
    ],
)
def test_an_option_that_cannot_apply_is_an_error(write, text, option, unit):
    with pytest.raises(InputError, match=f"Leave the {option} option out"):
        simroute.read_network(write("u,v," + text), **{option: unit})


@pytest.mark.parametrize("speed", [900, 0.2])
@pytest.mark.parametrize("column", ["speed", "free_flow_time"])
def test_speeds_that_no_vehicle_has_are_kept_and_named(column, speed):
    nodes, edges, metres, _ = town()
    kmh = np.where(edges.index == 7, speed, 50)
    edges["length"], edges[column] = metres, kmh if column == "speed" else 3.6 * metres / kmh
    network = simroute.read_network(edges, nodes)
    assert means(network) == pytest.approx(3.6 * metres / kmh)
    assert said(network, f"row 7: the speed comes to {speed} km/h")


def test_means_in_minutes_are_doubted_and_not_changed():
    nodes, edges, metres, speed = town()
    network = simroute.read_network(edges.assign(mean=metres / speed / 60, sd=0), nodes)
    assert means(network) == pytest.approx(metres / speed / 60)
    assert said(network, "Times are seconds unless")


@needs_shared
@pytest.mark.parametrize("lacking", [[], ["geometry"], ["speed"], ["free_flow_time"]])
def test_anaheim_is_in_feet_and_minutes(lacking):
    features = json.loads((SHARED / "data/maps/anaheim.geojson").read_text())["features"]
    table = pd.DataFrame([feature["properties"] for feature in features])
    lines = ([f"{x} {y}" for x, y in each["geometry"]["coordinates"]] for each in features)
    table["geometry"] = [f"LINESTRING ({', '.join(line)})" for line in lines]
    network = simroute.read_network(table.drop(columns=lacking))
    assert means(network) == pytest.approx(60 * table.free_flow_time, rel=1e-6)
    assert network.column("length") == pytest.approx(0.3048 * table.length)


@needs_shared
@pytest.mark.parametrize("city", ["manhattan", "england", "san-francisco"])
def test_sound_real_tables_raise_no_doubt(city):
    folder = SHARED / "data" / city
    assert not said(simroute.read_network(folder / "edges.csv", folder / "nodes.csv"), "unit")

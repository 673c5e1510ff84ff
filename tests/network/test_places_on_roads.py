"""Places between junctions. On the equator, 0.001 degrees are 111.195 m."""

import json
import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import simpy

import simroute
from simroute import InputError
from simroute.gym import RoutingEnv
from simroute.network.network import edge_shape, locator_of, own_network
from simroute.report import decision_map, routes_geojson
from tests.support import MANHATTAN, SHARED, every_policy, needs_shared, share_tolerance

METRES = 111_195.08


def at(east, north=0):
    return f"{north / METRES:.9f},{10 + east / METRES:.9f}"


def tables(points, rows, spread=0):
    """From metres east and north, and rows of source, target, whether one-way, and the class."""
    nodes = pd.DataFrame(
        [(node, y / METRES, 10 + x / METRES) for node, (x, y) in points.items()],
        columns=["id", "lat", "lon"],
    )
    mean = [math.dist(points[row[0]], points[row[1]]) / 10 for row in rows]
    edges = pd.DataFrame(rows, columns=["source", "target", "directed", "highway"][: len(rows[0])])
    return edges.assign(mean=mean, sd=np.multiply(mean, spread)), nodes


SQUARE = {1: (0, 0), 2: (1000, 0), 3: (1000, 1000), 4: (0, 1000)}


def block(one_way=False, spread=0, **options):
    rows = [(node, node % 4 + 1, one_way) for node in SQUARE]
    return simroute.read_network(*tables(SQUARE, rows, spread), **options)


def mean(network, origin, destination):
    return pytest.approx(simroute.route(network, origin, destination, 600)["mean"], abs=0.01)


@pytest.mark.parametrize(
    ("origin", "destination", "two_way", "one_way"),
    [
        (1, at(300), 30, 30),
        (at(300), 1, 30, 370),
        (at(300), at(800, -40), 50, 50),
        (at(800), at(300), 50, 350),
        (at(300), at(300, 20), 0, 0),
        (at(900), at(1000, 200), 30, 30),
        (at(0.9), 1, 0, 0),
        (at(300), at(0, 100), 40, 360),
    ],
)
def test_a_trip_pays_for_the_part_of_the_road_that_it_uses(origin, destination, two_way, one_way):
    assert mean(block(), origin, destination) == two_way
    assert mean(block(one_way=True), origin, destination) == one_way


def test_outputs_name_whole_edges_and_say_how_much_is_driven(cli, write):
    edges, nodes = tables(SQUARE, [(1, 2, False), (2, 3, False)])
    files = write(edges.to_csv(index=False)), "--nodes", write(nodes.to_csv(index=False), "n.csv")
    trip = "route", *files, "--from", at(1000, 400), "--to", at(250), "--deadline", 200
    found = json.loads(cli(*trip, "--json").stdout)
    assert (found["nodes"], found["edges"]) == ([3, 2, 1], [3, 2])
    assert found["shares"] == pytest.approx([0.4, 0.75])
    assert "40% of 3 > 2, 75% of 2 > 1" in cli(*trip).stdout


@pytest.mark.parametrize("seed", range(6))
def test_against_cutting_the_roads_at_the_places(seed):
    rng = np.random.default_rng(seed)
    points = {node: tuple(rng.uniform(0, 1500, 2)) for node in range(7)}
    rows = [(node, (node + step) % 7, rng.random() < 0.5) for node in points for step in (1, 2)]
    network, cut, places = simroute.read_network(*tables(points, rows)), nx.DiGraph(), {}
    for tail, head, one_way in rows:
        start, step = np.array(points[tail]), np.subtract(points[head], points[tail])
        shares = np.sort(rng.uniform(0.02, 0.98, 2))
        names = [at(*(start + share * step)) for share in shares]
        chain, seconds = [tail, *names, head], np.diff([0, *shares, 1]) * np.hypot(*step) / 10
        for a, b, time in zip(chain, chain[1:], seconds, strict=False):
            cut.add_weighted_edges_from([(a, b, time), (b, a, time)][: 2 - one_way])
        places |= dict.fromkeys(chain)
    pairs = [(a, b) for a in places for b in places if a != b and rng.random() < 0.05]
    cases = simroute.sweep(network, pairs, 300, ["expected"], trips=1).cases
    expected = [nx.dijkstra_path_length(cut, *pair) for pair in pairs]
    assert cases["mean"].tolist() == pytest.approx(expected, abs=0.01)


def test_turns_bind_from_the_first_part_to_the_last():
    ban = pd.DataFrame({"from": [1], "via": [2], "to": [3]})
    assert mean(block(turns=ban), at(900), at(1000, 200)) == 370
    assert mean(block(turns=ban), at(900), 2) == 10
    assert mean(block(turns=ban.assign(delay=8)), at(900), at(1000, 200)) == 38


def test_the_way_to_the_door():
    network = block(one_way=True, door_speed=3.6)
    assert mean(network, at(300, -20), at(800, 35)) == 20 + 50 + 35
    assert mean(network, at(300, -20), at(300, 35)) == 20 + 35
    # The nearest point to this one is the corner itself.
    corner = at(-30, -40)
    trips = (1, corner), (corner, 1), (4, corner), (corner, 2)
    assert [mean(network, *ends) for ends in trips] == [50, 50, 150, 150]
    with pytest.raises(InputError, match="Leave the door_speed option out"):
        simroute.read_network(tables(SQUARE, [(1, 2, True)])[0], door_speed=5)


def test_every_policy_meets_its_exact_chance_between_two_places():
    trip = block(spread=0.4), at(300), at(800, 1000), 205
    results = simroute.compare(*trip, [*every_policy(), "optimal:sees=next"], trips=1500)
    figures = results.policies.dropna(subset="exact_on_time")
    assert len(figures) > 8
    for exact, simulated in zip(figures["exact_on_time"], figures["on_time"], strict=True):
        assert simulated == pytest.approx(exact, abs=share_tolerance(exact, 1500))
    assert results.cases["origin_place"][0] == "0,10.00269796"
    for route in routes_geojson(results)["features"]:
        line = np.array(route["geometry"]["coordinates"])[[0, -1]]
        assert (line - (10, 0)) * METRES == pytest.approx(
            np.array([[300, 0], [800, 1000]]), abs=0.2
        )


def test_a_road_that_was_seen_in_part_is_drawn_afresh_when_it_is_seen_again():
    trip = block(spread=0.4), at(300), at(800, 1000), 205
    figures = simroute.compare(*trip, ["optimal:sees=next"], trips=15_000).policies.iloc[0]
    exact = figures["exact_on_time"]
    assert figures["on_time"] == pytest.approx(exact, abs=share_tolerance(exact, 15_000))


def test_workers_drive_the_same_trips():
    trip = block(spread=0.4, u_turn_delay=20), at(300), at(800, 1000), 205, ["olfc"]
    one, two = (simroute.compare(*trip, trips=50, workers=count).trips for count in (1, 2))
    assert one.equals(two)


def test_the_other_ways_to_ask_about_a_trip():
    network, ends = block(), (at(300), at(1000, 500))
    assert simroute.optimal_on_time(network, *ends, [119, 121]).tolist() == [0, 1]
    asked = decision_map(network, *ends, [200], ["optimal"])
    assert asked[["edge", "source", "target"]].to_numpy().tolist() == [[0, 1, 2]]
    learning = RoutingEnv(network, *ends, 200)
    learning.reset(seed=0)
    assert learning.step(0)[-1]["time"] == pytest.approx(70)
    env = simpy.Environment()
    closed = {"road": [2, 3], "from": "08:00", "to": "08:05", "slowdown": "closed"}
    roads = simroute.Roads(env, network, depart="08:00", incidents={"listed": [closed]})
    first, second = (env.run(env.process(roads.drive(*ends, 200))) for _ in range(2))
    assert (first.time, second.time) == pytest.approx((350, 120))
    assert (second.nodes, second.edges) == ([1, 2, 3], [0, 1])
    with pytest.warns(UserWarning, match="is 700 m from its road"):
        simroute.optimal_on_time(network, 1, at(300, -700), 100)


def fleet(write, edges, nodes, calls, stations=(1,), **keys):
    scenario = {
        "kind": "fleet",
        "policies": ["expected", "olfc"],
        "replications": 1,
        "network": {
            "file": str(write(edges.to_csv(index=False))),
            "nodes": str(write(nodes.to_csv(index=False), "nodes.csv")),
        },
        "fleet": {"stations": list(stations), "vehicles": len(stations)},
        "calls": {
            "log": str(write(calls, "calls.csv")),
            "priorities": [{"name": "all", "target": 100}],
            "on_scene": 60,
            **keys,
        },
    }
    return simroute.run(scenario)


def test_a_fleet_drives_from_place_to_place(write):
    roads = tables(SQUARE, [(node, node % 4 + 1, True) for node in SQUARE])
    # The second call waits, and is answered from the scene of the first.
    calls = f"time,lat,lon\n2024-01-01 08:00,{at(700)}\n2024-01-01 08:01,{at(900)}\n"
    results = fleet(write, *roads, f"{calls}2024-01-01 09:00,{at(100)}\n", [at(200)])
    assert results.calls["response"].tolist() == pytest.approx([50, 70, 390] * 2)
    assert results.calls["node"].tolist() == [2, 2, 1] * 2
    assert (results.calls["x"][:3] - 10).tolist() == pytest.approx(
        np.divide([700, 900, 100], METRES)
    )
    assert results.coverage["calls"].tolist() == [1, 2] * 2


ISLAND = SQUARE | {5: (300, -900), 6: (500, -900)}
ROADS = [*((node, node % 4 + 1, False) for node in SQUARE), (5, 6, False)]


@pytest.mark.parametrize(
    ("place", "warning"),
    [
        (at(400, -880), "is by a road that was dropped.* another road, 880 m away"),
        (at(400, 2900), "is 1,900 m from its road, and times leave that stretch out"),
    ],
)
def test_every_command_and_spelling_snaps_and_warns_alike(write, place, warning):
    roads = tables(ISLAND, ROADS)
    network = simroute.read_network(*roads)
    found = simroute.route(network, 1, place, 100)
    compared = simroute.compare(network, 1, place, 100, ["expected"], trips=1)
    logs = (f"time,lat,lon\n2024-01-01 08:00,{place}", f'time,node\n2024-01-01 08:00,"({place})"')
    fleets = [fleet(write, *roads, log) for log in logs]
    times = [compared.trips["time"][0], *(own.calls["response"][0] for own in fleets)]
    assert times == pytest.approx([found["mean"]] * 3)
    for said in (found, *(own.to_dict() for own in (compared, *fleets))):
        assert pd.Series(said["warnings"]).str.contains(warning).sum() == 1


def test_a_dead_end_serves_a_trip_that_ends_there_but_no_vehicle_that_must_return(write):
    roads = tables(SQUARE | {5: (0, -300)}, [*ROADS[:4], (1, 5, True)])
    assert mean(simroute.read_network(*roads), 2, at(0, -200)) == 120
    assert mean(simroute.read_network(*roads), at(0, -200), 2) == 100
    calls = f'time,node\n2024-01-01 08:00,"({at(0, -200)})"\n2024-01-01 09:00,"(0, 0)"'
    results = fleet(write, *roads, calls, [2], skip_unplaced=True)
    assert results.calls["response"].tolist() == pytest.approx([100] * 2)
    assert "Such rows left out: 1." in results.to_dict()["warnings"][0]


def test_a_place_far_from_all_but_a_dropped_road():
    network = simroute.read_network(*tables(SQUARE | {5: (0, -9000), 6: (90, -9000)}, ROADS))
    with pytest.raises(InputError, match="is by a road that was dropped"):
        simroute.route(network, 1, at(0, -8990), 100)


def test_a_motorway_will_do_only_where_there_is_no_other_road():
    points = {1: (0, 0), 2: (1000, 0), 3: (0, 100), 4: (9000, 100)}
    rows = [(1, 2, False, "residential"), (1, 3, False, "primary"), (3, 4, False, "motorway")]
    network = simroute.read_network(*tables(points, rows))
    assert mean(network, 1, at(600, 100)) == 60
    assert mean(network, 1, at(6000, 100)) == 610


def test_a_great_many_places_share_spots(write):
    rng = np.random.default_rng(0)
    east = rng.uniform(0, 1000, 2500)
    times = pd.date_range("2024-01-01", periods=len(east), freq="10min")
    calls = "time,lat,lon\n" + "".join(
        f"{time},{at(x)}\n" for time, x in zip(times, east, strict=True)
    )
    results = fleet(write, *tables(SQUARE, ROADS[:4]), calls)
    assert "close ones share a spot" in results.to_dict()["warnings"][0]
    assert results.calls["response"][: len(east)].to_numpy() == pytest.approx(east / 10, abs=0.26)


@needs_shared
@pytest.mark.parametrize(
    "path",
    [
        MANHATTAN / "roads.osm.pbf",
        *(SHARED / "data" / "maps" / n for n in ("helsinki.osm.pbf", "moscow.osm.gz")),
    ],
)
def test_points_on_real_roads_snap_to_their_own(path):
    network, rng = own_network(simroute.read_network(path)), np.random.default_rng(0)
    weights = network.column("length") * ~network._passing_by
    edges, places = rng.choice(len(weights), 2000, p=weights / weights.sum()), []
    for edge in edges:
        points, share = edge_shape(network, edge), rng.random()
        segment = rng.integers(len(points) - 1)
        lon, lat = (1 - share) * points[segment] + share * points[segment + 1]
        places.append(f"{lat:.9f},{lon:.9f}")
    spots = locator_of(network).find(places, "round trip")[0]
    ends = np.sort([network.tail, network.head], axis=0)
    on_it = (ends[:, spots.edge] == ends[:, edges]).all(axis=0)
    at_its_end = (spots.node == ends[:, edges]).any(axis=0)
    assert np.where(spots.edge < 0, at_its_end, on_it).mean() >= 0.999


def test_dependent_and_hourly_traffic_is_shared_out_too():
    edges, nodes = tables(SQUARE, ROADS[:4])
    hours = {f"t_{hour:02}": 100.0 + 100 * (hour == 8) for hour in range(24)}
    observed = simroute.read_network(edges.drop(columns=["mean", "sd"]).assign(**hours), nodes)
    trip = at(500), at(1000, 250), 100
    found = simroute.route(observed, *trip, "chernoff:joint=true")
    assert found["exact_on_time"] == pytest.approx(23 / 24)
    for depart, seconds in (("07:30", 75), ("08:30", 150)):
        found = simroute.route(observed, *trip, "optimal", depart=depart)
        assert found["mean"] == pytest.approx(seconds, abs=0.01)

    normal = simroute.Copula(simroute.laws.normal([100] * 8, 10), 1.0)
    found = simroute.route(observed.with_traffic(normal), *trip, "cvar")
    assert (found["mean"], found["sd"]) == pytest.approx((75, 7.5), abs=0.01)


def test_a_saved_study_between_places_keeps_unusual_ids(tmp_path, no_reports):
    graph = simroute.to_networkx(block(turns=pd.DataFrame({"from": [1], "via": [2], "to": [3]})))
    graph = nx.relabel_nodes(graph, {node: (node, "x") for node in graph})
    pairs = [(at(900), at(1000, 200)), (at(900), (2, "x"))]
    simroute.sweep(graph, pairs, 400, ["expected"], trips=2, out=tmp_path / "out")
    results = simroute.load_results(tmp_path / "out")
    assert results.cases["destination"].tolist() == [(2, "x")] * 2
    assert [[node for node, _ in nodes] for nodes in results.routes["nodes"]] == [
        [2, 1, 4, 3, 2],
        [1, 2],
    ]

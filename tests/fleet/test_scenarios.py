"""Fleet scenarios as users write and run them."""

import re

import pandas as pd
import pytest

import simroute
from simroute import InputError
from tests.fleet.cases import log_of, merged, queue_service
from tests.support import MANHATTAN, SHARED, needs_shared

MANHATTAN_FLEET = """
kind = "fleet"
seed = 1
replications = 2
policies = ["expected", "olfc"]
[network]
{network}
[fleet]
stations = "{folder}/stations.csv"
vehicles = [2, 1, 1, 2, 2, 0, 2, 2]
hospitals = "{folder}/hospitals.csv"
dispatch = "nearest"
[calls]
per_hour = 18.8
where = "{folder}/population.csv"
duration = "5h"
warm_up = "1h"
dispatch_delay = "2.5min"
on_scene = {{ law = "exponential", mean = "7.6min" }}
transport = 0.85
handover = {{ law = "exponential", mean = "4min" }}
priorities = [
  {{ name = "high", share = 0.42, target = "8min" }},
  {{ name = "low", share = 0.58, target = "10.5min" }},
]
"""


@needs_shared
@pytest.mark.parametrize(
    "network", ['file = "{0}/edges.csv"\nnodes = "{0}/nodes.csv"', 'file = "{0}/roads.osm.pbf"']
)
def test_manhattan_with_its_published_tables(write, cli_json, network):
    folder = MANHATTAN.as_posix()
    text = MANHATTAN_FLEET.format(network=network.format(folder), folder=folder)
    answer = cli_json("run", write(text, "fleet.toml"))
    expected, olfc = answer["policies"]
    assert (expected["policy"], expected["diff"], expected["late_bound"]) == ("expected", 0, None)
    assert olfc["diff_ci"][0] <= olfc["diff"] <= olfc["diff_ci"][1]
    assert 0 < olfc["tightness"] <= 1
    assert 150 < expected["mean"] < expected["p90"]
    assert 0.2 < expected["utilisation"] < 1
    assert (len(answer["stations"]), len(answer["hospitals"])) == (8, 10)
    assert answer["stations"][0]["y"] == pytest.approx(40.710077, abs=0.003)
    assert ("OpenStreetMap" in (answer["credit"] or "")) == ("osm" in network)
    assert any("pread model" in warning for warning in answer["warnings"]) == ("osm" in network)


@needs_shared
def test_stations_and_calls_at_zones(write):
    changes = {
        "replications": 1,
        "policies": ["expected", "olfc"],
        "network": {"file": str(next(SHARED.glob("data/tntp/**/Anaheim_net.tntp")))},
        "fleet": {"stations": [1, 20], "vehicles": [1, 1], "hospitals": [5]},
        "calls": {"where": list(range(1, 39)), "per_hour": 2, "duration": "4d", "transport": 0.5},
    }
    results = simroute.run(queue_service(write, **changes))
    assert results.calls["cleared"].notna().all()
    assert set(results.dispatches["state"]) == {"idle", "returning"}


def test_places_keep_off_motorways_and_long_moves_are_told(write):
    roads = [(1, 2, "residential"), (2, 3, "motorway_link"), (3, 4, "motorway")]
    rows = "".join(f"{a},{b},{kind},60,0\n{b},{a},{kind},60,0\n" for a, b, kind in roads)
    changes = {
        "network": {
            "file": str(write(f"source,target,highway,mean,sd\n{rows}", "roads.csv")),
            "nodes": str(write("id,lat,lon\n1,50,8\n2,50,8.02\n3,50,8.03\n4,50,8.04", "nodes.csv")),
        },
        "fleet": {"stations": [4]},
        "calls": {"where": str(write("lat,lon\n50,8.029\n", "where.csv")), "duration": "1h"},
    }
    results = simroute.run(queue_service(write, replications=2, **changes))
    assert set(results.calls["node"]) == {2}
    assert (
        "where.csv, line 2: the place 50,8.029 is 643 m from its road"
        in results.to_dict()["warnings"][0]
    )


def test_a_folder_reopens_and_prints(write, cli, tmp_path):
    assert cli("init", tmp_path, "--like", "fleet").exit_code == 0
    text = (tmp_path / "scenario.toml").read_text("utf-8")
    short = text.replace('"7d"', '"6h"').replace("replications = 6", "replications = 2")
    short = short.replace("[4, 5, 6]", "[4, 5]").replace('"routine"', '"=$x$ [b]"')
    ran = cli("run", write(short, "short.toml"), "--out", tmp_path / "out")
    assert ran.exit_code == 0, ran.stderr
    assert re.search(r"5 vehicles +olfc +most-reliable", ran.stdout)
    assert "=$x$ [b], in 9 min" in ran.stdout
    for plot in ("coverage", "response_times", "fleet_size"):
        assert (tmp_path / "out" / f"{plot}.png").stat().st_size > 10_000
    results = simroute.load_results(tmp_path / "out")
    sheet = pd.read_csv(tmp_path / "out" / "calls.csv")
    assert set(sheet["priority"]) == {"urgent", "'=$x$ [b]"}
    counted = results.calls.query("counted")
    for what in ("priority", "hour", "area"):
        shares = counted.groupby(["policy", what], observed=True)["on_time"].mean().to_dict()
        assert results.by(what).dropna(subset="on_time").set_index(["policy", what])[
            "on_time"
        ].to_dict() == pytest.approx(shares)


def test_stations_may_list_their_vehicles_and_capacities(write):
    stations = write("Name,Node,Vehicles,Capacity\nNorth,a,2,2\nSouth,b,1,\n", "stations.csv")
    changes = {"stations": str(stations), "vehicles": None, "sizes": [7]}
    scenario = queue_service(write, replications=1, fleet=changes, calls={"duration": "1h"})
    results = simroute.run(scenario)
    given, spread = results.policies["allocation"]
    assert given == [2, 1]
    assert sum(spread) == 7
    assert spread[0] <= 2
    assert results.by("vehicle")["station"].tolist()[:3] == ["North", "North", "South"]


def test_a_run_without_calls_says_so(write):
    results = simroute.run(queue_service(write, calls={"per_hour": 1e-9, "duration": "1h"}))
    assert "No call came" in results.to_dict()["warnings"][0]
    assert results.calls.empty


TWO = [{"name": "a", "share": 0.5, "target": 1}, {"name": "b", "share": 0.4, "target": 1}]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kind": "flet"}, "Did you mean 'fleet'"),
        ({"calls": {"on_sceen": 5}}, "calls: unknown key 'on_sceen'. Did you mean 'on_scene'"),
        ({"calls": {"on_scene": {"mean": "soon"}}}, "calls.on_scene: 'soon' is not a duration"),
        ({"calls": {"on_scene": {"law": "gama"}}}, "Did you mean 'gamma'"),
        ({"calls": {"transport": 0.5}}, "fleet.hospitals: it is missing"),
        ({"calls": {"transport": 85}}, "calls.transport: it should be less than or equal to 1"),
        ({"calls": {"priorities": TWO}}, "calls.priorities: the shares add up to 0.9"),
        ({"calls": {"profile": [1, 2]}}, "calls.profile: it has 2 numbers"),
        ({"calls": {"duration": None}}, "give the time to simulate"),
        ({"calls": {"duration": "99999d"}}, "the limits are 2,000,000 calls"),
        ({"calls": {"log": "log.csv"}}, "exactly one of per_hour, log"),
        ({"fleet": {"vehicles": [1, 2]}}, "fleet.vehicles: it has 2 numbers, and there are 1"),
        ({"fleet": {"vehicles": [0]}}, "fleet.vehicles: give from 1"),
        ({"fleet": {"vehicles": None}}, "fleet.vehicles: it is missing"),
        ({"fleet": {"stations": ["c"]}}, "fleet.stations: the list, entry 1: unknown node 'c'"),
        ({"fleet": {"dispatch": "nearst"}}, "fleet.dispatch: .* Did you mean 'nearest'"),
        ({"fleet": {"shifts": [{"start": "7", "end": "9:00", "vehicles": [1]}]}}, "time of day"),
        ({"travel": {"observed": True}}, "no observation for Monday at 00:00"),
        ({"sizing": {"share": 0.9, "priority": "al"}}, "Did you mean 'all'"),
        ({"sizing": {"share": 0.9}, "replications": 1}, "needs replications"),
    ],
)
def test_mistakes_are_named(write, changes, message):
    with pytest.raises(InputError, match=message):
        simroute.run(merged(queue_service(write), changes))


def test_mistakes_in_tables_name_the_line(run_line, write):
    with pytest.raises(InputError, match=r"log.csv, line 2: unknown priority 'hihg'. Did you"):
        run_line(log_of((500, 1, "hihg"), (0, 1, "low")))
    write("source,target,mean,sd\n0,4,1,0\n4,0,1,0\n0,9,1,0\n", "dead_end.csv")
    with pytest.raises(InputError, match="line 3: no route leads from node 9 to node 0"):
        run_line(log_of((0, 4, "low"), (5, 9, "low")), network={"file": "dead_end.csv"})

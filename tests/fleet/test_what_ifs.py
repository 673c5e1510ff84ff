"""What-ifs on cases worked by hand, their pairing with the fleet as it is, and siting."""

import math

import numpy as np
import pandas as pd
import pytest

import simroute
from simroute import InputError
from simroute.report.contents import contents_of
from tests.fleet.cases import log_of, merged, queue_service

STATIONS = "name,node,vehicles\nWest,0,1\n14,4,1"
#: Two calls near each station, far apart in time.
LOG = log_of(*((5000 * n, node, "high") for n, node in enumerate([0, 1, 4, 4])))


@pytest.fixture
def run_what_if(run_line, write):
    def run(log=LOG, fleet=(), calls=(), **change):
        write(STATIONS, "stations.csv")
        write("name,node\nMercy,4\nGeneral,0", "hospitals.csv")
        sites = {"stations": "stations.csv", "vehicles": None, "hospitals": "hospitals.csv"}
        what_if = [{"name": "Change", **change}]
        return run_line(log, fleet=sites | dict(fleet), calls=dict(calls), what_if=what_if)

    return run


def changed(results, column="response"):
    return results.calls.query("policy == 'Change'")[column].tolist()


@pytest.mark.parametrize(
    ("change", "responses", "vehicles"),
    [
        ({"vehicles": {"14": 0}}, [0, 100, 400, 400], 1),
        ({"close": "west"}, [400, 300, 0, 0], 1),
        ({"move": {"14": 2}}, [0, 100, 200, 200], 2),
        ({"open": {"name": "Mid", "place": 1}}, [0, 0, 0, 0], 3),
        ({"open": {"name": "Mid", "place": 3}, "close": [14]}, [0, 100, 100, 100], 2),
        (
            {
                "vehicles": {"14": 0},
                "shifts": [{"start": "4:00", "end": "5:00", "vehicles": {"14": 1}}],
            },
            [0, 100, 400, 0],
            2,
        ),
        ({"vehicles": {"West": 0, "14": 0}, "roster": [1] * 24}, [400, 300, 0, 0], 1),
    ],
)
def test_stations_and_vehicles(run_what_if, change, responses, vehicles):
    results = run_what_if(**change)
    assert changed(results) == responses
    as_it_is, row = results.to_dict()["policies"]
    assert (as_it_is["what_if"], as_it_is["on_time"], as_it_is["vehicles"]) == (None, 1, 2)
    assert (row["what_if"], row["vehicles"]) == ("Change", vehicles)
    assert row["diff"] == row["effect"]["diff"] == -np.mean(np.array(responses) > 300)


@pytest.mark.parametrize("change", [{"close": "14"}, {"vehicles": {"14": 0}}])
def test_no_vehicle_moves_up_to_a_closed_station(run_what_if, change):
    log = log_of(*((5000 * n, 4, "high") for n in range(3)))
    assert changed(run_what_if(log, {"redeploy": "dmexclp"}, **change)) == [400] * 3


def test_an_effect_is_told_by_priority_and_area(run_what_if):
    effect = run_what_if(close=["14"]).to_dict()["policies"][1]["effect"]
    assert effect["changes"] == ["Station 14 closes, and the fleet loses its 1 vehicle."]
    high, low = effect["by_priority"]
    assert (high["diff"], high["mean_diff"], low["calls"]) == (-0.5, 200, 0)
    parts = [(own["area"], own["diff"], own["part"]) for own in high["by_area"]]
    assert parts == [("West", 0, 0), ("14", -1, -0.5)]


def test_vehicles_change_by_type(run_what_if):
    types = [{"name": "engine"}, {"name": "medic", "vehicles": [1, 0], "answers": "low"}]
    types[0]["answers"] = "high"
    log = log_of((0, 4, "low"), (5000, 4, "high"))
    results = run_what_if(log, {"types": types}, vehicles={"14": {"medic": 1, "engine": 0}})
    assert results.calls["response"].tolist() == [400, 0, 0, 400]
    with pytest.raises(InputError, match=r"what_if\[1\].vehicles: say of which type"):
        run_what_if(log, {"types": types}, vehicles={"14": 2})


def test_a_hospital_closes_or_slows(run_what_if):
    log = "time,node,priority,transport,handover\n2024-01-01 00:00,3,low,yes,600"
    assert changed(run_what_if(log, close_hospitals="Mercy"), "cleared") == [100 + 50 + 300 + 600]
    slower = run_what_if(log, longer_handover={"Mercy": "5min"})
    assert changed(slower, "cleared") == [100 + 50 + 100 + 900]
    with pytest.raises(InputError, match="Keep one open"):
        run_what_if(log, close_hospitals=["Mercy", "General"])


@pytest.mark.parametrize("policy", ["expected", "olfc", "clairvoyant", "expected:sees=feed"])
def test_a_closed_road_is_driven_round_but_places_on_it_are_reached(run_line, write, policy):
    write("source,target,mean,sd,directed\n0,1,100,0,no\n0,2,150,0,no\n2,1,150,0,no", "ring.csv")
    write("id,x,y\n0,0,0\n1,1000,0\n2,500,900", "nodes.csv")
    log = "time,x,y,priority\n2024-01-01 00:00,1000,0,low\n2024-01-01 05:00,500,0,low"
    results = run_line(
        log,
        policies=[policy],
        network={"file": "ring.csv", "nodes": "nodes.csv"},
        fleet={"hospitals": None},
        what_if=[{"name": "Works", "close_roads": [{"road": [1, 0]}]}],
    )
    assert results.calls["response"].tolist() == [100, 50, 300, 50]


@pytest.mark.parametrize("factor", [0.5, 2.3])
def test_demand_changes_and_the_calls_that_stay_are_the_same(write, factor):
    changes = {"replications": 1, "fleet": {"vehicles": [30]}, "calls": {"duration": "4d"}}
    scenario = queue_service(write, **changes, what_if=[{"name": "Change", "demand": factor}])
    calls = simroute.run(scenario).calls.eval("on_scene = left_scene - arrived")
    before, after = (
        own[["received", "on_scene"]].round(4) for _, own in calls.groupby("policy", observed=True)
    )
    assert len(pd.merge(before, after)) == min(len(before), len(after))
    assert len(after) / len(before) == pytest.approx(
        factor, abs=3.5 * math.sqrt(1.3 * factor / len(before))
    )


def test_a_logs_calls_grow_in_one_area_at_their_own_hours(run_what_if):
    log = log_of(
        *((86400 * day + 3600 * (6 + 3 * node), node, "low") for day in range(9) for node in (0, 4))
    )
    calls = run_what_if(log, demand={"14": 3}).calls.query("policy == 'Change'")
    assert calls.groupby("area", observed=True).size().to_dict() == {"West": 9, "14": 27}
    added = calls[18:]
    assert (abs(added["received"] % 86400 - 18 * 3600) <= 1800).all()
    assert added["received"].nunique() == 18
    np.testing.assert_allclose(
        (added["time"] - pd.Timestamp("2024-01-01")).dt.total_seconds(),
        added["received"],
        atol=1e-3,
    )


TOWN = {
    "kind": "fleet",
    "replications": 4,
    "policies": ["expected"],
    "network": {"generator": "grid", "size": 6},
    "fleet": {"stations": [0, 7], "vehicles": [1, 1]},
    "calls": {
        "per_hour": 2,
        "duration": "2d",
        "on_scene": "10min",
        "priorities": [{"name": "all", "target": "4min"}],
    },
}


def test_what_ifs_leave_the_fleet_as_it_is_alone_and_are_paired_with_their_own_rule():
    rules = {"fleet": {"dispatch": ["nearest", "most-reliable"]}, "replications": 2}
    what_ifs = [
        {"name": "Same", "demand": 1},
        {"name": "New", "open": {"name": "Far", "place": 35}},
    ]
    alone = simroute.run(merged(TOWN, rules))
    beside = simroute.run(merged(TOWN, rules | {"what_if": what_ifs}), workers=2)
    assert beside.calls["response"][: len(alone.calls)].equals(alone.calls["response"])
    rows = beside.to_dict()["policies"]
    assert [row["effect"]["against"] for row in rows[2:]] == [
        rows[0]["policy"],
        rows[1]["policy"],
    ] * 2
    assert [row["effect"]["diff"] for row in rows[2:4]] == [0, 0]
    assert rows[4]["new_stations"][0]["node"] == 35


ROSTER, SHIFTS = [1] * 8 + [3] * 16, [{"start": "7:00", "end": "19:00", "vehicles": [0, 1]}]


def test_restating_the_fleet_changes_no_call():
    fleet = {"roster": ROSTER, "shifts": SHIFTS, "redeploy": "dmexclp"}
    same = {"name": "Same", "roster": ROSTER, "shifts": SHIFTS, "vehicles": {"station 1": 1}}
    results = simroute.run(merged(TOWN, {"fleet": fleet, "replications": 1, "what_if": same}))
    before, after = (own["response"].tolist() for _, own in results.calls.groupby("policy"))
    assert before == after
    assert results.to_dict()["policies"][1]["effect"]["changes"] == []


def test_shifts_that_change_are_told_and_others_stay(run_what_if):
    later = [SHIFTS[0] | {"start": "22:00", "end": "6:30", "days": ["sat", "sun"]}]
    results = run_what_if(fleet={"shifts": SHIFTS}, shifts=later, vehicles={"Station 14": 0})
    assert results.to_dict()["policies"][1]["effect"]["changes"] == [
        "Station 14 has 0 vehicles in place of 1 round the clock, and keeps 1 on shifts.",
        "The shifts lose 1 vehicle at Station 14 from 07:00 to 19:00.",
        "The shifts gain 1 vehicle at Station 14 from 22:00 to 06:30 on Sat and Sun.",
    ]
    with pytest.raises(InputError, match=r'only vehicles of shifts .* write close = \["14"\]'):
        run_what_if(fleet={"shifts": SHIFTS, "vehicles": [1, 0]}, vehicles={"14": 0})


def test_a_compliance_table_can_follow_a_new_station(run_what_if):
    fleet = {"redeploy": "compliance-table", "compliance_table": [["West"], ["West", "14"]]}
    log, new = log_of((5000, 3, "high")), {"name": "Mid", "place": 3, "vehicles": 0}
    unlisted = run_what_if(log, fleet, open=new)
    assert changed(unlisted) == [100]
    assert "does not list it" in unlisted.to_dict()["policies"][1]["effect"]["changes"][1]
    log = log_of((0, 0, "high"), (5000, 3, "high"))
    assert changed(run_what_if(log, fleet, open=new, compliance_table=[["West", "Mid"]])) == [0, 0]


def test_the_full_response_has_its_own_effect(run_what_if):
    priorities = [{"name": "high", "target": 300, "full_target": 300, "needs": 2}]
    fleet, calls = {"vehicles": [2, 1]}, {"priorities": priorities}
    results = run_what_if(log_of((0, 0, "high")), fleet, calls, vehicles={"West": 1})
    whole = results.effects[results.effects["area"].isna()]
    assert whole[["arrival", "diff"]].to_numpy().tolist() == [["first", 0], ["full", -1]]
    (headline, _), *_ = contents_of(results).decision.findings
    assert "loses 100.0 points of calls with all units there within 5 minutes" in headline


def test_a_type_that_a_what_if_takes_away_is_blamed_on_it(run_what_if):
    types = [{"name": "engine", "answers": "low"}, {"name": "medic", "vehicles": [1, 0]}]
    with pytest.raises(InputError, match=r"the what-if 'Change': .* the fleet has no medic"):
        run_what_if(fleet={"types": types}, close="West")


def test_siting_finds_what_trying_every_site_finds():
    sites = [1, 14, 28, 5]
    each = [{"name": str(node), "open": {"name": "New", "place": node}} for node in sites]
    summary = simroute.run(TOWN | {"what_if": each, "siting": {"candidates": sites}}).to_dict()
    *tried, winner = summary["policies"][1:]
    best = max(tried, key=lambda row: row["on_time"])
    assert summary["siting"]["winner"] == winner["what_if"] == "Add 1 at Site 3"
    assert winner["on_time"] == best["on_time"]
    raced = {own["what_if"]: own["raced"] for own in summary["siting"]["race"]}
    assert len(raced) == 5
    assert raced[winner["what_if"]] != winner["on_time"], "The race has replications of its own."


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({}, "it changes nothing"),
        ({"close": "East"}, r"what_if\[1\].close: unknown station 'East'"),
        ({"close": ["West", 14]}, "leave the fleet from 1"),
        ({"open": {"name": "west", "place": 2}}, "there is a station 'west' already"),
        ({"open": {"name": "", "place": 2}}, r"open\[1\].name: it is empty"),
        ({"move": {"14": 77}}, "a station's place, in 'Change': unknown node"),
        ({"vehicles": [1, 1]}, "it should be a table by name"),
        ({"name": "as it is", "close": "14"}, "the name of the unchanged fleet"),
        ({"close_hospitals": "Mercy"}, "no patient is taken to hospital"),
        ({"close_roads": {"road": [1, 2]}}, "could no longer get between node 0 and node 4"),
        ({"demand": 20}, "For a fifth more calls, write 1.2"),
        ({"demand": {"North": 2}}, "unknown area 'North'"),
    ],
)
def test_mistakes_are_named(run_what_if, change, message):
    with pytest.raises(InputError, match=message):
        run_what_if(**change)


def test_more_calls_that_all_are_on_time_are_no_gain(write):
    changes = {"replications": 3, "fleet": {"vehicles": [30]}, "calls": {"duration": "1d"}}
    scenario = queue_service(write, **changes, what_if=[{"name": "More", "demand": 2}])
    low, high = simroute.run(scenario).to_dict()["policies"][1]["diff_ci"]
    assert low == pytest.approx(-high)
    assert 0 < high < 0.01

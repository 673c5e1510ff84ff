"""Fleets under the conditions and the sight that trips have."""

import pandas as pd
import pytest

import simroute
from simroute import InputError
from tests.fleet.cases import log_of, merged
from tests.fleet.test_properties import random_scenario
from tests.support import every_policy

both_ways = pytest.mark.parametrize("policy", ["expected", "olfc"])
SHUT = {"listed": [{"road": [1, 2], "from": "07:00", "to": "09:00"}]}
EIGHT = 8 * 3600


@both_ways
def test_a_vehicle_slows_down_when_the_hour_turns(run_line, policy):
    calls = {"priorities": [{"name": "high", "target": 300, "speed": 2}]}
    factors = {"factors": [1, 3] + [1] * 22}
    results = run_line(log_of((3550, 2, "high")), policies=[policy], travel=factors, calls=calls)
    assert results.calls["travel"].tolist() == [50 + 3 * 50]
    assert results.to_dict()["policies"][0]["bound_valid"] is not True


@both_ways
def test_a_listed_closure_holds_vehicles_on_every_day(run_line, policy):
    log = log_of((EIGHT, 2, "low"), (86400 + 6 * 3600, 2, "low"), (86400 + EIGHT, 2, "low"))
    results = run_line(log, policies=[policy], incidents=SHUT)
    assert results.calls["travel"].tolist() == [3700, 200, 3700]


@pytest.mark.parametrize("rule", ["nearest", "most-reliable"])
def test_a_dispatcher_with_the_feed_sends_the_vehicle_that_can_get_through(run_line, rule):
    dispatch = [rule, f"{rule}:sees=feed", f"{rule}:sees=feed,delay=2h"]
    fleet = {"stations": [1, 4], "vehicles": [1, 1], "dispatch": dispatch}
    calls = run_line(log_of((EIGHT, 2, "high")), fleet=fleet, incidents=SHUT).calls
    assert calls[["station", "travel"]].to_numpy().tolist() == [[1, 3700], [2, 200], [1, 3700]]


def test_it_also_knows_that_a_vehicle_is_stuck(run_line):
    shut = {"listed": [SHUT["listed"][0] | {"road": [2, 1]}]}
    fleet = {"stations": [1, 4], "vehicles": [1, 1], "dispatch": ["nearest", "nearest:sees=feed"]}
    log = log_of((EIGHT, 2, "high"), (EIGHT + 600, 2, "high"))
    assert run_line(log, fleet=fleet, incidents=shut).calls["station"].tolist() == [1, 1, 1, 2]


def test_it_promises_no_time_where_it_sees_no_open_way(run_line):
    results = run_line(
        log_of((EIGHT, 2, "high")), fleet={"dispatch": "nearest:sees=feed"}, incidents=SHUT
    )
    assert results.to_dict()["policies"][0]["promised_mean"] is None


@pytest.mark.parametrize("rule", ["nearest:sees=next", "nearest:delay=60"])
def test_a_dispatcher_has_a_feed_or_nothing(run_line, rule):
    with pytest.raises(InputError, match="feed"):
        run_line(log_of((0, 2, "high")), fleet={"dispatch": rule})


def test_a_crew_with_the_feed_also_returns_by_it(run_line, write):
    write("source,target,mean,sd\n0,4,100,0\n4,0,100,0\n4,5,80,0\n5,0,80,0\n", "loop.csv")
    shut = {"listed": [SHUT["listed"][0] | {"road": [4, 0]}]}
    changes = {"network": {"file": "loop.csv"}, "policies": ["expected", "expected:sees=feed"]}
    calls = run_line(log_of((EIGHT, 4, "low")), incidents=shut, **changes).calls
    assert (calls["returned"] - calls["cleared"]).tolist() == [3550, 160]


def test_a_log_is_driven_through_the_recording_of_its_day(run_line, write):
    moments = pd.date_range("2023-12-31", periods=72, freq="1h")
    table = pd.concat(
        pd.DataFrame({"source": a, "target": b, "timestamp": moments, "time": range(100, 172)})
        for a, b in ((0, 4), (4, 0))
    )
    write(table.to_csv(index=False), "recorded.csv")
    network = {"file": "recorded.csv", "fit": "replay"}
    results = run_line(log_of((EIGHT, 4, "low")), network=network)
    assert results.calls["travel"].tolist() == [132]
    assert "in_sample" in results.to_dict()["warning_kinds"]

    # Random calls start with the recording, on a Sunday, and keep to their hour of the week.
    calls = {"log": None, "per_hour": 0.1, "duration": "2d", "profile": [0] * 3 + [1] + [0] * 164}
    calls |= {"where": [4], "priorities": [{"name": "all", "target": 600}]}
    assert run_line("", network=network, calls=calls).calls["travel"][0] == 127
    with pytest.raises(InputError, match="outruns the recording"):
        run_line(log_of((5 * 86400, 4, "low")), network=network)


@pytest.mark.parametrize(
    ("called", "expected"), [("13:10Z", 108), ("09:10-04:00", 108), ("13:10", 113)]
)
def test_a_log_meets_a_recording_by_the_instant_if_both_tell_their_zone(
    run_line, write, called, expected
):
    rows = [
        f"{ends},2024-01-01T{h:02}:00-05:00,{100 + h}" for ends in ("0,4", "4,0") for h in range(24)
    ]
    write("source,target,timestamp,time\n" + "\n".join(rows), "recorded.csv")
    log, network = (
        f"time,node,priority\n2024-01-01T{called},4,low",
        {"file": "recorded.csv", "fit": "replay"},
    )
    assert run_line(log, network=network).calls["travel"].tolist() == [expected]


def stormy(**changes):
    incidents = {"per_hour": 8, "duration": "20min", "slowdown": "closed", "upstream": 30}
    return merged(
        random_scenario(4), {"incidents": incidents, "calls": {"duration": "3h"}} | changes
    )


def test_the_vehicles_of_a_replication_meet_one_set_of_incidents(run_line):
    incidents = {"per_hour": 8, "duration": "20min", "slowdown": "closed"}
    log = log_of(*((3 * 3600 * n, 3, "low") for n in range(8) for _ in range(2)))
    calls = run_line(log, incidents=incidents, fleet={"vehicles": [2]}, replications=2).calls
    first, second = calls["travel"].to_numpy().reshape(-1, 2).T
    assert first == pytest.approx(second) and len(set(first)) > 5
    assert first[:8].tolist() != first[8:].tolist()


@pytest.mark.parametrize("sight", ["sees=next", "sees=feed,delay=1min"])
def test_every_policy_drives_a_fleet_with_sight(sight):
    policies = [f"{spec}{',' if ':' in spec else ':'}{sight}" for spec in every_policy()]
    policies += [f"expected:{sight},loop=closed"]
    calls = simroute.run(
        stormy(policies=policies, replications=1, calls={"duration": "40min"})
    ).calls
    assert len(calls) >= 3 * len(policies) and calls["arrived"].notna().all()


def test_results_depend_neither_on_the_order_of_options_nor_on_workers():
    policies, rules = (
        ["expected", "olfc:sees=feed,delay=30"],
        ["most-reliable:sees=feed", "nearest"],
    )

    def calls(step, workers):
        scenario = stormy(policies=policies[::step], fleet={"dispatch": rules[::step]})
        found = simroute.run(scenario, workers=workers).calls.astype({"policy": str})
        return found.sort_values(["policy", "replication", "call"], ignore_index=True)

    pd.testing.assert_frame_equal(calls(1, 1), calls(-1, 2))

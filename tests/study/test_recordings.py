"""Driving through a recording as it happened."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simroute
from simroute import InputError
from tests.fleet.cases import merged
from tests.support import SHARED, needs_shared


def readings(days=1):
    """Two roads from 0 to 1. The quicker one jams from 08:00 on each day, for ever longer."""
    moments = pd.date_range("2024-01-01", periods=288 * days, freq="5min")
    minutes = moments.hour * 60 + moments.minute - 480
    quick = np.where((minutes >= 0) & (minutes < 20 * moments.day), 1200, 240)
    roads = [("quick", quick), ("steady", 400)]
    return pd.concat(
        pd.DataFrame({"source": 0, "target": 1, "key": key, "timestamp": moments, "time": time})
        for key, time in roads
    )


@pytest.fixture
def replay(write):
    def run(table, *departures, **changes):
        scenario = {
            "kind": "trips",
            "policies": ["expected"],
            "network": {"file": str(write(table.to_csv(index=False))), "fit": "replay"},
            "pairs": {"listed": [[0, 1]]},
            "deadlines": {"absolute": 420},
            "departures": {"listed": [f"2024-01-{when}" for when in departures]},
        }
        return simroute.run(merged(scenario, changes))

    return run


def times_by_policy(results):
    return results.trips.groupby("policy", observed=True)["time"].agg(list).to_dict()


def test_each_reading_holds_until_the_next_and_a_feed_shows_those_of_its_delay(replay):
    policies = ["expected", "expected:sees=feed", "expected:sees=feed,delay=5min", "clairvoyant"]
    results = replay(readings(), "01 07:00", "01 07:58", "01 08:00", "01 08:20", policies=policies)
    blind, live, late, hindsight = map(times_by_policy(results).get, policies)
    assert blind == pytest.approx([240, 120 + 600, 1200, 240])
    assert live == pytest.approx([240, 720, 400, 240])
    assert late == pytest.approx([240, 720, 1200, 400])
    assert hindsight == pytest.approx([240, 400, 400, 240])
    assert results.trips["departure"].iloc[1] == "2024-01-01 07:58"


def test_the_order_of_the_rows_does_not_matter(replay):
    shuffled = pd.concat([readings()[:1], readings()[1:].sample(frac=1, random_state=1)])
    assert replay(shuffled, "01 07:58").trips["time"].item() == pytest.approx(720)


def without(table, start, end):
    lost = (table["key"] == "quick") & table["timestamp"].between(start, end, "left")
    return table[~lost]


def test_gaps_are_bridged_up_to_a_length_and_counted(replay):
    table = without(readings(), "2024-01-01 07:40", "2024-01-01 08:10")
    table = without(table, "2024-01-01 12:00", "2024-01-01 14:00")
    results = replay(table, "01 08:00", "01 14:00")
    assert results.trips["time"].tolist() == pytest.approx([240, 240])
    assert any(
        "before: 1. Longer ones, which no vehicle may meet: 1." in own
        for own in results.to_dict()["warnings"]
    )
    with pytest.raises(InputError, match=r"gap .* from 0 to 1 at 2024-01-01 12:00. Raise max_gap"):
        replay(table, "01 11:58")
    assert replay(table, "01 13:00", network={"max_gap": "2h"}).trips[
        "time"
    ].item() == pytest.approx(240)
    with pytest.raises(InputError, match="gap"):
        replay(table, "01 08:00", network={"max_gap": "25min"})
    around = replay(table, "01 13:00", policies=["clairvoyant", "expected:sees=next"])
    assert around.trips["time"].tolist() == pytest.approx([400, 400])


@pytest.mark.parametrize("policy", ["expected", "olfc", "expected:sees=next", "clairvoyant"])
def test_a_trip_that_outruns_the_recording_is_an_error(replay, policy):
    with pytest.raises(InputError, match="at 2024-01-02 00:00 outruns the recording"):
        replay(readings(), "01 23:58", policies=[policy])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"departures": None}, "departures: it is missing"),
        ({"departures": {"listed": ["08:00"]}}, "a time without a date is not in a recording"),
        ({"departures": {"listed": ["2023-12-31"]}}, "from 2024-01-01 00:00 to 2024-01-02 00:00"),
        ({"belief": {"until": "2023-01-01"}}, "belief: .* no observation before 2023-01-01"),
        ({"belief": {"fit": "replay"}}, "cannot be a recording"),
        ({"network": {"fit": "gamma", "max_gap": "1h"}}, "is not replayed"),
        ({"belief": {"fit": "hourly", "correlation": 0.3}}, "correlation would blur"),
        ({"travel": {"observed": True}}, "follows the clock already"),
        ({"precision": 0.01}, "come from its days"),
    ],
)
def test_wrong_replays_are_explained(replay, changes, message):
    with pytest.raises(InputError, match=message):
        replay(readings(), "01 08:00", **changes)


def test_a_belief_is_labelled_in_sample_unless_its_days_are_others(replay):
    def summary(**changes):
        return replay(readings(3), "03 08:00", "03 08:30", **changes).to_dict()

    for belief in (None, {"fit": "hourly"}, {"since": "2024-01-02"}):
        found = summary(belief=belief)
        assert "(in-sample)" in found["belief"] and "in_sample" in found["warning_kinds"]
    held_out = summary(belief={"fit": "hourly", "until": "2024-01-03"})
    assert "in-sample" not in json.dumps(held_out)
    # It has learnt the rush hour from the other days, and takes the steady road then.
    assert held_out["policies"][0]["mean"] == pytest.approx(400)
    assert summary(belief={"until": "2024-01-03"})["policies"][0]["mean"] == pytest.approx(1200)


def test_an_hourly_belief_has_the_spread_that_is_left_within_the_hours(write):
    hourly = simroute.read_network(readings(), fit="hourly").traffic
    recording = simroute.read_network(readings(), fit="replay")
    found = simroute.route(
        recording, 0, 1, 300, "chernoff", belief=hourly, depart="2024-01-01 03:00"
    )
    assert 0 < found["late_bound"] < 1 and found["bound_valid"] is False
    assert (found["mean"], found["sd"]) == (pytest.approx(240), 0)


def test_intervals_come_from_days_and_one_day_gives_none(replay):
    policies = ["expected", "expected:sees=feed"]
    departures = [f"0{day} 08:{minute}" for day in range(1, 4) for minute in ("00", "25", "45")]
    blind, fed = replay(readings(3), *departures, policies=policies).to_dict()["policies"]
    gains = np.array([1, 2, 3]) / 3
    assert (blind["trips"], fed["diff"]) == (9, pytest.approx(gains.mean()))
    by_days = stats.t.interval(0.95, 2, gains.mean(), stats.sem(gains))
    assert fed["diff_ci"] == pytest.approx(by_days)

    lone = replay(readings(3), *departures[:3], policies=[*policies, "optimal"])
    for row in lone.to_dict()["policies"][1:]:
        keys = ("on_time_ci", "diff_ci", "exact_diff", "exact_on_time", "shortfall")
        assert [row[key] for key in keys] == [None] * 5


def test_a_spread_is_added_only_if_it_is_given(replay):
    found = replay(readings(), "01 03:00", network={"spread": 0.1}, trips=4000).trips["time"]
    assert found.mean() == pytest.approx(240, abs=4 * 24 / 4000**0.5)
    assert found.std() == pytest.approx(24, abs=4 * 24 / 8000**0.5)


def test_a_recording_on_the_command_line_with_its_report(cli, write, tmp_path):
    file = write(readings().to_csv(index=False))
    trip = file, "--fit", "replay", "--from", 0, "--to", 1, "--deadline", 420
    policies = "--policy", "expected", "--policy", "expected:sees=feed"
    done = cli("compare", *trip, *policies, "--depart", "2024-01-01 08:00", "--out", tmp_path / "o")
    assert done.exit_code == 0 and "a live feed at departure only gains 100.00" in done.stdout
    assert (tmp_path / "o" / "value_of_information.pdf").exists()
    assert "--depart" in cli("route", *trip).stderr
    assert "a recording from 2024-01-01" in cli("inspect", *trip[:3]).stdout


@needs_shared
def test_los_angeles_gives_the_reference_answers():
    file = SHARED / "data" / "los-angeles" / "speeds.parquet"
    network = simroute.read_network(file, fit="replay")
    policies = {
        "usual": "expected",
        "feed_at_departure": "expected:sees=feed,delay=5min",
        "feed_on_the_way": "expected:sees=feed,delay=5min,loop=closed",
        "hindsight": "clairvoyant",
    }
    depart = {"from": "2012-03-06 06:00", "to": "2012-03-06 19:45", "every": "15min"}
    for case in json.loads((SHARED / "reference" / "information.json").read_text())["los_angeles"]:
        trip = case["from"], case["to"], case["deadline"]
        found = simroute.compare(network, *trip, policies, depart=depart).policies
        for name in policies:
            assert found["mean"][name] == pytest.approx(case[name]["mean"], abs=0.01)
            assert found["on_time"][name] == pytest.approx(case[name]["on_time"], abs=1e-6)

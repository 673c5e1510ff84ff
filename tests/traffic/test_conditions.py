"""The one mechanism: paces, incidents and the calendar, against sums done by hand."""

import math
from datetime import date, datetime, time

import numpy as np
import pandas as pd
import pytest

import simroute
from simroute import InputError, laws
from simroute.engine.live_conditions import LiveConditions
from simroute.io.tables.timestamps import calendar_in
from simroute.study.scenario import validated
from simroute.traffic.calendar import DAY, WEEK, read_moment, seconds_between, wall_text
from simroute.traffic.paces import pace_at
from tests.support import chain, hourly_network, network_of, paths_across, share_tolerance

RUSH = [1.0] * 8 + [3.0] + [1.0] * 15


def times(network, *, trips=1, policy="expected", **circumstances):
    last = network.node_ids[-1]
    results = simroute.compare(network, 0, last, 1, [policy], trips=trips, **circumstances)
    return results.trips["time"].to_numpy()


@pytest.mark.parametrize("policy", ["expected", "olfc", "expected:sees=next,loop=closed"])
def test_a_trip_that_runs_into_the_rush_hour_slows_down(policy):
    road = chain(laws.constant(600), laws.constant(600))
    depart = ["07:00", "07:45", "07:55", "08:00", "08:45", "sun 23:55"]
    found = times(road, trips=6, policy=policy, depart=depart, travel={"factors": RUSH})
    assert found.tolist() == [1200, 900 + 3 * 300, 300 + 3 * 900, 3600, 900 + 900, 1200]


def test_each_edge_follows_its_own_observed_hours():
    road = hourly_network([(0, 1, {8: 1200}, 600), (1, 2, {8: 0}, 100)])
    found = times(road, trips=3, depart=["07:55", "08:50", "09:00"])
    assert found == pytest.approx([300 + 600, 600 + 300 + 100, 700])


def shut(**changes):
    return {"listed": [{"road": [1, 2], "from": "07:00", "to": "09:00"} | changes]}


def test_a_listed_closure_holds_a_vehicle_until_it_ends_on_every_day():
    road = chain(laws.constant(60), laws.constant(120))
    depart = ["06:50", "06:58", "08:00", "thu 08:00", "09:00"]
    found = times(road, trips=5, depart=depart, incidents=shut())
    assert found.tolist() == [180, 180 + 7200, 3600 + 120, 3600 + 120, 180]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"slowdown": 2}, [300, 300]),
        ({"slowdown": 2, "upstream": "1min"}, [360, 360]),
        ({"from": "tue 07:00", "to": "tue 09:00"}, [180, 3720]),
        ({"from": "2024-01-01 07:00"}, [3720, 180]),
        ({"from": "22:00", "to": "08:30"}, [1920, 1920]),
        ({"road": [2, 1], "both_ways": True}, [3720, 3720]),
        ({"road": [0, 1, 2]}, [3780, 3780]),
    ],
)
def test_the_keys_of_a_listed_incident(changes, expected):
    road = chain(laws.constant(60), laws.constant(120))
    depart = ["2024-01-01 08:00", "2024-01-02 08:00"]
    assert times(road, trips=2, depart=depart, incidents=shut(**changes)).tolist() == expected


def test_sources_multiply_and_the_worst_of_two_incidents_counts():
    listed = [shut(slowdown=factor)["listed"][0] for factor in (2, 5)]
    road, rush = chain(laws.constant(10), laws.constant(10)), {"factors": RUSH}
    assert times(road, depart="08:00", travel=rush, incidents={"listed": listed}) == [30 + 150]


def test_even_an_edge_that_takes_no_time_can_be_closed():
    road = chain(laws.constant(60), laws.constant(0))
    assert times(road, depart="08:00", incidents=shut()) == [3600]


def world_of(network_file, **sections):
    keys = {
        "kind": "trips",
        "policies": ["expected"],
        "network": {"file": str(network_file)},
        "pairs": {"listed": [[0, 1]]},
        "deadlines": {"absolute": 1},
    }
    study = validated(keys | sections, "test").study(network_file, ())
    return study.new_world().start_at(study.departure(0))


def paces_of(start, trips, now=0.0):
    edges = range(len(start.network.tail))
    drawn = (LiveConditions(start, trip).cover(now, now + 1) for trip in range(trips))
    return np.array([[pace_at(paces, edge, now) for edge in edges] for paces in drawn])


@pytest.mark.parametrize("now", [-1800.0, 0.0, 1e6])
@pytest.mark.parametrize(
    "duration",
    ["30min", {"law": "exponential", "mean": 1800}, {"law": "lognormal", "mean": 1800, "sd": 2700}],
)
def test_a_road_is_clear_for_the_share_of_time_that_the_queue_foretells(write, duration, now):
    edges = write("source,target,mean,sd,length\n0,1,9,0,100\n1,2,9,0,300\n")
    start = world_of(edges, incidents={"per_hour": 2, "duration": duration, "slowdown": 4})
    clear = (paces_of(start, 4000, now)[:, :, 0] == 1).mean(axis=0)
    for share, rate in zip(clear, (0.5, 1.5), strict=True):
        expected = math.exp(-rate / 2)
        assert share == pytest.approx(expected, abs=share_tolerance(expected, 4000))


def test_incidents_under_way_at_the_start_are_the_long_ones(write):
    duration = {"law": "discrete", "values": [600, 3000]}
    incidents = {"per_hour": 2, "duration": duration, "slowdown": 4}
    start = world_of(write("source,target,mean,sd\n0,1,9,0\n"), incidents=incidents)
    rows = np.concatenate(
        [LiveConditions(start, trip).cover(0, 0).incidents for trip in range(3000)]
    )
    long = rows[:, 1] - rows[:, 0] > 2000
    assert long.mean() == pytest.approx(5 / 6, abs=share_tolerance(5 / 6, len(long)))


@pytest.mark.parametrize(
    ("keys", "slowed"),
    [
        ({"weight": "exposure"}, [3]),
        ({"weight": "exposure", "upstream": "2min"}, [1, 2, 3]),
        ({"weight": "exposure", "upstream": 121}, [0, 1, 2, 3]),
        ({"weight": {"bridge": 1, "default": 0}}, [2]),
    ],
)
def test_where_incidents_begin_and_how_far_back_they_are_felt(write, keys, slowed):
    rows = [f"{n},{n + 1},60,0,{int(n == 3)},{'bridge' if n == 2 else 'street'}" for n in range(5)]
    edges = write("source,target,mean,sd,exposure,road_class\n" + "\n".join(rows))
    start = world_of(edges, incidents={"per_hour": 2, "duration": "1h", "slowdown": 4} | keys)
    paces = paces_of(start, 50)[:, :, 0]
    assert np.flatnonzero((paces > 1).any(axis=0)).tolist() == slowed
    assert set(paces.ravel()) == {1, 4}


def test_a_slowdown_may_be_a_law():
    incidents = {
        "per_hour": 0.2,
        "duration": "1h",
        "slowdown": {"law": "uniform", "low": 2, "high": 4},
    }
    found = times(chain(laws.constant(0.01)), trips=3000, incidents=incidents) / 0.01
    slowed = found[found > 1.001]
    assert slowed.min() >= 2 and slowed.max() <= 4 and slowed.std() > 0.5


def stormy(rng):
    slowdown = ["closed", 3, {"law": "exponential", "mean": 4, "shift": 1}][rng.integers(3)]
    listed = [{"road": [1, 2], "from": "07:58", "to": "08:03", "upstream": 30}]
    incidents = {"per_hour": 40, "duration": "gamma(mean=300, sd=300)", "upstream": 20}
    factors = {"factors": rng.uniform(0.5, 4, 24).tolist()}
    return {"travel": factors, "incidents": incidents | {"slowdown": slowdown, "listed": listed}}


@pytest.mark.parametrize("policy", ["expected", "clairvoyant"])
@pytest.mark.parametrize("seed", range(3))
def test_leaving_later_never_arrives_earlier(seed, policy):
    conditions, grid = stormy(np.random.default_rng(seed)), simroute.grid(4, seed=seed)
    leaving = np.arange(7 * 3600 + 3000, 8 * 3600 + 300, 75)
    arrivals = [
        at + times(grid, trips=40, policy=policy, depart=wall_text(at)[11:], **conditions)
        for at in leaving.tolist()
    ]
    assert (np.diff(arrivals, axis=0) >= -1e-6).all()
    assert np.ptp(np.array(arrivals) - leaving[:, None], axis=0).min() > 1


@pytest.mark.parametrize("seed", range(3))
def test_times_drawn_in_bulk_are_those_of_the_vehicle_process(seed):
    conditions = stormy(np.random.default_rng(seed)) | {"depart": ["07:50", "07:57", "11:00"]}
    conditions["incidents"] |= {"per_hour": 4, "duration": "gamma(mean=4000, sd=3000)"}
    grid = simroute.grid(4, seed=seed)
    fixed, stepwise = (
        times(grid, trips=200, policy=f"expected:loop={loop}", **conditions)
        for loop in ("open", "closed")
    )
    assert fixed.tolist() == stepwise.tolist()
    assert fixed.max() > 3600 or conditions["incidents"]["slowdown"] != "closed"


def test_hindsight_is_the_earliest_arrival_over_all_routes():
    conditions = stormy(np.random.default_rng(0)) | {"depart": "07:57"}
    grid = simroute.grid(3, seed=2)

    class Along(simroute.Planner):
        edges: tuple[int, ...]

        def prepare(self, trip):
            return lambda progress, kept: simroute.Plan(self.edges)

    routes = {str(path): Along(edges=path) for path in paths_across(grid)}
    found = simroute.compare(grid, 0, 8, 1, routes | {"c": "clairvoyant"}, trips=100, **conditions)
    by_policy = found.trips.pivot(index="trip", columns="policy", values="time")
    assert by_policy["c"].tolist() == by_policy[list(routes)].min(axis=1).tolist()


def test_conditions_that_change_nothing_change_no_record():
    city, policies = simroute.city(6), ["expected", "olfc", "optimal", "clairvoyant"]
    calm = {"depart": ["08:00", "09:30"], "travel": {"factors": [1] * 24}}
    calm["incidents"] = {"per_hour": 0, "duration": 60, "slowdown": 2}
    plain, other = (
        simroute.compare(city, 0, 35, 330, policies, trips=200, **k) for k in ({}, calm)
    )
    pd.testing.assert_frame_equal(plain.trips, other.trips.drop(columns="departure"))


def test_a_road_that_never_opens_is_an_error():
    road = chain(laws.constant(60), laws.constant(120))
    with pytest.raises(InputError, match="still held up"):
        times(road, depart="08:00", incidents=shut(**{"from": "00:00", "to": "24:00"}))


@pytest.mark.parametrize(
    ("circumstances", "message"),
    [
        ({"travel": {"factors": RUSH}}, "depart: it is missing"),
        ({"incidents": shut()}, "depart: it is missing"),
        ({"depart": "8 o'clock"}, "not a moment"),
        ({"depart": "2024-02-30"}, "not a moment"),
        ({"depart": ["08:00", "2024-01-01"]}, "all alike"),
        ({"depart": {"from": "08:00", "to": "09:00"}}, "all of from, to and every"),
        ({"depart": {"from": "2024-01-02", "to": "2024-01-01", "every": 60}}, "after from"),
        ({"depart": {"from": "2024-01-01", "to": "2025-01-01", "every": 1}}, "the limit"),
        ({"depart": "08:00", "incidents": shut(road=[2, 1])}, r"listed\[1]: no edge leads from 2"),
        ({"depart": "08:00", "incidents": shut(**{"from": "2024-01-01 07:00"})}, "has a date"),
        ({"depart": "08:00", "incidents": shut(slowdown=0.5)}, "1 or more"),
        ({"incidents": {"per_hour": 1}}, "needs a duration and a slowdown"),
        ({"incidents": {"per_huor": 1}}, "Did you mean 'per_hour'"),
        ({"incidents": {"per_hour": 1e9, "duration": 60, "slowdown": 2}}, "too many"),
        (
            {"incidents": {"per_hour": 1, "duration": 9, "slowdown": 2, "weight": {"a": 1}}},
            "classes",
        ),
        ({"incidents": {"per_hour": 1, "duration": 9, "slowdown": 2, "weight": "toll"}}, "column"),
    ],
)
def test_wrong_conditions_are_explained(circumstances, message):
    with pytest.raises(InputError, match=message):
        times(network_of((0, 1, laws.constant(1)), (1, 2, laws.constant(1))), **circumstances)


def test_moments_in_each_spelling():
    assert read_moment(datetime(2024, 3, 31, 8, 5)) == read_moment("2024-03-31T08:05")
    assert read_moment(date(2024, 3, 31)) == read_moment("2024-03-31 00:00:00")
    assert read_moment(time(8)) == read_moment("8:00")
    assert read_moment("Saturday 08:00") == (read_moment("08:00").wall + 5 * DAY, WEEK)
    assert seconds_between(read_moment("fri 22:00"), read_moment("mon 02:00")) == 52 * 3600
    assert seconds_between(read_moment("fri 22:00"), read_moment("02:00")) == 4 * 3600


def test_the_profile_follows_the_wall_clock_when_it_changes(write):
    calendar = calendar_in(
        "Europe/Paris", read_moment("2024-03-29").wall, read_moment("2024-11-01").wall
    )
    skipped, three = (
        calendar.instant(read_moment(f"2024-03-31 {t}").wall) for t in ("02:30", "03:00")
    )
    assert skipped == three == read_moment("2024-03-31 01:00").wall
    scenario = {
        "kind": "trips",
        "policies": ["expected"],
        "trips": 1,
        "network": {
            "file": str(write("source,target,mean,sd\n0,1,1200,0")),
            "timezone": "Europe/Paris",
        },
        "pairs": {"listed": [[0, 1]]},
        "deadlines": {"absolute": 1},
        "departures": {"listed": ["2024-03-31 01:50"]},
        "travel": {"factors": [1, 1, 5, 2] + [1] * 20},
    }
    assert simroute.run(scenario).trips["time"].tolist() == [600 + 2 * 600]

"""Types of unit, calls that need several, rosters and hospitals, on cases worked by hand."""

import math

import numpy as np
import pytest
from scipy import stats

from simroute import InputError
from tests.fleet.cases import log_of

ENGINE = {"name": "engine", "transports": False, "vehicles": [1, 0]}
MEDIC = {"name": "medic", "vehicles": [0, 1]}
#: An engine at node 0 and an ambulance at node 4.
BOTH = {"stations": [0, 4], "vehicles": None, "types": [ENGINE, MEDIC]}
MOMENTS = "id,time,node,priority,unit,dispatched,departed,arrived,cleared\n"


def priorities(**high):
    return [{"name": "high", "target": 300, **high}, {"name": "low", "target": 600}]


def random_calls(**keys):
    """About 1,200 calls at node 2, so far apart that they seldom meet."""
    only = [{"name": "all", "target": 300}]
    calls = {"log": None, "per_hour": 0.05, "duration": "1000d", "where": [2], "priorities": only}
    return calls | keys


def test_a_call_is_on_time_by_its_first_unit_and_in_full_by_its_last(run_line):
    needs = priorities(needs={"engine": 1, "medic": 1}, full_target=250)
    log = log_of((0, 1, "high"), (5000, 2, "high"))
    results = run_line(log, fleet=BOTH, calls={"priorities": needs, "transport": 1})
    assert results.calls["response"].tolist() == [100, 200]
    assert results.calls["full_response"].tolist() == [300, 200]
    assert results.by("priority")["full_on_time"][0] == 0.5
    carried = results.dispatches.groupby("unit_type", observed=True)["at_hospital"].count()
    assert carried.to_dict() == {"engine": 0, "medic": 2}
    assert results.by("type")["mean"].tolist() == [150, 250]


def test_a_type_goes_only_to_what_it_answers_and_holds_up_no_other(run_line):
    types = [ENGINE | {"answers": "low"}, MEDIC | {"answers": "high"}]
    log = log_of((0, 0, "high"), (10, 0, "high"), (20, 3, "low"))
    calls = run_line(log, fleet=BOTH | {"types": types}).calls
    assert calls["vehicle"].tolist() == [2, 2, 1]
    assert calls["dispatched"].tolist() == [0, 450, 20]


def test_a_patient_who_is_transported_gets_a_type_that_transports(run_line):
    log = "time,node,priority,transport\n2024-01-01 00:00,0,low,yes\n2024-01-01 05:00,0,low,no"
    assert run_line(log, fleet=BOTH).calls["vehicle"].tolist() == [2, 1]


def test_the_most_specific_section_sets_a_key(run_line):
    types = [ENGINE | {"turnout": 20}, MEDIC | {"turnout": 30}]
    special = priorities(
        needs={"engine": 1, "medic": 1}, turnout=10, types={"Medic": {"turnout": 40}}
    )
    sent = run_line(
        log_of((0, 2, "high")), fleet=BOTH | {"types": types}, calls={"priorities": special}
    ).dispatches
    assert (sent["departed"] - sent["dispatched"]).tolist() == [20, 40]


def test_the_dispatcher_allows_for_each_types_speed_and_fixed_time(run_line):
    types = [ENGINE | {"fixed_time": 60}, MEDIC | {"speed": 2}]
    calls = run_line(log_of((0, 1, "low"), (5000, 0, "low")), fleet=BOTH | {"types": types}).calls
    assert calls["vehicle"].tolist() == [2, 1]
    assert calls["travel"].tolist() == [150, 60]
    assert calls["promised_arrival"].tolist() == calls["arrived"].tolist()


def test_no_vehicle_goes_to_one_call_twice(run_line):
    results = run_line(
        log_of((0, 1, "high")), calls={"priorities": priorities(needs=3, full_target=900)}
    )
    assert len(results.dispatches) == 1
    assert results.calls[["on_time", "full_on_time"]].values.tolist() == [[True, False]]


@pytest.mark.parametrize(
    ("cleared", "free_at", "second_arrives"),
    [("00:00:20", 20, 130), ("00:02:00", 120, 130), ("00:10:00", 600, 700)],
    ids=["turning out", "on the way", "standing by"],
)
def test_a_cancelled_unit_is_busy_for_as_long_as_it_was(run_line, cleared, free_at, second_arrives):
    rows = (
        f"a,2024-01-01 00:00:00,2,low,E1,00:00:00,00:00:30,,{cleared}\n"
        "b,2024-01-01 00:00:10,1,low,E2,00:00:10,00:00:40,00:05:00,00:20:00"
    )
    if free_at == 20:
        rows = rows.replace("00:00:30,,", ",,")
    results = run_line(MOMENTS + rows, calls={"columns": {"unit": "unit"}, "turnout": 30})
    first, second = results.dispatches.itertuples()
    assert (first.cancelled, first.cleared, second.dispatched) == (True, free_at, free_at)
    assert second.arrived == second_arrives
    assert results.calls["counted"].tolist() == [False, True]


def test_a_turnout_on_the_road_is_not_replayed_at_a_station(run_line):
    rows = (
        "a,2024-01-01 00:00:00,0,low,E1,00:00:00,00:01:30,00:03:00,00:10:00\n"
        "b,2024-01-01 00:12:00,0,low,E1,00:12:00,00:12:02,00:14:00,00:20:00"
    )
    calls = run_line(MOMENTS + rows, calls={"columns": {"unit": "unit"}, "turnout": 45}).calls
    assert calls["turnout"].tolist() == [90, 45]


def test_a_roster_has_its_number_on_duty_at_each_hour(run_line):
    fleet = {"stations": [0, 4], "vehicles": None, "roster": [1] * 8 + [3] * 4 + [0] * 12}
    hours = [2] * 4 + [9] * 4 + [13]
    calls = run_line(log_of(*((3600 * hour, 4, "low") for hour in hours)), fleet=fleet).calls
    at_once = calls[calls["queue"] == 0].groupby("hour").size()
    assert at_once.to_dict() == {2: 1, 9: 3}
    assert calls["dispatched"].iloc[-1] == 24 * 3600
    assert calls["travel"][0] == 0  # The first vehicle stands where the calls are.


def test_a_trips_spread_is_a_t_law_of_the_logarithm_that_narrows_with_distance(run_line):
    spread = {"at_1min": 0.5, "at_10min": 0.2, "degrees_of_freedom": 4}
    keys = random_calls(fixed_time=100, trip_spread=spread)
    results = run_line("", calls=keys, fleet={"dispatch_returning": False})
    # 300 s is a ninth of the way from 1/600 to 1/60.
    scale = math.sqrt(0.2**2 + (0.5**2 - 0.2**2) / 9)
    assert stats.kstest(np.log(results.calls["travel"] / 300), "t", (4, 0, scale)).pvalue > 0.01


def test_hospitals_are_chosen_by_share_and_distance_with_their_own_handovers(run_line, write):
    write("name,node,share,handover (min)\nNear,3,1,5\nFar,0,6,\nShut,2,0,9", "hospitals.csv")
    fleet = {"hospitals": "hospitals.csv", "hospital_halving": 100}
    keys = random_calls(transport=1, handover=77, transport_speed=2)
    calls = run_line("", calls=keys, fleet=fleet).calls
    is_near = calls["hospital"] == 1
    assert is_near.mean() == pytest.approx(1 / 4, abs=3 * math.sqrt(3 / 16 / len(calls)))
    times = calls.eval("at_hospital - left_scene"), calls.eval("cleared - at_hospital")
    for own, near, far in zip(times, (50, 300), (100, 77), strict=True):
        np.testing.assert_allclose(own, np.where(is_near, near, far), atol=1e-6)


def test_class_factors_multiply_the_times_of_their_roads(run_line, write):
    rows = "source,target,mean,sd,road_class,directed\n0,1,100,0,Lane,no\n1,4,100,0,Main,no"
    write(rows, "classes.csv")
    changes = {"network": {"file": "classes.csv"}, "travel": {"class_factors": {"main": 3}}}
    assert run_line(log_of((0, 4, "low")), **changes).calls["travel"].item() == 400


@pytest.mark.parametrize(("afresh", "allocation"), [(False, (2, 1)), (True, (3, 0))])
def test_one_more_vehicle_leaves_the_others_where_they_are(run_line, afresh, allocation):
    log = log_of(*((7200 * n + k, 0, "high") for n in range(3) for k in range(3)))
    fleet = {"stations": [0, 4], "vehicles": [1, 1], "sizes": [3, 1], "spread_afresh": afresh}
    results = run_line(log, fleet=fleet, calls={"on_scene": "20min"})
    assert list(map(tuple, results.policies["allocation"])) == [(1, 1), allocation, (1, 0)]


def test_spreading_afresh_also_tries_todays_size(run_line):
    fleet = {"stations": [0, 4], "vehicles": [0, 1], "sizes": [1], "spread_afresh": True}
    results = run_line(log_of((0, 0, "high")), fleet=fleet)
    assert results.policies["on_time"].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"calls": {"priorities": priorities(needs={"ladder": 1})}}, "unknown type 'ladder'"),
        ({"fleet": {"types": [ENGINE | {"answers": "low"}]}}, "no type answers 'high'"),
        ({"fleet": {"types": [ENGINE, {"name": "medic"}]}}, r"types\[2\].vehicles: it is missing"),
        ({"fleet": {"types": [ENGINE | {"vehicles": {"Pier": 1}}]}}, "unknown station 'Pier'"),
        ({"fleet": {"types": [ENGINE | {"roster": "log"}]}}, "the log shows no such unit"),
        ({"fleet": {"vehicles": [1, 1]}}, "each of the types has vehicles of its own"),
        (
            {
                "fleet": {"types": [ENGINE, MEDIC | {"vehicles": [0, 0]}]},
                "calls": {"priorities": priorities(needs={"medic": 1})},
            },
            "the fleet has no medic",
        ),
    ],
)
def test_mistakes_are_named(run_line, changes, message):
    with pytest.raises(InputError, match=message):
        run_line(log_of((0, 1, "high")), **changes | {"fleet": BOTH | changes.get("fleet", {})})

"""Tables that could be taken for something other than what their authors meant."""

import io

import pandas as pd
import pytest

import simroute
from simroute import InputError
from simroute.io.options import ReadOptions
from simroute.study.fleets.sections import CallsSection
from simroute.study.fleets.tables import Tables
from simroute.study.trips.pairs import read_pairs

RING = pd.DataFrame({"u": [1, 2], "v": [2, 1], "mean": 1, "sd": 0})


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("a,b,1,1\nb,c,1,1\nsource,target,mean,sd\nt,a,2,1", "line 1: skipped as a title"),
        ("u,v,hour,mean,sd\n" + "1,2,8,5,1\n" * 4, "each of its 4 rows is an edge of its own"),
        ("u,v,mean,sd,oneway\n1,2,1,1,yes\n2,3,1,1,no", "line 3: oneway is not used"),
        ("u,v,mean,sd,unit\n1,2,1,1,min", "the column unit is not used"),
        ("u,v,date,time,speed\n1,2,2024-01-01,0800,30", "time is read as the travel time"),
    ],
)
def test_a_likely_misreading_is_named(write, text, warning):
    assert warning in simroute.read_network(write(text)).warnings[0]


def test_a_sound_table_raises_no_doubt(write):
    text = "Roads of 2020\n# 1,2\nu,v,mean,sd,oneway,unit\n1,2,1,1,no,s\n2,1,1,1,no,s\n1,2,3,1,no,s"
    assert not simroute.read_network(write(text)).warnings


@pytest.mark.parametrize(
    ("text", "means"),
    [
        ("u,v,time,travel_time\n1,2,1704096000,36\n1,2,1704099600,38", [37]),
        ("u,v,timestamp,time,directed\n1,2,2024-01-01 08:00,5,false", [5, 5]),
        ("u,v,t_1 (min.),t_2_mins\n1,2,1,3", [120]),
    ],
)
def test_unix_times_undirected_observations_and_shortened_units(write, text, means):
    assert simroute.read_network(write(text)).traffic.laws.mean.tolist() == means


def test_bytes_and_durations_in_a_frame_and_in_parquet(write):
    frame = pd.DataFrame({"u": [b"1"], "v": "é".encode(), "mean": pd.Timedelta("90s"), "sd": 1})
    frame.to_parquet(stored := io.BytesIO())
    for network in map(simroute.read_network, (frame, write(stored.getvalue()))):
        assert (network.node_ids, network.traffic.laws.mean.item()) == (("1", "é"), 90)


def test_an_id_with_its_thousands_grouped_is_not_taken_for_a_smaller_one(write):
    with pytest.raises(InputError, match="line 3: the mark in origin '1,000'"):
        read_pairs(simroute.read_network(RING), write('origin,destination\n2,1\n"1,000",2'))


def test_the_deadlines_and_weights_of_pairs_are_not_passed_over(write):
    network = simroute.read_network(RING)
    with pytest.raises(InputError, match="has a deadline column"):
        read_pairs(network, write("origin,destination,Deadline (min)\n1,2,5"))
    assert (
        "the column trips is not used"
        in read_pairs(network, write("origin,destination,trips\n1,2,5"))[1][0]
    )


@pytest.fixture
def tables(tmp_path):
    return Tables(simroute.read_network(RING), tmp_path, ReadOptions(timezone="America/New_York"))


@pytest.fixture
def log(tables, write):
    def read(text, **columns):
        priorities = [{"name": "all", "target": 60}]
        calls = CallsSection(log=str(write(text)), columns=columns, priorities=priorities)
        tables.read("stations", [1])
        tables.read_calls(calls)
        tables.placed()
        tables.stations()
        return tables.log(calls).log

    return read


def test_a_header_s_utc_outlives_joining_and_renaming(log):
    assert log("Date,Time (UTC),node\n2024-01-01,08:00,1").times == [3 * 3600]
    assert log("Got (UTC),node\n2024-01-01 08:00,1", time="Got (UTC)").times == [3 * 3600]


def test_a_named_column_replaces_one_with_a_unit_and_keeps_its_own(log):
    text = "time,node,on_scene (h),SceneMinutes,Stay (min.)\n2024-01-01 08:00,1,1,2,3"
    assert log(text, on_scene="SceneMinutes").known == {"on_scene": [120]}
    assert log(text, on_scene="Stay (min.)").known == {"on_scene": [180]}
    assert not log(text, on_scene="").known


def test_times_of_day_in_place_of_durations(log, tables):
    log("time,node,on_scene\n2024-01-01 08:00,1,08:05:00")
    assert "on_scene is read as a duration" in tables.warnings[0]


def test_columns_of_stations_that_go_unused(tables, write):
    tables.read("stations", str(write("name,node,city,Num Vehicles\nA,1,X,2\nA,2,X,1")))
    tables.placed()
    tables.stations()
    numbered, misnamed = tables.warnings
    assert "the stations are numbered" in numbered
    assert "'num_vehicles' is not used" in misnamed

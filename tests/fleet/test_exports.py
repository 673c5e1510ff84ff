"""Dispatch exports, against what can be read off their rows by hand."""

import random
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import simroute
from simroute import InputError
from simroute.io.options import ReadOptions
from simroute.study.fleets.sections import CallsSection, TypeSection
from simroute.study.fleets.tables import Tables
from simroute.study.geography import credit_for
from tests.support import SHARED, needs_shared

NAN = np.nan
MOMENTS = "dispatched,departed,arrived,left_scene,at_hospital,cleared"
PRIORITIES = [
    {"name": "high", "codes": [3, "E"], "target": 480},
    {"name": "low", "codes": [2], "target": 900},
]


def replay(network, folder, stations, hospitals, zone, types=(), **keys):
    calls = CallsSection(**{"log": "log.csv", "priorities": PRIORITIES} | keys)
    tables = Tables(network, folder, ReadOptions(timezone=zone))
    tables.read("stations", stations)
    tables.read("hospitals", hospitals)
    tables.read_calls(calls, types)
    placed = tables.placed()
    tables.stations()
    tables.hospitals()
    log, places, _, runs = tables.log(calls, types)
    return log, [placed.node_ids[node] for node in places.nodes], runs, " ".join(tables.warnings)


@pytest.fixture
def read(write, tmp_path):
    """Read a log on a street in London, whose node 4 can be reached but not left."""
    edges = write("source,target,mean,sd,directed\n1,2,60,0,no\n2,3,60,0,no\n3,4,9,0,yes\n")
    nodes = "id,lat,lon\n1,51.5,-0.12\n2,51.505,-0.12\n3,51.51,-0.12\n4,51.511,-0.12\n"
    network = simroute.read_network(edges, nodes=write(nodes, "nodes.csv"))
    write("name,node\nSoho,1\n7,3\n", "stations.csv")
    write("name,node\nGuy's,1\nBarts,3\n", "hospitals.csv")

    def run(log, units=None, zone=None, hospitals="hospitals.csv", **keys):
        write(log, "log.csv")
        if units:
            keys["units"] = write(units, "units.csv").name
        return replay(network, tmp_path, "stations.csv", hospitals, zone, **keys)

    return run


def export(*rows):
    """From an id, a unit, and the minutes after 10:00 of the call and of each moment."""
    lines = [f"Incident Number,unit,node,time,{MOMENTS}"]
    for call, unit, *minutes in rows:
        cells = [f"2024-05-06 10:{own:02}:30" if type(own) is int else own or "" for own in minutes]
        lines.append(f"{call},{unit},2,{','.join(cells)}")
    return "\n".join(lines)


def minutes(seconds):
    return (np.asarray(seconds) - 36_030) / 60


RUNS = [
    ("A", "M1", 0, 2, 3, 9, 20, 30, 45),
    ("A", "E1", 0, 1, 2, 5, None, None, 15),
    ("B", "E1", 25, 26, 28, None, None, None, 29),
    ("B", "E2", 25, 26, None, 31, None, None, 33),
]


def test_steps_follow_from_moments_in_any_order_of_rows(read):
    expected = {
        "dispatch_delay": [60, 120, 60, 60],
        "turnout": [60, 60, 120, NAN],
        "on_scene": [600, 660, NAN, 120],
        "transport": [0, 1, 0, 0],
        "handover": [NAN, 900, NAN, NAN],
        "cancelled": [0, 0, 1, 0],
        "cancelled_after": [NAN, NAN, 180, NAN],
    }
    for seed in range(3):
        rows = random.Random(seed).sample(RUNS, 4)
        log, _, runs, warnings = read(export(*rows), columns={"unit": "unit"})
        np.testing.assert_equal(dict(log.known), expected)
        assert log.of_call.tolist() == runs.call.tolist() == [0, 0, 1, 1]
        assert [runs.unit_names[own] for own in runs.unit] == ["E1", "M1", "E1", "E2"]
        assert runs.free_for.tolist() == [np.inf, np.inf, 660, np.inf]
        assert "4 rows are 2 calls" in warnings
        assert "turnout for 1." in warnings


def test_without_hospitals_a_transporting_unit_is_busy_for_as_long(read):
    log, *_, warnings = read(export(RUNS[0]), hospitals=None, impossible="mend")
    assert log.known["on_scene"] == [36 * 60]
    assert "transport" not in log.known
    assert "add hospitals" in warnings


def test_moments_that_nobody_named_are_only_compared_with(read):
    read = partial(read, priorities=[{"name": "all", "target": 480}])
    log, _, runs, warnings = read(export(("A", "E1", 5, 1, 7, 9, None, None, "soon")))
    assert (log.known, list(log.labels), log.of_call) == ({}, ["time"], None)
    assert minutes(runs.arrived) == [9]
    assert "but not replayed" in warnings
    for cell in ("yes", "2024-05-06T10:05Z"):
        assert read(f"time,node,arrived\n2024-05-06 10:00,2,{cell}")[2] is None


def test_steps_that_the_moments_cannot_tell_are_named(read):
    log, *_, warnings = read("time,node,At\n2024-05-06 10:00,2,10:05", columns={"arrived": "At"})
    assert list(log.known) == ["cancelled"]
    assert "turnout for all (it needs dispatched and departed)" in warnings


def test_a_column_of_placeholders_is_empty_and_one_of_durations_is_refused(read):
    text, keys = "time,node,At\n2024-05-06 10:00,2,", {"columns": {"arrived": "At"}}
    assert "100% of the units have no At" in read(text + "1900-01-01", **keys)[3]
    with pytest.raises(InputError, match="line 2: at '345' is no date and time"):
        read(text + "345", **keys)


def test_a_plain_log_with_gaps_is_refused_with_the_way_out(read):
    text = """Address,Type,Datetime,Latitude,Longitude,Report Location,Incident Number
1 Pine St,Aid Response,11/19/2019 11:53:00 PM,51.505,-0.12,POINT (-0.12 51.505),F1
2 Pine St,Aid Response,11/20/2019 12:03:00 AM,,,,F2"""
    with pytest.raises(InputError, match=r'line 3: .* set impossible = "skip"'):
        read(text)
    assert read(text, impossible="skip")[1] == [2]


@pytest.mark.parametrize(
    ("written", "mended", "cause"),
    [
        ((1, 8, 5, None, None, 20), (1, NAN, 5, NAN, NAN, 20), "moments out of order"),
        ((1, 2, 30, None, None, 20), (1, 2, 30, NAN, NAN, NAN), "moments out of order"),
        ((1, 2, 50, 10, 20, 30), (1, 2, NAN, 10, 20, 30), "moments out of order"),
        ((1, 2, "2024-05-06 09:00", 7, 8, 9), (1, 2, NAN, 7, 8, 9), "a moment before its call"),
        ((1, 2, 3, 4, 5, "2025-05-06 10:00"), (1, 2, 3, 4, 5, NAN), "a moment over two days"),
        ((1, 2, "?", None, None, 9), (1, 2, NAN, NAN, NAN, 9), "an unreadable moment"),
        ((1, 2, 3, None, "1900-01-01 00:00", 9), (1, 2, 3, NAN, NAN, 9), "a placeholder date"),
        ((1, 2, 3, 4, 5, "2024-05-06 24:10:30"), (1, 2, 3, 4, 5, 850), "an hour of 24"),
        ((1, 2, 3, 4, 5, "00:10:30"), (1, 2, 3, 4, 5, 850), "a time of day past midnight"),
    ],
)
def test_impossible_moments_are_mended_skipped_or_refused(read, written, mended, cause):
    text = export(RUNS[0], ("B", "E1", 0, *written))
    log, _, runs, warnings = read(text, impossible="mend")
    row = runs.unit.tolist().index(0)
    assert_array_equal([minutes(getattr(runs, own)[row]) for own in MOMENTS.split(",")], mended)
    assert not log.known["cancelled"].any()
    assert f"by cause: {cause}" in warnings
    assert "first at line 3" in warnings
    assert len(read(text, impossible="skip")[0].times) == 1
    with pytest.raises(InputError, match=f"line 3: {cause}"):
        read(text, impossible="refuse")


@pytest.mark.parametrize(
    ("call", "arrival", "response"),
    [
        ("2024-10-27 01:55", "2024-10-27 01:02", 420),
        ("2024-10-27 01:55", "2024-10-27 02:02", 420),
        ("2024-03-31 00:58", "2024-03-31 01:03", 300),
        ("2024-05-06 24:05", "2024-05-06 00:09", 240),
        ("2024-05-06 24:05", "2024-05-07 00:09", 240),
        ("05/06/2024 23:58", "05/07/2024 00:03", None),
        ("12/05/2024 23:58", "13/05/2024 00:03", 300),
    ],
)
def test_a_run_settles_what_the_clock_leaves_open(read, call, arrival, response):
    text, keys = f"time,node,arrived\n{call},2,{arrival}", {"impossible": "mend"}
    if response is None:
        with pytest.raises(InputError, match="could have the day or the month first"):
            read(text, **keys)
    else:
        log, _, runs, _ = read(text, zone="Europe/London", **keys)
        assert runs.arrived - log.times == [response]


def test_rows_of_one_call_agree_and_ids_may_come_again(read):
    text = """id,unit,time,node,priority
7,a,2024-05-06 10:01,3,2
7,b,2024-05-06 10:00,2,e
7,b,2024-05-06 10:00,2,e
7,a,2024-05-07 10:00,2,2
7,a,2024-05-07 13:00,3,LOW
,a,2024-05-08 10:00,1,3.0
,a,2024-05-08 10:00,1,3.0
8,a,never,1,3
9,a,2024-05-09 10:00,nowhere,3"""
    log, nodes, _, warnings = read(text, impossible="mend")
    assert (log.times / 3600).tolist() == [10, 34, 37, 58, 58]
    assert nodes == [2, 2, 3, 1, 1]
    assert log.known["priority"].tolist() == [0, 0, 1, 1, 0, 0]
    for part in ("copy of another row: 1", "another time: 3", "no id: 2", "off the map: 1"):
        assert part in warnings
    lacking = "id,time,node\n7,2024-05-06 10:00,\n7,,2"
    assert read(lacking, impossible="mend")[1] == [2]
    with pytest.raises(InputError, match="lost digits"):
        read("id,time,node\n2.1E+11,2024-05-06 10:00,1\n2.1E+11,2024-05-06 10:05,2")


def test_filters_codes_and_names(read):
    text = """id,Unit,Kind,Base,To,time,node,priority,dispatched,cleared
1,M1,medic,07,barts,2024-05-06 10:00,2,3,10:01,10:30
2,M1,MEDIC,x,,2024-05-06 11:00,99,test,11:01,11:20
3,M1,Private,Soho,Mars,2024-05-06 12:00,2,2,12:01,12:30
4,C1,CHIEF,,,13/13/2024,,?,,"""
    types = [TypeSection(name="engine"), TypeSection(name="medic", codes=["PRIVATE"])]
    keys = {"types": types, "columns": {"unit_type": "Kind", "station": "Base", "hospital": "To"}}
    only, without = {"unit_type": ["MEDIC", "private", "CHEIF"]}, {"Priority": "TEST"}
    log, _, runs, warnings = read(text, only=only, without=without, **keys)
    assert log.known["type"].tolist() == [1, 1]
    assert_array_equal(log.known["hospital"], [1, NAN])
    assert runs.station.tolist() == [1, 0]
    assert runs.free_for[1] == 41 * 60
    assert "Did you mean 'CHIEF'" in warnings
    assert "line 4: To 'Mars' is not a name" in warnings
    for more, message in (
        ({"only": {"Kind": "medic"}, "impossible": "refuse"}, "line 3: unknown node"),
        ({"only": {"Kind": "truck"}}, "no row of Kind matches"),
        ({"only": {"Knd": "medic"}}, "Did you mean 'Kind'"),
        ({"only": {"id": 1}, "types": types[:1]}, r'codes of a type, .* "Kind" = \["medic"\]'),
    ):
        with pytest.raises(InputError, match=message):
            read(text, **keys | more)


def test_incidents_and_mobilisations_on_the_national_grid(read):
    incidents = """IncidentNumber,DateOfCall,TimeOfCall,Group,East,North,Latitude,Longitude
0042,20 Jan 2023,09:00:20,Fire,530579,180160,NULL,NULL
0042,20 Jan 2024,09:00:00,Fire,530565,180716,NULL,0
43,20 Jan 2024,10:00:00,Fire,530565,180716,NULL,0
44,20 Jan 2024,11:00:00,False Alarm,530565,180716,NULL,0"""
    units = """Ref,Resource_Code,Mobilised,Arrived
42.0,A2,20/01/2024 09:02,20/01/2024 09:08
42.0,A1,20/01/2023 09:00,20/01/2023 09:04
4.2E+01,A1,20/01/2024 09:01,NULL
\uff144,A1,20/01/2024 11:01,20/01/2024 11:05
43,A1,20/01/2022 10:01,20/01/2022 10:05
45,A1,20/01/2024 12:01,20/01/2024 12:05"""
    columns = {"date": "DateOfCall", "time": "TimeOfCall", "x": "East", "y": "North"}
    columns |= {"unit": "Resource_Code", "dispatched": "Mobilised"}
    with pytest.raises(InputError, match="id_in_units"):
        read(incidents, units, columns=columns)
    keys = {"columns": columns | {"id_in_units": "Ref"}, "without": {"Group": "false alarm"}}
    log, _, runs, warnings = read(incidents, units, **keys)
    assert log.of_call.tolist() == [0, 1, 1]
    assert log.known["dispatch_delay"].tolist() == [0, 60, 120]
    assert_array_equal(runs.arrived - log.times[runs.call], [220, NAN, 480])
    for part in ("EPSG:27700", "not in the log: 2", "no unit was sent: 1"):
        assert part in warnings


def test_quotes_are_read_alike_in_regular_and_other_files(read):
    rows = ['2024-05-06 10:00,2,"a, ""b"""', '2024-05-06 11:00,2,"c"', '2024-05-06 12:00,2,d""e']
    for text in ("\r\n".join(rows), "\n\n".join(rows), "\n".join(rows).replace(',"', ', "')):
        assert read(f"time,node,unit\n{text}")[2].unit_names == ['a, "b"', "c", 'd""e']
    with pytest.raises(InputError, match="line 2: a quote is never closed"):
        read('time,node,unit\n2024-05-06 10:00,2,"a\n2024-05-06 11:00,2,b')


def test_a_place_is_the_same_in_every_spelling(read):
    def places(header, cell, **keys):
        text = f"time,{header}\n2024-05-06 10:00,{cell}\n2024-05-06 11:00,{keys.pop('other')}"
        return read(text, skip_unplaced=True, **keys)[1]

    assert places("lat,lon", "51.511,-0.12", other="0,0") == [3]
    for cell in ("(51.511, -0.12)", "POINT (-0.12 51.511)", "1 Strand\nLondon\n(51.511, -0.12)"):
        for other in ('"(0, 0)"', "1 Strand"):
            assert places("Location", f'"{cell}"', other=other, columns={"node": "Location"}) == [3]


@pytest.mark.parametrize(
    ("columns", "node"),
    [
        ({}, 1),
        ({"lat": "A", "lon": "B"}, 2),
        ({"y": "A", "x": "B"}, 2),
        ({"node": ""}, 3),
        ({"place": "Where"}, 2),
        ({"node": "", "lat": "", "lon": ""}, None),
    ],
)
def test_named_columns_win_and_those_set_aside_are_not_used(read, columns, node):
    text = "time,Node,Latitude,Longitude,A,B,Where\n2024-05-06 10:00,1,51.51,-0.12,51.505,-0.12,2"
    if node is None:
        with pytest.raises(InputError, match="no column for the calls' places"):
            read(text, columns=columns)
    else:
        assert read(text, columns=columns)[1] == [node]


def test_seconds_that_look_like_minutes(read):
    for header, cell, warned in (
        ("Scene Time", 22.5, 1),
        ("on_scene_s", 22, 0),
        ("turnout", 50, 0),
    ):
        warnings = read(f"time,node,{header}\n2024-05-06 10:00,2,{cell}")[3]
        assert warnings.count("look like minutes") == warned


@pytest.mark.parametrize(("column", "credited"), [("ref", False), ("osmid", True)])
def test_openstreetmap_is_credited_only_on_evidence(write, column, credited):
    edges = write(f"source,target,length,highway,{column}\n1,2,550,residential,7\n")
    line = '"geometry": {"type": "LineString", "coordinates": [[20, 10], [20, 10.01]]}'
    tags = f'"properties": {{"highway": "residential", "{column}": 7}}'
    layer = f'{{"type": "FeatureCollection", "features": [{{"type": "Feature", {line}, {tags}}}]}}'
    for path in (edges, write(layer, "roads.geojson")):
        assert bool(credit_for(simroute.read_network(path))) == credited


@needs_shared
def test_san_francisco_gives_the_observed_figures():
    folder = SHARED / "data" / "san-francisco"
    network = simroute.read_network(folder / "edges.csv", nodes=folder / "nodes.csv")
    headers = ("Received", "Dispatch", "Response", "On Scene", "Transport", "Hospital", "Available")
    roles = ("time", *MOMENTS.split(","))
    columns = {role: f"{header} DtTm" for role, header in zip(roles, headers, strict=True)}
    columns |= {"priority": "Final Priority"}
    observed = {
        ("ENGINE",): [(1143, 141, 266, 340, 563), (1142, 149.5, 275, 348.5, 571)],
        ("MEDIC", "PRIVATE"): [(988, 313, 612, 466.5, 870), (1002, 308, 598, 475.5, 827)],
    }
    for kinds, weeks in observed.items():
        keys = {"log": "dispatches.csv", "columns": columns, "only": {"Unit Type": list(kinds)}}
        log, _, runs, _ = replay(network, folder, "stations.csv", None, None, **keys)
        rows = np.lexsort((runs.arrived, runs.call))
        rows = rows[np.diff(runs.call[rows], prepend=-1) > 0]
        rows = rows[~np.isnan(runs.arrived[rows]) & (log.known["priority"][rows] == 0)]
        for week, figures in enumerate(weeks):
            own = rows[log.times[runs.call[rows]] // (7 * 86_400) == week]
            starts = (runs.departed[own], log.times[runs.call[own]])
            spans = [np.nanquantile(runs.arrived[own] - start, (0.5, 0.9)) for start in starts]
            assert_allclose([len(own), *np.ravel(spans)], figures, atol=0.49)

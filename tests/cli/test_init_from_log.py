"""Scenarios guessed from small exports that are shaped like those of real services."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from simroute.study.fleets.sections import CallsSection, FleetSection
from tests.support import SHARED, needs_shared

ISO, AMERICAN, BRITISH = "%Y-%m-%d %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d/%m/%Y %H:%M"
TIMES = ["time", "dispatched", "departed", "arrived", "left_scene", "at_hospital", "cleared"]


def runs(start="2024-03-11", days=6, calls=150):
    """A row for each unit sent, with columns named by their roles."""
    rng, rows = np.random.default_rng(0), []
    for call, second in enumerate(np.sort(rng.integers(days * 86400 - 9000, size=calls))):
        lat, lon = np.round(rng.uniform([47.6, -122.3], [47.61, -122.29]), 6)
        priority = int(rng.integers(1, 3))
        for kind in ["Medic", "Engine"][: rng.integers(1, 3)]:
            steps = np.array([60, 50, 500 / priority, 900, 700, 1200]) * rng.uniform(0.5, 1.5, 6)
            seconds = second + np.r_[0, np.cumsum(steps.round())]
            if kind == "Engine" or rng.random() < 0.3:
                seconds[4:] = np.nan, np.nan, seconds[4]
            number = int(rng.integers(1, 4))
            unit = [f"{kind[0]}{number}", kind, f"S{number}"]
            rows.append([f"F{call:04}", lat, lon, priority, *unit, *seconds])
    names = ["id", "lat", "lon", "priority", "unit", "unit_type", "station", *TIMES]
    frame = pd.DataFrame(rows, columns=names)
    for name in TIMES:
        frame[name] = pd.Timestamp(start) + pd.to_timedelta(frame[name], "s")
    return frame


RUNS = runs()
CALLS = RUNS.drop_duplicates("id")


@pytest.fixture
def export(tmp_path):
    def write(frame, headers, spelling=ISO, name="log.csv", **others):
        frame = frame[list(headers)].rename(columns=headers)
        pd.concat([pd.DataFrame(others, index=frame.index), frame], axis=1).to_csv(
            tmp_path / name, index=False, date_format=spelling
        )
        return tmp_path / name

    return write


@pytest.fixture
def init(cli_json, tmp_path):
    def guessed(*logs):
        options = [part for log in logs for part in ("--from-log", log)]
        answer = cli_json("init", tmp_path / "study", *options)
        text = (tmp_path / "study" / "scenario.toml").read_text(encoding="utf-8")
        scenario = tomllib.loads(text)
        CallsSection.model_validate(scenario["calls"])
        FleetSection.model_validate(scenario["fleet"])
        return answer, scenario, text

    return guessed


@needs_shared
def test_san_francisco(init, tmp_path):
    folder = SHARED / "data" / "san-francisco"
    answer, scenario, text = init(folder / "dispatches.csv")
    stamps = ["Received", "Dispatch", "Response", "On Scene", "Transport", "Hospital", "Available"]
    assert scenario["calls"]["columns"] == {
        **{"id": "Call Number", "place": "Location", "priority": "Final Priority"},
        **{"unit": "Unit ID", "unit_type": "Unit Type"},
        **{role: f"{name} DtTm" for role, name in zip(TIMES, stamps, strict=True)},
    }
    assert not answer["missing"]
    assert (tmp_path / "study" / scenario["network"]["nodes"]).samefile(folder / "nodes.csv")
    assert [own["codes"] for own in scenario["calls"]["priorities"]] == [["3"], ["2"]]
    carriers = [own["codes"] for own in scenario["fleet"]["types"][:2] if own["transports"]]
    assert carriers == [["MEDIC", "PRIVATE"]]
    assert scenario["calibration"] == {"until": "2020-04-14"}
    assert "44 round the clock" in text
    assert '# timezone = "America/Los_Angeles"' in text


def test_calls_alone_as_in_seattle(export, init):
    headers = {"time": "Datetime", "lat": "Latitude", "lon": "Longitude", "id": "Incident Number"}
    points = [f"POINT ({lon} {lat})" for lat, lon in zip(CALLS.lat, CALLS.lon, strict=True)]
    others = {"Address": "1 Pine St", "Type": "Aid Response", "Report Location": points}
    answer, scenario, text = init(export(CALLS, headers, AMERICAN, **others))
    assert answer["columns"] == headers
    assert answer["missing"] == ["network.file", "fleet.stations"]
    assert "calibration" not in scenario
    assert "timezone" not in scenario["network"]
    assert '"Aid Response" in 150 rows' in text.replace("\n# ", " ")


@pytest.mark.parametrize("order", [1, -1])
def test_incidents_and_mobilisations_as_in_london(export, init, order):
    incidents = CALLS.assign(date=CALLS.time.dt.strftime("%d %b %Y"), time=CALLS.time.dt.time)
    incidents = incidents.assign(lat=CALLS.lat + 3.9, lon=CALLS.lon + 122.2)
    of_calls = {"id": "IncidentNumber", "date": "DateOfCall", "time": "TimeOfCall"}
    of_calls |= {"lat": "Latitude", "lon": "Longitude"}
    of_units = {"id_in_units": "IncidentNumber", "unit": "Resource_Code"}
    of_units |= {"dispatched": "DateAndTimeMobilised", "departed": "DateAndTimeMobile"}
    of_units |= {"arrived": "DateAndTimeArrived", "cleared": "DateAndTimeLeft"}
    of_units |= {"station": "DeployedFromStation_Name"}
    others = {
        "ResourceMobilisationId": 6_000_000 + RUNS.index,
        "DateAndTimeReturned": (RUNS.cleared + pd.Timedelta("9min")).where(RUNS.index % 3 == 0),
        "PumpOrder": RUNS.groupby("id").cumcount() + 1,
        "TurnoutTimeSeconds": 50,
    }
    logs = [
        export(incidents, of_calls, Easting_rounded=530050, PropertyCategory="Dwelling"),
        export(RUNS.assign(id_in_units=RUNS.id), of_units, BRITISH, "sent.csv", **others),
    ]
    answer, scenario, _ = init(*logs[::order])
    assert answer["columns"] == of_calls | of_units
    assert (scenario["calls"]["log"], scenario["calls"]["units"]) == ("../log.csv", "../sent.csv")
    assert scenario["fleet"]["roster"] == "log"


def test_no_coordinates_as_in_new_york(export, init):
    names = ["ASSIGNMENT", "ACTIVATION", "ON_SCENE", "TO_HOSP", "HOSP_ARRIVAL"]
    names = ["INCIDENT", *(f"FIRST_{name}" for name in names), "INCIDENT_CLOSE"]
    headers = {role: f"{name}_DATETIME" for role, name in zip(TIMES, names, strict=True)}
    headers |= {"id": "CAD_INCIDENT_ID", "priority": "FINAL_SEVERITY_LEVEL_CODE"}
    others = {"INITIAL_SEVERITY_LEVEL_CODE": 4, "ZIPCODE": 60601, "TRANSFER_INDICATOR": "N"}
    answer, _, _ = init(export(CALLS, headers, AMERICAN, **others))
    assert answer["columns"] == headers
    assert {"calls.columns.place", "fleet.hospitals"} <= {*answer["missing"]}


def test_nemsis_elements(export, init):
    numbers = (1, 3, 5, 6, 9, 11, 13)
    headers = {role: f"eTimes.{n:02}" for role, n in zip(TIMES, numbers, strict=True)}
    headers |= {"id": "eResponse.03", "unit": "eResponse.14", "place": "eScene.11"}
    headers |= {"priority": "eDispatch.05"}
    frame = RUNS.assign(place=RUNS.lat.astype(str) + "," + RUNS.lon.astype(str))
    frame["priority"] = frame.priority.map({1: "Lower Acuity", 2: "Critical", 0: ""})
    others = {"eTimes.07": RUNS.arrived + pd.Timedelta("1min"), "eTimes.02": RUNS.time}
    answer, scenario, _ = init(export(frame, headers, "%Y-%m-%dT%H:%M:%S-05:00", **others))
    assert answer["columns"] == headers
    assert [own["name"] for own in scenario["calls"]["priorities"]] == ["Critical", "Lower Acuity"]


def test_headers_that_say_nothing(export, init):
    roles = ["cleared", "unit", "lon", "arrived", "id", "time", "lat", "at_hospital"]
    roles += ["dispatched", "unit_type", "left_scene", "departed"]
    headers = {role: f"k{letter}" for role, letter in zip(roles, "abcdefghijkl", strict=True)}
    rank = RUNS.groupby("id").cumcount() + 1
    assert init(export(RUNS, headers, kz=rank, ky=RUNS.index))[0]["columns"] == headers


@pytest.mark.parametrize("spell", [lambda t: t.dt.time, lambda t: t.astype("M8[s]").astype(int)])
def test_times_of_day_and_unix_times(export, init, spell):
    headers = {"time": "Call Time", "arrived": "Arrival", "cleared": "Clear", "id": "INC_NO"}
    frame = CALLS.assign(**{role: spell(CALLS[role]) for role in ("time", "arrived", "cleared")})
    answer, _, _ = init(export(frame, headers, INC_DATE=CALLS.time.dt.date))
    assert answer["columns"].items() >= headers.items()


def test_odd_headers_and_codes_come_back_whole(export, init):
    odd = 'a "b" \\ c\n[d] # \x7f é'
    headers = {"time": "Received", "priority": f"Priority {odd}", "unit_type": "Unit Type"}
    frame = CALLS.assign(priority=CALLS.priority.map({1: odd, 2: None}), unit_type=odd)
    _, scenario, _ = init(export(frame, headers))
    assert scenario["calls"]["columns"]["priority"] == headers["priority"]
    assert scenario["calls"]["priorities"][0]["codes"] == [odd]
    assert scenario["fleet"]["types"][0]["codes"] == [odd]


def test_an_open_order_of_day_and_month(export, init):
    log = export(runs("2024-03-02", calls=20), {"time": "Received"}, BRITISH)
    assert init(log)[1]["network"]["date_order"] == "dmy"


def test_a_type_that_only_the_held_out_days_show_is_left_out(export, init):
    frame = RUNS.copy()
    frame.loc[frame.index[-1], ["unit", "unit_type"]] = "B1", "Boat"
    _, scenario, _ = init(export(frame, {role: role for role in frame}))
    assert scenario["calls"]["without"] == {"unit_type": ["Boat"]}
    assert [own["name"] for own in scenario["fleet"]["types"]] == ["medic", "engine"]
    assert scenario["calibration"] == {"until": "2024-03-15"}


def test_bad_input_gets_one_error_and_no_file(cli, export, write, tmp_path):
    log, target = export(CALLS, {"time": "Received", "id": "Call"}), tmp_path / "new.toml"
    other = write("Call,Sent\nx,2024-03-11 10:00\ny,2024-03-11 11:00\n", "other.csv")
    one_day = write("Received\n01/02/2024 10:00\n", "day.csv")
    for options, problem in [
        ([write("a,b\n1,2\n")], "no column holds dates"),
        ([tmp_path / "absent.csv"], "absent.csv"),
        ([one_day], "--date-order"),
        ([log, "--from-log", other], "no column of ids in common"),
        ([log, "--from-log", log], "one file, or two"),
        ([log, "--like", "fleet"], "Give one of them"),
    ]:
        result = cli("init", target, "--from-log", *options)
        assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
        assert problem in result.stderr
        assert not target.exists()
    assert "before it too" in cli("init", "--from-log", log, other).stderr
    assert "fill in" in cli("init", target, "--from-log", one_day, "--date-order", "mdy").stdout
    before = target.read_bytes()
    assert "exists already" in cli("init", target, "--from-log", log).stderr
    assert target.read_bytes() == before


def test_the_scenario_runs_from_another_folder(cli_json, export, init, write, tmp_path):
    write("source,target,mean,sd\n1,2,60,9\n2,1,60,9\n")
    write("id,lat,lon\n1,47.6,-122.3\n2,47.61,-122.29\n", "nodes.csv")
    write("name,node,vehicles\nS1,1,3\n", "Fire Stations.csv")
    headers = {"id": "Event", "time": "Created", "lat": "GPS Lat", "lon": "GPS Long"}
    answer, _, text = init(export(RUNS[:40], headers | {"priority": "Urgency"}))
    assert not answer["missing"]
    path = write("replications = 1\n" + text, "study/once.toml")
    (row,) = cli_json("run", path)["policies"]
    assert row["calls"] == RUNS[:40].id.nunique()

"""Simulated against observed: the figures against pandas, and the words against planted faults."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import simroute
from simroute import report
from simroute.metrics.spill import Spill
from simroute.metrics.validation import Grouping, Outcomes
from simroute.report.contents import contents_of
from simroute.report.misses import gap_of
from simroute.report.page import report_html
from simroute.report.plots.saving import plots_of
from simroute.report.printed_results import print_results
from simroute.study.fleets import tabulation
from simroute.study.fleets.validation import validate
from tests.support import SHARED, needs_shared

MONDAY = pd.Timestamp("2024-01-01")
NAMED = {"columns": {"arrived": "arrived"}}
ODD = "<b>$x"


def export(**columns):
    """Moments are seconds after a Monday's midnight."""
    frame = pd.DataFrame(columns)
    for name in {"time", "dispatched", "departed", "arrived", "cleared"} & set(frame):
        frame[name] = MONDAY + pd.to_timedelta(frame[name], "s")
    return frame.to_csv(index=False)


def drives(nodes, seconds, **more):
    """A call every hour, to which a unit sets out after 30 s."""
    time = 3600 * np.arange(len(nodes))
    moments = {"dispatched": time, "departed": time + 30, "arrived": time + 30 + seconds}
    return export(**{"time": time, "node": nodes, "priority": "high"} | moments | more)


def words(results):
    finding = contents_of(results).agreement.finding
    return " ".join([finding.headline, *finding.details])


@pytest.fixture
def fit_before(monkeypatch):
    """Split the periods at a time of the fleet's, without the cost of calibrating."""

    def split(seconds):
        def validated(study, *others):
            count = int(np.searchsorted(study.service.demand.times, seconds))
            return validate(
                replace(study, record=study.record._replace(fitted_calls=count)), *others
            )

        monkeypatch.setattr(tabulation, "validate", validated)

    return split


@needs_shared
@pytest.mark.parametrize(
    ("types", "fit", "check"),
    [
        (["ENGINE"], [1143, 141, 266, 340, 563, 82.15], [1142, 149.5, 275, 348.5, 571, 81.52]),
        (
            ["MEDIC", "PRIVATE"],
            [988, 313, 612, 466.5, 870, 53.24],
            [1002, 308, 598, 475.5, 827, 52.00],
        ),
    ],
)
def test_san_francisco_as_observed(write, fit_before, types, fit, check):
    # What was observed does not depend on the roads, so one street serves.
    edges = write("source,target,mean,sd,directed\n1,2,60,0,no\n")
    log = pd.read_csv(SHARED / "data" / "san-francisco" / "dispatches.csv", dtype=str)
    log = log.drop(columns="Location").assign(node=2)
    columns = {"id": "Call Number", "time": "Received DtTm", "unit_type": "Unit Type"}
    columns["priority"] = "Final Priority"
    calls = {
        "log": str(write(log.to_csv(index=False), "log.csv")),
        "only": {"Unit Type": types, "Final Priority": ["3"]},
        "columns": columns | {"departed": "Response DtTm", "arrived": "On Scene DtTm"},
        "priorities": [{"name": "emergency", "codes": ["3"], "target": "8min"}],
    }
    fleet = {"stations": [1], "vehicles": [20], "hospitals": [1]}
    fit_before(7 * 86_400)
    scenario = {"kind": "fleet", "replications": 1, "policies": ["expected"], "calls": calls}
    results = simroute.run(scenario | {"network": {"file": str(edges)}, "fleet": fleet})
    rows = results.to_dict()["validation"]
    assert [row["unit_type"] for row in rows[::2]] == ["all"] * (len(types) > 1) + types
    for row, period, (count, *times, share) in zip(rows, ("fit", "check"), (fit, check)):  # noqa: B905
        *observed, on_time = row["observed"].values()
        assert (row["period"], row["calls"], round(100 * on_time, 2)) == (period, count, share)
        assert observed == pytest.approx(times, abs=0.41)


def test_every_figure_is_that_of_pandas(run_line, write, fit_before):
    rng, count = np.random.default_rng(1), 300
    call = np.sort(np.concatenate([np.arange(120), rng.integers(120, size=count - 120)]))
    log = pd.DataFrame({"id": call, "time": 1500 * call, "node": 1 + call % 4})
    log["priority"] = np.where(call % 5, "high", "low")
    log["unit"], log["unit_type"] = np.arange(count), rng.choice(["pump", "van"], count)
    log["dispatched"] = log["time"] + log.groupby("id").cumcount()  # Keeps the rows' order.
    log["departed"] = (log["dispatched"] + 20).mask(rng.random(count) < 0.2)
    log["arrived"] = (log["time"] + rng.permutation(count) + 60).mask(rng.random(count) < 0.2)
    log["cleared"] = log["time"] + 400
    roads = "source,target,mean,sd,directed\n" + "\n".join(
        f"{n},{n + 1},90,40,no" for n in range(4)
    )
    fit_before(1500 * 70)
    results = run_line(
        export(**log),
        replications=3,
        network={"file": str(write(roads))},
        fleet={"stations": [0, 4], "vehicles": [4, 4]},
        calls=NAMED | {"warm_up": 1500 * 10},
    )
    log = log[log["arrived"].notna()]
    sent = results.dispatches[["replication", "request", "departed", "arrived"]]
    simulated = sent.join(log.drop(columns=["departed", "arrived"]), on="request", how="inner")

    def check(group, row, chosen):
        def first(runs, by):
            runs = runs[(runs["priority"] == row["priority"]) & chosen(runs) & (runs["id"] >= 10)]
            runs = runs[(runs["id"] < 70) == (row["period"] == "fit")]
            runs = (
                runs if row["unit_type"] == "all" else runs[runs["unit_type"] == row["unit_type"]]
            )
            return runs.sort_values("arrived").drop_duplicates(by)

        seen, made = first(log, "id"), first(simulated, ["id", "replication"])
        timed = seen["id"][seen["departed"].notna()]
        assert (group["calls"], group["travel_calls"]) == (len(seen), len(timed))
        for side, own in ("observed", seen), ("simulated", made):
            travel = (own["arrived"] - own["departed"])[own["id"].isin(timed)]
            response = own["arrived"] - own["time"]
            expected = [*travel.quantile([0.5, 0.9]), *response.quantile([0.5, 0.9])]
            expected.append((response <= row["target"]).mean())
            np.testing.assert_allclose(
                np.array([*group[side].values()], float), expected, atol=1e-5
            )

    rows = results.to_dict()["validation"]
    assert [row["unit_type"] for row in rows] == 4 * ["all"] + 4 * ["pump"] + 4 * ["van"]
    for row in rows:
        check(row, row, lambda runs: True)
        for name in ("by_hour", "by_distance", "by_station"):
            assert sum(group["calls"] for group in row[name]) == row["calls"]
    row = rows[2]
    check(row["by_hour"][1], row, lambda runs: runs["time"] // 3600 % 24 // 6 == 1)
    check(row["by_station"][1], row, lambda runs: runs["node"] > 2)
    check(row["by_distance"][-1], row, lambda runs: runs["node"] == 2)
    assert row["by_distance"][-1]["to_drive"] == pytest.approx(180)
    assert row["travel_percentiles"]["simulated"][89] == round(row["simulated"]["travel_p90"], 2)
    assert results.validation["observed_on_time"][2] == row["observed"]["on_time"]
    responses = (log["arrived"] - log["time"]).groupby(log["id"]).min().reindex(range(120))
    np.testing.assert_array_equal(results.calls["observed_response"], np.tile(responses, 3))


def test_a_right_model_seldom_shows_a_miss_at_any_of_44_stations(tmp_path):
    rng, towns = np.random.default_rng(2), 40
    stations = np.tile(np.repeat(np.arange(44), 25), towns)

    def outcomes():
        seconds = rng.lognormal(5, 0.5, len(stations))
        return Outcomes(seconds, seconds, 1.0 * (seconds < 200))

    with (tmp_path / "spill").open("w+b") as file:
        grouping = Grouping(np.repeat(np.arange(towns), 1100), stations, outcomes(), Spill(file))
        grouping.add(outcomes())
        gaps = [gap_of(grouping.compare(group, 44), "travel_p50") for group in range(44 * towns)]
    assert sum(gap.is_large for gap in gaps) > 10 * towns
    assert sum(gap.is_miss for gap in gaps) <= 0.1 * towns


def test_the_report_opens_with_a_model_that_is_too_quick(run_line, capsys):
    results = run_line(drives([1] * 40, np.arange(180, 220) + 0.5), calls=NAMED)
    headline = "The model does not reproduce the log: travel is 50% too quick."
    assert "a median of 100 s where 200 s was observed" in words(results)
    assert "Nothing was fitted to this log. To fit the model to the log, add a [cal" in words(
        results
    )
    print_results(results, None)
    for text in capsys.readouterr().out, results._repr_html_(), report_html(results, []):
        assert text.index(headline) < text.index("* 100 / 200") < text.index("The fleet reaches")


def test_a_miss_around_one_station_is_named_as_text(run_line, write):
    write(f"name,node\nWest,0\n{ODD},4\n", "stations.csv")
    nodes, noise = np.where(np.arange(150) % 5, 1, 3), np.arange(150) % 7 - 3
    log = drives(nodes, np.where(nodes == 3, 80, 100) + noise)
    results = run_line(log, fleet={"stations": "stations.csv", "vehicles": [1, 1]}, calls=NAMED)
    assert words(results).startswith("The model reproduces the log as a whole, but is off in some")
    assert f"By place, travel is too slow by 25% around {ODD}." in words(results)
    assert ODD not in report_html(results, []) + results._repr_html_()
    report.plot_validation_by_station(results, axes := Figure().add_subplot())
    assert r"<b>\$x" in [text.get_text() for text in axes.texts]
    assert axes.collections[-1].get_offsets().tolist() == [[80, 100]]
    with pytest.raises(simroute.InputError, match="high"):
        report.plot_validation_check(results, axes, priority="hihg")


@pytest.mark.parametrize(
    ("until", "slower", "said"),
    [
        ("2024-01-04", 1, "^The model reproduces the held-out period.*agreement there is no test"),
        (
            "2024-01-04",
            2,
            r"^The model does not reproduce the held-out period: travel is \d\d% too q",
        ),
        (None, 1, "^The model reproduces the fitted period.*fitted to is no test"),
    ],
)
def test_the_periods_of_a_calibration(run_line, until, slower, said):
    nodes, noise = 1 + np.arange(144) % 4, np.arange(144) % 7 - 3
    seconds = (150 * nodes + noise) * np.where(np.arange(144) < 72, 1, slower)
    log = drives(nodes, seconds, unit="E1", cleared=3600 * np.arange(144) + 1300)
    calibration = {"until": until} if until else {}
    assert re.search(said, words(run_line(log, calls=NAMED, calibration=calibration)))


def test_nine_types_take_a_few_lines(run_line):
    types = [f"T{at % 9}" for at in range(540)]
    log = drives([1] * 540, 200, unit_type=types, priority=["high", "low"] * 270)
    results = run_line(log, calls=NAMED)
    assert len(results.validation) == 20
    assert len(re.findall(r"T\d", words(results))) == 3
    assert "It is off for 6 more, of 9 in all. The scenario has no [[fleet.types]]" in words(
        results
    )
    assert len(contents_of(results).agreement.tables[0].rows) == 11


def test_two_calls_without_departures_prove_nothing(run_line):
    results = run_line(export(time=[0, 9000], node=1, priority="high", arrived=[200, 9400]))
    (row,) = json.loads(json.dumps(results.to_dict(), allow_nan=False))["validation"]
    assert list(row["observed"].values()) == [None, None, 300, 380, 0.5]
    assert list(row["simulated"].values()) == [None, None, 100, 100, 1]
    assert words(results).startswith("2 calls are too few to tell")
    drawn = [plot.name for plot in plots_of(results) if plot.name.startswith("validation")]
    assert drawn == ["validation_check", "validation_by_hour"][: len(row["by_hour"])]


def test_calls_of_drawn_priority_are_held_to_each_target(run_line):
    priorities = [
        {"name": "a", "target": 150, "share": 0.25},
        {"name": "b", "target": 600, "share": 0.75},
    ]
    log = export(time=[0, 9000], node=1, arrived=[100, 9400])
    (row,) = run_line(log, calls={"priorities": priorities}).to_dict()["validation"]
    assert (row["priority"], row["target"]) == ("unknown", None)
    assert row["observed"]["on_time"] == pytest.approx((1 + 0.75) / 2)


def test_a_call_that_needs_several_units_is_compared_by_the_first(run_line):
    types = [{"name": "pump", "vehicles": [1, 0]}, {"name": "ladder", "vehicles": [0, 1]}]
    fire = {"name": "high", "target": 200, "needs": {"pump": 1, "ladder": 1}, "full_target": 240}
    results = run_line(
        drives([1, 2, 4], 100),
        fleet={"stations": [0, 4], "vehicles": None, "types": types},
        calls=NAMED | {"priorities": [fire]},
    )
    (row,) = results.to_dict()["validation"]
    assert (row["simulated"]["travel_p50"], row["simulated"]["travel_p90"]) == (100, 180)
    tables = {table.title: table for table in contents_of(results).tables}
    shares = tables["On time by priority"]
    assert shares.rows[0][shares.headers.index("high, all units in 4 min (%)")] == "33.33"
    assert [own[:4] for own in tables["Types of unit"].rows] == [
        ["pump", "1", "3", "4.4"],
        ["ladder", "1", "3", "3.3"],
    ]


def test_units_that_are_stood_down_or_lacking(run_line):
    log = export(
        id=[1, 2, 2],
        unit=["A", "A", "B"],
        unit_type=["pump", "pump", "van"],
        node=2,
        priority="high",
        time=[0, 2000, 2000],
        dispatched=[0, 2000, 2001],
        departed=[10, 2010, 2010],
        arrived=[None, 2200, 2300],
        cleared=[110, 2400, 2400],
    )
    results = run_line(log, calls=NAMED)
    frame = results.validation.set_index("unit_type")
    assert frame["calls"].tolist() == [1, 1, 1]
    assert frame["unreached"].to_dict() == {"all": 0, "pump": 0, "van": 1}
    assert frame["simulated_on_time"]["van"] == 0
    page = report_html(results, [])
    (shown,) = json.loads(re.search('application/json">(.*?)</script>', page)[1])["choices"]
    assert shown["calls"]["arrived"] == [2210]
    states = [[0, "responding"], [110, "returning"], [210, "idle"], [2000, "responding"]]
    assert shown["vehicles"][0]["states"][:4] == states
    assert "validation_by_priority" in [plot.name for plot in plots_of(results)]


def test_a_log_without_arrivals_has_no_comparison_and_no_warm_up(run_line):
    results = run_line(export(time=[36_000, 54_000], node=1, priority="high"))
    assert "validation" not in results.to_dict()
    assert results.validation.empty
    assert "observed_travel" not in results.calls
    assert results.calls["counted"].all()
    page = report_html(results, [])
    assert "Calls come from a log. " in page
    assert "not counted" not in page
    assert "observed" not in page

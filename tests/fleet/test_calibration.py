"""Calibration gives back the parameters that made a log, and reproduces San Francisco."""

import tomllib
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import approx_fprime

import simroute
from benchmarks.calibration import guide_scenario
from simroute import InputError
from simroute.fleet.records import replicate
from simroute.fleet.replication import Option, Variant
from simroute.fleet.roads import Roads
from simroute.fleet.runs import MOMENTS
from simroute.study.fleets.calibration import travel
from simroute.study.fleets.calibration.laws import fitted_law
from simroute.study.fleets.calibration.routes import Routes
from simroute.study.scenario import validated
from simroute.study.values import law_of
from tests.fleet.cases import log_of, merged
from tests.support import needs_shared

HOURS = 1 + 0.2 * np.cos(2 * np.pi * (np.arange(24) + 0.5 - 8) / 24)
TRUTH = {
    "kind": "fleet",
    "replications": 1,
    "policies": ["expected"],
    "network": {"file": "edges.csv"},
    "travel": {"class_factors": {"primary": 1.6, "residential": 1.1}, "factors": HOURS.tolist()},
    "fleet": {"stations": "stations.csv", "hospitals": "true-hospitals.csv"},
    "calls": {
        "per_hour": 3,
        "profile": [1] * 12 + [2] * 12,
        "duration": "70d",
        "dispatch_delay": {"law": "exponential", "mean": 80},
        "turnout": {"law": "gamma", "mean": 70, "sd": 20},
        "on_scene": {"law": "lognormal", "mean": 600, "sd": 300},
        "transport": 0.6,
        "transport_speed": 0.8,
        "cancelled": 0.1,
        "cancelled_after": 150,
        "fixed_time": 80,
        "trip_spread": {"at_1min": 0.3, "at_10min": 0.12},
        "priorities": [
            {"name": "high", "share": 0.6, "target": 480, "speed": 1.4},
            {"name": "low", "share": 0.4, "target": 900},
        ],
    },
}
BLANK = {
    "kind": "fleet",
    "replications": 1,
    "policies": ["expected"],
    "network": {"file": "edges.csv"},
    "fleet": {"stations": "stations.csv", "hospitals": "hospitals.csv"},
    "calls": {
        "log": "log.csv",
        "priorities": [{"name": "high", "target": 480}, {"name": "low", "target": 900}],
    },
    "calibration": {},
}


def write_town(folder):
    """A grid of 14 × 14 with a main road every fifth street, and stations of two vehicles."""
    ids, rows = np.arange(196).reshape(14, 14), []
    for lines in (ids, ids.T):
        for number, line in enumerate(lines):
            road = "primary" if number % 5 == 1 else "residential"
            rows += [(a, b, 300, road, False) for a, b in pairwise(line)]
    columns = ["source", "target", "length", "highway", "directed"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "edges.csv", index=False)
    (folder / "stations.csv").write_text("name,node,vehicles\n1,30,2\n2,53,2\n3,160,2")
    (folder / "hospitals.csv").write_text("name,node\nNorth,7\nSouth,190")
    true = "name,node,share,handover\nNorth,7,0.25,400\nSouth,190,0.75,900"
    (folder / "true-hospitals.csv").write_text(true)


def records_of(scenario, folder):
    study = validated(scenario, "test").study(folder / "test", ())
    option = Option("expected", "nearest", *study.allocations)
    variant = Variant(option, study.policies["expected"], study.dispatch["nearest"])
    return study, replicate(study.service, Roads(study.service.town, 0), variant, 0, 0)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    write_town(folder := tmp_path_factory.mktemp("town"))
    study, (calls, sent, *_) = records_of(TRUTH, folder)
    log = sent.join(calls[["received", "priority", "node"]], on="call")
    log = log.assign(unit="E" + log["station"].astype(str) + "-" + log["vehicle"].astype(str))
    log["node"] = np.take(study.service.town.network.node_ids, log["node"])
    log["left_scene"] = log["left_scene"].where(log["at_hospital"].notna())
    for moment in ("received", *MOMENTS):
        log[moment] = pd.Timestamp("2024-01-01") + pd.to_timedelta(log[moment].round(), "s")
    log[["received", "node", "priority", "unit", *MOMENTS]].to_csv(folder / "log.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def calibrated(town):
    return validated(BLANK, "test").study(town / "test", ()).calibrated


def test_travel_comes_back(calibrated):
    """Each tolerance is at least three of the sds that ten seeds gave."""
    figures, (high, low) = calibrated.figures, calibrated.figures.groups
    assert figures.drives_from_home == high.drives + low.drives
    for group, speed in ((high, 1.4), (low, 1)):
        paces = {name: own / group.speed for name, own in figures.class_factors.items()}
        level = np.mean(figures.hour_factors)
        assert paces["primary"] * level == pytest.approx(1.6 / speed, rel=0.06)
        assert paces["residential"] * level == pytest.approx(1.1 / speed, rel=0.06)
        assert group.fixed_time == pytest.approx(80, abs=10)
        assert group.trip_spread["at_1min"] == pytest.approx(0.3, abs=0.11)
        assert group.trip_spread["at_10min"] == pytest.approx(0.12, abs=0.07)
    np.testing.assert_allclose(figures.hour_factors / level, HOURS, atol=0.05)


def test_steps_hospitals_and_demand_come_back(calibrated, tmp_path):
    calls = tomllib.loads(calibrated.files["calibrated.toml"])["calls"]
    count, high = calibrated.figures.calls, calls["priorities"][0]

    def assert_share(found, share, out_of):
        assert found == pytest.approx(share, abs=3.5 * np.sqrt(share * (1 - share) / out_of))

    assert calls["per_hour"] == pytest.approx(3, rel=3.5 / np.sqrt(count))
    assert_share(sum(calls["profile"][12:24]) / sum(calls["profile"][:24]), 2 / 3, count)
    assert_share(high["share"], 0.6, count)
    assert_share(high["transport"], 0.6, 0.54 * count)
    assert_share(high["cancelled"], 0.1, 0.6 * count)
    assert high["cancelled_after"] == 150
    for step in ("turnout", "on_scene"):
        true, law = TRUTH["calls"][step], law_of(high[step])
        error = true["sd"] / np.sqrt(0.3 * count)
        assert (law.mean.item(), law.sd.item()) == pytest.approx(
            (true["mean"], true["sd"]), abs=4 * error
        )
    assert "turnout_factors" not in high
    assert high["transport_speed"] == pytest.approx(0.8, rel=0.08)
    (tmp_path / "hospitals.csv").write_text(calibrated.files["calibrated-hospitals.csv"])
    hospitals = pd.read_csv(tmp_path / "hospitals.csv")
    assert_share(hospitals["share"][0], 0.25, 0.4 * count)
    handovers = [law_of(own).mean.item() for own in hospitals["handover_s"]]
    assert handovers == pytest.approx([400, 900], rel=0.1)


def test_the_plain_scenario_is_saved_and_runs_with_random_calls(town, tmp_path, monkeypatch):
    monkeypatch.chdir(town)
    changes = {"calls": {"duration": "20d"}, "fleet": {"roster": "log"}}
    replayed = simroute.run(merged(BLANK, changes))
    monkeypatch.setattr("simroute.study.results.add_report", lambda *_: None)
    replayed.save(tmp_path / "out")
    monkeypatch.chdir(tmp_path)
    plain = simroute.run("out/calibrated.toml")
    assert plain.to_dict()["demand"] == "poisson"
    assert plain.policies["allocation"].item() == [2, 2, 2]
    responses = (own.calls.query("counted")["response"] for own in (replayed, plain))
    assert stats.ks_2samp(*responses).pvalue > 0.01


def test_the_check_uses_nothing_of_the_held_out_travel_times(town, tmp_path):
    log = pd.read_csv(town / "log.csv", parse_dates=["received", *MOMENTS])[:1200]
    later = log["received"] >= "2024-01-10"
    slower = log.copy()
    slower.loc[later, "arrived"] += pd.Timedelta("40s")
    slower.loc[later, "departed"] -= pd.Timedelta("5s")
    simulated = []
    for own in (log, slower):
        own.to_csv(tmp_path / "log.csv", index=False)
        changes = {
            "calls": {"log": str(tmp_path / "log.csv")},
            "calibration": {"until": "2024-01-10"},
        }
        simulated.append(records_of(merged(BLANK, changes), town)[1].dispatches)
    pd.testing.assert_frame_equal(*simulated)


def test_the_gradient_is_that_of_the_loss():
    rng = np.random.default_rng(0)
    drives = travel.Drives(
        rng.uniform(50, 400, 40), rng.integers(0, 2, 40), rng.integers(0, 24, 40)
    )
    start = travel._Unknowns(*(rng.uniform(0.1, 0.5, size) for size in (3, 4, 1, 2, 2, 2, 2)))
    loss = travel._loss(start, drives, Routes(*rng.uniform(0, 90, (2, 40, 3))))
    at = np.concatenate(start)
    np.testing.assert_allclose(loss(at)[1], approx_fprime(at, lambda own: loss(own)[0]), atol=1e-5)


def test_a_shape_that_no_family_has_becomes_a_histogram():
    rng = np.random.default_rng(0)
    values = np.concatenate([np.zeros(500), rng.normal(60, 5, 1000), rng.normal(200, 9, 500)])
    law = law_of(fitted_law(values))
    assert [law.cdf(time).item() for time in (2, 60, 200)] == pytest.approx(
        [0.25, 0.5, 0.875], abs=0.04
    )
    assert fitted_law(rng.lognormal(5, 0.6, 2000))["law"] == "lognormal"


def test_a_log_without_arrivals_still_gives_its_demand(run_line):
    log = log_of((0, 1, "low"), (7200, 1, "low"), (14400, 3, "high"))
    results = run_line(log, calibration={})
    assert any("Travel is not calibrated" in text for text in results.to_dict()["warnings"])
    files = results._frame("texts").set_index("file")["text"]
    assert files["calibrated-places.csv"].split() == ['"node","weight"', '"1",2', '"3",1']
    with pytest.raises(InputError, match="until: the log's calls run from 2024-01-01"):
        run_line(log, calibration={"until": "2024-02-01"})


@needs_shared
def test_the_guides_scenario_reproduces_san_franciscos_engines():
    scenario = guide_scenario() | {"replications": 4}
    scenario["what_if"] = scenario["what_if"][:1]
    summary = simroute.run(scenario).to_dict()
    fit, check = (row for row in summary["validation"] if row["priority"] == "emergency")
    for row, (median, p90, points) in ((fit, (0.04, 0.06, 0.015)), (check, (0.1, 0.1, 0.03))):
        simulated, observed = row["simulated"], row["observed"]
        assert simulated["travel_p50"] == pytest.approx(observed["travel_p50"], rel=median)
        assert simulated["travel_p90"] == pytest.approx(observed["travel_p90"], rel=p90)
        assert simulated["on_time"] == pytest.approx(observed["on_time"], abs=points)
    medians = (
        [own[side]["travel_p50"] for own in fit["by_distance"]]
        for side in ("simulated", "observed")
    )
    assert next(medians) == pytest.approx(next(medians), rel=0.1)
    assert summary["policies"][1]["effect"]["by_priority"][0]["mean_diff_ci"][0] > 0

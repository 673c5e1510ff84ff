"""Warnings and notes carry a kind, also where results were stored without one."""

import json
import pickle
import shutil
from pathlib import Path

import pytest

import simroute
from simroute import InputError
from simroute.metrics.assessment import Assessment
from simroute.report.contents import contents_of
from simroute.results.base import summary_of
from simroute.results.summary import FleetSummary, TripsSummary
from tests.released.runs import HERE, study
from tests.released.test_released import assert_holds

STORED = Path(__file__).parents[1] / "study"
NEW_KEYS = ("warning_kinds", "assumed_spread", "note_kinds")

pytestmark = pytest.mark.usefixtures("no_reports")


def without_kinds(value):
    if isinstance(value, dict):
        return {key: without_kinds(item) for key, item in value.items() if key not in NEW_KEYS}
    return list(map(without_kinds, value)) if isinstance(value, list) else value


def stored_without_kinds(results, folder):
    results.save(folder)
    (folder / "results.json").write_text(json.dumps(without_kinds(results.to_dict())))
    return simroute.load_results(folder)


def test_each_warning_and_note_has_its_kind():
    assert study("log").to_dict()["warning_kinds"] == ["spread", "precision"]
    assert study("sizing").to_dict()["warning_kinds"] == ["scenario"]
    kinds = {row["policy"]: row["note_kinds"] for row in study("observed").to_dict()["policies"]}
    assert kinds["expected"] == []
    assert "void_bound" in kinds["olfc"]
    assert "hindsight" in kinds["cvar:tail=0.25,loop=closed,learn=true"]
    assert kinds["best-path"] == ["not_optimal"]


def test_a_networks_warnings_are_text_that_keeps_its_kind_in_a_pickle():
    network = simroute.read_network(HERE / "inputs" / "roads.csv", spread=0.25)
    (warning,) = pickle.loads(pickle.dumps(network)).warnings
    assert json.loads(json.dumps(warning)) == warning == network.warnings[0]
    assert (warning.kind, warning.spread.brief) == ("spread", "gamma, sd 0.25 × mean")


def test_a_policys_own_words_do_not_make_it_a_ceiling():
    class Mimic(simroute.Planner):
        def prepare(self, trip):
            note = "It is shown every time in advance: a ceiling, not a policy one could run."
            return lambda at, kept: simroute.Plan(trip.least_mean_route(at.node), notes=(note,))

    results = simroute.compare(simroute.grid(2), 0, 3, 60, [Mimic()], trips=5)
    assert contents_of(results).finding.headline.startswith("“mimic” is on time")


@pytest.mark.parametrize("name", ["log", "fleet", "independent"])
def test_results_stored_without_kinds_say_the_same(name, tmp_path):
    fresh = study(name)
    old = stored_without_kinds(fresh, tmp_path)
    assert summary_of(old).assumed_spread == summary_of(fresh).assumed_spread
    assert contents_of(old) == contents_of(fresh)
    assert old.to_dict() == without_kinds(fresh.to_dict())


@pytest.mark.parametrize(
    ("folder", "kind"),
    [
        ("format_1/results", TripsSummary),
        ("format_2/trips", TripsSummary),
        ("format_2/fleet", FleetSummary),
    ],
)
def test_stored_folders_load_into_todays_types_and_give_back_their_json(folder, kind):
    results = simroute.load_results(STORED / folder)
    assert type(summary_of(results)) is kind
    assert results.to_dict() == json.loads((STORED / folder / "results.json").read_bytes())


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("results.json", '"on_time":', '"on_tim":', r"results\.json is damaged"),
        ("results.json", '"trips": 10', '"trips": "ten"', r"results\.json is damaged"),
        ("results.json", '"kind": "trips"', '"kind": "boats"', "unknown kind 'boats'"),
        ("manifest.json", '"identity"', '"id"', r"manifest\.json is damaged"),
    ],
)
def test_a_summary_that_fits_no_type_is_one_clear_error(tmp_path, file, old, new, message):
    path = shutil.copytree(STORED / "format_2" / "trips", tmp_path / "out") / file
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        simroute.load_results(path.parent)


def test_chunks_that_an_earlier_release_wrote_give_the_same_figures(monkeypatch):
    def as_released(assessment, as_facts=Assessment.as_facts):
        facts = without_kinds(as_facts(assessment))
        return facts | {"risk": {f"risk_{key}": value for key, value in facts["risk"].items()}}

    monkeypatch.setattr(Assessment, "as_facts", as_released)
    resumed = simroute.run(HERE / "inputs" / "copula.toml").to_dict()
    pinned = json.loads((HERE / "records" / "copula" / "summary.json").read_bytes())
    assert_holds(pinned, resumed)
    assert {kind for row in resumed["policies"] for kind in row["note_kinds"]} >= {"other"}

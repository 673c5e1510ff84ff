import csv
import io
import json
import pickle
import shutil
from pathlib import Path

import pandas as pd
import pytest

import simroute
from simroute import InputError
from simroute.report import save_report
from simroute.results.writers import write_csv
from tests.support import fork

pytestmark = pytest.mark.usefixtures("no_reports")

STORED = Path(__file__).parents[1] / "study"


@pytest.fixture(scope="module")
def results():
    return simroute.compare(
        simroute.grid(3), 0, 8, 110, {"=1+1": "expected", "olfc": "olfc"}, trips=20
    )


def test_results_come_back_whole(results, tmp_path):
    results.save(tmp_path / "new" / "out")
    loaded = simroute.load_results(tmp_path / "new" / "out")
    assert loaded.to_dict() == results.to_dict()
    for frame in ("trips", "routes", "policies", "cases", "deadlines"):
        pd.testing.assert_frame_equal(getattr(loaded, frame), getattr(results, frame))


def test_spreadsheets_get_text_not_formulas(results, tmp_path):
    results.save(tmp_path)
    for name in ("trips.csv", "summary.csv"):
        assert set(pd.read_csv(tmp_path / name)["policy"]) == {"'=1+1", "olfc"}


def test_saving_never_replaces_another_study(results, tmp_path, write):
    notes = write("mine", "notes.txt")
    results.save(tmp_path)
    results.save(tmp_path)
    other = simroute.compare(fork(), "s", "d", 8, ["expected"], trips=5)
    with pytest.raises(InputError, match="holds another study"):
        other.save(tmp_path)
    assert simroute.load_results(tmp_path).to_dict() == results.to_dict()
    assert notes.read_text() == "mine"


def test_files_that_are_not_results_are_never_overwritten(results, tmp_path, write):
    own = write("mine", "trips.csv")
    for target in (tmp_path, own):
        with pytest.raises(InputError, match=r"trips\.csv"):
            results.save(target)
    assert own.read_text() == "mine"


def test_a_newer_or_damaged_folder_is_refused(results, tmp_path, write):
    with pytest.raises(InputError, match=r"has no results\.json"):
        simroute.load_results(tmp_path)
    results.save(tmp_path)
    write("cut", "trips.parquet")
    with pytest.raises(InputError, match=r"trips\.parquet is missing or damaged"):
        simroute.load_results(tmp_path)
    write(json.dumps(results.to_dict() | {"format_version": 3}), "results.json")
    with pytest.raises(InputError, match="Upgrade"):
        simroute.load_results(tmp_path)


def test_format_version_1_opens_whole(tmp_path):
    """Never regenerate these files: they stand for what users have stored."""
    stored = STORED / "format_1"
    loaded, fresh = (
        simroute.load_results(stored / "results"),
        simroute.run(stored / "scenario.toml"),
    )
    assert len(simroute.save_plots(loaded, tmp_path)) == 30
    pd.testing.assert_frame_equal(loaded.trips, fresh.trips[loaded.trips.columns])
    assert loaded.cases["exact_on_time"].tolist() == pytest.approx(
        fresh.cases["exact_on_time"].tolist(), abs=1e-3, nan_ok=True
    )


def test_format_version_1_is_copied_but_never_overwritten(results, tmp_path):
    old = simroute.load_results(STORED / "format_1" / "results")
    old.save(tmp_path)
    copied = simroute.load_results(tmp_path)
    assert copied.to_dict() == old.to_dict()
    pd.testing.assert_frame_equal(copied.routes, old.routes)
    (tmp_path / "manifest.json").unlink()
    with pytest.raises(InputError, match="holds another study"):
        results.save(tmp_path)


def test_results_outlive_their_folder_and_can_be_pickled(tmp_path):
    out = tmp_path / "out"
    results = simroute.compare(simroute.grid(2), 0, 1, 9, ["expected"], trips=200_000, out=out)
    shutil.rmtree(out)
    assert len(pickle.loads(pickle.dumps(results)).trips) == 200_000


def test_no_cell_or_header_of_a_csv_starts_a_formula():
    texts = ["=1", "+1", "-1", "@a", "\t1", " =1", "a;=1", "a\n=1", 'plain, "so"', "a-b", None]
    frame = pd.DataFrame({"=head": texts, "kind": pd.Categorical(texts), "number": -1.5})
    write_csv([frame[:3], frame[3:]], file := io.BytesIO())
    header, *rows = csv.reader(io.StringIO(file.getvalue().decode()))
    assert header == ["'=head", "kind", "number"]
    safe = ["'=1", "'+1", "'-1", "'@a", "'\t1", "' =1", "a;'=1", "a\n'=1", 'plain, "so"', "a-b", ""]
    assert rows == [[text, text, "-1.5"] for text in safe]


@pytest.mark.parametrize(("kind", "records"), [("trips", "trips"), ("fleet", "calls")])
def test_format_version_2_opens_whole(kind, records, tmp_path):
    stored = STORED / "format_2"
    loaded, fresh = simroute.load_results(stored / kind), simroute.run(stored / f"{kind}.toml")
    old = getattr(loaded, records)
    pd.testing.assert_frame_equal(old, getattr(fresh, records)[old.columns])
    assert loaded.manifest["scenario"]["kind"] == kind
    assert 'id="replay' in save_report(loaded, tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("kind", ["trips", "fleet"])
def test_a_stored_folder_is_still_known_as_its_own_studys(kind, tmp_path):
    stored = STORED / "format_2"
    out = shutil.copytree(stored / kind, tmp_path / "out")
    again = simroute.run(stored / f"{kind}.toml", out=out)
    assert again.to_dict() == json.loads((stored / kind / "results.json").read_bytes())

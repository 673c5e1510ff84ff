import json
from pathlib import Path

import pandas as pd
import pytest

import simroute
from simroute import InputError
from tests.support import fork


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
    stored = Path(__file__).parent / "format_1"
    loaded, fresh = (
        simroute.load_results(stored / "results"),
        simroute.run(stored / "scenario.toml"),
    )
    assert len(simroute.save_plots(loaded, tmp_path)) == 20
    pd.testing.assert_frame_equal(loaded.trips, fresh.trips[loaded.trips.columns])
    assert loaded.cases["exact_on_time"].tolist() == pytest.approx(
        fresh.cases["exact_on_time"].tolist(), abs=1e-3, nan_ok=True
    )

"""Runs that are cut short, for real, and folders that belong to another study or run."""

import errno
import hashlib
import os
import shutil
import signal
from pathlib import Path

import pytest

import simroute
from simroute import InputError, PolicyError
from simroute.report.names import FILE_NAMES
from tests.running.watched import TRIPS, Watched, assert_same, wait_for
from tests.support import FORK_CSV, fork

pytestmark = pytest.mark.usefixtures("no_reports")

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


@pytest.fixture
def study(tmp_path):
    return Watched(tmp_path)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return Watched(tmp_path_factory.mktemp("unbroken")).run()


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_resumes(study, unbroken):
    with pytest.raises(InputError, match="not finished"):
        simroute.load_results(study.out)
    assert_same(study.run(out=study.out), unbroken)
    assert len(study.processes_that("drove")) <= TRIPS - 100, "finished chunks are kept"
    assert {path.name for path in study.out.iterdir()} - {".simroute.lock", *FILE_NAMES} == {
        *("manifest.json", "results.json", "summary.csv", "trips.csv"),
        *("trips.parquet", "routes.parquet", "streets.parquet", "moves.parquet"),
    }


@posix
def test_ctrl_c(study, unbroken):
    study.set_trap()
    with study.command(preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
        study.caught()
        process.send_signal(signal.SIGINT)
        assert process.communicate()[1] == "Stopped: run the same command again to resume.\n"
    assert process.returncode == 130
    assert_resumes(study, unbroken)


@posix
def test_kill_9_frees_the_folder_and_ends_the_workers(study, unbroken):
    study.set_trap()
    with study.command("--workers", 2) as process:
        study.caught()
        wait_for(lambda: len(list(study.out.glob("chunks/*.zip"))) >= 24)
        with pytest.raises(InputError, match="another run is writing"):
            study.run(out=study.out)
        process.kill()
        # The workers hold the other end of this pipe for as long as they live.
        assert process.communicate(timeout=60)[1] == ""
    (study.out / ".simroute-writing-stale").write_text("half")
    damaged, emptied, *_ = study.out.glob("chunks/*.zip")
    damaged.write_bytes(damaged.read_bytes().replace(b"decision", b"derision"))
    emptied.write_bytes(b"")
    assert_resumes(study, unbroken)


@posix
def test_a_disk_that_takes_no_more(study, unbroken):
    import resource

    with study.command(
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))
    ) as process:
        (message,) = process.communicate()[1].splitlines()
    assert process.returncode == 2
    assert str(study.out) in message
    assert message.endswith("run the same command again to resume.")
    assert_resumes(study, unbroken)


def test_the_disk_may_fill_at_any_write_of_any_round(tmp_path, monkeypatch):
    def compare(**options):
        until = {"precision": 0.003, "trips": 4000}
        return simroute.compare(fork(), "s", "d", 8, ["expected", "fptas"], **until, **options)

    def replace(path, target, real=Path.replace):
        if target not in tried:
            tried.append(target)
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(path, target)

    tried, results = [], None
    monkeypatch.setattr(Path, "replace", replace)
    while results is None:
        try:
            results = compare(out=tmp_path)
        except OSError as error:
            assert error.filename == str(tried[-1])
            assert not list(tmp_path.rglob(".simroute-writing*"))
    assert results.to_dict()["trips"] > 1000
    assert (tried[0].name, tried[-1].name) == ("manifest.json", "results.json")
    assert_same(results, compare())


def test_a_finished_folder_is_only_read_wherever_the_files_lie(study, unbroken, tmp_path_factory):
    study.run(out=study.out)
    before, moved = contents(study.out), Watched(tmp_path_factory.mktemp("elsewhere"))
    moved.scenario.write_text("# A new comment.\n" + moved.scenario.read_text())
    assert_same(moved.run(out=study.out, workers=2), unbroken)
    assert not moved.processes_that("drove")
    assert contents(study.out) == before


@pytest.mark.parametrize("finished", [True, False])
@pytest.mark.parametrize(
    ("file", "old", "new", "part"),
    [
        ("study.toml", "seed = 3", "seed = 4", "seed"),
        ("study.toml", "trips = 8", "trips = 9", "trips"),
        ("study.toml", '"olfc"', '"fptas"', "policies"),
        ("study.toml", "= 260", "= 261", "deadlines"),
        ("fork.csv", "2 10", "2 11", "network, .*input files"),
        ("mine.py", "at.rng.choice", "max", "plug-ins"),
    ],
)
def test_another_study_is_refused(study, fork_csv, finished, file, old, new, part):
    text = study.scenario.read_text().replace("800", "8").replace("[0, 24]", '["s", "a"]')
    study.scenario.write_text(text.replace('generator = "grid"\nsize = 5', 'file = "fork.csv"'))
    study.plugin.write_text(study.plugin.read_text().replace("> at.node", "!= at.node"))
    study.run(out=study.out)
    if not finished:
        (study.out / "results.json").unlink()
    before, changed = contents(study.out), study.folder / file
    changed.write_text(changed.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"holds another study, which differs in: {part}"):
        study.run(out=study.out)
    assert contents(study.out) == before


def test_objects_from_python_count_by_their_contents(tmp_path):
    def policy(last):
        class Pick:
            def start(self, trip):
                return lambda at: trip.network.out_edges(at.node)[-last]

        return Pick()

    def compare(network, last):
        return simroute.compare(network, "s", "d", 8, [policy(last)], trips=5, out=tmp_path)

    assert compare(fork(), 0).to_dict() == compare(fork(), 0).to_dict()
    with pytest.raises(InputError, match=r"differs in: policies\."):
        compare(fork(), 1)
    with pytest.raises(InputError, match="differs in: network"):
        compare(fork().with_traffic(simroute.Observed([[1], [2], [3]])), 0)


def test_a_study_is_not_resumed_with_other_software(study):
    study.run(out=study.out)
    (study.out / "results.json").unlink()
    manifest = study.out / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"numba": "', '"numba": "0.'))
    with pytest.raises(InputError, match="was begun with numba"):
        study.run(out=study.out)


def test_a_policy_that_fails_at_once_leaves_no_claim(study):
    study.plugin.write_text(study.plugin.read_text().replace("trip.once", "trip.onze"))
    with pytest.raises(PolicyError, match="onze"):
        study.run(out=study.out)
    assert not study.out.exists()


def test_the_manifest_and_plots_that_a_run_did_not_get_to(cli_json, fork_csv, tmp_path):
    out, trip = tmp_path / "out", ("--from", "s", "--to", "d", "--deadline", "0:08")
    command = "compare", fork_csv, *trip, "--policy", "expected", "--seed", 5, "--out", out
    first = cli_json(*command)
    (out / "on_time.pdf").unlink()
    untouched = (out / "arrival_times.pdf").stat().st_mtime_ns
    assert cli_json(*command) == first
    assert (out / "on_time.pdf").exists()
    assert (out / "arrival_times.pdf").stat().st_mtime_ns == untouched

    fork_csv.unlink()
    manifest = simroute.load_results(shutil.move(out, tmp_path / "moved")).manifest
    assert manifest["inputs"] == {str(fork_csv): hashlib.sha256(FORK_CSV.encode()).hexdigest()}
    assert (manifest["format_version"], manifest["seeds"]["seed"]) == (2, 5)
    assert [manifest["scenario"][key] for key in ("deadline", "trips")] == [8, 10_000]
    assert manifest["policies"] == {"expected": {"loop": "open"}}
    assert {"python", "simroute", "numpy"} <= manifest["versions"].keys()


def test_a_users_own_picture_is_not_overwritten(cli, tmp_path, write):
    own = write("mine", "routes.png")
    assert "routes.png would be overwritten" in cli("demo", "--out", tmp_path).stderr
    assert contents(tmp_path) == {own: b"mine"}

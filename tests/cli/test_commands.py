import json
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest

from simroute import code_cache
from simroute.study import warm_up
from simroute.units import seconds
from tests.support import MANHATTAN, needs_shared

TRIP = ("--from", "s", "--to", "d", "--deadline", "8s")
ROW_KEYS = {
    "policy",
    "on_time",
    "on_time_ci",
    "exact_on_time",
    "late_bound",
    "tightness",
    "mean",
    "p90",
    "diff",
    "diff_ci",
}


@needs_shared
def test_the_manhattan_comparison(cli_json, tmp_path):
    policies = ["expected", "chernoff", "olfc", "fptas", "cvar"]
    answer = cli_json(
        *(
            "compare",
            MANHATTAN / "edges.csv",
            "--nodes",
            MANHATTAN / "nodes.csv",
            "--out",
            tmp_path,
        ),
        *("--from", 2606, "--to", 3466, "--deadline", 693, "--trips", 10_000, "--seed", 1),
        *(f"--policy={policy}" for policy in policies),
    )
    assert [row["policy"] for row in answer["policies"]] == policies
    assert [row["verdict"] for row in answer["policies"]] == ["baseline"] + ["better"] * 4
    assert {"on_time", "arrival_times", "bounds", "routes"} <= {
        path.stem for path in tmp_path.glob("*.png")
    }
    assert len(pd.read_csv(tmp_path / "trips.csv")) == 50_000


def test_the_demo_policies_really_differ(cli_json):
    rows = cli_json("demo")["policies"]
    *five, optimal, seeing = rows
    assert [row["policy"] for row in five] == ["expected", "chernoff", "olfc", "fptas", "cvar"]
    assert min(row["shortfall"] for row in five) > 0.03
    assert seeing["exact_on_time"] > optimal["exact_on_time"] + 0.03
    exact = sorted(row["exact_on_time"] for row in rows if row["kind"] == "fixed")
    assert min(later - earlier for earlier, later in pairwise(exact)) > 0.01
    assert rows[2]["on_time_ci"][0] > rows[1]["on_time_ci"][1]


def test_the_contracts_json_keys(cli_json, fork_csv):
    facts = cli_json("inspect", fork_csv)
    assert (facts["nodes"], facts["edges"], facts["total_mean_time"]) == (3, 3, pytest.approx(14.2))
    assert "Edges parallel to an earlier one: 1." in facts["warnings"]
    route = cli_json("route", fork_csv, *TRIP, "--policy", "expected")
    keys = ("mean", "sd", "objective", "gap", "late_bound", "exact_on_time")
    assert route["nodes"] == ["s", "a", "d"]
    assert [route[key] for key in keys] == pytest.approx([8.2, 4.4, 8.2, 0, None, 0.6])
    rows = cli_json("compare", fork_csv, *TRIP, "--policy", "olfc", "--trips", 9)["policies"]
    assert rows[0].keys() >= ROW_KEYS
    assert (rows[0]["diff"], rows[0]["diff_ci"], rows[0]["exact_on_time"]) == (0, [0, 0], None)


def test_the_table_says_in_words_what_cannot_be_told(cli, fork_csv):
    policies = [
        f"--policy={name}" for name in ("expected", "chernoff", "olfc", "best-path", "optimal")
    ]
    lines = cli("compare", fork_csv, *TRIP, *policies, "--trips", 500).stdout.splitlines()
    assert any(line.startswith("chernoff") and "cannot be told from zero" in line for line in lines)
    assert any(line.startswith("olfc") and "is a gain" in line for line in lines)
    assert ["expected", "20.00", "exact", "0.00", "20.00"] in [line.split() for line in lines]


def test_init_run_and_report(cli, tmp_path):
    path, out = tmp_path / "scenario.toml", tmp_path / "out"
    assert cli("init", tmp_path).exit_code == 0
    path.write_text(path.read_text().replace("trips = 2000", "trips = 20"))
    assert "exists already" in cli("init", path).stderr
    ran = cli("run", path, "--out", out)
    (out / "value_of_adapting.png").unlink()
    assert "On time by deadline" in ran.stdout
    assert cli("report", out).stdout == ran.stdout
    assert (out / "value_of_adapting.png").exists()


def test_listings(cli):
    assert "search=global" in cli("policies").stdout
    assert "deadline-sweep" in cli("scenarios").stdout


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("--from", "ss"), "unknown node 'ss'. Did you mean 's'?"),
        (("--from", "d", "--to", "s"), "unreachable"),
        (("--policy", "optimel"), "Did you mean 'optimal'?"),
        (("--policy", "fptas:ep=1"), "Did you mean 'eps'?"),
        (("--deadline", "-5"), "not a duration"),
        (("--trips", "0"), "from 1"),
        (("--precision", "2"), "such as 0.002"),
        (("--plugin", "nowhere.py"), "nowhere.py"),
        (("--nodes", "nowhere.csv"), "nowhere.csv: no such file"),
        (("--spread", "1"), "its own spreads"),
    ],
)
def test_bad_input_gets_exit_2_and_one_line(cli, fork_csv, tmp_path, change, message):
    result = cli(
        "compare",
        fork_csv,
        *TRIP,
        "--policy",
        "expected",
        "--out",
        tmp_path / "out",
        "--json",
        *change,
    )
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr
    assert not (tmp_path / "out").exists()


def test_users_text_stays_text(cli, write):
    edges = write("source,target,mean,sd\n[bold]a,\x1b[2Jb,3,1\n")
    printed = cli("route", edges, "--from", "[bold]a", "--to", "\x1b[2Jb", "--deadline", 5).stdout
    assert r"[bold]a > \x1b[2Jb" in printed


def test_json_stands_alone_on_standard_output(cli, write):
    plugin = write(
        "print('hello')\nclass Loud:\n  def start(self, trip):\n    return lambda at: 0", "loud.py"
    )
    edges = write("source,target,free_flow_time\ns,d,5\n")
    result = cli("route", edges, *TRIP, "--policy", "loud", "--plugin", plugin, "--json")
    assert json.loads(result.stdout)["edges"] == [0]
    assert result.stderr.startswith("hello\nWarning: Spread model")


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "simroute", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "pandas", "pydantic", "matplotlib", "simpy"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [("480", 480), ("480s", 480), ("8min", 480), ("8:00", 480), ("1.5h", 5400), ("30d", 2_592_000)],
)
def test_durations(text, expected):
    assert seconds(text) == expected


@pytest.fixture
def short_warm_up(monkeypatch):
    """The whole of it runs in `.ci/lowest-versions`, where nothing is compiled yet."""
    monkeypatch.setattr("simroute.running.processes.usable_cores", lambda: 1)
    monkeypatch.setattr(warm_up, "_EXERCISES", {"fleets": warm_up._fleet})
    monkeypatch.setattr(code_cache.log, "disabled", False)


def test_warm_up_says_where_the_code_is(cli_json, short_warm_up):
    folders = cli_json("warm-up")["folders"]
    assert folders and all(any(Path(folder).glob("*.nbc")) for folder in folders)


def test_warm_up_fails_if_the_code_cannot_be_saved(cli, short_warm_up, monkeypatch):
    monkeypatch.setattr(code_cache, "troubles", ["compiled code cannot be saved in /cache."])
    result = cli("warm-up")
    assert result.exit_code == 2
    assert result.stderr == "Error: compiled code cannot be saved in /cache.\n"

"""The documentation's examples run."""

import re
from pathlib import Path

import pytest

import simroute
from simroute.study.scenario import parse_scenario

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/commands.md"])
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (code,), names = blocks(page, "python"), {}
    exec(code, names)
    assert names["results"].policies["on_time"].between(0.5, 1).all()


def test_policy_examples(write):
    plugin = write("\n".join(blocks("docs/policies.md", "python")), "mine.py")
    policies = ["expected", "least-mean:loop=closed", "steady-when-early:spare=20"]
    results = simroute.compare(simroute.grid(5), 0, 24, 260, policies, trips=50, plugins=[plugin])
    expected, planner, steady = results.policies["mean"]
    assert expected == planner != steady


def test_file_examples(write):
    (table,), (scenario,) = blocks("docs/networks.md", "csv"), blocks("docs/scenarios.md", "toml")
    assert simroute.read_network(write(table)).traffic.laws.mean == pytest.approx([30, 6, 5.2, 47])
    assert len(parse_scenario(scenario, "example").deadlines.times_least_mean) == 7

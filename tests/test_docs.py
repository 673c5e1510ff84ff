"""The documentation's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

import simroute
from simroute.study.scenario import parse_scenario
from tests.fleet.cases import queue_service

ROOT = Path(__file__).parents[1]
PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in ROOT.glob("docs/*.md"))]


def text_of(page):
    return (ROOT / page).read_text("utf-8")


def blocks(page, language):
    found = re.findall(rf"^( *)```{language}\n(.*?)```", text_of(page), re.DOTALL | re.MULTILINE)
    return [re.sub(rf"(?m)^{indent}", "", code) for indent, code in found]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for code in blocks(page, "python"):
        exec(compile(code, page, "exec"), names)
    if "results" in names:
        assert names["results"].policies["on_time"].between(0.2, 1).all()


def test_policy_examples(write):
    plugin = write("\n".join(blocks("docs/policies.md", "python")), "mine.py")
    policies = ["expected", "least-mean:loop=closed", "steady-when-early:spare=20"]
    results = simroute.compare(simroute.grid(5), 0, 24, 260, policies, trips=50, plugins=[plugin])
    expected, planner, steady = results.policies["mean"]
    assert expected == planner != steady


def test_the_dispatch_example(write):
    plugin = write(blocks("docs/fleets.md", "python")[0], "mine.py")
    changes = {
        "fleet": {"dispatch": ["nearest", "idle-first:within=60"]},
        "calls": {"duration": "3h"},
    }
    results = simroute.run(queue_service(write, replications=1, **changes), plugins=[plugin])
    assert results.policies["mean"].nunique() == 1


def test_file_examples(write):
    table = blocks("docs/networks.md", "csv")[0]
    (trips,), (fleet,) = (blocks(f"docs/{page}.md", "toml") for page in ("scenarios", "fleets"))
    assert simroute.read_network(write(table)).traffic.laws.mean == pytest.approx([30, 6, 5.2, 47])
    assert len(parse_scenario(trips, "example").deadlines.times_least_mean) == 7
    assert parse_scenario(fleet, "example").calls.priorities[0].speed == 1.3


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text_of(page)):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8"))
            slugs = [re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings]
            assert anchor in slugs, (target, anchor)


def test_the_readme_lists_every_page_and_notebook():
    notebooks = [f"notebooks/{path.name}" for path in ROOT.glob("notebooks/*.ipynb")]
    assert [each for each in PAGES[1:] + notebooks if f"({each})" not in text_of("README.md")] == []

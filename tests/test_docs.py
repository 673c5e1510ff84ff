"""The manual's examples print what it shows, its links lead somewhere, and its API is complete.

A page's fenced blocks are taken in order, in one folder and one namespace:

- A block with ``title="NAME"`` is saved as that file.
- Any other ``python`` block is run, and so is an ``sh`` block of ``simroute`` commands.
- A ``text`` block is what the block before it prints. A line of ``...`` stands for any lines.
- A block under the comment ``<!-- not run: REASON -->`` is skipped.
"""

import re
import shlex
from collections import Counter
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import pytest

import simroute
from simroute.study.scenario import parse_scenario
from tests.fleet.cases import queue_service

ROOT = Path(__file__).parents[1]
PAGES = ["README.md", *sorted(p.relative_to(ROOT).as_posix() for p in ROOT.glob("docs/**/*.md"))]
GUIDES = [page for page in PAGES if page.startswith("docs/guides/")]
API_PAGES = [page for page in PAGES if page.startswith("docs/reference/api/")]
PUBLIC_PACKAGES = [
    "simroute",
    "simroute.engine",
    "simroute.fleet",
    "simroute.gym",
    "simroute.io",
    "simroute.laws",
    "simroute.network",
    "simroute.optimize",
    "simroute.optimize.chance",
    "simroute.optimize.oracles",
    "simroute.optimize.robust",
    "simroute.report",
    "simroute.study",
    "simroute_policies",
]
FENCE = re.compile(
    r'^(<!-- not run: [^\n]+ -->\n+)?```(\w+)(?: title="([^"]+)")?\n(.*?)^```$',
    re.DOTALL | re.MULTILINE,
)


class Block(NamedTuple):
    skipped: str
    language: str
    file: str
    code: str

    @property
    def commands(self):
        lines = self.code.replace("\\\n", " ").splitlines()
        return [shlex.split(line, comments=True) for line in lines]

    @property
    def runs(self):
        if self.skipped or self.file:
            return False
        if self.language == "sh":
            return all(words[:1] == ["simroute"] for words in self.commands)
        return self.language == "python"


def text_of(page):
    return (ROOT / page).read_text("utf-8")


def blocks_in(text):
    return [Block(*found) for found in FENCE.findall(text)]


def code_of(page, language):
    return [block.code for block in blocks_in(text_of(page)) if block.language == language]


def file_of(page, name):
    (code,) = (block.code for block in blocks_in(text_of(page)) if block.file == name)
    return code


def tidy(output):
    return "".join(f"{line.rstrip()}\n" for line in output.rstrip().splitlines())


def assert_shown(printed, shown):
    printed, shown = tidy(printed), tidy(shown)
    lines = shown.splitlines(keepends=True)
    pattern = "".join(r"(?:.*\n)*" if line == "...\n" else re.escape(line) for line in lines)
    if not re.fullmatch(pattern, printed):
        assert printed == shown


@pytest.mark.parametrize("page", [p for p in PAGES if any(b.runs for b in blocks_in(text_of(p)))])
def test_examples_print_what_is_shown(page, tmp_path, monkeypatch, capsys, cli, write):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")  # pandas and rich fit their tables to the terminal
    names = {"__name__": "example"}
    for block, following in pairwise([*blocks_in(text_of(page)), None]):
        shown = following.code if following and following.language == "text" else None
        if block.file:
            write(block.code, block.file)
        elif block.runs and block.language == "python":
            exec(compile(block.code, page, "exec"), names)
            assert_shown(capsys.readouterr().out, shown or "")
        elif block.runs:
            answers = [cli(*words[1:]) for words in block.commands]
            assert [answer.stderr for answer in answers if answer.exit_code] == []
            assert_shown("".join(answer.stdout for answer in answers), shown or "...")
    if "results" in names:
        assert names["results"].policies["on_time"].between(0.2, 1).all()


@pytest.mark.parametrize("page", PAGES)
def test_no_block_escapes_the_checks(page):
    blocks = blocks_in(text_of(page))
    assert text_of(page).count("```") == 2 * len(blocks), "a fence is indented or has no language"
    for before, block in pairwise([None, *blocks]):
        assert block.language != "text" or (before and before.runs), "output without an example"
        # A git host does not show a block's title.
        assert not block.file or f"`{block.file}`" in text_of(page)


@pytest.mark.parametrize("page", GUIDES)
def test_a_guide_opens_with_its_task_an_example_and_the_output(page):
    opening = text_of(page).partition("\n## ")[0]
    assert re.match(r"# .+\n\n[^\n`#|<]", opening), "the title and the task come first"
    steps = [block for block in blocks_in(opening) if not block.file]
    assert len(steps) >= 2
    example, output = steps[:2]
    assert example.runs
    assert output.language == "text"
    assert output.code.strip(".\n")


def test_the_api_reference_has_each_public_object_once():
    public = {
        f"{package}.{name}": getattr(import_module(package), name)
        for package in PUBLIC_PACKAGES
        for name in import_module(package).__all__
    }
    listed = [path for page in API_PAGES for path in re.findall(r"(?m)^::: (\S+)", text_of(page))]
    assert [path for path in listed if path not in public] == []
    entries = Counter(id(public[path]) for path in listed)
    assert [path for path, value in public.items() if entries[id(value)] != 1] == []


def test_policy_examples(write):
    names = "mine.py", "planner.py"
    plugins = [write(file_of("docs/guides/own-policy.md", name), name) for name in names]
    policies = ["expected", "least-mean:loop=closed", "steady-when-early:spare=20"]
    results = simroute.compare(simroute.grid(5), 0, 24, 260, policies, trips=50, plugins=plugins)
    expected, planner, steady = results.policies["mean"]
    assert expected == planner != steady


def test_the_dispatch_example(write):
    plugin = write(file_of("docs/guides/own-dispatch-rule.md", "rules.py"), "rules.py")
    changes = {
        "fleet": {"dispatch": ["nearest", "idle-first:within=60"]},
        "calls": {"duration": "3h"},
    }
    results = simroute.run(queue_service(write, replications=1, **changes), plugins=[plugin])
    assert results.policies["mean"].nunique() == 1


def test_file_examples(write):
    (table,) = code_of("docs/reference/networks.md", "csv")
    (trips,) = code_of("docs/reference/scenarios.md", "toml")
    fleet, types = code_of("docs/reference/fleets.md", "toml")
    assert simroute.read_network(write(table)).traffic.laws.mean == pytest.approx([30, 6, 5.2, 47])
    assert len(parse_scenario(trips, "example").deadlines.times_least_mean) == 7
    assert parse_scenario(fleet, "example").calls.priorities[0].speed == 1.3
    assert len(parse_scenario(fleet + types, "example").fleet.types) == 2


@pytest.mark.parametrize("page", [page for page in GUIDES if code_of(page, "toml")])
def test_parts_of_scenarios(page):
    rest = 'kind = "trips"\npolicies = ["expected"]\npairs.sample = 1\ndeadlines.absolute = 60\n'
    for code in code_of(page, "toml"):
        parse_scenario(rest + code if code.startswith("[") else code, page)


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text_of(page)):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", FENCE.sub("", path.read_text("utf-8")))
            slugs = [re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings]
            assert anchor in slugs, (target, anchor)


def test_the_readme_lists_every_page_and_notebook():
    pages = [page for page in PAGES[1:] if page not in API_PAGES or page.endswith("/index.md")]
    notebooks = [f"notebooks/{path.name}" for path in ROOT.glob("notebooks/*.ipynb")]
    assert [each for each in pages + notebooks if f"({each})" not in text_of("README.md")] == []

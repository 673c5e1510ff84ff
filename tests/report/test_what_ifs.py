"""The report of a fleet as its director reads it: the decision, names, and grids of factors."""

import re

import pytest

import simroute
from simroute import report
from simroute.metrics.fleet_figures import AreaEffect, PriorityEffect
from simroute.report.contents import contents_of
from simroute.report.fleets.areas import burden_of
from simroute.report.fleets.names import target_text
from simroute.report.page import report_html
from simroute.report.replay.fleet import fleet_replay
from simroute.results.local_effects import local_effects
from tests.report.cases import SCRIPT, SYMBOLS
from tests.report.test_tables import printed

#: West, a middle and east, 100 s apart. Each end is in time only from its own station.
EDGES = "source,target,law,value\n" + "".join(
    f"{a},{b},constant,100\n{b},{a},constant,100\n" for a, b in ("wm", "me")
)
#: An hour apart: urgent calls from the two ends in turn, and then four routine ones.
LOG = "time,node,area,priority\n" + "".join(
    f"2024-01-0{1 + n // 24} {n % 24:02}:00,{('w,Docks', 'e,Hill')[n % 2]},"
    f"{'urgent' if n < 40 else 'routine'}\n"
    for n in range(44)
)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    stations = f"name,node,vehicles\n48,w,1\n{SCRIPT},e,1\n"
    nodes = "node,x,y\nw,0,0\nm,1000,0\ne,2000,0\n"
    for name, text in {"edges": EDGES, "log": LOG, "stations": stations, "nodes": nodes}.items():
        (folder / f"{name}.csv").write_text(text)

    def run(fleet=(), placed=True, **keys):
        network = {"file": str(folder / "edges.csv")}
        priorities = [{"name": "urgent", "target": "2min"}, {"name": "routine", "target": "5min"}]
        return simroute.run(
            {
                "kind": "fleet",
                "replications": 2,
                "policies": ["expected"],
                "network": network | ({"nodes": str(folder / "nodes.csv")} if placed else {}),
                "fleet": {"stations": str(folder / "stations.csv"), **dict(fleet)},
                "calls": {"log": str(folder / "log.csv"), "priorities": priorities},
            }
            | keys
        )

    return run


@pytest.fixture(scope="module")
def changed(run):
    closing = {"name": "Close 48", "close": ["48"]}
    return run(what_if=[closing, {"name": SYMBOLS, "vehicles": {"48": 2}}])


def test_the_decision_has_the_urgent_calls_their_target_and_who_bears_it(changed):
    closing, adding = contents_of(changed).decision.findings
    # Bonett and Price, with 40 of 80 calls lost: 40/82 ± 1.96 × √((42/82 − (40/82)²) / 82).
    assert closing.headline == (
        "“Close 48” loses 50.0 points (37.4 to 60.1) of urgent calls within 2 minutes, "
        "all in Docks."
    )
    assert closing.details[0].startswith("Station 48 closes")
    assert adding.headline.endswith("changes no response at all in this simulation.")


def test_a_change_within_chance_gives_both_ends_of_its_interval(run):
    moved = run(what_if={"name": "Move", "move": {"48": "m"}})
    (headline, _), *_ = contents_of(moved).decision.findings
    assert "cannot be told from no change" in headline
    assert "lose up to 3.4 points, or gain up to 3.4" in headline


def test_every_format_opens_with_it_and_keeps_names_as_text(changed, monkeypatch):
    markdown, latex = (report.summary_table(changed, own) for own in ("markdown", "latex"))
    page, notebook = report_html(changed, []), changed._repr_html_()
    for text in (printed(changed, monkeypatch), page, notebook, markdown, latex):
        assert text.index("loses 50.0 points") < text.index("pools priorities with different")
        assert not re.search(r"“expected”|(?<!-)Policy", text)
    assert SCRIPT not in page + notebook + markdown + latex
    assert "$e$" not in markdown + latex


def test_frames_by_station_and_of_effects(changed):
    stations = changed.by("station").query("station == '48'").set_index("policy")
    assert stations["vehicles"].tolist() == [1, 0, 2]
    assert stations["calls"].tolist() == [44, 0, 44]
    effects = changed.effects.query("what_if == 'Close 48' and priority == 'urgent'")
    assert effects["area"].fillna("").tolist() == ["", "Docks", "Hill"]
    assert effects[["diff", "part"]].to_numpy().tolist() == [[-0.5, -0.5], [-1, -0.5], [0, 0]]


def test_the_map_outlines_only_the_place_that_loses(changed):
    squares = local_effects(changed, "Close 48", "As it is", "urgent")
    assert (squares.diff.tolist(), squares.clear.tolist()) == ([-1, 0], [True, False])
    assert squares.corners[0, 0] == 0


def test_the_replay_names_vehicles_by_their_stations(changed):
    first, _, more = (choice["vehicles"] for choice in fleet_replay(changed)["choices"])
    assert (first[0]["name"], first[0]["short"]) == ("Station 48 vehicle", "48")
    assert [own["name"] for own in more[:2]] == ["Station 48 vehicle 1", "Station 48 vehicle 2"]


def test_other_sizes_say_where_and_crossed_factors_get_columns(run):
    results = run({"sizes": [1], "dispatch": ["nearest", "most-reliable"]}, placed=False)
    contents, kept = contents_of(results), results.to_dict()["policies"][-1]["allocation"]
    taken = "Station 48" if kept == [0, 1] else SCRIPT
    assert f"it takes 1 from {taken}." in " ".join(contents.finding.details)
    grid, overview = contents.tables[:2]
    assert grid.headers == ["Fleet", "nearest", "most-reliable"]
    assert grid.rows == [["2 vehicles", "100.00", "100.00"], ["1 vehicle", "50.00", "50.00"]]
    assert overview.headers[:2] == ["Fleet", "Dispatch"]


@pytest.mark.parametrize(
    ("areas", "burden"),
    [
        ([(100, -0.3, 0.05), (900, -0.002, 0.01)], ("nearly all", ["0"])),
        ([(100, -0.2, 0.05), (900, -0.01, 0.01)], ("most of it", ["0"])),
        ([(100, -0.3, 0.29), (900, -0.002, 0.01)], None),  # It may be chance.
        ([(800, -0.1, 0.001), (200, -0.01, 0.001)], None),  # It has most of the calls anyway.
        ([(100, -0.1, 0.01)] * 10, None),
    ],
)
def test_areas_are_named_only_if_they_surely_bear_the_most(areas, burden):
    unused = dict.fromkeys(["before", "on_time", "mean_diff", "mean_diff_ci"])
    by_area = [
        AreaEffect(
            area=str(at), calls=n, diff=d, diff_ci=(d - r, d + r), part=d * n / 1000, **unused
        )
        for at, (n, d, r) in enumerate(areas)
    ]
    whole = {"diff": sum(own.part for own in by_area), "diff_ci": None, "verdict": "worse"}
    effect = PriorityEffect(priority="", target=1, calls=1000, by_area=by_area, **whole, **unused)
    assert burden_of(effect) == burden


def test_targets_in_words():
    words = ["1 minute", "90 seconds", "7.5 minutes", "8 minutes 59 seconds"]
    assert list(map(target_text, (60, 90, 450, 539))) == words

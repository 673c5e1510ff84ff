import csv
import io
import json
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

import simroute
from simroute import InputError, report
from tests.report.cases import CLOSING, SCRIPT, SYMBOLS
from tests.support import fork

FORMAT_1 = Path(__file__).parents[1] / "study" / "format_1" / "results"


def test_markdown_reads_back_as_plain_text(trips):
    parser = MarkdownIt().enable(["table", "strikethrough"])
    tokens = parser.parse(report.summary_table(trips, "markdown"))
    pieces = [piece for token in tokens for piece in token.children or ()]
    assert {piece.type for piece in pieces} == {"text"}
    cells = [piece.content for piece in pieces]
    for name in (SYMBOLS, SCRIPT, CLOSING):
        assert cells[cells.index(name) + 1] == f"{100 * trips.policies['on_time'][name]:.2f}"


def test_latex_has_no_command_of_the_users(trips):
    lines = report.summary_table(trips, "latex").splitlines()
    body = lines[lines.index(r"  \midrule") + 1 : lines.index(r"  \bottomrule")]
    assert body[0].startswith(
        r"  {=a\textbar{}b\_c {*}d{*} \$e\$ \textbackslash{}f\{g\} 5\% \& \#h {[}i{]}(j) "
        r"\textasciitilde{}k\textasciicircum{} "
    )
    assert [line.count(" & ") for line in body] == [7] * 5
    assert all(map(str.isascii, lines))


def test_csv_has_every_figure_and_no_formula(trips):
    rows = list(csv.DictReader(io.StringIO(report.summary_table(trips, "csv"))))
    assert rows[0]["policy"] == f"'{SYMBOLS}"
    assert [float(row["mean"]) for row in rows] == trips.policies["mean"].tolist()
    with pytest.raises(InputError, match="Did you mean 'latex'"):
        report.summary_table(trips, "tex")


def test_geojson_follows_the_edges_shapes(trips):
    collection = report.routes_geojson(trips)
    assert len(collection["features"]) == len(trips.routes)
    first = next(f for f in collection["features"] if f["properties"]["policy"] == SYMBOLS)
    points = [[10, 50], [10.001, 50.002], [10.002, 50], [10.003, 49.999], [10.004, 50]]
    assert first["geometry"] == {"type": "LineString", "coordinates": points}
    assert [first["properties"][key] for key in ("origin", "trips", "share")] == ["s", 300, 1]
    few = report.routes_geojson(trips, most=2)
    assert [feature["properties"]["trips"] for feature in few["features"]] == [300, 300]
    assert few["routes_left_out"] == len(trips.routes) - 2


def test_a_fleets_drives_as_geojson(write, fleet_scenario):
    edges = write("source,target,mean,sd\na,b,60,0\nb,a,60,0\nb,c,30,0\nc,b,30,0\n")
    nodes = write("node,lon,lat\na,10,50\nb,10.01,50\nc,10.01,50.01\n", "nodes.csv")
    keys = {
        "network": {"file": str(edges), "nodes": str(nodes)},
        "fleet": {"stations": ["a"], "vehicles": [3]},
        "calls": fleet_scenario["calls"] | {"transport": 0},
    }
    drives = report.routes_geojson(simroute.run(fleet_scenario | keys))["features"]
    whole = [[10, 50], [10.01, 50], [10.01, 50.01]]
    seconds = [
        drive["properties"]["arrived"] - drive["properties"]["departed"]
        for drive in drives
        if drive["geometry"]["coordinates"] in (whole, whole[::-1])
    ]
    assert seconds
    assert seconds == pytest.approx([90] * len(seconds))


def test_geojson_says_why_it_cannot_be_made(fleet):
    nowhere = simroute.compare(fork(), "s", "d", 8, ["expected"], trips=1)
    old = simroute.load_results(FORMAT_1)
    for results, why in ((nowhere, "no coordinates"), (fleet, "on a plane"), (old, "format 1")):
        with pytest.raises(InputError, match=f"longitude and latitude.*{why}"):
            report.routes_geojson(results)


def test_out_in_python_writes_the_report_and_the_command_writes_it_again(cli, roads, tmp_path):
    simroute.compare(roads, "s", "t", 8, ["expected"], trips=10, out=tmp_path)
    names = ("report.html", "summary.md", "summary.tex", "routes.geojson", "routes.svg")
    written = {name: (tmp_path / name).read_bytes() for name in names}
    assert json.loads(written["routes.geojson"])["type"] == "FeatureCollection"
    for name in names:
        (tmp_path / name).write_text("stale")
    assert "report.html" in cli("report", tmp_path).stdout
    assert {name: (tmp_path / name).read_bytes() for name in names} == written


def test_a_users_own_report_is_not_overwritten(roads, write, tmp_path):
    write("mine", "report.html")
    with pytest.raises(InputError, match=r"report\.html would be overwritten"):
        simroute.compare(roads, "s", "t", 8, ["expected"], trips=10, out=tmp_path)

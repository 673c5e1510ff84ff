"""Node ids of any hashable type, through a results folder."""

import datetime
import enum
import json
import pickle
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from uuid import UUID

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import simroute
from simroute import InputError
from simroute.report import plot_decision_map


class Gate(enum.IntEnum):
    NORTH = 77


class Depot:
    def __str__(self):
        return "depot"


IDS = [
    *(frozenset({"a", (1, 2)}), 1, "1", "1 (int)", (0, 1), "(0, 1)", ((0, 1.5), ("a", None, True))),
    *(
        (),
        2.5,
        float("inf"),
        2**70,
        3j,
        b"\xff",
        False,
        Decimal("0.1"),
        Fraction(1, 3),
        UUID(int=5),
    ),
    *(datetime.date(2024, 1, 2), datetime.time(8), datetime.timedelta(1, 2, 3), Gate.NORTH),
    *(datetime.datetime(2024, 1, 3, tzinfo=datetime.UTC), pd.Timestamp(1), np.int16(9)),
    *(np.float32(0.7), np.datetime64("2025-01-01T00:00:00.000000001"), (np.int64(4), 5)),
]


def along(ids, **options):
    graph = nx.DiGraph()
    graph.add_edges_from(pairwise(ids), mean=30, sd=5)
    network = simroute.from_networkx(graph)
    return simroute.compare(network, ids[0], ids[-1], 900, ["expected"], trips=3, **options)


def city():
    graph = nx.grid_2d_graph(3, 3)
    nx.set_edge_attributes(graph, 30, "mean")
    nx.set_edge_attributes(graph, {edge: 2 + 3 * n for n, edge in enumerate(graph.edges)}, "sd")
    for row, column in graph:
        graph.nodes[row, column].update(lat=row / 100, lon=column / 100)
    return simroute.from_networkx(graph)


def test_ids_come_back_as_they_went_in(tmp_path, no_reports):
    results = along(IDS)
    results.save(tmp_path)
    for own in (results, simroute.load_results(tmp_path), pickle.loads(pickle.dumps(results))):
        (nodes,) = own.routes["nodes"]
        assert list(map(repr, nodes[1:])) == list(map(repr, IDS[1:]))
        assert own.cases.loc[0, ["origin", "destination"]].tolist() == [nodes[0], IDS[-1]]
        assert nodes[0] == IDS[0]
        assert own.to_dict() == json.loads((tmp_path / "results.json").read_text())


def test_other_objects_come_back_as_distinct_texts(tmp_path, no_reports):
    local = enum.Enum("Local", "A")
    results = along([Depot(), "depot", Depot(), local.A, (1, range(2))], out=tmp_path)
    texts = ["depot (Depot)", "depot", "depot (Depot 2)", "Local.A", "(1, range(0, 2))"]
    assert results.routes["nodes"][0].tolist() == texts
    assert results.cases["origin"][0] == texts[0]


@pytest.mark.parametrize("ids", [[3, 4], ["3", "a"], list(np.arange(2))])
def test_whole_numbers_and_texts_are_stored_as_they_are(ids, tmp_path, no_reports):
    along(ids, out=tmp_path)
    assert pd.read_parquet(tmp_path / "routes.parquet")["nodes"][0].tolist() == ids
    assert not (tmp_path / "node_ids.parquet").exists()
    assert "labels" not in (tmp_path / "results.json").read_text()


@pytest.mark.parametrize("stored", [None, '["eval", "1"]', '["numpy", "O", "0000000000000000"]'])
def test_a_lost_or_damaged_table_of_ids_is_reported(stored, tmp_path, no_reports):
    along([(0, 0), (0, 1)], out=tmp_path)
    table = pd.read_parquet(path := tmp_path / "node_ids.parquet")
    table.assign(id=stored).to_parquet(path) if stored else path.unlink()
    with pytest.raises(InputError, match=r"node_ids\.parquet is missing or damaged"):
        simroute.load_results(tmp_path)


def test_a_folder_with_tuple_ids_is_complete(tmp_path):
    results = simroute.compare(city(), (0, 0), (2, 2), 130, ["optimal"], trips=200, out=tmp_path)
    assert "(0, 0) to (2, 2)" in (tmp_path / "report.html").read_text("utf-8")
    assert pd.read_csv(tmp_path / "summary.csv")["destination"].tolist() == ["(2, 2)"]
    features = json.loads((tmp_path / "routes.geojson").read_text())["features"]
    assert features[0]["properties"]["destination"] == [2, 2]
    plot_decision_map(results, axes := Figure().subplots(), (0, 0))
    assert "junction (0, 0)" in axes.get_title("left")


def test_a_tuple_is_never_taken_for_lat_and_lon_among_tuple_ids():
    network = city()
    assert network.node_ids[network.locate([0, 1])] == (0, 1)
    assert network.node_ids[network.locate("0.02,0.01")] == (2, 1)
    for place in ((0, 3), (0.02, 0.01), "(0, 3)", [0, 3]):
        with pytest.raises(InputError, match=r"unknown node .*Did you mean \("):
            network.locate(place)
    table = pd.DataFrame({"source": [(0, 0)], "target": [(0, 1)], "mean": 3, "sd": 1})
    assert simroute.read_network(table).locate((0, 1)) == 1

"""Laws and samples as attributes and cells, and a graph in place of a network."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simroute
from simroute import InputError, laws
from simroute.io.networks.networkx_graphs import as_network
from simroute.optimize.oracles import Paths
from simroute.report import decision_map


def path(*attributes):
    return nx.DiGraph((node, node + 1, own) for node, own in enumerate(attributes))


def test_scipy_laws_on_edges_survive_a_round_trip():
    given = [stats.lognorm(0.5, scale=30), stats.fisk(4, scale=30), stats.geom(0.3)]
    network = simroute.from_networkx(path(*({"law": law} for law in given)))
    again = simroute.from_networkx(simroute.to_networkx(network))
    for own in (network, again):
        assert own.traffic.laws.cdf(5.5) == pytest.approx([law.cdf(5.5) for law in given], abs=1e-4)
        assert own.traffic.laws.mean == pytest.approx([law.mean() for law in given], rel=5e-4)


def test_samples_and_histograms_as_attributes():
    samples = [{"values": own} for own in ([1, 2, 6], np.array([4.0, 5]), pd.Series([7]))]
    others = [
        {"mean": 8, "sd": 1},
        {"law": "histogram", "edges": [0, 2, 6], "counts": [3, 1]},
        {"law": "weibull", "shape": 1, "scale": 9},
    ]
    for count in (0, 1, 3):
        means = simroute.from_networkx(path(*samples, *others[:count])).traffic.laws.mean
        assert means.tolist() == [3, 4.5, 7, 8, 1.75, 9][: 3 + count]


def test_columns_that_are_no_laws_stay_columns():
    network = simroute.from_networkx(path({"law": laws.constant(3), "counts": 900}))
    assert simroute.to_networkx(network).edges[0, 1, 0]["counts"] == 900
    network = simroute.from_networkx(path({"mean": 3, "sd": 0, "values": 5, "x": stats.cauchy()}))
    assert (network.column("mean"), network.column("values")) == (3, 5)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (stats.cauchy(9), "too heavy"),
        (stats.expon([1, 2]), "holds 2 laws"),
        (laws.constant([1, 2]), "holds 2 laws"),
        ([30, 40], "as values"),
    ],
)
def test_a_wrong_law_names_its_edge(law, message):
    with pytest.raises(InputError, match=f"edge 1 to 2: .*{message}"):
        simroute.from_networkx(path({"law": stats.expon()}, {"law": law}))


def test_a_graph_serves_as_a_network():
    graph = path({"length": 100, "speed": 36})
    assert simroute.read_network(graph, spread=0.5).traffic.laws == laws.gamma(10, 5)
    assert simroute.to_networkx(graph).edges[0, 1, 0]["mean"] == pytest.approx(10)
    assert decision_map(graph, 0, 1, [20], ["expected"])["target"].tolist() == [1]
    assert as_network(network := as_network(graph)) is network


def test_what_is_no_network_is_explained():
    for call in (as_network, simroute.from_networkx, lambda given: Paths(given, 0, 1)):
        with pytest.raises(InputError, match="read_network"):
            call("edges.csv")
    with pytest.raises(InputError, match="a path, a data frame or a networkx graph"):
        simroute.read_network([(0, 1)])

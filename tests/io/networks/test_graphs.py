import networkx as nx
import numpy as np
import pytest

import simroute
from simroute import Copula, InputError, Observed, laws
from tests.support import fork


def edge_facts(network):
    ids, own = network.node_ids, network.traffic.laws
    figures = np.round([own.mean, own.sd, own.quantile(0.8)], 8).T.tolist()
    return sorted(
        (ids[a], ids[b], *row)
        for a, b, row in zip(network.tail, network.head, figures, strict=True)
    )


@pytest.mark.parametrize(
    ("kind", "edges"), [(nx.DiGraph, 3), (nx.MultiDiGraph, 4), (nx.Graph, 5), (nx.MultiGraph, 7)]
)
def test_every_kind_of_graph_goes_in_and_comes_back(kind, edges):
    graph = kind()
    graph.add_node((9, 9))
    graph.add_edge((0, 0), (0, 1), mean=9, sd=1)
    graph.add_edge((0, 0), (0, 1), mean=5, sd=2)
    graph.add_edge((0, 1), (1, 1), law="discrete", values=[1, 3], geometry=object())
    graph.add_edge((1, 1), (1, 1), law=laws.normal(1, 2))
    network = simroute.from_networkx(graph)
    assert (len(network.node_ids), len(network.tail)) == (4, edges)
    assert simroute.route(network, (0, 0), (1, 1), 9)["nodes"] == [(0, 0), (0, 1), (1, 1)]

    back = simroute.to_networkx(network, kind)
    assert (type(back), list(back.edges)) == (kind, list(graph.edges))
    assert edge_facts(simroute.from_networkx(back)) == edge_facts(network)


def test_traffic_and_coordinates_come_back():
    city = simroute.city(4)
    for traffic in (
        city.traffic,
        Copula(city.traffic.laws, 0.5),
        Observed(np.outer(city.traffic.laws.mean, [1, 2])),
    ):
        graph = simroute.to_networkx(city.with_traffic(traffic))
        back = simroute.from_networkx(graph)
        assert str(back.traffic) == str(traffic)
        assert edge_facts(back) == edge_facts(city.with_traffic(traffic))
        assert dict(simroute.to_networkx(back).nodes(data=True)) == dict(graph.nodes(data=True))


@pytest.mark.parametrize(
    ("kind", "message"), [(nx.DiGraph, "cannot hold"), (nx.MultiGraph, "no twin")]
)
def test_a_graph_that_would_lose_edges_is_refused(kind, message):
    with pytest.raises(InputError, match=message):
        simroute.to_networkx(fork(), kind)


def test_a_wrong_attribute_names_the_edge():
    graph = simroute.to_networkx(fork())
    graph["s"]["a"][0]["mean"] = 30
    with pytest.raises(InputError, match=r"edge 's' to 'a': .*contradicts"):
        simroute.from_networkx(graph)


def test_further_columns_survive_a_round_trip(write):
    network = simroute.read_network(write("source,target,mean,sd,toll,rate\na,b,9,1,2.5,4\n"))
    assert simroute.from_networkx(simroute.to_networkx(network)).column("toll") == [2.5]

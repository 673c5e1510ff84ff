"""Ways that are not for cars, and roads that only pass places by."""

import networkx as nx
import pandas as pd
import pytest

import simroute
from simroute import InputError


def street_and(**tags):
    """A street from 1 to 2, and a short cut with these tags, which also leads on to 0."""
    graph = nx.MultiDiGraph()
    for node, lat in ((0, 50.0095), (1, 50), (2, 50.009)):
        graph.add_node(node, lat=lat, lon=10)
    graph.add_edge(1, 2, length=1000, **tags)
    graph.add_edge(1, 2, length=1000, highway="residential")
    graph.add_edge(2, 0, length=55, **tags)
    return graph


@pytest.mark.parametrize(
    "tags",
    [
        {"highway": "steps"},
        {"highway": ["residential", "footway"]},
        {"railway": "rail"},
        {"road_class": "Bike Path"},
        {"link_type_name": "cycleway"},
        {"highway": "primary", "allowed_uses": "bus, bike"},
    ],
    ids=str,
)
def test_ways_not_for_cars_are_left_out_of_every_format(write, tags):
    graph = street_and(**{key: str(value) for key, value in tags.items()})
    nodes = pd.DataFrame([{"id": node, **data} for node, data in graph.nodes(data=True)])
    table = nx.to_pandas_edgelist(graph)
    for network in (
        simroute.read_network(street_and(**tags)),
        simroute.read_network(write("\n".join(nx.generate_graphml(graph)), "x.graphml")),
        simroute.read_network(table, nodes),
        simroute.read_network(table.assign(timestamp="2024-01-01", speed=30), nodes, spread=0),
    ):
        assert network.traffic.laws.mean == pytest.approx([120])
        assert network.node_ids == (1, 2)
        assert network._coordinates.y.tolist() == [50, 50.009]
        assert "not for cars: 2." in network.warnings[0]


@pytest.mark.parametrize(
    ("tags", "options"),
    [
        ({"highway": "primary", "railway": "tram"}, {}),
        ({"highway": "path", "allowed_uses": "auto"}, {}),
        ({"highway": "footway"}, {"speeds": {"footway": 5}}),
    ],
)
def test_what_cars_share_or_the_user_gives_a_speed_is_kept(tags, options):
    assert len(simroute.read_network(street_and(**tags), **options).tail) == 3


def test_zones_and_signals_keep_their_nodes():
    graph = street_and(highway="steps")
    graph.nodes[1]["node_type"], graph.nodes[2]["highway"] = "centroid", "traffic_signals"
    network = simroute.read_network(graph)
    assert network.node_ids == (1, 2, 1)
    assert network.traffic.laws.mean == pytest.approx([130])


def test_a_table_without_any_road(write):
    with pytest.raises(InputError, match="no link that cars may use"):
        simroute.read_network(write("u,v,length,highway\n1,2,100,steps"))
    assert len(simroute.read_network(write("u,v,mean,sd,link_type\n1,2,60,5,rail")).tail) == 1


def test_motorways_tunnels_and_bridges_pass_places_by():
    rows = [
        ({"facility_type": "Freeway"}, True),
        ({"highway": "motorway_link"}, True),
        ({"bridge": "viaduct", "osmid": 7}, True),
        ({"tunnel": "T"}, True),
        ({"tunnel": "building_passage"}, False),
        ({"bridge": "no", "tunnel": "F"}, False),
        ({"bridge": "yes", "osmid": [7, 8]}, False),
    ]
    graph = nx.DiGraph((k, k + 1, {"mean": 9, "sd": 1, **tags}) for k, (tags, _) in enumerate(rows))
    assert simroute.read_network(graph)._passing_by.tolist() == [flag for _, flag in rows]

"""GraphML, TNTP and GMNS."""

import gzip

import networkx as nx
import numpy as np
import pytest
from pyproj import Transformer

import simroute
from simroute import InputError
from simroute.io.decoding import recording_inputs
from simroute.network.network import (
    arrival_node,
    coordinates_of,
    edge_shape,
    locator_of,
)
from simroute.study.trips.pairs import read_pairs, sample_pairs
from tests.support import SHARED, needs_shared

BEND = [(-73.99, 40.75), (-73.985, 40.76), (-73.98, 40.75)]


def osmnx_graph(crs="epsg:4326", **timing):
    points = [Transformer.from_crs(4326, crs, always_xy=True).transform(*p) for p in BEND]
    line = f"LINESTRING ({', '.join(f'{x} {y}' for x, y in points)})"
    graph = nx.MultiDiGraph(crs=crs, simplified="True")
    graph.add_node(42, x=str(points[0][0]), y=str(points[0][1]), street_count="3")
    graph.add_node(7, x=str(points[2][0]), y=str(points[2][1]), highway="traffic_signals")
    common = {"length": "1000.0", "oneway": "False", "osmid": "[1, 2]", **timing}
    graph.add_edge(42, 7, highway="['primary', 'trunk']", maxspeed="['30', '42']", **common)
    graph.add_edge(42, 7, highway="residential", geometry=line, **common)
    graph.add_edge(7, 42, highway="busway", maxspeed="25 mph", geometry=line, **common)
    return graph


def graphml(graph):
    return "\n".join(nx.generate_graphml(graph))


@pytest.mark.parametrize("crs", ["epsg:4326", "EPSG:32618", "+proj=utm +zone=18 +ellps=WGS84"])
def test_osmnx_graphs_saved_or_in_memory(write, crs):
    graph = osmnx_graph(crs)
    path = write(gzip.compress(graphml(graph).encode()), "x.graphml.gz")
    for network in (simroute.read_network(path), simroute.from_networkx(graph)):
        assert network.traffic.laws.mean == pytest.approx([100 + 10, 120 + 10, 1000 / 11.176])
        assert network.node_ids[network.locate("40.7501,-73.9801")] == 7
        assert np.allclose(edge_shape(network, 0), BEND[::2], atol=1e-7, rtol=0)
        assert np.allclose(edge_shape(network, 1), BEND, atol=1e-7, rtol=0)
        assert np.allclose(edge_shape(network, 2), BEND[::-1], atol=1e-7, rtol=0)
        assert network.column("length").tolist() == [1000] * 3
        assert "Spread model" in network.warnings[0]


@pytest.mark.parametrize("timing", [{"travel_time": "50.0"}, {"speed_kph": "[62.0, 82.0]"}])
def test_a_graph_s_own_times_stand_unless_overridden(write, timing):
    path = write(graphml(osmnx_graph(**timing)), "x.graphml")
    assert simroute.read_network(path).traffic.laws.mean == pytest.approx([50] * 3)
    changed = simroute.read_network(path, speeds="primary=36", override_speeds=True, signal_delay=1)
    assert changed.traffic.laws.mean == pytest.approx([101, 51, 50])


def test_plain_undirected_graphml(write):
    graph = nx.Graph([("a", "007", {"mean": 5.0}), ("007", "c", {"mean": 6.0, "sd": 2.0})])
    graph.graph["edge_default"] = {"sd": 1.0}
    network = simroute.read_network(write(graphml(graph), "x.graphml"))
    assert network.node_ids == ("007", "a", "c")
    assert network.traffic.laws.sd == pytest.approx([1, 2, 1, 2])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<graphml", '<!DOCTYPE g [<!ENTITY a "b">]><graphml', "entities"),
        ("</graphml>", "", "not sound GraphML"),
        ("1000.0", "long", "edge 42 to 7: length is 'long'"),
        ("epsg:4326", "epsg:1", "crs 'epsg:1' is unknown"),
        ("40.75<", "4500000<", "not in its crs"),
    ],
)
def test_wrong_graphml(write, old, new, message):
    with pytest.raises(InputError, match=f"x.graphml.*{message}"):
        simroute.read_network(write(graphml(osmnx_graph()).replace(old, new), "x.graphml"))


#: Zone 1 is a short cut from 3 to 4.
LINKS = [(3, 1, 1), (1, 4, 1), (3, 4, 10), (4, 3, 10), (4, 2, 1), (2, 3, 1), (3, 4, 12)]
NET = "<NUMBER OF LINKS> 7\n<FIRST THRU NODE> 3\n<END OF METADATA>\n\n~ a remark ;\n" + "".join(
    f"\t{a}\t{b}\t900\t5\t{minutes}\t0.15\t4\t0\t2\t1\t;\n" for a, b, minutes in LINKS
)
FLOWS = "From To Volume Cost\n" + "".join(f"{a} {b} 9 {2 * minutes}\n" for a, b, minutes in LINKS)


def test_tntp_finds_its_side_files(write):
    path, minutes = write(NET, "Town_net.tntp"), np.array(LINKS)[:, 2]
    assert simroute.read_network(path, time_unit="s").traffic.laws.mean == pytest.approx(minutes)
    flows = write(FLOWS, "Town_flow.tntp")
    nodes = write("Node X Y ;\n1 0 0 ;\n2 5 0 ;\n3 0 5 ;\n4 5 5 ;\n", "Town_node.tntp")
    with recording_inputs() as hashes:
        network = simroute.read_network(path)
    assert hashes.keys() == set(map(str, (path, flows, nodes)))
    assert network.traffic.laws.mean == pytest.approx(120 * minutes)
    assert edge_shape(network, 0).tolist() == [[0, 5], [0, 0]]
    assert network.column("toll").tolist() == [2] * 7
    assert simroute.read_network(path, flows=False).traffic.laws.mean == pytest.approx(60 * minutes)


def test_zones_end_routes_and_are_never_passed_through(write):
    read = simroute.read_network(write(NET, "Town_net.tntp"))
    for network in (read, simroute.from_networkx(simroute.to_networkx(read))):
        assert network.inspect()["nodes"] == 4
        assert locator_of(network).main_part.tolist() == [0, 1, 2, 3]
        ids = [network.node_ids[arrival_node(network, node)] for node in range(4)]
        assert ids == list(network.node_ids[:4])
        for policy in ("expected", "olfc", "clairvoyant"):
            answer = simroute.compare(network, 3, 4, 700, [policy], trips=20).to_dict()
            assert answer["policies"][0]["mean"] > 300
    ids = read.node_ids
    pairs = sample_pairs(read, 12, (0, np.inf), seed=0)
    assert len({(ids[a], ids[b]) for a, b, _ in pairs if ids[a] != ids[b]}) == 12


@pytest.mark.parametrize(
    ("net", "flows", "message"),
    [
        (NET.replace("> 7", "> 8"), FLOWS, "net.tntp has 7 links, and declares 8"),
        (NET.replace("\t12\t", "\tx\t"), FLOWS, "net.tntp, line 12: free_flow_time is 'x'"),
        (NET.replace("\t4\t2\t", "\t4\t2,5\t"), FLOWS, "net.tntp, line 10: term_node is no"),
        (NET + "3 4 900\n", FLOWS, "net.tntp, line 13: 3 fields"),
        (NET, FLOWS + "1 2 9 1\n", "flow.tntp, line 9: .*no such link from 1 to 2"),
    ],
    ids=range(5),
)
def test_wrong_tntp(write, net, flows, message):
    write(flows, "Town_flow.tntp")
    with pytest.raises(InputError, match=message):
        simroute.read_network(write(net, "Town_net.tntp"))


@needs_shared
def test_anaheim_matches_networkx_with_the_other_zones_removed():
    folder = SHARED / "data" / "tntp"
    graph = nx.DiGraph()
    for a, b, _, cost in np.loadtxt(folder / "Anaheim_flow.tntp", skiprows=1):
        graph.add_edge(int(a), int(b), weight=60 * cost)
    network = simroute.read_network(folder / "Anaheim_net.tntp")
    assert (network.inspect()["nodes"], network.inspect()["edges"]) == (416, 914)
    assert set(range(38)) <= set(locator_of(network).main_part.tolist())
    shortened = 0
    for origin, destination, least_mean in sample_pairs(network, 60, (0, np.inf), seed=1):
        ends = network.node_ids[origin], network.node_ids[destination]
        allowed = graph.subgraph([*ends, *range(39, 417)])
        assert least_mean == pytest.approx(nx.dijkstra_path_length(allowed, *ends))
        shortened += nx.dijkstra_path_length(graph, *ends) < least_mean - 1
    assert shortened


LINK = """from_node_id,to_node_id,directed,geometry_id,length,free_speed,facility_type,allowed_uses
1,2,TRUE,g,0.5,30,arterial,"auto, bike"
2,3,FALSE,,1,60,freeway,
1,3,FALSE,,1,,path,"WALK, BIKE"
"""
NODE = "node_id,x_coord,y_coord\n1,585000,4511000\n2,585800,4511000\n3,587400,4511000\n"
CONFIG = "dataset_name,short_length,long_length,speed,crs\nTown,foot,mile,mph,32618\n"


@pytest.fixture
def gmns(write, tmp_path):
    def folder(link=LINK, config=CONFIG):
        line = (
            'geometry_id,geometry\ng,"LINESTRING (585800 4511000, 585400 4511100, 585000 4511000)"'
        )
        for name, text in {"link": link, "node": NODE, "config": config, "geometry": line}.items():
            if text:
                write(text, f"{name}.csv")
        return tmp_path

    return folder


def test_gmns_units_directions_and_geometry(gmns):
    for path in (gmns(), gmns() / "link.csv"):
        network = simroute.read_network(path, spread={"freeway": 0.1})
        assert (network.tail.tolist(), network.head.tolist()) == ([0, 1, 2], [1, 2, 1])
        assert network.traffic.laws.mean == pytest.approx([60] * 3)
        assert network.traffic.laws.sd == pytest.approx([18, 6, 6])
        assert network.column("length") == pytest.approx([804.672, 1609.344, 1609.344])
        assert "not for cars: 1" in network.warnings[0]
        lon, lat, _ = coordinates_of(network)
        assert (lon[0], lat[0]) == pytest.approx((-73.993, 40.745), abs=1e-3)
        assert edge_shape(network, 0)[::2].tolist() == [[lon[0], lat[0]], [lon[1], lat[1]]]


def test_gmns_without_units_says_what_it_assumed(gmns):
    warnings = simroute.read_network(gmns(config=None)).warnings
    assert "no config.csv" in warnings[1]
    assert "length is read in miles and not in metres" in warnings[2]
    assert "free_speed (in km/h)" in warnings[3]


def test_wrong_gmns(gmns, tmp_path):
    with pytest.raises(InputError, match=r"without link\.csv"):
        simroute.read_network(tmp_path)
    with pytest.raises(InputError, match=r"config\.csv, line 2: long_length: unknown unit"):
        simroute.read_network(gmns(config=CONFIG.replace("mile", "league")))
    folder = gmns(link=LINK.replace(",60,", ",,"))
    with pytest.raises(InputError, match=r"link\.csv, line 3: the speed is empty"):
        simroute.read_network(folder)
    assert simroute.read_network(folder, speeds=96.56064).traffic.laws.mean[1] == pytest.approx(60)


@pytest.mark.parametrize(
    "text",
    [
        "From Node ID;To Node ID\n1,0;3\n",
        'origin,destination\n1,"40.745,-73.965"\n',
        "Origin Lat,Origin Lng,Destination Lat,Destination Lng\n40.745,-73.993,40.745,-73.965\n",
    ],
)
def test_pairs_by_id_or_by_coordinates(gmns, write, text):
    network = simroute.read_network(gmns())
    _, (pair,) = read_pairs(network, write(text, "pairs.csv")).built_into(network)
    assert pair.least_mean == pytest.approx(120, abs=5)

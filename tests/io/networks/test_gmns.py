"""The lengths and movements of GMNS folders."""

import math

import pandas as pd
import pytest

import simroute
from simroute import InputError
from simroute.network.network import own_network
from tests.support import SHARED, needs_shared

LINK = "link_id,from_node_id,to_node_id,directed,length,free_speed,allowed_uses,geometry\n"
MOVEMENT = "node_id,ib_link_id,ob_link_id,penalty,allowed_uses\n"
A_MILE = "1,10,50\n2,10,50.014469\n"
CORNER = "1,10,50\n2,10,50.01\n3,10.01,50.01\n4,10,50.02\n5,9.99,50.01\n"
#: Node 2 joins a one-way road from 1, two-way roads to 3 and 4, and a footway.
JUNCTION = "w,2,5,false,1,3,walk\na,1,2,true,1,60\nb,2,3,false,1,60\nc,4,2,false,1,60\n"


@pytest.fixture
def read(write, tmp_path):
    def network(links, nodes=CORNER, movements=None, **options):
        write("long_length,speed,crs\nmile,mph,4326\n", "config.csv")
        write(LINK + links, "link.csv")
        write("node_id,x_coord,y_coord\n" + nodes, "node.csv")
        if movements is not None:
            write(MOVEMENT + movements, "movement.csv")
        return own_network(simroute.read_network(tmp_path, **options))

    return network


def turns(network):
    """The delay of each turn, by the ids of its three nodes."""
    if network._turns is None:
        return {}
    ids, (_, edges, delays) = network.node_ids, network._turns
    return {
        (ids[network.tail[a]], ids[network.head[a]], ids[network.head[b]]): delay
        for (a, b), delay in zip(edges.reshape(-1, 2), delays, strict=True)
    }


def test_feet_declared_as_miles(read):
    network = read("1,1,2,true,5280,60", A_MILE)
    assert network.traffic.laws.mean == pytest.approx(60)
    assert "is read in feet and not in miles" in network.warnings[0]
    overruled = read("1,1,2,true,5280,60", A_MILE, length_unit="mi")
    assert overruled.traffic.laws.mean == pytest.approx(316_800)


def test_empty_lengths_come_from_the_shape_or_the_nodes(read):
    there_and_back = '"LINESTRING (10 50, 10 50.0217035, 10 50.014469)"'
    network = read(f"1,1,2,true,,60,,{there_and_back}\n2,2,1,true,,60\n3,2,1,true,1.1,60", A_MILE)
    assert network.traffic.laws.mean == pytest.approx([120, 60, 66], rel=1e-3)
    assert network.column("length") == pytest.approx([3218, 1609, 1770], rel=1e-3)
    assert "between their nodes: 2." in network.warnings[0]


def test_a_penalty_on_roads_with_loose_lengths(read, cli_json, tmp_path):
    network = read("1,1,2,true,1,60\n2,2,3,true,1,60", movements="2,1.0,2,45")
    assert network.traffic.laws.mean == pytest.approx([60, 60])
    assert turns(network) == {(1, 2, 3): 45}
    assert len(network.warnings) == 1
    route = cli_json("route", tmp_path, "--from", 1, "--to", 3, "--deadline", 600)
    assert route["mean"] == pytest.approx(165)


def test_turns_that_a_node_does_not_list_are_banned(read):
    movements = "2,a,b,30\n2,a,b,20\n2,a,b,1,bus\n2,a,c,,bike\n2,b,c,0\n,c,b,\n3,b,b,9\n"
    banned = [(1, 2, 4), (3, 2, 3), (4, 2, 4)]
    network = read(JUNCTION, movements=movements)
    assert turns(network) == {(1, 2, 3): 20, (2, 3, 2): 9} | dict.fromkeys(banned, math.inf)
    assert not any("movement" in warning for warning in network.warnings)


def test_movements_that_cannot_be_used_are_counted_and_ban_nothing(read):
    network = read(JUNCTION, movements="2,a,w\n2,a,x\n2,b,a\n3,a,b\n2,,b\n")
    assert not turns(network)
    assert "movement.csv, line 2" in network.warnings[-1]
    assert "Movements not used: 5." in network.warnings[-1]


def test_a_link_with_no_way_on_is_named(read):
    assert "link.csv, line 5: no movement" in read(JUNCTION, movements="2,a,b\n2,b,c").warnings[-1]


def test_empty_unwanted_and_wrong_movements(read):
    assert not turns(read(JUNCTION, movements=""))
    assert not turns(read(JUNCTION, movements="2,a,b,-1", turns=False))
    with pytest.raises(InputError, match=r"movement\.csv, line 2: penalty is negative"):
        read(JUNCTION, movements="2,a,b,-1")


@needs_shared
def test_the_specification_s_freeway():
    folder = SHARED / "data" / "maps" / "gmns-freeway"
    network, links = own_network(simroute.read_network(folder)), pd.read_csv(folder / "link.csv")
    assert network.traffic.laws.mean == pytest.approx(links.length / 5280 / links.free_speed * 3600)
    assert turns(network) == dict.fromkeys([(4, 13, 4), (9, 13, 9), (11, 13, 10)], math.inf)

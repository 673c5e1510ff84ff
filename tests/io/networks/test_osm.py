import bz2
import gzip
import itertools
import math

import networkx as nx
import numpy as np
import osmium
import pytest
from pyproj import Geod

import simroute
from simroute import InputError
from simroute.io.networks.speed_limits import speed_limit
from simroute.network.network import edge_shape
from tests.io.networks.osm_maps import tags, times
from tests.support import MANHATTAN, needs_shared

#: Nodes lie along the equator, a thousandth of a degree apart.
STEP = 111.195
SPHERE = Geod(a=6_371_009, f=0)


def osm(*ways, nodes=None, missing=(), ways_first=False):
    """From ways as (node ids, "key=value,key=value"), residential unless they say otherwise."""
    points = "".join(
        f'<node id="{n}" lat="0" lon="{abs(n) / 1000}">{tags((nodes or {}).get(n, ""))}</node>'
        for n in {n for refs, _ in ways for n in refs} - set(missing)
    )
    lines = "".join(
        f'<way id="{-number}">'
        + "".join(f'<nd ref="{n}"/>' for n in refs)
        + tags(text if "highway" in text else f"highway=residential,{text}")
        + "</way>"
        for number, (refs, text) in enumerate(ways, start=1)
    )
    body = lines + points if ways_first else points + lines
    return f'<?xml version="1.0"?><osm version="0.6">{body}</osm>'


@pytest.fixture
def read(write):
    return lambda text, **options: simroute.read_network(write(text, "map.osm"), **options)


ALONG, AGAINST = {(1, 2)}, {(2, 1)}
BOTH = ALONG | AGAINST
AROUND = (([1, 3], ""), ([3, 2], ""))


@pytest.mark.parametrize(
    ("text", "driven"),
    [
        ("", BOTH),
        ("oneway=yes", ALONG),
        ("oneway=-1", AGAINST),
        ("oneway=reversible", set()),
        ("oneway=alternating", BOTH),
        ("oneway=yes,oneway:bicycle=no", ALONG),
        ("junction=roundabout", ALONG),
        ("highway=motorway", ALONG),
        ("highway=motorway,oneway=no", BOTH),
        ("highway=footway", set()),
        ("highway=construction", set()),
        ("highway=service", BOTH),
        ("highway=service,service=parking_aisle", set()),
        ("area=yes", set()),
        ("access=private", set()),
        ("access=destination", BOTH),
        ("access=no,motorcar=yes", BOTH),
        ("access=yes,motor_vehicle=no", set()),
        ("vehicle=agricultural;forestry", set()),
        ("access=no,emergency=yes", set()),
    ],
)
def test_which_way_cars_drive(read, text, driven):
    assert times(read(osm(([1, 2], text), *AROUND))).keys() & BOTH == driven


def test_emergency_access(read):
    text = osm(([1, 2], "access=no,emergency=yes"), *AROUND)
    assert times(read(text, emergency_access=True)).keys() >= BOTH


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        *[("50", 50), ("50 km/h", 50), ("25 mph", 40.2336), ("25mph", 40.2336), ("5 knots", 9.26)],
        *[("30;50", 40), ("30|50", 40), ("20;30 mph", 40.2336), ("['50', '25 mph']", 45.1168)],
        *[("none", 130), ("walk", 6), ("DE:urban", 50), ("DE:rural", 100), ("RU:urban", 60)],
        *[("DE:zone30", 30), ("DE:zone:30", 30), ("GB:nsl_single", 96.56064)],
        *[("FI:rural", 80), ("PT:motorway", 120), ("UZ:urban", 70), ("AR:urban:primary", 60)],
        *[("BE-VLG:rural", 70), ("BE-VLG:motorway", 120), ("UK:nsl_dual", 112.65408)],
        *[("GB:zone20", 32.18688), ("PL:expressway", 120), ("CZ:urban_motorway", 80)],
        *[(text, math.nan) for text in ("XX:urban", "BE:rural", "DE:nowhere", "EE:motorway")],
        *[(text, math.nan) for text in ("signals", "0", "-5", "", "120 mph", "US:urban")],
    ],
)
def test_speed_limits(text, kmh):
    assert speed_limit(text) == pytest.approx(kmh, nan_ok=True)


def test_speeds_and_spreads_by_class(read):
    text = osm(
        ([1, 2], "highway=primary,maxspeed=72,maxspeed:backward=36"),
        ([2, 3], "highway=primary_link,maxspeed=signals"),
        ([3, 4], "source:maxspeed=DE:urban"),
    )

    def kmh(**options):
        found = times(read(text, **options))
        return pytest.approx(
            [3.6 * STEP / found[e] for e in ((1, 2), (2, 1), (2, 3), (3, 4))], 1e-5
        )

    assert kmh() == [72, 36, 40, 50]
    assert kmh(speeds={"primary": 20}) == [72, 36, 20, 50]
    assert kmh(speeds="primary=20", override_speeds=True) == [20, 20, 20, 50]
    assert kmh(speeds=25, override_speeds=True) == [25] * 4
    network = read(text, spread={"primary": 0.1, "default": 0.5})
    assert network.traffic.laws.sd / network.traffic.laws.mean == pytest.approx(
        [0.1] * 4 + [0.5] * 2
    )
    assert "assumption" in network.warnings[0]
    assert "0.1 on primary" in network.warnings[0]
    with pytest.raises(InputError, match="Did you mean 'primary'"):
        read(text, speeds={"primry": 20})


def test_a_signal_delays_those_who_arrive_facing_it(read):
    signal = "highway=traffic_signals"
    nodes = {2: f"{signal},traffic_signals:direction=backward", 3: signal, 4: signal}
    text = osm(([1, 2, 3, 4], ""), ([4, 5], ""), nodes=nodes)
    free, slow = (times(read(text, signal_delay=delay)) for delay in (0, "1min"))
    delays = {edge: slow[edge] - free[edge] for edge in free}
    assert delays == pytest.approx({(1, 4): 120, (4, 1): 120, (4, 5): 0, (5, 4): 60})


def test_shape_points_merge_and_keep_their_geometry(read):
    network = read(osm(([1, 9, 2, 2, 4], "maxspeed=36")))
    assert times(network) == pytest.approx({(1, 4): 1.7 * STEP, (4, 1): 1.7 * STEP}, 1e-5)
    assert network.column("length") == pytest.approx([17 * STEP] * 2, 1e-5)
    there, back = (edge_shape(network, edge)[:, 0] * 1000 for edge in (0, 1))
    assert there == pytest.approx([1, 9, 2, 2, 4])
    assert back.tolist() == there[::-1].tolist()
    with pytest.raises(InputError, match="only the junctions"):
        network.locate(9)


def test_a_gap_is_never_bridged_and_losses_are_told(read):
    network = read(osm(([1, 2, 3, 4, 5, 6], ""), ([2, 7], ""), ([3, 8], "oneway=yes"), missing=[4]))
    assert network.node_ids == (1, 2, 3, 7)
    assert "strongly connected part: 3; edges outside it: 3" in network.warnings[-1]


def test_every_form_of_a_file_gives_the_same(write, tmp_path):
    ways = ([-1, 2, -3], "maxspeed=20"), ([2, 7, 99], "")
    text = osm(*ways, missing=[99])
    expected = times(simroute.read_network(write(text, "map.osm")))
    assert expected[-1, 2] == pytest.approx(STEP / 20 * 3.6, 1e-5)
    with osmium.SimpleWriter(tmp_path / "map.osm.pbf") as writer:
        for item in osmium.FileProcessor(tmp_path / "map.osm"):
            writer.add(item)
    for content in (
        (tmp_path / "map.osm.pbf").read_bytes(),
        gzip.compress(text.encode()),
        bz2.compress(text.encode("utf-8-sig")),
        text.encode("utf-16"),
        osm(*ways, missing=[99], ways_first=True),
    ):
        assert times(simroute.read_network(write(content, "other"))) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (osm(([1, 2], "highway=path")), "no drivable road"),
        (osm(([1, 2], ""), missing=[1, 2]), "no drivable road"),
        (osm(([1, 2], "oneway=yes")), "no two junctions"),
        (osm(([1, 2], ""))[:-20], "not a sound OpenStreetMap file"),
        (osm(([1, 2], "")).replace('lat="0"', 'lat="x"'), "not a sound"),
        (osm(([1, 2], "name=&a;")).replace("<osm", '<!DOCTYPE o [<!ENTITY a "b">]><osm'), "entit"),
        ("<!DOCTYPE html><html>Not found</html>", "web page"),
    ],
    ids=range(7),
)
def test_wrong_maps(read, text, message):
    with pytest.raises(InputError, match=f"map.osm.*{message}"):
        read(text)


def test_options_by_flag_and_by_scenario_key(write, cli_json):
    path = write(osm(([1, 2], "maxspeed=72")), "map.osm")
    flags = "--speeds residential=36 --override-speeds --spread residential=0,default=1"
    answer = cli_json("inspect", path, *flags.split())
    assert answer["total_mean_time"] == pytest.approx(STEP / 5, 1e-5)
    scenario = write(
        'kind = "trips"\npolicies = ["expected"]\ntrips = 10\n'
        '[network]\nfile = "map.osm"\nspeeds = 36\n'
        'override_speeds = true\nspread = { residential = 0 }\nsignal_delay = "5s"\n'
        "[pairs]\nlisted = [[1, 2]]\n[deadlines]\nabsolute = [20]\n",
        "study.toml",
    )
    answer = cli_json("run", scenario)
    assert answer["policies"][0]["mean"] == pytest.approx(STEP / 10, 1e-5)
    assert any("Spread model" in warning for warning in answer["warnings"])


@needs_shared
def test_manhattan_distances_match_a_graph_of_every_segment():
    path, graph = MANHATTAN / "roads.osm.pbf", nx.DiGraph()
    barred = set()
    for item in osmium.FileProcessor(path).with_locations():
        own = dict(item.tags)
        keys = ("motorcar", "motor_vehicle", "access")
        access = next((own[key] for key in keys if key in own), None)
        closed = access in ("no", "private")
        if item.is_node():
            fixed = access is None and own.get("barrier") in ("bollard", "fence")
            barred |= {item.id} if "barrier" in own and (closed or fixed) else set()
        elif item.is_way() and not closed and "area" not in own:
            implied = own["highway"] == "motorway" or own.get("junction") == "roundabout"
            one_way = own.get("oneway", "yes" if implied else "no")
            for a, b in itertools.pairwise(item.nodes):
                if a.location.valid() and b.location.valid() and not barred & {a.ref, b.ref}:
                    metres = SPHERE.inv(a.lon, a.lat, b.lon, b.lat)[2]
                    ends = [(a.ref, b.ref)] * (one_way in ("yes", "no"))
                    ends += [(b.ref, a.ref)] * (one_way in ("-1", "no"))
                    graph.add_edges_from(ends, weight=metres)

    network = simroute.read_network(path, speeds=3.6, override_speeds=True, signal_delay=0)
    # Each side of a barrier is a dead end, whose id ends in that of the barrier.
    junctions = {node for node in network.node_ids if node % 10**12 not in barred}
    assert junctions <= max(nx.strongly_connected_components(graph), key=len)
    origin = network.node_ids[network.locate("40.758,-73.9855")]
    expected = nx.single_source_dijkstra_path_length(graph, origin)
    merged = nx.MultiDiGraph()
    merged.add_weighted_edges_from(
        zip(network.tail, network.head, network.traffic.laws.mean, strict=True)
    )
    found = nx.single_source_dijkstra_path_length(merged, network.locate(origin))
    assert len(found) == len(network.node_ids) > 19_000
    by_id = {network.node_ids[node]: metres for node, metres in found.items()}
    assert np.allclose([expected[node] for node in junctions], [by_id[node] for node in junctions])
    assert "nodes are missing: 542" in network.warnings[-1]

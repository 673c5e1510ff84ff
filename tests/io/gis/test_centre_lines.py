"""From lines and their attributes to edges."""

import itertools

import networkx as nx
import numpy as np
import pyogrio
import pytest
import shapely
from pyproj import Geod

from simroute import InputError, read_network
from tests.io.gis.layers import collection, degrees, edges_of, line, point, said, two_way
from tests.support import SHARED, needs_shared

MAPS = SHARED / "data" / "maps"
A, B, C, D = (0, 0), (500, 0), (1000, 0), (500, 300)


@pytest.fixture
def roads(write):
    return lambda *features, **options: read_network(
        write(collection(*features), "roads.geojson"), **options
    )


def test_a_road_with_a_length_and_a_speed(roads):
    network = roads(line(A, (1002, 0), length=1000, speed=36))
    assert network.traffic.laws.mean == pytest.approx([100, 100])
    assert "all are two-way" in said(network)
    assert not network._from_openstreetmap


def test_lines_join_only_at_shared_vertices(roads):
    network = roads(
        line(A, (200, 0, 5), B, B, (800, 0), C),
        line((500, -100), (500.05, 0.05, 9), D),
        line((100, -50), (100, 50)),
        point(*A),
        {"type": "Feature", "properties": None, "geometry": None},
        speeds=36,
    )
    assert edges_of(network) == two_way((A, B, 50), (B, C, 50), ((500, -100), B, 10), (B, D, 30))
    assert "no lines: 2; edges that are cut off from the main part: 2" in said(network)
    assert network._dropped.points == pytest.approx(np.array([degrees(100, -50), degrees(100, 50)]))


def test_a_bridge_is_on_another_level(roads):
    levels = [(A, B, 0, 0), (B, C, 0, 0), ((500, -100), B, 0, 1), (B, D, 1, 0), (D, C, 0, 0)]
    network = roads(*(line(p, q, F_ZLEV=f, T_ZLEV=t) for p, q, f, t in levels))
    assert len(network.node_ids) == 6


def test_rings_and_multi_lines(roads):
    several = line(A, B, travel_time=160)
    parts = [[degrees(*A), degrees(*B)], [], [degrees(*B), degrees(*D)]]
    several["geometry"] = {"type": "MultiLineString", "coordinates": parts}
    network = roads(several, line(D, (500, 400), (600, 400), (600, 300), D, travel_time=40))
    assert edges_of(network) == two_way((A, B, 100), (B, D, 60), (D, D, 40))


def test_a_road_with_several_names_is_one_road(roads):
    bends = [A, (100, 0), (200, 0), B, (700, 0), C]
    network = roads(line(*bends, name="Main"), line(*bends[3::-1], name="US 1"), speeds=36)
    assert edges_of(network) == two_way((A, C, 100))
    assert "repeat another, wholly or in part: 1" in said(network)
    opposite = line(*bends, oneway=1, speed=36), line(*bends[::-1], oneway=1, speed=18)
    assert edges_of(roads(*opposite)) == [(A, C, 100), (C, A, 200)]


@pytest.mark.parametrize("seed", range(5))
def test_distances_are_those_along_the_raw_segments(roads, seed):
    rng, raw, features = np.random.default_rng(seed), nx.DiGraph(), []
    for _ in range(25):
        steps = rng.integers(-1, 2, (rng.integers(2, 7), 2))
        walk = list(map(tuple, (100 * (rng.integers(5, size=2) + steps.cumsum(axis=0))).tolist()))
        code, speed = rng.choice(["B", "B", "FT", "TF"]), int(rng.choice([18, 36]))
        features.append(line(*walk, oneway=code, speed=speed))
        for p, q in itertools.pairwise(walk):
            for ends in [(p, q)] * (code != "TF") + [(q, p)] * (code != "FT"):
                seconds = np.hypot(*np.subtract(p, q)) * 3.6 / speed
                known = raw.get_edge_data(*ends, {"weight": np.inf})["weight"]
                raw.add_edge(*ends, weight=min(seconds, known))
    read = nx.MultiDiGraph()
    read.add_weighted_edges_from(edges_of(roads(*features)))
    assert len(read) > 10
    for origin, times in nx.all_pairs_dijkstra_path_length(read):
        right = nx.single_source_dijkstra_path_length(raw, origin)
        assert times == pytest.approx({n: right[n] for n in right if n in read}, abs=0.5)


def test_node_ids_do_not_depend_on_the_order_of_the_features(roads):
    features = [line(A, B, C), line(D, B)]
    one, other = roads(*features), roads(*features[::-1])
    assert np.array_equal(one._coordinates[:2], other._coordinates[:2])


def test_a_warning_if_the_lines_hardly_join(roads):
    assert "hardly join" in said(roads(*(line((x, 0), (x + 95, 0)) for x in range(0, 500, 100))))


@pytest.mark.parametrize(
    "own",
    [
        {"length": 1200, "speed": 36},
        {"length_km": 1.2, "SPEED_KPH": 36},
        {"Minutes": 2},
        {"travel_tim": 120},
        {"mean": 120, "sd": 20},
    ],
)
def test_a_feature_shares_out_its_length_or_time(roads, own):
    spur = {name: value * (1 if "speed" in name.lower() else 0.1) for name, value in own.items()}
    network = roads(line(A, (250, 0), C, **own), line((250, 0), (250, 100), **spur))
    assert network.traffic.laws.mean == pytest.approx([30, 30, 90, 90, 12, 12])
    assert network.column("feature").tolist() == [1, 1, 1, 1, 2, 2]
    if "sd" in own:
        assert np.hypot(*network.traffic.laws.sd[[0, 2]]) == pytest.approx(20)


@pytest.mark.parametrize("length", [0, None, degrees(1000, 0)[0] - 10, 3280.84])
def test_lengths_that_are_not_metres(roads, length):
    assert edges_of(roads(line(A, C, LENGTH=length, speed=36))) == two_way((A, C, 100))


def test_other_attributes_are_only_further_columns(roads):
    odd = {"law": "PD", "sd": 4, "t_elev": 3, "source": "survey", "from": 100, "to": 198}
    more = {**odd, "from": 200, "to": 298}
    network = roads(line(A, B, toll=2, **odd), line(B, C, toll=3, **more), speeds=36)
    assert edges_of(network) == two_way((A, B, 50), (B, C, 50))
    assert network.column("toll").tolist() == [2, 2, 3, 3]


def test_speeds(roads):
    def seconds(*values, name="V", **options):
        lines = (line((0, 0), (1000, k), **{name: value}) for k, value in enumerate(values))
        return roads(*lines, speed_column=name, **options).traffic.laws.mean[::2]

    expected = [100, 120, 120, 89.48, 72]
    assert seconds(36, 0, None, "25 mph", "50") == pytest.approx(expected, rel=1e-3)
    assert seconds(25, name="LimitMPH") == pytest.approx([89.48], rel=1e-3)
    assert seconds(25, speed_unit="mph") == pytest.approx([89.48], rel=1e-3)
    assert "look like miles" in said(roads(line(A, B, SPEEDLIMIT=25)))
    with pytest.raises(InputError, match=r"speed_column: unknown column 'SPEDE'. Did you mean"):
        roads(line(A, B, SPEED=25), speed_column="SPEDE")
    with pytest.raises(InputError, match="come from its shapes"):
        roads(line(A, B), length_unit="ft")


def test_classes(roads):
    codes = ["S1100", "S1400", "S1710", "S1720", "S1820", "S1500", "R1011"]
    lines = [line(A, (1000, k), MTFCC=code) for k, code in enumerate(codes)]
    network = roads(*lines)
    assert network.traffic.laws.mean[::2] == pytest.approx([36, 120], rel=1e-3)
    assert network._passing_by.tolist() == [True, True, False, False]
    assert "lines not for cars: 5" in said(network)
    assert "100 on s1100, 30 on s1400" in said(network)
    network = roads(*lines, speeds={"motorway": 72, "S1400": 36, "S1500": 18, "S1200": 1})
    assert network.traffic.laws.mean[::2] == pytest.approx([50, 100, 200], rel=1e-3)
    with pytest.raises(InputError, match="unknown road class 's14000'"):
        roads(*lines, speeds={"S14000": 36})


def test_a_footway_neither_joins_nor_cuts_roads(roads):
    lines = line(A, B, C, Kind="Local"), line(B, D, Kind="Steps"), line(D, (9, 9), Kind="Local")
    assert edges_of(roads(*lines, class_column="kind")) == two_way((A, C, 120))


def test_speeds_override_only_their_classes(roads):
    lines = line(A, B, fclass="a", speed=18), line(B, C, fclass="b", speed=18)
    network = roads(*lines, speeds={"a": 36}, override_speeds=True)
    assert edges_of(network) == two_way((A, B, 50), (B, C, 100))


def spokes(codes, name="ONEWAY"):
    return [line(A, (100, 10 * k), **{name: code}) for k, code in enumerate(codes)]


@pytest.mark.parametrize(
    ("codes", "ways"),
    [
        (["yes", "No", None, "-1"], ">==<"),
        ([1.0, 0, -1], ">=<"),
        ([True, False], ">="),
        (["T", "F"], ">="),
        (["F", "T", "B"], "><="),
        (["FT", "TF", "B", "N"], "><=x"),
        (["FT", "tf", "", "N"], "><=x"),
        (["Y", "N", "N"], ">=="),
    ],
)
def test_one_way_codes(roads, codes, ways):
    found = {edge[:2] for edge in edges_of(roads(*spokes(codes)))}
    ends = [(100, 10 * k) for k in range(len(codes))]
    assert "".join("x<>="[2 * ((A, p) in found) + ((p, A) in found)] for p in ends) == ways


@pytest.mark.parametrize(
    ("codes", "message"),
    [
        (["B", "NB"], "feature 2: DIR is 'NB', which is no known code"),
        (["FT", "N", "N"], "feature 2: DIR is 'N', which could mean not one-way, or no travel"),
        (["F", "T"], "feature 1: DIR is 'F', which could mean"),
    ],
)
def test_codes_in_doubt(roads, codes, message):
    with pytest.raises(InputError, match=message):
        roads(*spokes(codes, "DIR"), oneway_column="dir")


def test_own_node_ids_and_directions(roads):
    links = [line(A, B, u=7, v=8), line(A, B, u=8, v=7), line(C, B, u=8, v="x")]
    network = roads(*links, speeds=36)
    assert network.node_ids == ("7", "8", "x")
    assert edges_of(network) == [(A, B, 50), (B, A, 50), (B, C, 50)]
    for link in links:
        link["properties"]["oneway"] = False
    assert edges_of(roads(*links, speeds=36)) == two_way((A, B, 50), (B, C, 50))
    drawn = roads(line(A, B, FNODE_=5, TNODE_=6), speeds=36)
    assert (drawn.node_ids, edges_of(drawn)) == ((5, 6), two_way((A, B, 50)))


def test_a_connector_of_no_length_is_kept(roads):
    network = roads(line(A, B, source=1, target=2), line(B, B, source=2, target=3), speeds=36)
    assert edges_of(network) == [(A, B, 50), (B, B, 0)]


def test_links_with_their_own_observations(roads):
    network = roads(line(A, B, source=1, target=2, t_am=40, t_pm=60))
    assert (network.traffic.laws.mean[0], network.traffic.laws.sd[0]) == (50, 10)


@needs_shared
def test_anaheim_is_its_tntp_network():
    lines = read_network(MAPS / "anaheim.geojson")
    model = read_network(next(SHARED.glob("data/tntp/**/Anaheim_net.tntp")), flows=False)
    for end in ("tail", "head"):
        own, right = (np.array(n.node_ids)[getattr(n, end)] for n in (lines, model))
        assert np.array_equal(own, right)
    assert lines.traffic.laws.mean == pytest.approx(model.traffic.laws.mean)
    assert lines.column("length")[0] == pytest.approx(1609.344)


@needs_shared
def test_virginia_beach_has_the_length_of_its_distinct_segments():
    path = MAPS / "virginia-beach-roads.zip"
    _, _, shapes, (codes,) = pyogrio.raw.read(path, columns=["MTFCC"])
    raw = nx.Graph()
    for shape in shapely.from_wkb(shapes[~np.isin(codes, ["S1500", "S1710"])]):
        nx.add_path(raw, map(tuple, np.round(shape.coords, 6).tolist()))
    main = max(nx.connected_components(raw), key=len)
    ends = np.array([(*p, *q) for p, q in raw.edges if p in main])
    network = read_network(path)
    metres = Geod(ellps="WGS84").inv(*ends.T)[2].sum()
    assert network.column("length").sum() == pytest.approx(2 * metres, rel=1e-3)
    assert "lines not for cars: 147" in said(network)

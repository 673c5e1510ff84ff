"""What cars may use on an OpenStreetMap extract."""

import math
import re

import numpy as np
import osmium
import pytest

import simroute
from simroute import InputError
from simroute.io.networks.osm.ferries import duration
from tests.io.networks.osm_maps import KM, as_read, ends, node, plan, relation, times, way

BLOCK = {1: (0, 0), 2: (1, 0), 3: (1, 1), 4: (0, 1)}
ROUND = way(2, [2, 3, 4, 1])


@pytest.fixture
def mean(write):
    def drive(content, origin=1, goal=2, **options):
        network = simroute.read_network(write(content, "map.osm"), **options)
        return pytest.approx(simroute.route(network, origin, goal, 600)["mean"], abs=0.05)

    return drive


def dropped(network):
    """Each line as the x and y of its points, in kilometres."""
    start, points = network._dropped
    on_plan = np.round((points - (10, 0)) / KM, 2)
    return sorted(line.tolist() for line in np.split(on_plan, start[1:-1]))


@pytest.mark.parametrize(
    ("text", "there", "back"),
    [
        ("motor_vehicle:forward=no", 300, 100),
        ("access:backward=private", 100, 300),
        ("vehicle=no,vehicle:backward=yes", 300, 100),
        ("vehicle:forward=no,motorcar=yes", 100, 100),
        ("motorcar=no,vehicle:forward=yes", 300, 300),
        ("access=no,motor_vehicle:forward=destination", 100, 300),
        ("oneway=yes,motorcar:forward=no", 300, 300),
        ("hgv:forward=no,bicycle:backward=no", 100, 100),
    ],
)
def test_access_by_direction(mean, text, there, back):
    content = plan(BLOCK, way(1, [1, 2], text), ROUND)
    assert (mean(content), mean(content, 2, 1)) == (there, back)


def test_emergency_access_by_direction(mean):
    content = plan(BLOCK, way(1, [1, 2], "access=no,emergency:forward=yes"), ROUND)
    assert mean(content) == mean(content, 2, 1, emergency_access=True).expected
    assert mean(content, emergency_access=True) == 100


@pytest.mark.parametrize(
    ("text", "car", "ambulance"),
    [
        *[(kind, 300, 300) for kind in ("chain", "log", "motorcycle_barrier", "gate;bollard")],
        *[(kind, 100, 100) for kind in ("gate", "lift_gate", "toll_booth", "cattle_grid")],
        ("gate,locked=yes", 300, 300),
        ("gate,locked=yes,access=destination", 300, 300),
        ("gate,locked=no", 100, 100),
        ("swing_gate,locked=yes,emergency=yes", 300, 100),
        ("bollard,motor_vehicle=emergency", 300, 100),
        ("chain,motorcar=yes", 100, 100),
        ("lift_gate,access=private", 300, 300),
        ("kerb,kerb=lowered", 100, 100),
        ("kerb,kerb=raised", 300, 300),
        ("kerb,kerb=raised,highway=crossing", 100, 100),
    ],
)
def test_barriers(mean, text, car, ambulance):
    content = plan({**BLOCK, 5: (0.5, 0, f"barrier={text}")}, way(1, [1, 5, 2]), ROUND)
    assert (mean(content), mean(content, emergency_access=True)) == (car, ambulance)


BOLLARD = {**BLOCK, 5: (0.4, 0, "barrier=bollard")}
FAR_SIDE = 10**12 + 5


@pytest.mark.parametrize(
    "street",
    [way(1, [1, 5, 2]), way(1, [1, 5, 5, 2]), way(1, [1, 5]) + way(3, [2, 5])],
    ids=["within a way", "named twice", "between two ways"],
)
def test_the_road_stays_up_to_both_sides_of_a_barrier(street):
    found = times(as_read(plan(BOLLARD, street, ROUND)))
    stubs = {(1, 5): 40, (5, 1): 40, (2, FAR_SIDE): 60, (FAR_SIDE, 2): 60}
    assert found == pytest.approx({**stubs, (1, 2): 300, (2, 1): 300}, abs=0.01)


def test_a_place_before_a_bollard_is_on_the_near_side(mean):
    assert mean(plan(BOLLARD, way(1, [1, 5, 2]), ROUND), 1, f"0.0,{10 + 0.39 * KM:.7f}") == 39


def test_a_barrier_on_a_junction_ends_every_road_under_an_id_of_its_own():
    places = {**BOLLARD, FAR_SIDE: (2, 0)}
    network = as_read(plan(places, way(1, [1, 5, 2]), ROUND, way(3, [5, 4]), way(4, [2, FAR_SIDE])))
    assert len(set(network.node_ids)) == len(network.node_ids) == 7
    assert sorted(np.bincount(network.tail)) == [1, 1, 1, 1, 2, 3, 3]
    assert times(network)[2, FAR_SIDE] == pytest.approx(100, abs=0.01)


def test_the_side_of_a_barrier_that_is_kept_has_its_id():
    network = as_read(plan(BOLLARD, way(1, [1, 5, 2]), way(2, [2, 3])))
    assert set(network.node_ids) == {2, 3, 5}
    assert dropped(network) == [[[0, 0], [0.4, 0]]]


def test_a_one_way_street_into_a_barrier_is_dropped():
    network = as_read(plan(BOLLARD, way(1, [1, 5, 2], "oneway=yes"), ROUND))
    assert network.node_ids == (1, 2)
    assert dropped(network) == [[[0, 0], [0.4, 0]], [[0.4, 0], [1, 0]]]


def versions(*states):
    """Way 1 with each of these tags in turn, or deleted."""
    return "".join(
        f'<way id="1" version="{version}" visible="false"/>'
        if text is None
        else way(1, [1, 2], text, f'version="{version}"')
        for version, text in states
    )


@pytest.mark.parametrize(
    ("street", "seconds"),
    [
        (way(1, [1, 2], "", 'visible="false"'), 300),
        (way(1, [1, 2], "", "action='delete' visible='true' version='3'"), 300),
        (way(1, [1, 2], "", 'user="a>b" visible="true" action = "delete"'), 300),
        (way(1, [1, 2], "", "action='modify'"), 100),
        (versions((1, ""), (2, None)), 300),
        (versions((2, None), (1, "")), 300),
        (versions((1, ""), (2, "highway=footway")), 300),
        (versions((1, ""), (2, None), (3, "highway=primary,maxspeed=18")), 200),
    ],
    ids=range(8),
)
def test_only_the_current_version_of_a_way_counts(mean, tmp_path, street, seconds):
    content = plan(BLOCK, street, ROUND)
    assert mean(content.encode("utf-16")) == seconds
    assert mean(content) == seconds
    if "action" not in street:
        history = osmium.io.Header()
        history.has_multiple_object_versions = True
        with osmium.SimpleWriter(tmp_path / "map.osh.pbf", header=history) as writer:
            osmium.apply(tmp_path / "map.osm", writer)
        assert mean((tmp_path / "map.osh.pbf").read_bytes()) == seconds


def test_only_the_current_version_of_a_node_counts(mean):
    street = way(1, [1, 5, 2]), ROUND
    old = node(5, 0.5, 0.9, "barrier=bollard", 'version="1"')
    assert mean(plan(BLOCK, old, node(5, 0.5, 0, "", 'version="2"'), *street)) == 100
    assert mean(plan(BLOCK, node(5, 0.5, 0, "", 'action="delete"'), *street)) == 300


def test_what_overpass_repeats_counts_once():
    again = node(5, 0.4, 0), way(1, [1, 5, 2]), '<way id="2"><nd ref="2"/><nd ref="1"/></way>'
    once = way(1, [1, 5, 2]), way(2, [2, 3, 4, 1], "", 'version="4"')
    assert ends(as_read(plan(BOLLARD, *once, *again))) == ends(as_read(plan(BOLLARD, *once)))


def test_ways_that_carry_their_positions(mean, tmp_path):
    def placed(match):
        x, y = BLOCK[int(match[1])]
        return f'<nd ref="{match[1]}" lat="{y * KM:.7f}" lon="{10 + x * KM:.7f}"/>'

    shape = '<nd lat="0" lon="10"/>\n<nd lat="0" lon="11"/>'
    route = f'<relation id="1"><member type="way" ref="1" role="">\n{shape}\n</member></relation>'
    ways = re.sub(r'<nd ref="(\d)"/>', placed, way(1, [1, 2]) + ROUND)
    centred = ways.replace("<tag", '<center lat="0" lon="10"/><tag', 1)
    assert mean(plan({}, centred, route)) == 100
    assert mean(plan({}, ways)) == 100
    target = osmium.io.File(str(tmp_path / "map.pbf"), "pbf,locations_on_ways=true")
    with osmium.SimpleWriter(target) as writer:
        osmium.apply(tmp_path / "map.osm", writer)
    assert mean((tmp_path / "map.pbf").read_bytes()) == 100
    with pytest.raises(InputError, match="without their ids"):
        mean(plan({}, re.sub(r'ref="\d"', "", ways)))


ISLAND = {1: (0, 0), 2: (1, 0), 6: (-0.5, 0), 7: (1.1, 0), 3: (1.3, 0), 4: (1.45, 0), 8: (1.1, 1)}
SHORES = way(1, [6, 1]) + way(2, [1, 2]) + way(4, [3, 4])
CAR_FERRY = "route=ferry,motorcar=yes"


def crossing(*parts, places=ISLAND, **options):
    """The seconds between the quays, which are infinite without a ferry."""
    found = times(as_read(plan(places, SHORES, *parts), **options))
    by_halves = found.get((2, 7), math.inf) + found.get((7, 3), math.inf)
    return pytest.approx(found.get((2, 3), by_halves), rel=1e-3)


def test_an_island_is_reached_by_its_ferry(mean):
    content = plan(ISLAND, SHORES, way(3, [2, 3], f"{CAR_FERRY},duration=00:20"))
    assert mean(content, 1, f"0.0,{10 + 1.45 * KM:.7f}") == 1315
    assert mean(content, 1, 4, speeds=18, override_speeds=True) == 1430


@pytest.mark.parametrize(
    ("texts", "minutes"),
    [
        (("20", "0:20", "00:20:00", "PT20M", "20 min", "20m", "20 Minutes", "PT1200S"), 20),
        (("15-25", "00:15;00:25", "PT002000", "PT00:20:00"), 20),
        (("90", "01:30", "1:30 h", "PT1H30M", "1h30", "1 h 30 min", "1,5 hours", "1-2 h"), 90),
        (("26:00", "P1DT2H", "1 day 2 hours"), 1560),
        (("7.5", "0:07:30"), 7.5),
        (("", "0", "00:00", "varies", "P1M", "-5", "1:75"), math.nan),
    ],
)
def test_spellings_of_a_duration(texts, minutes):
    assert [duration(text) / 60 for text in texts] == pytest.approx(
        [minutes] * len(texts), nan_ok=True
    )


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        *[(f"route=ferry,{cars}", 600) for cars in ("motor_vehicle=yes", "ferry=secondary")],
        ("route=ferry,access=no,vehicle=yes", 600),
        ("route=shuttle_train,railway=rail", 600),
        (f"{CAR_FERRY},duration:forward=5", 300),
        *[(f"route=ferry,{no}", math.inf) for no in ("", "foot=yes", "access=yes", "motorcar=no")],
        ("route=ferry,motor_vehicle=yes,motorcar=private", math.inf),
        ("railway=rail", math.inf),
    ],
)
def test_which_ferries_take_cars(text, seconds):
    assert crossing(way(3, [2, 3], f"{text},duration=10")) == seconds


def test_the_edges_of_a_ferry_share_its_duration():
    ferry = way(3, [2, 7, 3], f"{CAR_FERRY},duration=00:30")
    found = times(as_read(plan(ISLAND, SHORES, ferry, way(5, [7, 8]))))
    assert [found[2, 7], found[3, 7]] == pytest.approx([600, 1200], rel=1e-3)


def test_a_ferry_without_a_duration_has_a_stated_speed():
    ferry = way(3, [2, 3], CAR_FERRY)
    assert crossing(ferry) == 72
    assert crossing(ferry, speeds=100) == 72
    assert crossing(ferry, speeds={"ferry": 3.6}) == 300
    assert "15 km/h is assumed on 2 edges" in as_read(plan(ISLAND, SHORES, ferry)).warnings[-1]
    # The duration of a ferry that leaves the map is not that of the part on it.
    assert crossing(way(3, [2, 3, 99], f"{CAR_FERRY},duration=5:00")) == 72


def test_a_route_relation_speaks_for_its_ways():
    route = relation(1, "w3 w5 platform:w77 stop:n2", f"type=route,{CAR_FERRY},duration=00:30")
    first, second = way(3, [2, 7], "name=Sound"), way(5, [3, 7], "route=ferry")
    assert crossing(first, second, route) == 1800
    assert crossing(first, way(5, [3, 7], "route=ferry,duration=25"), route) == 1800
    assert crossing(first, way(5, [3, 7], "route=ferry,motorcar=no"), route) == math.inf
    assert crossing(first, second, route.replace("motorcar", "foot")) == math.inf
    assert crossing(first, second, route.replace("platform", "")) == 72


def test_no_car_leaves_a_train_at_a_level_crossing():
    places = {**ISLAND, 7: (1.1, 0, "railway=level_crossing")}
    train = way(3, [2, 7, 3], "route=shuttle_train,duration=10")
    found = times(as_read(plan(places, SHORES, train, way(5, [1, 8, 7]))))
    assert {edge for edge in found if 7 in edge} == {(1, 7), (7, 1)}
    assert found[2, 3] == pytest.approx(600)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("highway=living_street,maxspeed=none", 360),
        ("highway=residential,maxspeed=none,zone:traffic=DE:urban", 72),
        ("highway=trunk,maxspeed=none", 27.7),
        ("highway=primary,motorroad=yes,maxspeed=none", 27.7),
        ("highway=primary,maxspeed=SE:rural", 51.4),
        ("highway=primary,maxspeed=XX:rural", 60),
    ],
)
def test_limits_that_are_no_number(mean, text, seconds):
    assert mean(plan(BLOCK, way(1, [1, 2], text))) == seconds


@pytest.mark.parametrize(
    ("text", "passes_by"),
    [
        *[(text, True) for text in ("tunnel=yes", "bridge=viaduct", "motorroad=yes", CAR_FERRY)],
        ("highway=motorway_link", True),
        *[(text, False) for text in ("tunnel=building_passage", "bridge=no", "highway=trunk")],
    ],
)
def test_roads_that_pass_places_by(text, passes_by):
    network = as_read(plan(BLOCK, way(1, [1, 2], text), ROUND))
    assert network._passing_by.tolist() == [passes_by] * 2 + [False] * 2


def test_what_is_left_out_is_counted_and_the_lines_of_roads_are_kept():
    network = as_read(
        plan(
            {**BLOCK, 5: (2, 0), 6: (2, 1), 7: (3, 0), 8: (3, 1)},
            ROUND,
            way(1, [1, 2], "oneway=yes"),
            way(3, [3, 5, 6], "access=private"),
            way(4, [7, 8]),
            way(5, [4, 6], "highway=service,service=driveway"),
            way(6, [6, 8], "tunnel=yes,access=no"),
            way(7, [1, 3], "highway=steps"),
            way(8, [2, 4], "railway=tram"),
            way(9, [5, 7], "route=ferry"),
            way(10, [1, 2, 3, 1], "name=House,building=yes"),
            way(11, [1, 3], "", 'visible="false"'),
        )
    )
    assert network.node_ids == (1, 2)
    assert dropped(network) == [[[1, 1], [2, 0], [2, 1]], [[3, 0], [3, 1]]]
    for count in ("traffic: 3", "deleted: 1", "not tagged for cars: 1", "not for cars: 2"):
        assert count in network.warnings[-1]

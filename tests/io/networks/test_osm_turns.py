"""OpenStreetMap's turn restrictions."""

import itertools
from collections import defaultdict
from functools import cache

import numpy as np
import osmium
import pytest

import simroute
from simroute import InputError
from simroute.network.network import edge_shape
from tests.io.networks.osm_maps import as_read, ends, plan, relation, way
from tests.support import SHARED, needs_shared

#: Node 5 is a crossroads, with 1 to its west, 2 north, 3 east and 4 south. A ring joins those.
CROSS = {1: (-1, 0), 2: (0, 1), 3: (1, 0), 4: (0, -1), 5: (0, 0)}
RING = way(9, [1, 2, 3, 4, 1])
ARMS = {arm: way(arm, [arm, 5] if arm % 2 else [5, arm]) for arm in (1, 2, 3, 4)}
LEFT = "from:w1 via:n5 to:w2"


def rule(members, word, more="", number=1):
    return relation(number, members, f"type=restriction,restriction={word},{more}")


def crossroads(*parts, places=CROSS, arms=None, **options):
    return as_read(plan(places, RING, *(ARMS | (arms or {})).values(), *parts), **options)


def bans(network):
    """Each banned drive, as the digits of its nodes."""
    if network._turns is None:
        return set()
    pairs, (start, edges, delay) = ends(network), network._turns
    assert np.isinf(delay).all()
    paths = np.split(edges, start[1:-1])
    return {int("".join(map(str, [pairs[p[0]][0], *(pairs[e][1] for e in p)]))) for p in paths}


def told(network):
    return next((text for text in network.warnings if text.startswith("Turn restrictions")), "")


@pytest.mark.parametrize(
    ("members", "word", "banned"),
    [
        (LEFT, "no_left_turn", {152}),
        (LEFT, "no_right_turn", {152}),
        (LEFT, "only_left_turn", {151, 153, 154}),
        (LEFT, "no_right_turn_on_red", set()),
        ("to:w1 via:n5 from:w1", "no_u_turn", {151}),
        ("from:w1 via:n5 to:w1", "only_u_turn", {152, 153, 154}),
        ("from:w1 from:w3 via:n5 to:w2", "no_entry", {152, 352}),
        ("from:w1 via:n5 to:w2 to:w4 to:w77", "no_exit", {152, 154}),
    ],
)
def test_restrictions_via_a_node(members, word, banned):
    assert bans(crossroads(rule(members, word))) == banned


@pytest.mark.parametrize(
    ("text", "car", "ambulance"),
    [
        ("restriction=no_left_turn,except=psv;bicycle", True, True),
        ("restriction=no_left_turn,except=bus; motorcar", False, False),
        ("restriction=no_left_turn,except=motor_vehicle", False, False),
        ("restriction=no_left_turn,except=psv;emergency", True, False),
        ("restriction=no_left_turn,restriction:emergency=none", True, False),
        ("restriction=only_left_turn,restriction:motorcar=no_left_turn", True, True),
        ("restriction:emergency=no_left_turn", False, True),
        *[(f"restriction:{mode}=no_left_turn", True, True) for mode in ("motorcar", "vehicle")],
        *[(f"restriction:{mode}=no_left_turn", False, False) for mode in ("hgv", "bicycle")],
        ("type=restriction:motorcar,restriction=no_left_turn", True, True),
        ("type=restriction:bus,restriction=no_left_turn", False, False),
        ("restriction:hgv:conditional=no_left_turn @ (06:00-09:00)", False, False),
    ],
)
def test_whom_a_restriction_binds(text, car, ambulance):
    own = relation(1, LEFT, text if "type=" in text else f"type=restriction,{text}")
    for emergency, binds in ((False, car), (True, ambulance)):
        network = crossroads(own, emergency_access=emergency)
        assert bans(network) == ({152} if binds else set())
        assert told(network).endswith("1 obeyed." if binds else "0 obeyed, 1 not binding on cars.")


THROUGH = {1: way(1, [1, 5, 3]), 3: ""}
ACROSS = {2: way(2, [2, 5, 4]), 4: ""}


@pytest.mark.parametrize(
    ("arms", "word", "banned"),
    [
        (THROUGH, "no_left_turn", {152}),
        (THROUGH, "no_right_turn", {352}),
        (THROUGH, "no_entry", {152, 352}),
        (THROUGH, "no_straight_on", set()),
        (ACROSS, "no_right_turn", {154}),
        (ACROSS, "only_left_turn", {151, 153, 154}),
        (THROUGH | ACROSS, "no_left_turn", set()),
        (THROUGH | ACROSS | {1: way(1, [1, 5, 3], "oneway=-1")}, "no_left_turn", {354}),
        (ACROSS | {2: way(2, [2, 5, 4], "oneway=yes")}, "no_left_turn", set()),
    ],
    ids=range(9),
)
def test_the_word_settles_ways_that_run_through_the_junction(arms, word, banned):
    network = crossroads(rule(LEFT, word), arms=arms)
    assert bans(network) == banned
    assert ("unclear about the turn that is meant: 1" in told(network)) == (not banned)


#: From 1 over 2, 3, 4 and 5 to 6, with a side road at 3, and a way round from each end.
CHAIN = {1: (0, 0), 2: (1, 0), 3: (1, 1), 4: (1, 2), 5: (1, 3), 6: (0, 3), 7: (2, 1)}
SIDES = way(8, [3, 7]) + way(9, [1, 7, 6])


@pytest.mark.parametrize("flips", list(itertools.product((1, -1), repeat=2)))
@pytest.mark.parametrize("via", ["via:w2 via:w3", "via:w3 via:w2"])
def test_restrictions_via_ways(flips, via):
    ways = way(1, [1, 2]), way(2, [2, 3, 4][:: flips[0]]), way(3, [4, 5][:: flips[1]])

    def banned(word):
        own = rule(f"to:w4 {via} from:w1", word)
        return bans(as_read(plan(CHAIN, *ways, way(4, [6, 5]), SIDES, own)))

    assert banned("no_u_turn") == {123456}
    assert banned("only_u_turn") == {121, 1232, 1237, 12343, 123454}


def test_a_via_way_that_runs_past_the_to_way():
    ways = way(1, [1, 2]), way(2, [2, 3, 4, 5]), SIDES
    own = rule("from:w1 via:w2 to:w8", "no_right_turn")
    assert bans(as_read(plan(CHAIN, *ways, own))) == {1237}


@pytest.mark.parametrize(
    ("own", "cause"),
    [
        (relation(1, LEFT, "type=restriction,restriction:conditional=no_left_turn @ Mo"), "condi"),
        (rule(LEFT, "give_way"), "of an unknown kind"),
        (rule("from:w1 to:w2", "no_left_turn"), "without a proper"),
        (rule("from:w1 via:n5 to:w77", "only_left_turn"), "with members that are not in the file"),
        (rule("from:w1 via:n3 to:w2", "no_left_turn"), "with members that do not meet"),
        (rule("from:w1 via:w9 to:w1", "no_u_turn").replace('"9"', '"2"'), "with members that do"),
        (rule("from:w1 via:n5 to:w1", "only_straight_on"), "unclear"),
    ],
    ids=range(7),
)
def test_restrictions_that_cannot_be_used_are_counted_by_cause(own, cause):
    network = crossroads(own, rule("from:w3 via:n5 to:w2", "no_right_turn", number=2))
    assert bans(network) == {352}
    assert f"1 obeyed, 1 could not be used ({cause}" in told(network)


@pytest.mark.parametrize(
    "north",
    [
        *[way(2, [5, 2], text) for text in ("highway=footway", "motor_vehicle=no", "oneway=-1")],
        way(2, [5, 6, 2], "oneway=yes"),
    ],
    ids=range(4),
)
def test_an_only_turn_that_cars_cannot_make_leaves_the_approach_open(north):
    places = {**CROSS, 6: (0, 0.5, "barrier=bollard")}
    network = crossroads(rule(LEFT, "only_left_turn"), places=places, arms={2: north})
    assert (1, 5) in ends(network)
    assert not bans(network)
    assert "where cars cannot drive: 1" in told(network)


@pytest.mark.parametrize("north", [[5, 6], [5, 99]], ids=["to a last node", "to a missing one"])
def test_an_only_turn_that_leads_off_the_map_takes_its_approach_with_it(north):
    arms, places = {2: way(2, north, "oneway=yes")}, {**CROSS, 6: (0, 0.5)}
    network = crossroads(rule(LEFT, "only_left_turn"), places=places, arms=arms)
    assert {(1, 5), (5, 1)} & set(ends(network)) == {(5, 1)}
    assert told(network).endswith("1 obeyed.")
    assert "turn restrictions cut off: 1" in network.warnings[-1]


def test_two_only_turns_from_one_approach_close_it():
    other = rule("from:w1 via:n5 to:w3", "only_straight_on", number=2)
    network = crossroads(rule(LEFT, "only_left_turn"), other)
    assert (1, 5) not in ends(network)
    assert "2 of them contradict each other" in told(network)


def test_a_ban_with_hours_is_obeyed_at_all_hours_and_said_to_be():
    network = crossroads(rule(LEFT, "no_left_turn", "hour_on=7,hour_off=9"))
    assert bans(network) == {152}
    assert "1 of them at all hours" in told(network)


def test_bans_keep_their_edges_when_others_are_dropped():
    island = way(20, [6, 7])
    text = plan(
        {**CROSS, 6: (5, 5), 7: (6, 6)}, island, RING, *ARMS.values(), rule(LEFT, "no_entry")
    )
    assert bans(as_read(text)) == {152}


def test_deleted_restrictions_and_unwanted_ones_are_not_read():
    deleted = relation(1, LEFT, "type=restriction,restriction=no_left_turn", 'action="delete"')
    for network in (crossroads(deleted), crossroads(rule(LEFT, "no_left_turn"), turns=False)):
        assert network._turns is None
        assert not told(network)


def test_a_map_that_its_restrictions_make_useless():
    text = plan(CROSS, ARMS[1], rule("from:w1 via:n5 to:w1", "no_u_turn"))
    with pytest.raises(InputError, match="under its turn restrictions"):
        as_read(text)


def test_a_route_goes_round_the_block(write):
    places = {1: (0, 0), 2: (1, 0), 3: (1, 1), 4: (2, 0), 5: (2, 1)}
    ways = way(1, [1, 2]), way(2, [2, 3]), way(3, [2, 4, 5, 3])
    path = write(plan(places, *ways, rule("from:w1 via:n2 to:w2", "no_left_turn")), "map.osm")
    for options, seconds in (({}, 400), ({"turns": False}, 200)):
        answer = simroute.route(simroute.read_network(path, **options), 1, 3, 600)
        assert answer["mean"] == pytest.approx(seconds, abs=0.05)


def raw_restrictions(path):
    """The bans, and the turns that are prescribed, by the positions of the nodes on their way.

    It knows only what these two maps need: a via node, at which both ways end.
    """
    roads = ("motorway", "trunk", "primary", "secondary", "tertiary", "unclassified")
    roads += ("residential", "living_street", "service")
    into, out_of, banned, prescribed = {}, {}, set(), defaultdict(set)
    for item in osmium.FileProcessor(path).with_locations():
        own = dict(item.tags)
        if item.is_way() and own.get("highway", "").removesuffix("_link") in roads:
            keys = ("motorcar", "motor_vehicle", "vehicle", "access")
            if next((own[key] for key in keys if key in own), "") not in ("no", "private"):
                points = [(point.ref, (point.x, point.y)) for point in item.nodes]
                for line in [points] if own.get("oneway") == "yes" else [points, points[::-1]]:
                    into[item.id, line[-1][0]] = line[-2][1], line[-1][1]
                    out_of[item.id, line[0][0]] = line[1][1]
        elif item.is_relation() and own.get("type") == "restriction":
            member = {each.role: each.ref for each in item.members}
            approach = into.get((member["from"], member["via"]))
            onward = out_of.get((member["to"], member["via"]))
            if approach and onward and own["restriction"].startswith("only_"):
                prescribed[approach].add(onward)
            elif approach and onward:
                banned.add((*approach, onward))
    return banned, dict(prescribed)


def by_route(network, origin, goal):
    return simroute.route(network, origin, goal, 600)["edges"]


def by_trip(network, origin, goal):
    """The route that `expected` plans, without the cost of assessing it."""
    trip = simroute.Trip(network, network.locate(origin), network.locate(goal), 600)
    return trip.least_mean_route(trip.origin).tolist()


def lawless_routes(path, drive, count, **options):
    banned, prescribed = raw_restrictions(path)
    assert len(banned) + len(prescribed) > 35
    network, broken = simroute.read_network(path, spread=0, **options), 0
    shape = cache(lambda edge: list(map(tuple, np.rint(1e7 * edge_shape(network, edge)).tolist())))
    for pair in np.random.default_rng(0).choice(sorted(set(network.node_ids)), (count, 2)).tolist():
        driven = itertools.chain.from_iterable(map(shape, drive(network, *pair)))
        points = [point for point, _ in itertools.groupby(driven)]
        broken += any(
            (a, b, c) in banned or prescribed.get((a, b), {c}) != {c}
            for a, b, c in zip(points, points[1:], points[2:], strict=False)
        )
    return broken


@needs_shared
@pytest.mark.parametrize(("drive", "count"), [(by_trip, 2000), (by_route, 100)])
@pytest.mark.parametrize("name", ["helsinki.osm.pbf", "moscow.osm.gz"])
def test_no_route_on_a_real_map_breaks_a_restriction(name, drive, count):
    path = SHARED / "data" / "maps" / name
    assert lawless_routes(path, drive, count) == 0
    assert lawless_routes(path, drive, 50, turns=False) > 5

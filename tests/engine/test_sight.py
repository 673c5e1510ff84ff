"""What each kind of sight shows, and what planners make of it."""

import gc
import itertools
from types import FunctionType, ModuleType

import numpy as np
import pandas as pd
import pytest

import simroute
from simroute import InputError, Plan, Planner, PolicyError, laws
from simroute.engine.live_conditions import LiveConditions
from simroute.engine.world import World
from simroute.traffic.conditions import Conditions
from simroute.traffic.recording import Recording
from tests.support import (
    any_law,
    every_policy,
    fork,
    hourly_network,
    network_of,
    random_network,
    share_tolerance,
)

INCIDENTS = {
    "per_hour": 60,
    "duration": "gamma(mean=120, sd=90)",
    "slowdown": "closed",
    "upstream": 10,
}
RUSH = {"depart": "07:59", "travel": {"factors": [1] * 8 + [2] * 16}}
SIGHTS = ["sees=next", "sees=feed", "sees=feed,delay=1min"]


def with_options(spec, options):
    return f"{spec}{',' if ':' in spec else ':'}{options}"


def sighted(sight):
    planners = [each["name"] for each in simroute.list_policies() if "loop" in each["options"]]
    for spec in every_policy():
        spec = with_options(spec, sight) + ",otherwise=drive" * spec.startswith("cheapest")
        spec += ",samples=40" * spec.startswith(("cvar", "entropic"))
        loops = [",loop=open", ",loop=closed"] if spec.partition(":")[0] in planners else [""]
        yield from (spec + loop for loop in loops)


@pytest.mark.parametrize("sight", SIGHTS)
@pytest.mark.parametrize("seed", range(4))
def test_every_policy_arrives_under_every_kind_of_sight(seed, sight):
    network, _ = random_network(np.random.default_rng(seed), any_law, nodes=7, edges=18)
    if seed == 2:
        network = network.with_traffic(simroute.Copula(network.traffic.laws, 0.7))
    if seed == 3:
        times = np.random.default_rng(0).choice([0, 0, 5, 20], (18, 6))
        network = network.with_traffic(simroute.Observed(times))
    conditions = [{"incidents": INCIDENTS} | RUSH, {}][seed % 2]
    results = simroute.compare(network, 0, 6, 40, list(sighted(sight)), trips=8, **conditions)
    assert {nodes[-1] for nodes in results.routes["nodes"]} == {6}
    assert not results.policies["bound_valid"].eq(True).any()


@pytest.mark.parametrize("spec", [own for own in sighted("sees=next") if "loop=open" not in own])
def test_seeing_the_next_edges_at_the_fork(spec):
    """The risky road is taken just when it is seen to be quick, or when all is lost."""
    policies = (
        [spec, "clairvoyant"] if not spec.startswith("clair") else [spec, "optimal:sees=next"]
    )
    trips = simroute.compare(fork(), "s", "d", 8, policies, trips=300).trips
    own, best = trips["on_time"].to_numpy().reshape(2, -1)
    assert own.tolist() == best.tolist()


@pytest.mark.parametrize(
    ("spec", "edge"),
    [
        ("expected", 0),
        ("chernoff", 1),
        ("fptas", 1),
        ("mean-risk", 1),
        ("cvar", 1),
        ("entropic:alpha=5", 1),
        ("robust", 1),
        ("best-path", 1),
        ("cheapest:cost=sd,confidence=0.95", 1),
    ],
)
def test_each_planner_weighs_what_it_sees_by_its_own_objective(spec, edge):
    known, risky, safe = laws.constant(5), laws.discrete([1, 40], [0.8, 0.2]), laws.constant(12)
    network = network_of((0, 1, known), (0, 2, known), (1, 3, risky), (2, 3, safe))
    assert simroute.route(network, 0, 3, 20, with_options(spec, "sees=next"))["edges"][0] == edge


def test_in_open_loop_sight_is_used_at_departure_only():
    policies = ["expected", "expected:sees=next", "expected:sees=next,loop=closed"]
    blind, once, always = simroute.compare(fork(), "s", "d", 8, policies, trips=200).to_dict()[
        "policies"
    ]
    assert blind["mean"] == once["mean"] > always["mean"]
    assert (once["note_kinds"], always["note_kinds"]) == (["sight"], [])


class Notes:
    """Takes the given ways, and notes what it is shown."""

    def __init__(self, sees, delay=0, ways=()):
        self.sees, self.delay, self.ways, self.shown = sees, delay, ways, []

    def start(self, trip):
        def choose(progress):
            self.shown.append(progress.next_times if self.sees == "next" else progress.feed)
            return self.ways[len(progress.edges)]

        return choose


def test_a_first_sighting_is_everyones_draw_and_each_arrival_renews_it():
    law = laws.exponential(10)
    ring = network_of((0, 1, law), (1, 0, law), (0, 2, law))
    straight, round_once = Notes("next", ways=[2]), Notes("next", ways=[0, 1, 2])
    policies = {"blind": "expected", "straight": straight, "round": round_once}
    blind, seen, longer = simroute.compare(ring, 0, 2, 99, policies, trips=1).trips["time"]
    first, back, second = round_once.shown[:3]
    assert blind == seen == first[2] != second[2]
    assert longer == first[0] + back[1] + second[2]


def test_a_policy_cannot_change_what_it_then_crosses():
    class Wishful:
        sees = "next"

        def start(self, trip):
            return lambda progress: progress.next_times.update({0: 0.0}) or 0

    road = network_of((0, 1, laws.constant(9)))
    assert simroute.compare(road, 0, 1, 9, [Wishful()], trips=1).trips["time"].item() == 9


def test_a_feed_shows_means_under_the_conditions_of_its_delay_ago():
    road = network_of((0, 1, laws.constant(90)), (1, 2, laws.exponential(50)))
    shut = {"listed": [{"road": [1, 2], "from": "07:00", "to": "07:59"}]}
    live, late = Notes("feed", ways=[0, 1]), Notes("feed", "1min", ways=[0, 1])
    simroute.compare(road, 0, 2, 9, [live, late], trips=1, incidents=shut, **RUSH)
    assert np.array(live.shown).tolist() == [[90, 50], [180, 100]]
    assert np.array(late.shown).tolist() == [[90, np.inf], [180, 100]]
    assert not live.shown[0].flags.writeable


def reachable(*roots):
    seen, pending = {}, list(roots)
    while pending:
        item = pending.pop()
        if id(item) not in seen and not isinstance(item, type | ModuleType):
            seen[id(item)] = item
            is_function = isinstance(item, FunctionType)
            pending += (item.__closure__ or ()) if is_function else gc.get_referents(item)
    return seen.values()


@pytest.mark.parametrize("sees", ["past", "next", "feed"])
def test_a_policy_can_reach_nothing_that_it_did_not_declare(sees):
    moments = pd.date_range("2024-01-01", periods=48, freq="1h")
    table = pd.DataFrame(
        {"source": 0, "target": 1, "timestamp": moments, "time": np.arange(48) + 9}
    )
    met = []

    class Nosy:
        def start(self, trip):
            def choose(progress):
                met.append({name for name in ("next_times", "feed") if hasattr(progress, name)})
                met.extend(map(type, reachable(trip, progress)))
                return 0

            return choose

    Nosy.sees, network = sees, simroute.read_network(table, fit="replay")
    when = RUSH | {"depart": "2024-01-01 07:59", "incidents": INCIDENTS}
    simroute.compare(network, 0, 1, 9, [Nosy()], trips=1, **when)
    assert met[0] == {"past": set(), "next": {"next_times"}, "feed": {"feed"}}[sees]
    assert not {World, LiveConditions, Conditions, Recording} & {*met[1:]}


def test_reading_what_was_not_declared_says_how_to_declare_it():
    with pytest.raises(PolicyError, match='sees = "feed"'):
        simroute.compare(fork(), "s", "d", 8, [Notes("past")], trips=1)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("expected:sees=nxt", "Did you mean 'next'"),
        ("expected:delay=5min", "goes with sees=feed"),
        ("olfc:sees=feed,delay=soon", "not a duration"),
    ],
)
def test_wrong_sight_is_explained(spec, message):
    with pytest.raises(InputError, match=message):
        simroute.route(fork(), "s", "d", 8, spec)


def test_a_planner_may_keep_a_delay_of_its_own():
    class Patient(Planner):
        delay: int = 3

        def prepare(self, trip):
            return lambda progress, kept: Plan(trip.least_mean_route(progress.node))

    assert simroute.route(fork(), "s", "d", 8, Patient(delay=5))["kind"] == "fixed"


def two_way(*roads):
    ways = [(*ends, laws.constant(time)) for a, b, time in roads for ends in ((a, b), (b, a))]
    return network_of(*ways)


@pytest.mark.parametrize("spec", [own for own in sighted("sees=next") if "loop=open" not in own])
@pytest.mark.parametrize(("until", "expected"), [("09:00", 60 + 60 + 400), ("08:02", 180)])
def test_the_canadian_traveller_turns_back_from_a_closed_road_or_waits(spec, until, expected):
    town = two_way(("s", "a", 60), ("a", "d", 60), ("s", "b", 200), ("b", "d", 200))
    shut = {"listed": [{"road": ["a", "d"], "from": "07:00", "to": until}]}
    results = simroute.compare(town, "s", "d", 600, [spec], trips=1, depart="08:00", incidents=shut)
    if spec.startswith("clairvoyant"):
        expected = min(expected, 400)
    assert results.trips["time"].item() == expected


@pytest.mark.parametrize("spec", list(sighted("sees=feed")))
def test_a_feed_steers_every_policy_around_a_closure(spec):
    town = two_way(("s", "a", 60), ("a", "d", 60), ("a", "b", 100), ("b", "d", 100))
    shut = {"listed": [{"road": ["a", "d"], "from": "08:00:30", "to": "09:00"}]}
    depart = ["08:00", "08:01"]
    results = simroute.compare(town, "s", "d", 600, [spec], trips=2, depart=depart, incidents=shut)
    assert results.trips["time"].tolist() == [3660 if "loop=open" in spec else 260, 260]


def test_a_feed_that_keeps_changing_its_mind_cannot_keep_a_vehicle_for_ever():
    town = two_way(("s", "a", 30), ("s", "b", 30), ("a", "d", 30), ("b", "d", 31))
    clock = [f"{8 + minute // 60}:{minute % 60:02}" for minute in range(121)]
    listed = [
        {"road": ["ab"[minute % 2], "d"], "from": f"{start}:15", "to": f"{end}:15"}
        for minute, (start, end) in enumerate(itertools.pairwise(clock))
    ]
    spec, when = (
        "expected:sees=feed,loop=closed",
        {"depart": "08:00", "incidents": {"listed": listed}},
    )
    (trip,) = simroute.compare(town, "s", "d", 600, [spec], trips=1, **when).trips.itertuples()
    assert trip.reroutes > 2 and trip.time < 1200  # The feed goes on for 7,200 s.


@pytest.mark.parametrize("loop", ["open", "closed"])
def test_a_feed_is_followed_as_by_a_new_search_at_each_node(loop):
    import networkx as nx

    class Dijkstra:
        sees, delay = "feed", 30

        def start(self, trip):
            ends, route = list(zip(trip.network.tail, trip.network.head, strict=True)), []

            def choose(progress):
                if loop == "closed" or not route:
                    graph = nx.DiGraph()
                    graph.add_weighted_edges_from(
                        (*e, w) for e, w in zip(ends, progress.feed, strict=True)
                    )
                    route[:] = nx.dijkstra_path(graph, progress.node, trip.destination)[1:]
                return ends.index((progress.node, route.pop(0)))

            return choose

    policies = [f"expected:sees=feed,delay=30,loop={loop}", Dijkstra()]
    when = RUSH | {"incidents": INCIDENTS | {"per_hour": 200, "slowdown": 3}}
    results = simroute.compare(simroute.grid(5), 0, 24, 400, policies, trips=60, **when)
    ours, theirs = results.trips["time"].to_numpy().reshape(2, -1)
    assert ours.tolist() == theirs.tolist()


def test_results_depend_neither_on_the_order_of_policies_nor_on_workers():
    policies = [
        "olfc:sees=next",
        "olfc:sees=feed,delay=20",
        "optimal:sees=next",
        "expected",
        "clairvoyant",
    ]
    when = {"incidents": INCIDENTS | {"slowdown": 3}, "travel": RUSH["travel"], "trips": 120}
    when["depart"] = {"from": "07:56", "to": "08:00", "every": "2min"}

    def trips(order, workers):
        results = simroute.compare(simroute.grid(4), 0, 15, 300, order, workers=workers, **when)
        found = results.trips.astype({"policy": str})
        return found.sort_values(["policy", "trip"], ignore_index=True)

    pd.testing.assert_frame_equal(trips(policies, 1), trips(policies[::-1], 2))


def test_the_value_of_information_at_the_fork():
    policies = [
        "clairvoyant",
        "optimal:sees=next",
        "olfc",
        "optimal",
        "expected:sees=feed",
        "best-path",
    ]
    found = simroute.compare(fork(), "s", "d", 7, policies, trips=2000).to_dict()
    worths = {row["knowledge"]: row for row in found["information"]}
    assert list(worths) == ["fixed", "budget", "next", "feed", "hindsight"]
    assert [worths[kind]["policy"] for kind in ("fixed", "budget")] == ["best-path", "optimal"]
    assert worths["budget"]["exact_gain"] == worths["next"]["exact_gain"] == pytest.approx(0.2)
    assert worths["hindsight"]["gain"] == pytest.approx(0.2, abs=share_tolerance(0.2, 2000))
    assert worths["feed"]["gain"] == 0


def test_a_policy_falls_short_only_of_the_optimum_that_sees_what_it_sees():
    policies = ["expected", "optimal", "expected:sees=next,loop=closed", "expected:sees=feed"]
    results = simroute.compare(simroute.grid(4), 0, 15, 160, policies, trips=1500)
    assert results.policies["shortfall"].notna().tolist() == [True, True, False, False]
    assert results.policies["behind"].idxmin() == policies[2]
    assert "Add the policy “optimal:sees=next”" in results._repr_html_()


@pytest.mark.parametrize(
    "spec",
    [
        "expected:loop=closed,sees=next",
        "expected:sees=feed",
        "expected:loop=closed,sees=feed",
        "optimal:sees=feed",
    ],
)
def test_news_does_not_make_a_planner_forget_the_rush_hour_ahead(spec):
    loops = [("a", "s", {}, 1), ("s", "x", {}, 1), ("x", "s", {}, 1)]
    ways = [("s", "a", {}, 60), ("a", "b", {}, 200), ("b", "d", {8: 900}, 60), ("a", "d", {}, 400)]
    slow = {"listed": [{"road": ["s", "a"], "from": "07:00", "to": "09:00", "slowdown": 1.1}]}
    when = {"depart": "07:57", "travel": {"observed": True, "spread": 0.05}, "incidents": slow}
    results = simroute.compare(
        hourly_network(ways + loops), "s", "d", 600, [spec], trips=30, **when
    )
    assert results.trips["on_time"].all()


def test_a_feed_brings_a_planner_that_knows_only_its_first_hour_up_to_date():
    network = hourly_network([(0, 1, {}, 300), (1, 2, {8: 3000}, 300), (1, 2, {}, 420)])
    results = simroute.compare(
        network, 0, 2, 900, ["olfc", "olfc:sees=feed"], trips=1, depart="07:58"
    )
    assert results.trips["time"].tolist() == pytest.approx([3300, 720])


@pytest.mark.parametrize("spec", ["expected:sees=next,loop=closed", "optimal:sees=next"])
def test_a_road_that_is_closed_for_good_is_only_an_error_to_take(spec):
    shut = {"listed": [{"road": ["a", "d"], "from": "00:00", "to": "24:00"}]}
    roads, when = [("s", "a", 60), ("a", "d", 60)], {"depart": "08:00", "incidents": shut}
    town = two_way(*roads, ("s", "d", 400))
    assert (
        simroute.compare(town, "s", "d", 600, [spec], trips=1, **when).trips["time"].item() == 520
    )
    with pytest.raises(InputError, match="still held up"):
        simroute.compare(two_way(*roads), "s", "d", 600, [spec], trips=1, **when)


def test_coming_back_for_new_draws_is_counted_and_hindsight_is_then_no_ceiling():
    network = network_of((0, 1, laws.discrete([1, 11])), (0, 0, laws.constant(3)))
    results = simroute.compare(network, 0, 1, 8, ["clairvoyant", "optimal:sees=next"], trips=400)
    seer, waiting = results.to_dict()["policies"]
    assert waiting["on_time"] > seer["on_time"] and seer["returns"] is None
    assert waiting["returns"] == pytest.approx(1 - seer["on_time"])
    assert "no ceiling for “optimal:sees=next”" in results._repr_html_()

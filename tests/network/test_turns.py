"""Turns, against a search over whole histories that knows nothing of twins."""

import heapq
import math
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import simpy

import simroute
from simroute import InputError, laws
from simroute.gym import RoutingEnv
from tests.support import any_law, every_policy, random_ends, share_tolerance


def edge_table(ends, means, sd=0):
    return pd.DataFrame(ends, columns=["source", "target"]).assign(mean=means, sd=sd)


def turn_table(turns):
    rows = [(n[0], " ".join(map(str, n[1:-1])), n[-1], delay) for n, delay in turns.items()]
    return pd.DataFrame(rows, columns=["from", "via", "to", "delay"])


def delay_along(nodes, turns):
    runs = (
        tuple(nodes[at : at + size]) for size in (3, 4, 5) for at in range(len(nodes) - size + 1)
    )
    return sum(turns.get(run, 0) for run in runs)


def quickest(ends, means, turns, origin, destination):
    heap, done = [(0.0, (origin,))], set()
    while heap:
        time, last = heapq.heappop(heap)
        if time == math.inf or last[-1] == destination:
            return time
        if last not in done:
            done.add(last)
            for (tail, head), mean in zip(ends, means, strict=True):
                if tail == last[-1]:
                    longer = (*last, head)
                    delay = delay_along(longer, turns) - delay_along(last, turns)
                    heapq.heappush(heap, (time + mean + delay, longer[-4:]))
    return math.inf


def random_turns(rng, ends, count):
    turns = {}
    while len(turns) < count:
        nodes = list(ends[rng.integers(len(ends))])
        for _ in range(rng.integers(1, 4)):
            onward = [head for tail, head in ends if tail == nodes[-1]]
            nodes += [int(rng.choice(onward))] if onward else []
        if len(nodes) > 2:
            turns[tuple(nodes)] = math.inf if rng.random() < 0.5 else float(rng.integers(1, 30))
    return turns


@pytest.mark.parametrize("seed", range(40))
def test_the_least_mean_under_overlapping_turns_of_any_length(seed):
    rng = np.random.default_rng(seed)
    ends = random_ends(rng, 6, 18)
    means, turns = rng.uniform(1, 20, len(ends)), random_turns(rng, ends, 14)
    network = simroute.read_network(edge_table(ends, means), turns=turn_table(turns))
    assert (network.inspect()["nodes"], network.inspect()["edges"]) == (6, 18)
    for origin, destination in rng.integers(6, size=(8, 2)).tolist():
        if (best := quickest(ends, means, turns, origin, destination)) == math.inf:
            with pytest.raises(InputError, match=r"unreachable.*and turns"):
                simroute.route(network, origin, destination, 100)
            continue
        found = simroute.route(network, origin, destination, 100)
        assert found["mean"] == pytest.approx(best)
        assert [ends[edge] for edge in found["edges"]] == list(pairwise(found["nodes"]))
        assert means[found["edges"]].sum() + delay_along(found["nodes"], turns) == pytest.approx(
            best
        )


@pytest.fixture(scope="module")
def town():
    """A grid on which the quickest way from 0 to 15 is banned, and then the next, five times."""
    grid, turns = simroute.grid(4, seed=2), {(11, 15, 14): math.inf}
    ends = list(zip(grid.tail.tolist(), grid.head.tolist(), strict=True))
    edges = edge_table(ends, grid.traffic.laws.mean, grid.traffic.laws.sd)
    for size in (3, 4, 3, 5, 3):
        network = simroute.read_network(edges, turns=turn_table(turns))
        turns[tuple(simroute.route(network, 0, 15, 200)["nodes"][-size:])] = math.inf
    return simroute.read_network(edges, turns=turn_table(turns)), ends, turns


class Wanderer:
    def start(self, trip):
        return lambda progress: int(progress.rng.choice(trip.network.out_edges(progress.node)))


class Greedy:
    sees = "next"

    def start(self, trip):
        def choose(progress):
            assert list(progress.next_times) == trip.network.out_edges(progress.node)
            return min(progress.next_times, key=progress.next_times.get)

        return choose


def test_every_policy_obeys_without_knowing(town):
    network, ends, turns = town
    specs = [
        *every_policy(),
        "optimal:sees=next",
        "olfc:sees=next",
        "expected:sees=feed,loop=closed",
    ]
    policies = {spec: spec for spec in specs} | {"wanderer": Wanderer(), "greedy": Greedy()}
    results = simroute.compare(network, 0, 15, 260, policies, trips=30)
    assert set(results.routes["policy"]) == set(policies)
    for nodes, edges in zip(results.routes["nodes"], results.routes["edges"], strict=True):
        assert (nodes[0], nodes[-1], delay_along(nodes.tolist(), turns)) == (0, 15, 0)
        assert [ends[edge] for edge in edges] == list(pairwise(nodes))


def test_so_do_learners_and_vehicles_in_a_user_s_simulation(town):
    network, ends, turns = town
    env, rng = RoutingEnv(network, 0, 15, 300, sees="next", reward="time"), np.random.default_rng(0)
    for seed in range(10):
        (seen, info), nodes, over = env.reset(seed=seed), [0], False
        while not over:
            action = rng.choice(np.flatnonzero(info["action_mask"]))
            shown = seen["next_times"][action]
            seen, _, over, _, info = env.step(action)
            assert shown == pytest.approx(info["time"] / 300, rel=1e-5)
            nodes.append(ends[info["edge"]][1])
        assert (nodes[-1], delay_along(nodes, turns)) == (15, 0)
    simulation = simpy.Environment()
    journey = simulation.run(
        simulation.process(simroute.Roads(simulation, network).drive(0, 15, 300))
    )
    assert journey.edges == simroute.route(network, 0, 15, 300)["edges"]


def test_turns_survive_networkx_and_graphml(town, tmp_path):
    graph = simroute.to_networkx(town[0])
    assert (len(graph), graph.number_of_edges()) == (16, 48)
    graph.remove_edge(3, 2)
    graph.add_edge(3, 2, mean=99.0, sd=1.0)
    nx.write_graphml(graph, tmp_path / "town.graphml")
    for again in (graph, simroute.read_network(tmp_path / "town.graphml")):
        assert (
            simroute.route(again, 0, 15, 9)["nodes"] == simroute.route(town[0], 0, 15, 9)["nodes"]
        )
    graph.graph["simroute_turns"] = "[1]"
    with pytest.raises(InputError, match="not as to_networkx wrote them"):
        simroute.from_networkx(graph)


def test_sampled_pairs_are_the_user_s_nodes_once_each(town):
    cases = simroute.sweep(town[0], 200, 100, ["expected"], trips=1).cases
    assert len(set(zip(cases["origin"], cases["destination"], strict=True))) == 200
    assert (cases["origin"] != cases["destination"]).all()


FORK = [("s", "a"), ("s", "b"), ("a", "m"), ("b", "m"), ("m", "d")]


class By:
    def __init__(self, way):
        self.way = way

    def start(self, trip):
        def choose(progress):
            edges = trip.network.out_edges(progress.node)
            return edges[self.way if len(edges) > 1 else 0]

        return choose


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("conditions", [{}, {"depart": "08:00", "travel": {"factors": [2] * 24}}])
def test_a_road_takes_the_same_time_whichever_turn_leads_onto_it(seed, conditions):
    law, _ = any_law(np.random.default_rng(seed), 40)
    edges = pd.DataFrame(FORK, columns=["source", "target"]).assign(
        law=[*[laws.constant(1)] * 4, law]
    )
    network = simroute.read_network(edges, turns=turn_table({("a", "m", "d"): 7}))
    policies = {"a": By(0), "b": By(1), "fixed": "expected"}
    times = simroute.compare(network, "s", "d", 60, policies, trips=50, **conditions).trips
    a, b, fixed = (times["time"][times["policy"] == name].to_numpy() for name in policies)
    assert a - b == pytest.approx(14 if conditions else 7)
    assert fixed == pytest.approx(b)


@pytest.mark.parametrize("seed", range(20))
def test_a_delay_shifts_any_law(seed):
    law, _ = any_law(np.random.default_rng(seed), 40)
    edges = pd.DataFrame({"source": [1, 2], "target": [2, 3], "law": [laws.constant(0), law]})
    network = simroute.read_network(edges, turns=turn_table({(1, 2, 3): 7.25}))
    found = simroute.route(network, 1, 3, 52.5, "chernoff")
    assert (found["mean"], found["sd"]) == pytest.approx((law.mean.item() + 7.25, law.sd.item()))
    assert found["exact_on_time"] == pytest.approx(law.cdf(45.25).item(), abs=1e-3)
    assert found["late_bound"] >= 1 - found["exact_on_time"] - 1e-9


def test_the_last_road_is_seen_once_although_a_twin_lies_at_its_end():
    rows = [(1, 2, laws.discrete([10, 1000])), (2, 3, laws.constant(1)), (3, 2, laws.constant(1))]
    edges = pd.DataFrame(rows, columns=["source", "target", "law"])
    network = simroute.read_network(edges, turns=turn_table({(1, 2, 3): 1}))
    assert simroute.optimal_on_time(network, 1, 2, [100], sees="next").item() == pytest.approx(0.5)
    results = simroute.compare(network, 1, 2, 100, ["optimal:sees=next", "clairvoyant"], trips=2000)
    assert results.policies["on_time"].to_numpy() == pytest.approx(
        0.5, abs=share_tolerance(0.5, 2000)
    )


def test_traffic_beliefs_and_columns_go_by_the_user_s_edges():
    edges = edge_table(FORK, [1, 1, 1, 9, 5]).assign(toll=[0, 0, 0, 0, 3])
    network = simroute.read_network(edges, turns=turn_table({("a", "m", "d"): 7}))
    assert network.column("toll").tolist() == edges["toll"][network.road].tolist()
    assert repr(network).startswith("<Network of 5 nodes and 5 edges")
    doubled = laws.constant(2 * edges["mean"].to_numpy())
    for given in (doubled, doubled[network.road]):
        slower = network.with_traffic(simroute.Independent(given))
        assert simroute.route(slower, "s", "d", 99)["mean"] == 14 + 7
    observed = simroute.Observed([[1, 1], [1, 1], [9, 9], [1, 1], [4, 6]])
    assert simroute.route(network, "s", "d", 99, belief=observed)["nodes"] == list("sbmd")
    with pytest.raises(InputError, match="2 laws but the network has 5 edges"):
        network.with_traffic(simroute.Independent(doubled[[0, 1]]))


def test_incidents_and_recordings_reach_every_copy_of_a_road():
    edges, turns = edge_table(FORK, [10, 10, 10, 90, 50]), turn_table({("a", "m", "d"): 7})
    closed = {"road": ["m", "d"], "from": "08:00", "to": "08:10", "slowdown": "closed"}
    trip = simroute.read_network(edges, turns=turns), "s", "d", 99, ["expected"]
    results = simroute.compare(*trip, trips=1, depart="08:00", incidents={"listed": [closed]})
    assert results.trips["time"].item() == pytest.approx(600 + 57)

    random = {"per_hour": 30, "duration": "5min", "slowdown": 3, "upstream": 15}
    unused = simroute.read_network(
        edges, turns=turn_table({("b", "m", "d"): 7, ("s", "a", "m"): 1e-9})
    )
    with_turns, without = (
        simroute.compare(own, *trip[1:], trips=200, incidents=random).trips["time"]
        for own in (unused, simroute.read_network(edges))
    )
    assert with_turns.to_numpy() == pytest.approx(without) and without.std() > 10

    readings = pd.concat(
        edges.drop(columns="sd").assign(
            timestamp=f"2024-01-01 {hour}:00", mean=edges["mean"] * pace
        )
        for hour, pace in ((10, 1), (11, 3))
    ).rename(columns={"mean": "time"})
    recorded = simroute.read_network(readings, fit="replay", turns=turns)
    found = simroute.route(recorded, "s", "d", 999, depart="2024-01-01 11:00")
    assert found["mean"] == pytest.approx(3 * 70 + 7 * 1.5)


CROSSING = pd.DataFrame({"id": list("cwens"), "x": [0, -90, 90, 0, 0], "y": [0, 0, 0, 90, -90]})
ARMS = edge_table([("c", arm) for arm in "wens"], 10).assign(directed=False)


@pytest.mark.parametrize(("side", "delayed"), [(None, "n"), ("right", "n"), ("left", "s")])
def test_a_delay_for_turns_across_oncoming_traffic(side, delayed):
    network = simroute.read_network(ARMS, CROSSING, turn_delay="15s", driving_side=side)
    means = {arm: simroute.route(network, "w", arm, 99)["mean"] for arm in "ens"}
    assert means == {arm: 20 + 15 * (arm == delayed) for arm in "ens"}


def test_a_bend_is_no_turn():
    network = simroute.read_network(ARMS.iloc[[0, 2]], CROSSING, turn_delay=15)
    assert simroute.route(network, "w", "n", 99)["mean"] == 20


@pytest.mark.parametrize(
    ("options", "mean"),
    [({}, 40), ({"u_turn_delay": 25}, 65), ({"turn_delay": 9, "nodes": CROSSING}, 49)],
)
def test_a_u_turn_round_a_ban(options, mean):
    network = simroute.read_network(ARMS, turns=turn_table({("w", "c", "n"): "banned"}), **options)
    assert simroute.route(network, "w", "n", 99)["mean"] == mean


@pytest.mark.parametrize(
    ("text", "means"),
    [
        ("from,via,to\nw,c,n\n", [20, 40, 20]),
        ("From Node;Via Node;To Node;Penalty (min)\nw;c;n;0,25\nw;c;e;banned\n", [40, 35, 20]),
        ("from,via,to,restriction\nw,c,e,only_straight_on\n", [20, 40, 40]),
        ("from,via,to,rule,delay\nw,c,e,only,3\nw,c,s,only,\n", [23, 40, 20]),
        ("from,via,to,banned\nw,c,e,yes\nw,c,s,no\n", [40, 20, 20]),
    ],
)
def test_the_spellings_of_a_table_of_turns(write, text, means):
    network = simroute.read_network(ARMS, turns=write(text))
    assert [simroute.route(network, "w", arm, 99)["mean"] for arm in "ens"] == means


def test_turns_that_fit_no_edges_are_counted(write):
    network = simroute.read_network(ARMS, turns=write("from,via,to\nw,c,n\nw,n,c\nw,c,x\n"))
    assert "line 3: no edges lead through" in network.warnings[-1]
    assert network.warnings[-1].endswith("Turns not used: 2.")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("from,to\nw,n\n", {}, "via"),
        ("from,via,to\n1,2,3\n", {}, "line 2: no edges .* nor in any other row"),
        ("from,via,to,delay\nw,c,n,\n", {}, "line 2: the turn has no delay and no rule"),
        ("from,via,to,delay\nw,c,n,-1\n", {}, "line 2: delay"),
        ("from,via,to,rule\nw,c,n,left\n", {}, "line 2: unknown rule 'left'"),
        ("from,via,to,delay\nw,c,n,1\nw,c,n,2\n", {}, "line 3: an earlier row says otherwise"),
        ("from,via,to\nw,c,n\n", {"turn_delay": 5}, "turn_delay needs the nodes' coordinates"),
        ("from,via,to\nw,c,n\n", {"driving_side": "left"}, "Leave the driving_side option out"),
    ],
)
def test_wrong_turns(write, text, options, message):
    with pytest.raises(InputError, match=message):
        simroute.read_network(ARMS, turns=write(text), **options)


def test_a_scenario_finds_its_table_of_turns_beside_it(write):
    write(ARMS.to_csv(index=False), "edges.csv")
    write("from,via,to\nw,c,n\n", "turns.csv")
    scenario = """kind = "fleet"
        policies = ["expected", "olfc"]
        replications = 1
        network = { file = "edges.csv", turns = "turns.csv" }
        fleet = { stations = ["w"], vehicles = 1 }
        [calls]
        log = "calls.csv"
        priorities = [{ name = "all", target = 60 }]
        on_scene = 100"""
    # The last call comes while the vehicle returns, on the edge into that very junction.
    write("time,node\n2024-01-01 08:00:00,n\n2024-01-01 08:02:25,c\n", "calls.csv")
    calls = simroute.run(write(scenario, "study.toml")).calls
    assert calls["node"].tolist() == ["n", "c"] * 2
    assert calls["response"].tolist() == [40, 5] * 2

"""The optimum with sight of the next edges, and under a profile, against plain recursion."""

import itertools
import json
import math
from functools import cache

import numpy as np
import pytest
from scipy import integrate, stats

import simroute
from simroute import laws
from tests.support import (
    MANHATTAN,
    SHARED,
    any_law,
    hourly_network,
    needs_shared,
    network_of,
    random_network,
    share_tolerance,
)

SEEING = "optimal:sees=next"


def exact_and_simulated(network, deadline, policy=SEEING, trips=3000, ends=None, **circumstances):
    ends = ends or (0, max(network.node_ids))
    results = simroute.compare(network, *ends, deadline, [policy], trips=trips, **circumstances)
    exact, simulated = results.policies.loc[policy, ["exact_on_time", "on_time"]]
    assert simulated == pytest.approx(exact, abs=share_tolerance(exact, trips) + 1e-3)
    return exact


def by_recursion(network, outcomes, deadline, sees, arrival=lambda now, time: now + time):
    @cache
    def chance(node, now):
        if now > deadline + 1e-9 or node == len(network.node_ids) - 1:
            return float(now <= deadline + 1e-9)
        ways = [
            [(chance(network.head[e], round(arrival(now, t), 10)), p) for t, p in outcomes[e]]
            for e in network.out_edges(node)
        ]
        if not sees:
            return max(sum(value * p for value, p in way) for way in ways)
        joint = itertools.product(*ways)
        return sum(max(v for v, _ in seen) * math.prod(p for _, p in seen) for seen in joint)

    return chance(0, 0.0)


def positive_law(unit):
    def make(rng, mean):
        values = (unit * np.maximum(np.round(mean * rng.uniform(0, 2, 3)), 2)).tolist()
        masses = rng.dirichlet(np.ones(3)).tolist()
        return laws.discrete(values, masses), list(zip(values, masses, strict=True))

    return make


@pytest.mark.parametrize("unit", [1, math.pi / 3])
@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_with_sight_is_that_of_recursion(seed, unit):
    network, outcomes = random_network(np.random.default_rng(seed), positive_law(unit), edges=12)
    deadline = 0.9 * simroute.route(network, 0, 5, 1)["mean"] // 1 + 1
    expected = by_recursion(network, outcomes, deadline, sees=True)
    assert exact_and_simulated(network, deadline) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("policy", ["optimal", SEEING])
@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_under_hourly_factors_is_that_of_recursion(seed, policy):
    network, outcomes = random_network(np.random.default_rng(seed), positive_law(1), edges=11)
    before, after = [(1, 3), (2, 1), (1.5, 2.5)][seed % 3]

    def arrival(now, time):
        done = min(max(10 - now, 0) / before, time)
        return now + done * before + (time - done) * after

    deadline = arrival(0, simroute.route(network, 0, 5, 1)["mean"] // 1)
    expected = by_recursion(network, outcomes, deadline, policy == SEEING, arrival)
    when = {"depart": "07:59:50", "travel": {"factors": [before] * 8 + [after] * 16}}
    found = exact_and_simulated(network, deadline, policy, **when)
    assert found == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_with_any_laws_the_simulation_agrees_and_sight_never_hurts(seed):
    network, _ = random_network(np.random.default_rng(seed), any_law)
    deadline = simroute.route(network, 0, 5, 1)["mean"] * 0.8 + 0.5
    blind = simroute.route(network, 0, 5, deadline, "optimal")["exact_on_time"]
    assert exact_and_simulated(network, deadline) > blind - 1e-3


def test_the_quicker_of_two_exponential_roads_is_exponential():
    network = network_of(
        (0, 1, laws.exponential(30)), (0, 1, laws.exponential(60)), (1, 2, laws.exponential(20))
    )
    assert exact_and_simulated(network, 50) == pytest.approx(
        stats.gamma.cdf(50, 2, scale=20), abs=3e-4
    )


RISKY, FREE = laws.discrete([1, 11]), laws.constant(0)


@pytest.mark.parametrize(
    ("further", "expected"),
    [
        ([(0, 0, FREE)], 0.5),
        ([(0, 1, FREE), (1, 0, FREE)], 0.5),
        ([(0, 1, FREE), (1, 0, FREE), (1, 9, RISKY)], 0.75),
        ([(0, 1, FREE), (1, 0, FREE), (1, 9, laws.constant(6))], 1),
        ([(0, 1, FREE), (1, 2, FREE), (2, 0, FREE), (1, 9, RISKY), (2, 9, RISKY)], 0.875),
        ([(0, 0, laws.constant(3))], 0.875),
        ([(0, 0, laws.discrete([0, 9]))], 2 / 3),
    ],
)
def test_a_cycle_that_takes_no_time_renews_no_sighting(further, expected):
    network = network_of((0, 9, RISKY), *further)
    assert exact_and_simulated(network, 8) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("free", [0.9, 71 / 72, 0.999])
def test_a_loop_that_is_nearly_always_free_is_solved_in_finite_time(free):
    way, out = laws.discrete([0, 9], [free, 1 - free]), laws.discrete([1, 11], [0.01, 0.99])
    network = network_of((0, 1, way), (1, 0, way), (0, 9, out))
    expected = 0.01 / (1 - 0.99 * free**2)
    assert simroute.route(network, 0, 9, 8, SEEING)["exact_on_time"] == pytest.approx(expected)


def test_a_policy_of_ones_own_gets_no_free_sightings_either():
    class GoesRound:
        sees = "next"

        def start(self, trip):
            def choose(progress):
                times = progress.next_times
                return 0 if times.get(0) == 1 or len(progress.edges) == 20 else max(times)

            return choose

    network = network_of((0, 9, RISKY), (0, 1, FREE), (1, 0, FREE))
    found = simroute.compare(network, 0, 9, 8, ["expected", GoesRound()], trips=200).policies
    assert found["on_time"].nunique() == 1


#: The bridge is the quicker way until 08:00, and then much the slower.
BRIDGE = [(0, 1, {}, 300), (1, 2, {8: 3000}, 300), (1, 2, {}, 420)]


def test_expected_and_optimal_plan_across_the_hours():
    network, depart = hourly_network(BRIDGE), ["07:40", "07:52", "07:58"]
    policies = ["expected", "expected:loop=closed", "optimal", "clairvoyant", "chernoff"]
    results = simroute.compare(network, 0, 2, 750, policies, trips=3, depart=depart)
    times = results.trips["time"].to_numpy().reshape(5, 3)
    assert times[:4] == pytest.approx(np.tile([600, 720, 720], (4, 1)))
    assert times[4] == pytest.approx([600, 480 + 1200, 3300])
    assert results.policies["exact_on_time"].dropna().tolist() == pytest.approx([1, 1, 1 / 3])
    assert results.policies["bound_valid"]["chernoff"] is False


@pytest.mark.parametrize("policy", ["optimal", SEEING])
@pytest.mark.parametrize("before_eight", [500, 620, 100])
def test_the_optimum_under_observed_hours_is_that_of_integration(policy, before_eight):
    deadline, shape = 760, 1 / 0.25**2

    def after_first(now):
        done = (
            np.clip(before_eight - now, 0, None) / 300 + (deadline - max(now, before_eight)) / 3000
        )
        bridge, road = stats.gamma.cdf([done, (deadline - now) / 420], shape, scale=1 / shape)
        return 1 - (1 - bridge) * (1 - road) if policy == SEEING else max(bridge, road)

    first = stats.gamma(shape, scale=300 / shape)
    expected = integrate.quad(
        lambda now: first.pdf(now) * after_first(now), 0, deadline, limit=200
    )[0]
    minutes, seconds = divmod(3600 - before_eight, 60)
    when = {"depart": f"07:{minutes}:{seconds:02}", "travel": {"observed": True, "spread": 0.25}}
    found = exact_and_simulated(hourly_network(BRIDGE), deadline, policy, **when)
    assert found == pytest.approx(expected, abs=5e-4)


def test_a_fixed_routes_exact_figure_is_the_mean_over_the_departures():
    road = network_of((0, 1, laws.exponential(600)))
    when = {"depart": ["07:00", "07:50", "08:00"], "travel": {"factors": [1] * 8 + [2] * 16}}
    expected = np.mean([1 - math.exp(-done / 600) for done in (900, 750, 450)])
    for policy in ("expected", "best-path", "optimal"):
        assert exact_and_simulated(road, 900, policy, **when) == pytest.approx(expected, abs=2e-4)


@needs_shared
def test_manhattan_gives_the_reference_answers():
    network = simroute.read_network(MANHATTAN / "edges_hourly.csv")
    network = network.with_traffic(
        simroute.Independent(laws.discrete(np.maximum(network.traffic.times, 1)))
    )
    for case in json.loads((SHARED / "reference" / "information.json").read_text())["seeing_next"]:
        ends = case["from"], case["to"]
        found = exact_and_simulated(network, case["deadline"], trips=1500, ends=ends)
        assert found == pytest.approx(case["optimal_seeing_next_on_time"], abs=1e-5)

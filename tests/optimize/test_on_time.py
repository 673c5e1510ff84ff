import re

import numpy as np
import pytest
from scipy import integrate, stats
from simroute_policies import BestPath, Optimal

import simroute
from simroute import InputError, laws
from simroute.optimize import OnTimeSearch
from simroute.optimize.on_time import best_path
from tests import support
from tests.support import (
    chain,
    network_of,
    paths_across,
    random_network,
    share_tolerance,
    trip_across,
)


@pytest.mark.parametrize("seed", range(80))
def test_whole_seconds_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    network, outcomes = random_network(rng, support.whole_seconds_law)
    deadline = round(support.least_mean(network) * rng.uniform(0.5, 1.3)) + rng.choice([0, 0, 0.6])
    fixed = max(
        support.discrete_on_time(outcomes, path, deadline) for path in paths_across(network)
    )
    adaptive = support.adaptive_optimum(network, outcomes, deadline)
    policies = ["best-path", "optimal", "best-path:loop=closed"]
    rows = simroute.compare(network, 0, 5, deadline, policies, trips=500, seed=seed).policies
    assert rows["exact_on_time"].tolist()[:2] == pytest.approx([fixed, adaptive], abs=1e-7)
    assert abs(rows["on_time"]["optimal"] - adaptive) <= share_tolerance(adaptive, 500) + 0.004
    closed = support.closed_loop_on_time(
        BestPath(loop="closed"), trip_across(network, deadline), outcomes
    )
    assert fixed - 1e-7 <= closed <= adaptive + 1e-7


@pytest.mark.parametrize("seed", range(40))
def test_atoms_off_the_grid_are_exact_on_the_deadline(seed):
    """The same networks in a unit of time that no round step divides."""
    rng, unit = np.random.default_rng(seed), np.pi / 3
    network, outcomes = random_network(rng, support.whole_seconds_law)
    scaled = [laws.discrete([unit * t for t, _ in edge], [p for _, p in edge]) for edge in outcomes]
    network = network.with_traffic(simroute.Independent(laws.concatenate(scaled)))
    deadline = round(support.least_mean(network) * rng.uniform(0.6, 1.2))
    fixed = max(support.discrete_on_time(outcomes, p, deadline) for p in paths_across(network))
    adaptive = support.adaptive_optimum(network, outcomes, deadline)
    policies = ["best-path:step=1", "optimal:step=1", "best-path:step=1,loop=closed"]
    rows = simroute.compare(network, 0, 5, unit * deadline, policies, trips=500).policies
    assert rows["exact_on_time"].tolist()[:2] == pytest.approx([fixed, adaptive], abs=1e-7)
    assert abs(rows["on_time"].iloc[1] - adaptive) <= share_tolerance(adaptive, 500) + 0.004
    assert rows["on_time"].iloc[2] >= fixed - share_tolerance(fixed, 500) - 0.004


@pytest.mark.parametrize("policy", ["best-path", "optimal", "optimal:step=1"])
def test_atoms_that_add_up_to_the_deadline_beat_a_density(policy):
    network = network_of(
        ("s", "a", laws.discrete([33.333, 2000], [0.9, 0.1])),
        ("a", "d", laws.constant(966.667)),
        ("s", "d", laws.gamma(970, 130)),
    )
    assert simroute.route(network, "s", "d", 1000, policy)["exact_on_time"] == pytest.approx(0.9)


@pytest.mark.parametrize("seed", range(30))
def test_mixed_families_against_brute_force_simulation_and_a_halved_step(seed):
    rng = np.random.default_rng(seed)
    network, _ = random_network(rng, support.any_law)
    deadline = support.least_mean(network) * rng.uniform(0.8, 1.3)
    fixed = max(network.traffic.on_time(np.array(path), deadline) for path in paths_across(network))
    rivals = ["expected", "olfc", "fptas:loop=closed", "cvar:samples=200"]
    results = simroute.compare(
        network, 0, 5, deadline, ["optimal", "best-path", *rivals], trips=1500
    )
    optimal, best, *others = results.to_dict()["policies"]
    assert best["exact_on_time"] == pytest.approx(fixed, abs=1e-3)
    assert optimal["exact_on_time"] >= fixed - 1e-3
    assert (
        abs(optimal["on_time"] - optimal["exact_on_time"])
        <= share_tolerance(optimal["exact_on_time"], 1500) + 1e-3
    )
    for row in others:  # the interval reaches two standard errors each way
        assert row["diff"] <= row["diff_ci"][1] - row["diff_ci"][0]
    if step := optimal["details"]["step"]:
        halved = Optimal(step=step / 2).plan(trip_across(network, deadline))
        assert halved.objective == pytest.approx(optimal["exact_on_time"], abs=1e-3)


@pytest.mark.parametrize(
    ("edge_laws", "deadline", "expected"),
    [
        ([laws.gamma(10, 5)] * 50, 530, stats.gamma(200, 0, 2.5).cdf(530)),
        ([laws.gamma(10, 20)] * 50, 400, stats.gamma(12.5, 0, 40).cdf(400)),
        ([laws.normal(60, 0.3)] * 50, 3002, stats.norm.cdf(2 / (0.3 * 50**0.5))),
        ([laws.exponential(0.01)] * 50, 0.55, stats.gamma(50, 0, 0.01).cdf(0.55)),
        ([laws.exponential(10)], 3.3, stats.expon(0, 10).cdf(3.3)),
        ([laws.lognormal(10, 30)], 2, laws.lognormal(10, 30).cdf(2)[0]),
        ([laws.uniform(0, 1)] * 3, 1, 1 / 6),
        (
            [laws.constant(np.e), laws.exponential(2)] * 25,
            25 * np.e + 55,
            stats.gamma(25, 0, 2).cdf(55),
        ),
        ([laws.discrete([0.35, 0.9])] * 2, 0.7, 0.25),
    ],
)
def test_the_table_meets_closed_forms_at_the_default_step(edge_laws, deadline, expected):
    search = OnTimeSearch(trip_across(chain(*edge_laws), deadline), None, 1000)
    assert search._table.on_time == pytest.approx(expected, abs=1e-3)
    assert search.adaptive().on_time == pytest.approx(expected, abs=1e-5)


def test_a_continuous_fork_meets_its_integral():
    network = network_of(
        (0, 1, laws.exponential(4)), (1, 2, laws.constant(5.55)), (1, 2, laws.exponential(6))
    )

    def density_of_success(time):
        return stats.expon(0, 4).pdf(time) * max(
            time <= 10 - 5.55, stats.expon(0, 6).cdf(10 - time)
        )

    expected = integrate.quad(density_of_success, 0, 10, points=[10 - 5.55])[0]
    assert Optimal().plan(trip_across(network, 10)).objective == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("deadline", [8, 3, 0.5])
def test_no_policy_circles_on_a_zero_time_cycle(deadline):
    network = network_of(
        ("A", "B", laws.constant(0)),
        ("B", "A", laws.constant(0)),
        ("A", "D", laws.discrete([1, 11], [0.9, 0.1])),
        ("B", "D", laws.constant(6)),
        ("S", "A", laws.discrete([0, 0, 0, 7])),
    )
    planners = ("expected", "chernoff", "fptas", "mean-risk", "cvar", "best-path")
    policies = ["optimal", *(f"{name}:loop=closed" for name in planners)]
    results = simroute.compare(network, "S", "D", deadline, policies, trips=200)
    assert results.trips["edges"].max() <= 3
    expected = {8: 0.75 + 0.25 * 0.9, 3: 0.75 * 0.9, 0.5: 0}[deadline]
    assert results.policies["exact_on_time"]["optimal"] == pytest.approx(expected)


def test_best_path_copes_with_countless_ties():
    grid = simroute.grid(12)
    grid = grid.with_traffic(simroute.Independent(laws.gamma(np.full(len(grid.tail), 10), 5)))
    plan = BestPath().plan(trip_across(grid, 240))
    assert (plan.objective, plan.gap) == pytest.approx(
        (stats.gamma(88, 0, 2.5).cdf(240), 0), abs=1e-5
    )


def test_best_path_cut_short_states_a_gap_that_holds(monkeypatch):
    city = simroute.city(16, seed=1)
    best = BestPath().plan(simroute.Trip(city, 16, 223, 630))
    monkeypatch.setattr(best_path, "_MOST_PREFIXES", 3)
    early = BestPath().plan(simroute.Trip(city, 16, 223, 630))
    assert early.objective < best.objective <= early.objective / (1 - early.gap)


def test_a_table_too_large_is_refused_with_a_step_that_fits():
    grid = simroute.grid(8)
    with pytest.raises(InputError, match="limit is 5 MB") as refusal:
        simroute.route(grid, 0, 63, 400, "optimal:step=0.0001,memory=5")
    step = re.search(r"Use step=([\d.]+),", str(refusal.value))[1]
    assert (
        0.5 < simroute.route(grid, 0, 63, 400, f"optimal:step={step},memory=5")["exact_on_time"] < 1
    )


def test_a_step_too_coarse_is_pointed_out():
    answer = simroute.route(chain(*[laws.gamma(10, 1)] * 4), 0, 4, 43, "optimal:step=7")
    assert "smaller step" in answer["notes"][0]


def test_a_very_loose_deadline_needs_no_table():
    answer = simroute.route(simroute.grid(8), 0, 63, "30d", "optimal")
    assert (answer["exact_on_time"], answer["details"]["step"]) == (1, None)

import numpy as np
import pytest
from simroute_policies import Cvar

import simroute
from simroute.network.traffic import scenarios
from simroute.optimize import cvar as search
from tests import support
from tests.support import paths_across, random_network, trip_across


def least_cvar(network, times, tail):
    """By Rockafellar and Uryasev's formula, over every simple path."""
    totals = (times[path].sum(axis=0) for path in paths_across(network))
    return min((t + np.maximum(t - t[:, None], 0).mean(axis=1) / tail).min() for t in totals)


def hard_grid(seed):
    grid = simroute.grid(4, spread=1.0, seed=seed)
    return grid, scenarios(grid.traffic, 0, 100, np.arange(len(grid.tail)))


@pytest.mark.parametrize("seed", range(60))
def test_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    network, _ = random_network(rng, support.gamma_law)
    own = network.traffic.laws
    observed = simroute.Observed(own.mean[:, None] * rng.exponential(size=(len(own), 13)))
    traffic = [network.traffic, simroute.Copula(own, rng.uniform(-0.9, 0.9, len(own))), observed][
        seed % 3
    ]
    tail = rng.choice([0.01, 0.1, 0.37, 1.0])
    plan = Cvar(tail=tail, samples=60).plan(trip_across(network.with_traffic(traffic), 30, seed=7))
    times = scenarios(traffic, 7, 60, np.arange(len(own)))
    assert (plan.objective, plan.gap) == pytest.approx((least_cvar(network, times, tail), 0))
    assert search.cvar(times[plan.route].sum(axis=0), tail) == pytest.approx(plan.objective)


@pytest.mark.parametrize("seed", range(8))
def test_branching_alone_finds_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(search, "_STEPS_PER_BRANCH", 1)
    monkeypatch.setattr(search, "_FIRST_ROUNDS", 1)
    grid, times = hard_grid(seed)
    plan = Cvar(samples=100).plan(trip_across(grid, 200))
    assert (plan.objective, plan.gap) == pytest.approx((least_cvar(grid, times, 0.1), 0))


def test_a_search_cut_short_states_a_gap_that_holds(monkeypatch):
    for limit in ("_STEPS_PER_BRANCH", "_FIRST_ROUNDS", "_MOST_BRANCHES"):
        monkeypatch.setattr(search, limit, 2)
    grid, times = hard_grid(0)
    plan = Cvar(samples=100).plan(trip_across(grid, 200))
    assert plan.gap > 0
    assert plan.objective * (1 - plan.gap) <= least_cvar(grid, times, 0.1) <= plan.objective + 1e-9

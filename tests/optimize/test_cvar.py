"""CVaR and entropic risk: every method against brute force."""

import ctypes
import itertools
import math

import numpy as np
import pytest
import scipy.optimize
from scipy.special import logsumexp
from simroute_policies.cvar import Cvar
from simroute_policies.entropic import Entropic

import simroute
from simroute import InputError, laws
from simroute.optimize import CvarSearch, EntropicSearch, highs
from simroute.optimize.sampled import edge_elimination, programs, reweighting
from simroute.optimize.sampled.risks import Risk
from simroute.traffic.joint import scenarios
from tests import support
from tests.support import network_of, paths_across, random_network, trip_across

CVAR_ON_HIGHS = ["monolithic", "subgradient", "subgradient-lp", "aggregation", "aggregation-lp"]


def cvar(totals, chances, tail):
    """By Rockafellar and Uryasev's formula."""
    return (totals + np.maximum(totals - totals[:, None], 0) @ chances / tail).min()


def entropic(totals, chances, alpha):
    return alpha * logsumexp(totals / alpha, b=chances)


def check(policy, network, risk, parameter, exact=True):
    """The plan's objective is its route's risk, and its gap holds the least over all routes."""
    plan, traffic = policy.plan(trip_across(network, 30, seed=7)), network.traffic
    times = scenarios(traffic, 7, policy.samples, np.arange(len(network.tail)))
    chances = getattr(traffic, "probabilities", np.full(times.shape[1], 1 / times.shape[1]))
    paths = paths_across(network)
    least = min(risk(times[path].sum(axis=0), chances, parameter) for path in paths)
    assert plan.route.tolist() in paths
    assert plan.objective == pytest.approx(risk(times[plan.route].sum(axis=0), chances, parameter))
    assert plan.objective * (1 - plan.gap) <= least * (1 + 1e-7) + 1e-12
    assert plan.gap == 0 or not exact
    return plan


def any_traffic(seed):
    rng = np.random.default_rng(seed)
    network, _ = random_network(rng, support.gamma_law)
    own = network.traffic.laws
    times = own.mean[:, None] * rng.exponential(size=(len(own), 13))
    traffic = [
        network.traffic,
        simroute.Copula(own, rng.uniform(-0.9, 0.9, len(own))),
        simroute.Observed(times),
        simroute.Observed(times.round(-1), weights=rng.exponential(size=13) ** 3),
    ]
    return rng, network.with_traffic(traffic[seed % 4])


def hard_grid(seed, rows=4):
    grid = simroute.grid(rows, 4, spread=1.5, seed=seed)
    weights = np.random.default_rng(seed).uniform(0.2, 1, 24)
    times = scenarios(grid.traffic, seed, 24, np.arange(len(grid.tail)))
    return grid.with_traffic(simroute.Observed(times, weights=weights))


@pytest.mark.parametrize("seed", range(64))
def test_the_search_against_brute_force(seed):
    rng, network = any_traffic(seed)
    tail, alpha = rng.choice([0.01, 0.1, 0.37, 1.0]), rng.choice([0.01, 1.0, 5.0, 300.0])
    check(Cvar(tail=tail, samples=60), network, cvar, tail)
    check(Entropic(alpha=alpha, samples=60, method="reweight"), network, entropic, alpha)


@pytest.mark.parametrize("seed", range(12))
def test_the_search_where_it_must_branch(seed, monkeypatch):
    monkeypatch.setattr(reweighting, "_WORK_PER_SLICE", 1)  # pauses after every branch
    monkeypatch.setattr(reweighting, "_QUICK_WORK", seed * 30_000)  # gives up at varied points
    monkeypatch.setattr(edge_elimination, "_FEW_TIMES", seed % 2 * 10**6)
    check(Cvar(tail=0.3), hard_grid(seed), cvar, 0.3)
    check(Entropic(alpha=40), hard_grid(seed), entropic, 40)


@pytest.mark.parametrize("seed", [0, *range(2, 8)])
def test_the_papers_methods_against_brute_force(seed):
    network = hard_grid(seed, 3) if seed < 2 else any_traffic(seed)[1]
    for method in CVAR_ON_HIGHS:
        check(Cvar(tail=0.3, samples=20, method=method), network, cvar, 0.3)
    alpha = 60 if seed < 2 else 3
    for method in ("subgradient", "subgradient-lp"):
        check(Entropic(alpha=alpha, samples=20, method=method), network, entropic, alpha)
    approximate = Entropic(alpha=alpha, samples=20, method="exponential")
    gap = check(approximate, network, entropic, alpha, exact=False).gap
    assert gap < 0.02 or alpha == 3  # the tangents serve a small alpha badly


@pytest.mark.parametrize("method", CVAR_ON_HIGHS)
@pytest.mark.parametrize(("tail", "unit"), [(1e-300, 1), (1e-12, 1), (0.3, 1e-9), (0.3, 1e13)])
def test_the_papers_methods_at_any_tail_and_scale(method, tail, unit):
    """The edge with the least worst case is best under none of the first cuts."""
    times = unit * np.array([[9, 1, 1], [1, 8.5, 2], [7, 6, 1], [6.5, 6.4, 6.3], [1, 7, 7.0]])
    roads = network_of(*[(0, 1, laws.constant(1))] * 5).with_traffic(simroute.Observed(times))
    plan = Cvar(tail=tail, method=method).plan(trip_across(roads, 30))
    assert (plan.route.tolist(), plan.objective / unit, plan.gap) == ([3], pytest.approx(6.5), 0)


@pytest.mark.parametrize(
    ("search", "options", "message"),
    [
        (CvarSearch, (0, 50), "tail is 0"),
        (CvarSearch, (2, 50), "at most 1"),
        (CvarSearch, (0.1, 0), "samples is 0"),
        (CvarSearch, (0.1, 50, "auto", -1), "time_limit is -1"),
        (EntropicSearch, (-5, 50), "alpha is -5"),
        (EntropicSearch, (math.inf, 50), "alpha is inf"),
    ],
)
def test_the_searches_check_their_arguments(search, options, message):
    with pytest.raises(InputError, match=message):
        search(trip_across(simroute.grid(2), 30), *options)


@pytest.mark.parametrize(
    ("module", "limit", "value", "options"),
    [
        (reweighting, "_MOST_WORK", 1, {}),
        (edge_elimination, "MOST_TIMES", 24 * 12, {}),
        (programs, "_MOST_WORK", 1, {"method": "aggregation"}),
        (programs, "_MOST_WORK", 1, {"method": "subgradient-lp"}),
        (programs, "_MOST_WORK", 10**12, {"method": "monolithic", "time_limit": 1e-9}),
        (reweighting, "_MOST_WORK", 10**12, {"time_limit": 1e-9}),
    ],
)
def test_a_search_cut_short_states_a_gap_that_holds(module, limit, value, options, monkeypatch):
    monkeypatch.setattr(module, limit, value)
    plan = check(Cvar(tail=0.3, **options), hard_grid(0), cvar, 0.3, exact=False)
    assert plan.gap > 0
    assert "not proven best" in plan.notes[0]


@pytest.mark.parametrize("seed", range(20))
def test_the_tail_of_tied_and_weighted_scenarios(seed):
    rng = np.random.default_rng(seed)
    totals, chances = rng.integers(1 + seed**2, size=200) * 1.0, rng.dirichlet(np.full(200, 0.3))
    for tail in (1e-300, 0.01, 0.5, 1.0):
        assert Risk(tail=tail).of(totals, chances) == pytest.approx(cvar(totals, chances, tail))


@pytest.mark.parametrize("method", ["auto", "subgradient", "subgradient-lp", "exponential"])
def test_no_alpha_overflows(method):
    network = hard_grid(1)
    totals = [network.traffic.times[path].sum(axis=0) for path in paths_across(network)]
    worst_case = min(own.max() for own in totals)
    mean = min(own @ network.traffic.probabilities for own in totals)
    for alpha, limit in ((5e-324, worst_case), (1e-9, worst_case), (1e15, mean), (1.7e308, mean)):
        plan = Entropic(alpha=alpha, method=method).plan(trip_across(network, 30))
        assert plan.objective * (1 - plan.gap) - 1e-6 <= limit <= plan.objective + 1e-6
        assert plan.gap == 0 or method == "exponential"


@pytest.mark.parametrize("seed", range(12))
def test_independent_entropic_risk_against_every_outcome(seed):
    network, outcomes = random_network(np.random.default_rng(seed), support.whole_seconds_law)

    def risk(path, alpha):
        joint = np.array(list(itertools.product(*(outcomes[edge] for edge in path))))
        return entropic(joint[:, :, 0].sum(axis=1), joint[:, :, 1].prod(axis=1), alpha)

    for alpha, alike in ((5e-324, 1e-9), (1e-50, 1e-9), (0.5, 0.5), (20, 20), (1e300, 1e7)):
        plan = Entropic(alpha=alpha).plan(trip_across(network, 30))
        least = min(risk(path, alike) for path in paths_across(network))
        assert (plan.objective, plan.gap) == pytest.approx((least, 0), abs=1e-4)


def test_infinite_entropic_risk_is_avoided_or_said():
    roads = network_of((0, 1, laws.exponential(10)), (0, 1, laws.constant(100)))
    plans = [Entropic(alpha=alpha).plan(trip_across(roads, 30)) for alpha in (10, 20)]
    assert [(plan.route.tolist(), plan.notes) for plan in plans] == [([1], ()), ([0], ())]
    assert plans[1].objective == pytest.approx(20 * math.log(2))

    heavy = support.chain(laws.lognormal(10, 5), laws.lognormal(10, 5))
    plan = Entropic(alpha=9, samples=50).plan(trip_across(heavy, 30))
    rows = scenarios(heavy.traffic, 0, 50, np.arange(2))
    assert plan.objective == pytest.approx(sum(entropic(row, 1 / 50, 9) for row in rows))
    assert "infinite" in plan.notes[0]
    assert (plan.details, plans[0].details) == ({"alpha": 9, "samples": 50}, {"alpha": 10})
    joined = heavy.with_traffic(simroute.Copula(heavy.traffic.laws, 0.5))
    assert "infinite" in Entropic(samples=50).plan(trip_across(joined, 30)).notes[0]


def test_a_solver_that_loses_its_precision_leaves_a_gap(monkeypatch):
    def lost(*_, **__):
        raise simroute.errors.InfeasibleError("The route's program is infeasible.")

    monkeypatch.setattr(highs, "minimise", lost)
    assert check(Cvar(tail=0.3, method="aggregation"), hard_grid(0, 3), cvar, 0.3, False).gap > 0


def test_too_many_samples_are_refused_before_any_is_drawn():
    with pytest.raises(InputError, match="samples=30060 or fewer"):
        Cvar(samples=200_000).plan(trip_across(simroute.grid(1, 500), 30))


def test_what_highs_prints_stays_out_of_standard_output(capfd, monkeypatch):
    milp, c = scipy.optimize.milp, ctypes.CDLL(None)

    def chatty(*arguments, **options):
        c.printf(b"from C")
        return milp(*arguments, **options)

    monkeypatch.setattr(scipy.optimize, "milp", chatty)
    assert highs.minimise("it", [1], [([[1]], 2, 3)]).cost == 2
    c.printf(b"afterwards")
    c.fflush(None)
    assert capfd.readouterr().out == "afterwards"

"""The statistical bounds against optima known in closed form."""

import math

import numpy as np
import pytest
from scipy import stats
from simroute_policies.cvar import Cvar
from simroute_policies.entropic import Entropic

import simroute
from simroute import Copula, Observed, laws
from simroute.optimize.sampled.bounds import risk_bounds
from tests.support import network_of, share_tolerance, trip_across

SEEDS, CONFIDENCE = 200, 0.8
MEANS, SDS = np.array([100, 103, 110]), np.array([10, 8, 2])


def normal_roads():
    """A first edge, then three parallel ones; every pair of edges has correlation 0.36."""
    parallel = [(1, 2, laws.normal(mean, sd)) for mean, sd in zip(MEANS, SDS, strict=True)]
    roads = network_of((0, 1, laws.normal(50, 5)), *parallel)
    return roads.with_traffic(Copula(roads.traffic.laws, 0.6)), 25 + SDS**2 + 2 * 0.36 * 5 * SDS


def bounds_of(policy, roads, seed=0, fresh_samples=2000):
    trip = trip_across(roads, 200, seed)
    route = policy.plan(trip).route
    return route, risk_bounds(policy.risk_search, trip, route, 5, fresh_samples, CONFIDENCE)


@pytest.mark.parametrize("measure", ["cvar", "entropic"])
def test_the_bounds_cover_at_their_stated_rate(measure):
    roads, variances = normal_roads()
    policy, risks = Entropic(alpha=15, samples=300, method="reweight"), 50 + MEANS + variances / 30
    if measure == "cvar":
        policy = Cvar(tail=0.4, samples=300)
        risks = 50 + MEANS + np.sqrt(variances) * stats.norm.pdf(stats.norm.isf(0.4)) / 0.4
    found = [bounds_of(policy, roads, seed) for seed in range(SEEDS)]
    too_high = np.mean([bounds.lower > risks.min() for _, bounds in found])
    too_low = np.mean([bounds.upper < risks[route[1] - 1] for route, bounds in found])
    # Each bound may miss one time in ten; one that never did would be wider than it need be.
    for share in (too_high, too_low):
        assert 0.01 <= share <= 0.1 + share_tolerance(0.1, SEEDS) / 2
    assert np.mean([bounds.gap for _, bounds in found]) < 0.015


def test_observed_scenarios_need_no_statistics():
    roads = normal_roads()[0].with_traffic(Observed([[1, 2], [10, 0], [4, 5], [9, 9]]))
    trip = trip_across(roads, 200)
    bounds = risk_bounds(Cvar(tail=0.5).risk_search, trip, np.array([0, 1]), 5, 100, 0.95)
    assert bounds[:3] == (7, 11, 11)


def test_bounds_say_when_they_cannot_be_trusted():
    heavy = network_of((0, 1, laws.lognormal(10, 5)))
    bounds = bounds_of(Entropic(samples=50), heavy)[1]
    assert (bounds.upper, math.isnan(bounds.gap)) == (math.inf, True)
    assert "infinite" in bounds.note
    assert "rests on about" in bounds_of(Cvar(tail=0.01), heavy, fresh_samples=500)[1].note
    assert "from the laws" in bounds_of(Entropic(alpha=0.5), normal_roads()[0])[1].note


@pytest.mark.parametrize("policy", [Cvar(samples=50), Entropic(samples=50)])
def test_a_rare_delay_that_no_scenario_met_is_doubted(policy):
    def note(law):
        roads = network_of((0, 1, law))
        return bounds_of(policy, roads.with_traffic(Copula(roads.traffic.laws, 0.5)))[1].note

    doubt = "about 0 of" if isinstance(policy, Cvar) else "from the laws"
    assert doubt in note(laws.discrete([10, 1e7], [1 - 1e-6, 1e-6]))
    assert note(laws.constant(10)) is note(laws.discrete([10, 20])) is None


def test_independent_edges_have_their_true_entropic_risk_under_any_method():
    roads = network_of((0, 1, laws.normal(100, 2)))
    bounds = bounds_of(Entropic(alpha=0.1, samples=50, method="reweight"), roads)[1]
    assert bounds.lower < bounds.upper == pytest.approx(100 + 2**2 / (2 * 0.1))


def test_the_upper_bound_keeps_its_margin_at_a_huge_alpha():
    roads = normal_roads()[0]
    large, huge = (bounds_of(Entropic(alpha=a, samples=50), roads)[1] for a in (1e12, 1e300))
    assert huge.estimate + 0.1 < huge.upper == pytest.approx(large.upper)


def test_a_number_is_not_taken_for_true():
    with pytest.raises(simroute.InputError, match=r"bounds is 0\.9"):
        simroute.route(normal_roads()[0], 0, 2, 200, "cvar", bounds=0.9)

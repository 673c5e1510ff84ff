import math

import numpy as np
import pytest
from scipy import stats
from simroute_policies import Fptas, MeanRisk

import simroute
from simroute import InputError, laws
from simroute.optimize import MeanPlusSd, MeanRiskSearch, Tail
from tests import support
from tests.support import network_of, paths_across, random_network, trip_across

METHODS = [("hull", 0), ("hull", 0.05), ("level-sets", 0.001), ("level-sets", 0.2)]


def parallel_choices(rng):
    """Many hull points: at each stage, slower edges are steadier."""
    moments = [(10 + slower, rng.uniform(4, 9) / (1 + slower)) for slower in rng.uniform(0, 4, 16)]
    return network_of(
        *((i // 4, i // 4 + 1, laws.gamma(*pair)) for i, pair in enumerate(moments))
    ), moments


@pytest.mark.parametrize("seed", range(40))
def test_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    network, moments = random_network(rng, support.gamma_law) if seed % 2 else parallel_choices(rng)
    points = [
        (sum(moments[e][0] for e in path), math.hypot(*(moments[e][1] for e in path)))
        for path in paths_across(network)
    ]
    deadline, c = min(points)[0] * rng.uniform(1.01, 1.6) + 0.01, rng.uniform(0, 4)
    best_score = max(
        (deadline - mean) / sd if sd else math.inf for mean, sd in points if mean <= deadline
    )
    least_cost = min(mean + c * sd for mean, sd in points)
    for method, eps in METHODS:
        tail = Fptas(method=method, eps=eps).plan(trip_across(network, deadline))
        risk = MeanRisk(c=c, method=method, eps=eps).plan(trip_across(network, deadline))
        assert max(tail.gap, risk.gap) <= eps + 1e-12
        assert best_score * (1 - tail.gap - 1e-9) <= tail.objective <= best_score * (1 + 1e-9)
        assert risk.objective * (1 - risk.gap - 1e-9) <= least_cost <= risk.objective * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_other_weights_stand_in_for_the_moments(seed):
    rng = np.random.default_rng(seed)
    network, _ = random_network(rng, support.gamma_law)
    mean, variance = rng.uniform(0, 5, (2, len(network.tail)))
    search = MeanRiskSearch(trip_across(network, 30), mean=mean, variance=variance)
    least = min(
        mean[path].sum() + 2 * variance[path].sum() ** 0.5 for path in paths_across(network)
    )
    assert search.solve(0, MeanPlusSd(2)).cost == pytest.approx(least)


def test_a_constant_route_that_just_makes_it_is_certain():
    network = network_of((0, 1, laws.gamma(5, 1)), (0, 1, laws.constant(8)))
    plan = Fptas().plan(trip_across(network, 8))
    assert (plan.route.tolist(), plan.late_bound) == ([1], 0)


def test_without_a_route_in_time_nothing_is_claimed():
    network = network_of((0, 1, laws.gamma(10, 1)), (0, 1, laws.gamma(11, 9)))
    answer = simroute.route(network, 0, 1, 9, "fptas")
    assert (answer["edges"], answer["late_bound"], answer["on_time_estimate"]) == ([0], None, None)


@pytest.mark.parametrize(("tail", "c"), [("gaussian", stats.norm.ppf(0.9)), ("cantelli", 3)])
def test_value_at_risk(tail, c):
    answer = simroute.route(
        support.chain(laws.gamma(10, 2)), 0, 1, 14, f"mean-risk:confidence=0.9,tail={tail}"
    )
    assert answer["objective"] == pytest.approx(10 + 2 * c)
    assert (answer["late_bound"], answer["on_time_estimate"]) == pytest.approx(
        (0.2, stats.norm.cdf(2))
    )


@pytest.mark.parametrize("budget", [1e200, math.inf])
@pytest.mark.parametrize(("method", "eps"), METHODS)
def test_a_boundless_budget_is_certain(method, eps, budget):
    trip = trip_across(support.chain(laws.gamma(10, 2)), budget)
    mean, variance, route = MeanRiskSearch(trip, method, eps).solve(0, Tail(budget)).point
    assert (route.tolist(), *Tail(budget).claims(mean, variance)[1:]) == ([0], 0, 1)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda trip: MeanRiskSearch(trip, "hul"), "Did you mean 'hull'"),
        (lambda trip: MeanRiskSearch(trip, "level-sets"), "eps is 0"),
        (lambda trip: MeanRiskSearch(trip, variance=np.ones(3)), "Give 1 numbers"),
        (lambda trip: MeanRiskSearch(trip).solve(0, MeanPlusSd(-1)), "price of an sd is -1"),
        (lambda trip: MeanPlusSd.at_confidence(0.9, "canteli"), "Did you mean 'cantelli'"),
        (lambda trip: MeanPlusSd.at_confidence(90), "confidence is 90"),
    ],
)
def test_bad_input(misuse, message):
    with pytest.raises(InputError, match=message):
        misuse(trip_across(support.chain(laws.gamma(10, 2)), 20))

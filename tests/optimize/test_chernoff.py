import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from simroute_policies import Chernoff, Expected, Olfc

import simroute
from simroute import laws
from simroute.engine.specs import make_policies
from simroute.laws.forms import from_moments
from simroute.optimize import ChernoffSearch
from simroute.optimize.paths.proofs import Proofs
from tests import support
from tests.support import chain, network_of, paths_across, random_network, trip_across


def gamma_bound(moments, path, deadline):
    mean, sd = np.array([moments[edge] for edge in path]).T
    if not sd.any() or mean.sum() >= deadline:
        return float(mean.sum() > deadline or sd.any())
    shape, scale = (mean[sd > 0] / sd[sd > 0]) ** 2, sd[sd > 0] ** 2 / mean[sd > 0]
    least = minimize_scalar(
        lambda t: t * (mean[sd == 0].sum() - deadline) - shape @ np.log1p(-t * scale),
        bounds=(0, 1 / scale.max()),
        method="bounded",
        options={"xatol": 1e-12},
    )
    return math.exp(least.fun)


def discrete_bound(outcomes, path, deadline):
    if sum(max(outcomes[edge])[0] for edge in path) <= deadline:
        return 0.0

    def log_bound(t):
        terms = ([t * time + math.log(mass) for time, mass in outcomes[edge]] for edge in path)
        return sum(map(np.logaddexp.reduce, terms)) - t * deadline

    least = minimize_scalar(log_bound, bounds=(0, 60), method="bounded", options={"xatol": 1e-10})
    return min(math.exp(least.fun), 1.0)


@pytest.mark.parametrize(
    ("make_law", "bound_of"),
    [(support.gamma_law, gamma_bound), (support.whole_seconds_law, discrete_bound)],
)
@pytest.mark.parametrize("seed", range(60))
def test_against_brute_force(seed, make_law, bound_of):
    rng = np.random.default_rng(seed)
    network, facts = random_network(rng, make_law)
    deadline = support.least_mean(network) * rng.uniform(0.9, 1.8) + 0.01
    least = min(bound_of(facts, path, deadline) for path in paths_across(network))
    best, local, start = (
        policy.plan(trip_across(network, deadline))
        for policy in (Chernoff(), Chernoff(search="alternate"), Expected())
    )
    assert best.late_bound == pytest.approx(least, rel=1e-6)
    for plan in (best, local):
        assert plan.late_bound == pytest.approx(bound_of(facts, plan.route, deadline), rel=1e-6)
    assert local.late_bound <= bound_of(facts, start.route, deadline) * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(60))
def test_no_bound_is_below_the_truth_for_any_family(seed):
    rng = np.random.default_rng(seed)
    network, _ = random_network(rng, support.any_law)
    deadline = support.least_mean(network) * rng.uniform(0.8, 2.5)
    bounds = {}
    for policy in ("chernoff", "chernoff:search=alternate", "fptas", "mean-risk"):
        answer = simroute.route(network, 0, 5, deadline, policy)
        bounds[policy] = answer["late_bound"]
        assert (
            answer["late_bound"] is None
            or answer["late_bound"] >= 1 - answer["exact_on_time"] - 1e-6
        )
    assert bounds["chernoff"] <= bounds["chernoff:search=alternate"] * (1 + 1e-6)


def test_a_capped_lognormal_is_never_taken_for_certain():
    plan = Chernoff().plan(trip_across(chain(laws.lognormal(10, 5)), 30))
    assert 1 - laws.lognormal(10, 5).cdf(30) <= plan.late_bound < 0.01


def test_a_hopeless_deadline_takes_the_least_mean_and_says_so():
    answer = simroute.route(support.fork(), "s", "d", 8, "chernoff")
    assert (answer["late_bound"], answer["edges"]) == (1, [0, 2])
    assert "least mean" in answer["notes"][0]


@pytest.mark.parametrize("policy", ["olfc", "olfc:search=alternate", "fptas:loop=closed"])
@pytest.mark.parametrize("seed", range(25))
def test_the_closed_loop_inherits_the_first_bound(seed, policy):
    rng = np.random.default_rng(seed)
    network, outcomes = random_network(rng, support.whole_seconds_law)
    trip = trip_across(network, round(1.25 * support.least_mean(network)) + 1)
    planner = make_policies([policy])[policy]
    assert (
        1 - support.closed_loop_on_time(planner, trip, outcomes)
        <= planner.plan(trip).late_bound + 1e-12
    )


def test_every_replan_is_within_its_tolerance_of_a_fresh_global_search():
    city, rng, skipped = simroute.city(9, seed=1), np.random.default_rng(0), 0
    trip = simroute.Trip(city, 18, 53, 420)
    shared = ChernoffSearch(trip)
    for _ in range(400):
        node = int(rng.choice([18, 19, 27, 28, 29, 39, 40]))
        budget = city.traffic.laws.mean[trip.least_mean_route(node)].sum() * rng.uniform(0.95, 1.6)
        budget = min(budget, 420)
        found = shared.branch_and_bound(node, budget, 5e-4)
        fresh = ChernoffSearch(simroute.Trip(city, 18, 53, 420))
        assert fresh.branch_and_bound(node, budget, 5e-4).route.tolist() == found.route.tolist()
        best = fresh.branch_and_bound(node, budget, 1e-9).log_bound
        assert found.log_bound <= best + 5e-4
        for kept in (found.route, trip.least_mean_route(node)):
            if shared.still_best(node, budget, 5e-4, kept):
                skipped += 1
                assert fresh.branch_and_bound(node, budget, np.inf, kept).log_bound <= best + 5e-4
            else:
                shared.branch_and_bound(node, budget, 5e-4, kept)
    assert 200 < skipped < 800


def city_of(law, rng):
    city = simroute.city(7, seed=2)
    if law is None:
        return city
    mean = city.traffic.laws.mean
    spread = rng.uniform(0, 0.55, len(mean)) * (rng.random(len(mean)) < 0.9)
    return city.with_traffic(simroute.Independent(from_moments(law, mean, mean * spread)))


@pytest.mark.parametrize("law", [None, "gamma", "lognormal", "uniform", "normal"])
def test_a_first_pass_keeps_a_route_only_if_a_full_search_would(law):
    rng, verdicts = np.random.default_rng(1), []
    city = city_of(law, rng)
    for _ in range(60):
        origin, destination = rng.choice(49, 2, replace=False).tolist()
        quickest = simroute.Trip(city, origin, destination, 0).least_mean_route(origin)
        budget = city.traffic.laws.mean[quickest].sum() * rng.uniform(0.9, 1.8)
        trip = simroute.Trip(city, origin, destination, budget * 1.1)
        search = ChernoffSearch(trip)
        for kept in (quickest, search.branch_and_bound(origin, trip.deadline, 1e-3).route):
            holds = ChernoffSearch(trip).still_best(origin, budget, 1e-4, kept)
            stays = search.branch_and_bound(origin, budget, 1e-4, kept).route
            verdicts.append((holds, stays.tolist() == kept.tolist()))
    assert (True, False) not in verdicts
    assert verdicts.count((False, False)) > 3
    assert verdicts.count((True, True)) > 2 * verdicts.count((False, True))


@pytest.mark.parametrize("law", [None, "gamma", "uniform", "normal"])
@pytest.mark.parametrize("by_full_search", [False, True])
def test_a_proof_holds_for_every_budget_that_it_claims(law, by_full_search):
    rng, claims = np.random.default_rng(2), 0
    city = city_of(law, rng)
    for _ in range(25):
        origin, destination = rng.choice(49, 2, replace=False).tolist()
        quickest = simroute.Trip(city, origin, destination, 0).least_mean_route(origin)
        mean = city.traffic.laws.mean[quickest].sum()
        prover, judge = (
            ChernoffSearch(simroute.Trip(city, origin, destination, 3 * mean)) for _ in range(2)
        )
        budget = mean * rng.uniform(0.9, 2)
        kept = judge.branch_and_bound(origin, budget, 1e-8).route
        if by_full_search:
            prover.branch_and_bound(origin, budget, 1e-4, kept)
        prover.still_best(origin, budget, 1e-4, kept)
        for other in mean * np.linspace(0.8, 3, 60):
            if prover.still_best(origin, other, 1e-4, kept):
                claims += 1
                assert judge.branch_and_bound(origin, other, 1e-4, kept).route is kept
    assert claims > 150


def test_a_constant_route_that_just_meets_the_deadline_is_not_overlooked():
    network = network_of(("a", "z", laws.gamma(90, 30)), ("a", "z", laws.constant(100)))
    search, quickest = ChernoffSearch(simroute.Trip(network, 0, 1, 100)), np.array([0])
    assert not search.still_best(0, 100, 1e-4, quickest)
    assert search.branch_and_bound(0, 100, 1e-4, quickest).route.tolist() == [1]


def test_proven_ranges_join_like_sets_and_are_forgotten_when_full():
    rng, proofs, covered = np.random.default_rng(0), Proofs(2000), set()
    for above in rng.integers(0, 100, 30).tolist():
        up_to = above + int(rng.integers(0, 7))
        proofs.add("terms", b"route", above, up_to)
        covered.update(range(above + 1, up_to + 1))
        assert {own for own in range(110) if proofs.holds("terms", b"route", own)} == covered
    assert not proofs.holds("others", b"route", max(covered))
    for route in range(100):
        proofs.add("terms", bytes([route]), 0, 1)
        assert proofs.nbytes <= 2000
    assert not proofs.holds("terms", b"route", max(covered))


def test_dominance_does_not_make_the_least_mean_best():
    """The paper's Lemma 2 is false."""
    short_edges = (
        (f"n{i}" if i else "a", f"n{i + 1}" if i < 10 else "z", laws.exponential(1))
        for i in range(11)
    )
    network = network_of(("a", "z", laws.exponential(10)), *short_edges)
    late = [
        1 - simroute.route(network, "a", "z", 20, p)["exact_on_time"]
        for p in ("expected", "chernoff")
    ]
    assert late == pytest.approx([0.135, 0.011], abs=5e-4)


@pytest.mark.parametrize("family", [laws.poisson, lambda mean: laws.gamma(mean, np.sqrt(3 * mean))])
def test_in_an_additive_family_open_and_closed_loop_coincide(family):
    grid = simroute.grid(5)
    grid = grid.with_traffic(simroute.Independent(family(grid.traffic.laws.mean)))
    trips = simroute.compare(grid, 0, 24, 230, [Expected(), Chernoff(), Olfc()], trips=300).trips
    assert (trips.groupby("trip")["time"].nunique() == 1).all()

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from simroute_policies.cheapest import Cheapest

import simroute
from simroute import InfeasibleError, InputError, laws
from simroute.optimize.chance import (
    CheapestSearch,
    cheapest,
    constrained_paths,
    independent_reliability,
)
from tests import support
from tests.support import paths_across, trip_across

TOLLED = """source,target,law,value,values,probabilities,toll
s,a,discrete,,1 5,,0
a,d,constant,2,,,4
a,d,discrete,,2 6,0.6 0.4,1
"""


def priced(network, toll):
    table = {"source": network.tail, "target": network.head, "mean": 1, "sd": 0, "toll": toll}
    return simroute.read_network(pd.DataFrame(table)).with_traffic(network.traffic)


def case(seed, make_law):
    """Quicker edges tend to cost more."""
    rng = np.random.default_rng(seed)
    network, facts = support.random_network(rng, make_law)
    hops = np.maximum(network.head - network.tail, 1)
    toll = np.maximum(np.round(8 * hops - network.traffic.laws.mean + rng.normal(size=15)), 0)
    deadline = support.least_mean(network) * rng.uniform(0.9, 1.8) + 0.01
    return priced(network, toll), facts, deadline, rng.choice([0.3, 0.8, 0.95])


def agrees_with_brute_force(network, deadline, confidence, chance):
    toll, paths = network.column("toll"), paths_across(network)
    fit = [toll[path].sum() for path in paths if chance(path) >= confidence]
    policy, trip = Cheapest(cost="toll", confidence=confidence), trip_across(network, deadline)
    if not fit:
        with pytest.raises(InfeasibleError, match="no route arrives"):
            policy.plan(trip)
        return
    plan = policy.plan(trip)
    assert plan.route.tolist() in paths
    assert chance(plan.route) >= confidence
    assert plan.on_time_estimate == pytest.approx(float(chance(plan.route)), abs=0.005)
    assert (plan.objective, toll[plan.route].sum(), plan.gap) == (min(fit), min(fit), 0)


#: From a mean to a law, and from the means on a route to its cdf.
LINEAR = {
    "gamma": (
        lambda mean: laws.gamma(mean, math.sqrt(mean / 2)),
        lambda means, b: stats.gamma.cdf(b, 2 * means.sum(), scale=0.5),
    ),
    "normal": (
        lambda mean: laws.normal(mean, math.sqrt(mean / 10)),
        lambda means, b: stats.norm.cdf(b, means.sum(), math.sqrt(means.sum() / 10)),
    ),
    "identical": (
        lambda mean: laws.uniform(0, 6 * bool(mean)),
        lambda means, b: stats.irwinhall.cdf(b / 6, np.count_nonzero(means)),
    ),
    "constants": (laws.constant, lambda means, b: means.sum() <= b),
}


@pytest.mark.parametrize("family", LINEAR)
@pytest.mark.parametrize("seed", range(10))
def test_exact_where_a_proposition_applies(seed, family):
    make, cdf = LINEAR[family]
    network, _, deadline, confidence = case(seed, lambda rng, mean: (make(mean), None))
    mean = network.traffic.laws.mean
    search = CheapestSearch(trip_across(network, deadline), network.column("toll"), confidence)
    assert family in search.at_departure().grounds
    agrees_with_brute_force(
        network,
        deadline,
        confidence,
        lambda path: not mean[path].any() or cdf(mean[path], deadline),
    )


@pytest.mark.parametrize("seed", range(30))
def test_discrete_laws(seed):
    network, outcomes, deadline, confidence = case(seed, support.whole_seconds_law)
    deadline = math.ceil(deadline)
    agrees_with_brute_force(
        network, deadline, confidence, lambda x: support.discrete_on_time(outcomes, x, deadline)
    )


@pytest.mark.parametrize("seed", range(10))
def test_any_laws(seed):
    network, _, deadline, confidence = case(seed, support.any_law)
    agrees_with_brute_force(
        network, deadline, confidence, lambda x: network.traffic.on_time(np.array(x), deadline)
    )


@pytest.mark.parametrize("seed", range(20))
def test_observed_scenarios_are_taken_jointly(seed):
    network, _, deadline, confidence = case(seed, support.gamma_law)
    rng = np.random.default_rng(seed)
    times = np.outer(network.traffic.laws.mean, rng.uniform(0.6, 1.4, 17))
    times, weights = times * rng.uniform(0.7, 1.3, times.shape), rng.dirichlet(np.ones(17))
    agrees_with_brute_force(
        network.with_traffic(simroute.Observed(times, weights=weights)),
        deadline,
        confidence,
        lambda path: weights @ (times[path].sum(axis=0) <= deadline),
    )


def tolled_grid(size, traffic=None):
    grid = simroute.grid(size)
    grid = grid.with_traffic(traffic(grid.traffic.laws)) if traffic else grid
    noise = np.random.default_rng(0).uniform(0, 5, len(grid.tail))
    return priced(grid, 40 - grid.traffic.laws.mean + noise)


def test_under_a_copula_the_confidence_is_kept_though_independence_would_break_it():
    grid = tolled_grid(5, lambda own: simroute.Copula(own, 0.7))
    shares = [
        simroute.compare(grid, 0, 24, 350, [Cheapest(cost="toll")], trips=20_000, belief=belief)
        .policies["on_time"]
        .item()
        for belief in (grid.traffic, grid.traffic.independent())
    ]
    assert shares[1] + support.share_tolerance(0.9, 20_000) < 0.9 < shares[0]


def test_a_large_search_says_that_it_is_conservative():
    grid = tolled_grid(12)
    answer = simroute.route(grid, 0, 143, 720, Cheapest(cost="toll"))
    assert 0.9 <= answer["exact_on_time"] < 0.92
    assert answer["late_bound"] == pytest.approx(0.1)
    assert answer["gap"] > 0
    assert "conservative" in answer["notes"][0]


@support.needs_shared
def test_on_manhattan_it_spends_the_slack_that_a_tail_bound_would_waste():
    table = pd.read_csv(support.MANHATTAN / "edges.csv")
    network = simroute.read_network(table.assign(blocks=1))
    plan = Cheapest(cost="blocks").plan(
        trip := simroute.Trip(network, network.locate(100), network.locate(2244), 1550)
    )
    assert 0.9 <= network.traffic.on_time(plan.route, 1550) < 0.95
    assert plan.objective == len(plan.route) < len(trip.least_mean_route(trip.origin))


def test_finding_no_route_is_not_taken_for_proof(monkeypatch):
    monkeypatch.setattr(cheapest, "_MOST_RIVALS", 1)
    times = [[1, 9], [9, 1], [9, 9]]
    network = support.network_of(*[(0, 1, laws.constant(1))] * 3)
    network = priced(network.with_traffic(simroute.Observed(times)), 1)
    with pytest.raises(InfeasibleError, match=r"one may exist.* has 0\.5"):
        Cheapest(cost="toll").plan(trip_across(network, 5))


@pytest.mark.parametrize("seed", range(20))
def test_a_reading_of_the_curve_is_within_its_error(seed):
    """Also where a nearly constant route ends within a step of the deadline."""
    rng = np.random.default_rng(seed)
    mean, scale = rng.uniform(1, 60, rng.choice([1, 3, 40])), 10 ** rng.uniform(-5, 2)
    total = stats.gamma(mean.sum() / scale, scale=scale)
    network = support.chain(*laws.constant(mean))
    network = network.with_traffic(simroute.Independent(laws.gamma(mean, np.sqrt(scale * mean))))
    chance = rng.uniform(0.02, 0.999)
    reliability = independent_reliability.IndependentReliability(
        trip_across(network, total.ppf(chance)), 0.9
    )
    reading, error = reliability._reading(np.arange(len(mean)))
    assert abs(reading - chance) <= error


def skewed_stages():
    """At each stage, an edge that is seldom slow but then very slow has the worse moments."""
    both = laws.gamma(10, 3), laws.gamma(10.2, 12, shift=8)
    return support.network_of(*((stage, stage + 1, law) for stage in range(3) for law in both))


def test_a_coarse_table_refuses_only_what_brute_force_does(monkeypatch):
    monkeypatch.setattr(cheapest, "_MOST_RIVALS", 0)
    monkeypatch.setattr(independent_reliability, "OnTimeSearch", None)
    network = priced(skewed_stages(), 1)
    best = max(
        network.traffic.on_time(np.arange(0, 6, 2) + skewed, 31) for skewed in np.tri(4, 3, -1, int)
    )
    found, refused = (
        CheapestSearch(trip_across(network, 31), network.column("toll"), best + more).at_departure()
        for more in (-0.01, 0.05)
    )
    assert (found.qualifies, refused.qualifies, refused.proved) == (True, False, True)
    assert refused.on_time == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("traffic", [simroute.Independent, lambda own: simroute.Copula(own, 0.5)])
def test_a_trip_with_no_edges_or_no_deadline(traffic):
    grid, policy = tolled_grid(3, traffic), Cheapest(cost="toll")
    stay = policy.plan(simroute.Trip(grid, 4, 4, 10))
    assert (len(stay.route), stay.objective, stay.on_time_estimate) == (0, 0, 1)
    least = min(grid.column("toll")[path].sum() for path in paths_across(grid))
    assert policy.plan(trip_across(grid, math.inf)).objective == pytest.approx(least)


def one_scale(own):
    return simroute.Independent(laws.gamma(own.mean, np.sqrt(4 * own.mean)))


def test_a_hop_limit_on_a_large_grid_against_bellman_and_ford():
    grid = simroute.grid(15)
    toll = np.random.default_rng(0).uniform(0, 2, len(grid.tail)) ** 8
    same = simroute.Independent(laws.exponential(np.full(len(toll), 10)))
    grid, least, costs = priced(grid.with_traffic(same), toll), np.r_[0, np.full(224, np.inf)], []
    for hops in range(1, 37):
        np.minimum.at(least, grid.head, least[grid.tail] + toll)
        if hops >= 28:
            trip = trip_across(grid, stats.gamma.ppf(0.9, hops, scale=10) + 0.01)
            costs.append(Cheapest(cost="toll").plan(trip).objective)
            assert costs[-1] == pytest.approx(least[-1])
    assert len(set(costs)) > 2


def test_a_frontier_that_is_too_large_is_thinned_and_says_so(monkeypatch):
    grid = tolled_grid(12, one_scale)
    exact = Cheapest(cost="toll").plan(trip_across(grid, 680))
    monkeypatch.setattr(constrained_paths, "_MOST_LABELS", 0)
    thinned = Cheapest(cost="toll").plan(trip_across(grid, 680))
    assert thinned.objective * (1 - thinned.gap) < exact.objective <= thinned.objective
    assert thinned.on_time_estimate >= 0.9
    assert ("exact" in exact.notes[0], "conservative" in thinned.notes[0]) == (True, True)


def test_the_closed_loop_pays_less_after_a_quick_start(write):
    network = simroute.read_network(write(TOLLED))
    policies = [Cheapest(cost="toll", loop=loop) for loop in ("open", "closed")]
    results = simroute.compare(network, "s", "d", 7, policies, trips=200)
    fixed, adaptive = (set(own["time"]) for _, own in results.trips.groupby("policy", sort=False))
    assert results.policies["on_time"].tolist() == [1, 1]
    assert results.policies["bound_valid"].tolist() == [True, False]
    assert fixed == adaptive == {3, 7}
    replan, progress = (
        policies[1].prepare(trip := simroute.Trip(network, *map(network.locate, "sd"), 7)),
        simroute.Progress(trip),
    )
    progress.node = network.locate("a")
    for progress.budget, kept, edge in ((6, 1, 2), (2, 2, 1), (-1, 2, 1)):
        assert replan(progress, np.array([kept])).route.tolist() == [edge]


@pytest.mark.parametrize("make_law", [support.whole_seconds_law, support.gamma_law])
@pytest.mark.parametrize("seed", range(8))
def test_the_closed_loop_always_arrives_whatever_came_before(seed, make_law):
    network, _, deadline, confidence = case(seed, make_law)
    policy = Cheapest(cost="toll", confidence=confidence, loop="closed", otherwise="drive")
    trip, rng = trip_across(network, deadline), np.random.default_rng(seed)
    assert simroute.compare(network, 0, 5, deadline, [policy], trips=30).trips["time"].count() == 30
    used, progress = policy.prepare(trip), simroute.Progress(trip)
    for _ in range(5):
        progress.node, progress.budget = int(rng.integers(5)), rng.uniform(-1, deadline)
        kept = trip.least_mean_route(progress.node)
        fresh = policy.prepare(trip)(progress, kept)
        assert used(progress, kept).route.tolist() == fresh.route.tolist()


def test_when_no_route_qualifies(write):
    network = simroute.read_network(write(TOLLED))
    with pytest.raises(
        InputError, match=r"no route arrives within 4 s.* has 0\.5.*otherwise=drive"
    ):
        simroute.route(network, "s", "d", 4, Cheapest(cost="toll"))
    answer = simroute.route(network, "s", "d", 4, Cheapest(cost="toll", otherwise="drive"))
    assert (answer["edges"], answer["objective"], answer["late_bound"]) == ([0, 1], None, None)
    assert "No route arrives" in answer["notes"][0]


@pytest.mark.parametrize(
    ("cost", "message"),
    [("tol", "Did you mean 'toll'"), ("toll", "-4 on the edge from 'a' to 'd'")],
)
def test_bad_costs(write, cost, message):
    network = simroute.read_network(write(TOLLED.replace(",4\n", ",-4\n")))
    with pytest.raises(InputError, match=message):
        simroute.route(network, "s", "d", 7, Cheapest(cost=cost))

"""Planning on dependent edges, against brute force, closed forms and the reference answers."""

import json
import math
from statistics import NormalDist

import numpy as np
import pytest
from scipy import optimize, special, stats

import simroute
from simroute import Copula, Observed, laws
from simroute.engine.specs import make_policies
from simroute.optimize import JointSearch, MeanPlusSd
from tests.support import (
    MANHATTAN,
    SHARED,
    needs_shared,
    network_of,
    paths_across,
    random_ends,
    share_tolerance,
    trip_across,
)

BOUNDED = ["chernoff:joint=true", "fptas:joint=true", "mean-risk:joint=true"]
JOINT = [*BOUNDED, "best-path:joint=true"]


def roads(ends):
    return network_of(*((*pair, laws.constant(1)) for pair in ends))


def observed_case(seed):
    """Edges that hedge each other, ties, zero times, spikes and uneven weights."""
    rng = np.random.default_rng(seed)
    ends, count = random_ends(rng, 7, 20), int(rng.integers(2, 14))
    size = np.array([max(head - tail, 1) * (rng.random() > 0.1) for tail, head in ends])[:, None]
    shocks = rng.normal(size=(20, 2)) @ rng.normal(size=(2, count)) + rng.normal(size=(20, count))
    times = 5 * size * np.exp(rng.choice([0, 0.1, 0.5], (20, 1)) * shocks)
    weights = rng.integers(1, 5, count) if seed % 3 == 0 else None
    traffic = Observed(times.round() if seed % 2 else times, weights=weights)
    network = roads(ends).with_traffic(traffic)
    totals = np.array([traffic.times[path].sum(axis=0) for path in paths_across(network)])
    least = (totals @ traffic.probabilities).min()
    return network, totals, traffic.probabilities, round(least * rng.uniform(0.9, 1.4))


def chernoff(times, chances, deadline):
    if times.max() <= deadline:
        return 0.0

    def log_bound(log_t):
        return special.logsumexp(math.exp(log_t) * (times - deadline), b=chances)

    least = optimize.minimize_scalar(log_bound, bounds=(-25, 12), options={"xatol": 1e-9})
    return math.exp(min(least.fun, 0))


@pytest.mark.parametrize("seed", range(120))
def test_on_observations_each_goal_is_the_best_of_all_routes(seed):
    network, totals, chances, deadline = observed_case(seed)
    trip, means = trip_across(network, deadline), totals @ chances
    sds = np.sqrt((totals - means[:, None]) ** 2 @ chances).round(9)

    def best(goal):
        found = JointSearch(trip, goal).at_departure()
        assert not found.gap
        late = chances @ (network.traffic.times[found.route].sum(axis=0) > deadline)
        assert found.late_bound is None or late <= found.late_bound + 1e-12
        return found.objective

    least_bound = min(chernoff(own, chances, deadline) for own in totals)
    assert best("chernoff") == pytest.approx(least_bound, rel=1e-6)
    assert best("on-time") == pytest.approx(((totals <= deadline) @ chances).max())
    for price in (0, 1, 6):
        assert best(MeanPlusSd(price)) == pytest.approx((means + price * sds).min())
    if means.min() < deadline:
        slack = (deadline - means).round(9)
        scores = np.divide(slack, sds, out=np.where(slack >= 0, np.inf, -np.inf), where=sds > 0)
        assert best("score") == pytest.approx(scores.max(), rel=1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_on_normal_times_each_goal_has_its_closed_form(seed):
    rng = np.random.default_rng(seed)
    ends = random_ends(rng, 7, 20)
    mean = np.array([max(head - tail, 1) * rng.uniform(45, 55) for tail, head in ends])
    root = rng.normal(size=(20, [2, 30][seed % 2]))
    root *= (mean * rng.choice([0, 0.05, 0.17], 20) / np.linalg.norm(root, axis=1))[:, None]
    covariance = root @ root.T
    network = roads(ends).with_traffic(simroute.correlated_normal(mean, covariance))
    paths = paths_across(network)
    means = np.array([mean[path].sum() for path in paths])
    sds = np.sqrt([covariance[np.ix_(path, path)].sum() + 1e-30 for path in paths])
    deadline = 1.04 * means.min()
    score = ((deadline - means) / sds).max()
    answers = [simroute.route(network, 0, 6, deadline, spec) for spec in JOINT]
    bound, scored, priced, surest = answers
    assert [own["gap"] for own in answers] == [0] * 4
    assert bound["late_bound"] == pytest.approx(math.exp(-(score**2) / 2), rel=1e-5, abs=1e-7)
    assert scored["late_bound"] == pytest.approx(1 / (1 + score**2), rel=1e-5, abs=1e-7)
    assert priced["objective"] == pytest.approx((means + sds).min())
    assert surest["exact_on_time"] == pytest.approx(NormalDist().cdf(score))


@needs_shared
def test_england_gives_the_reference_answers():
    network = simroute.read_network(SHARED / "data" / "england" / "edges.csv")
    for known in json.loads((SHARED / "reference" / "information.json").read_text())["england"]:
        for spec, key, name in [
            ("expected", "exact_on_time", "least_mean_on_time"),
            ("best-path:joint=true", "exact_on_time", "best_on_time"),
            ("chernoff:joint=true", "late_bound", "least_chernoff_bound"),
            ("fptas:joint=true", "objective", "best_z"),
            ("mean-risk:joint=true,c=2", "objective", "least_mean_plus_2sd"),
        ]:
            found = simroute.route(network, known["from"], known["to"], known["deadline"], spec)
            assert found[key] == pytest.approx(known[name], abs=1e-5)


@needs_shared
def test_no_joint_bound_is_broken_in_sample_on_manhattan():
    network = simroute.read_network(MANHATTAN / "edges_hourly.csv")
    pairs, deadlines = {"sample": 100, "least_mean": ["4min", "15min"]}, {"times_least_mean": 1.25}
    rows = simroute.sweep(network, pairs, deadlines, ["chernoff", *BOUNDED], trips=1).policies
    assert rows["promises_broken"].iloc[0] > 0.5
    assert rows["promises_broken"].iloc[1:].tolist() == [0, 0, 0]
    assert rows["bound_valid"].tolist() == [False, True, True, True]


def two_ways(make=laws.normal):
    """Two edges that move as one, beside a direct one whose sd is only 16."""
    network = network_of((1, 2, make(100, 10)), (2, 3, make(100, 10)), (1, 3, make(200, 16)))
    return network.with_traffic(Copula(network.traffic.laws, [1, 1, 0]))


@pytest.mark.parametrize("deadline", [220, 150])
@pytest.mark.parametrize("spec", ["mean-risk:c=1", "fptas", "chernoff", "olfc", "best-path"])
def test_a_policy_that_leaves_out_the_covariance_names_the_option(spec, deadline):
    notes = simroute.route(two_ways(), 1, 3, deadline, spec)["notes"]
    assert sum("Add joint=true" in note for note in notes) == 1


def test_with_the_option_it_counts_the_covariance():
    found = simroute.route(two_ways(), 1, 3, 220, "mean-risk:c=1,joint=true")
    assert (found["nodes"], found["bound_valid"], found["notes"]) == ([1, 3], True, [])
    assert found["objective"] == pytest.approx(216)


def test_under_a_copula_the_promise_comes_from_fresh_draws_with_its_confidence():
    network, shape, scale = two_ways(laws.gamma), (200 / 16) ** 2, 16**2 / 200
    late = stats.gamma.sf(230, shape, scale=scale)
    bound, cantelli, _, surest = answers = [simroute.route(network, 1, 3, 230, s) for s in JOINT]
    assert [own["nodes"] for own in answers] == [[1, 3]] * 4
    # Four standard errors: exp(t × time) has an sd of up to ten times its mean.
    least_bound = (230 / 200) ** shape * math.exp(-30 / scale)
    assert bound["late_bound"] == pytest.approx(least_bound, rel=4 * math.sqrt(100 / 20_000))
    assert cantelli["late_bound"] == pytest.approx(16**2 / (16**2 + 30**2), rel=0.05)
    assert 1 - surest["objective"] == pytest.approx(late, abs=share_tolerance(late, 20_000))
    assert "99.9% confidence" in bound["notes"][0] and bound["bound_valid"]


def test_a_delay_that_no_sample_shows_is_not_promised_away():
    rare = laws.mixture([(1 - 1e-6, laws.constant(10)), (1e-6, laws.constant(1000))])
    network = network_of((0, 1, rare), (1, 2, laws.uniform(5, 6)))
    network = network.with_traffic(Copula(network.traffic.laws, 0.5))
    for spec in BOUNDED[:2]:
        assert 1e-6 < simroute.route(network, 0, 2, 100, spec)["late_bound"] < 1e-3
    assert simroute.route(network, 0, 2, 2000, BOUNDED[0])["late_bound"] == 0


@pytest.mark.parametrize("spec", JOINT)
def test_on_independent_edges_the_option_changes_nothing(spec):
    city = simroute.city(5)
    plain = simroute.route(city, 0, 24, 280, spec.partition(":")[0])
    assert simroute.route(city, 0, 24, 280, spec) == plain | {"policy": spec}


def test_a_joint_bound_is_void_under_another_joint_law_or_in_closed_loop():
    network = two_ways()
    other = Copula(network.traffic.laws, [0.5, 0.5, 0])
    for spec, belief, why in [
        ("chernoff:joint=true", other, "a joint law that is not the world's"),
        ("chernoff:joint=true", other.independent(), "a belief that has it"),
        ("olfc:joint=true", None, "first route"),
        ("fptas:joint=true,loop=closed", None, "first route"),
    ]:
        found = simroute.route(network, 1, 3, 220, spec, belief=belief)
        assert found["bound_valid"] is False and why in found["notes"][0]


@pytest.mark.parametrize("sight", ["loop=closed", "loop=closed,sees=next", "loop=closed,sees=feed"])
@pytest.mark.parametrize("name", ["chernoff", "fptas", "best-path"])
def test_in_closed_loop_it_plays_safe_after_a_quick_start(name, sight):
    times = [[1] * 5 + [5] * 5, [6] * 10, [2, 2, 2, 9, 9] * 2]
    network = roads([(0, 1), (1, 2), (1, 2)]).with_traffic(Observed(times))
    row = simroute.compare(network, 0, 2, 8, [f"{name}:joint=true,{sight}"], trips=500).policies
    assert row["on_time"].item() == pytest.approx(0.8, abs=share_tolerance(0.8, 500))


def test_a_closed_loop_does_not_circle_between_hedges():
    times = [[0, 2], [2, 0], [20, 0], [0, 20]]
    network = roads([(0, 1), (1, 0), (1, 2), (0, 2)]).with_traffic(Observed(times))
    results = simroute.compare(network, 0, 2, 30, ["mean-risk:c=5,joint=true,loop=closed"], trips=9)
    assert results.trips["edges"].tolist() == [3] * 9


@pytest.mark.parametrize("goal", ["chernoff", "score", "on-time", MeanPlusSd(2)], ids=str)
def test_a_search_that_stops_early_reports_a_gap_that_holds_the_optimum(goal, monkeypatch):
    network = simroute.grid(6, seed=1)
    times = np.random.default_rng(0).gamma(2, 15, (len(network.tail), 200))
    trip = trip_across(network.with_traffic(Observed(times)), 400)
    best = JointSearch(trip, goal).at_departure()
    monkeypatch.setattr("simroute.optimize.joint.search._EFFORT", 0)
    early = JointSearch(trip, goal).at_departure()
    less, more = sorted([best.objective, early.objective])
    assert best.gap == 0 and early.gap > 0 and 1 - less / more <= early.gap


def test_a_fleet_keeps_a_joint_bound():
    normal = {"law": "normal", "spread": 0.1, "correlation": 0.5}
    calls = {"per_hour": 4, "duration": "5h", "priorities": [{"name": "all", "target": "4min"}]}
    scenario = {
        "kind": "fleet",
        "policies": ["chernoff", "chernoff:joint=true"],
        "replications": 2,
        "network": {"generator": "grid", "size": 4, **normal},
        "fleet": {"stations": [0, 15], "vehicles": 2},
        "calls": calls | {"on_scene": "10min"},
    }
    rows = simroute.run(scenario).policies
    assert rows["bound_valid"].tolist() == [False, True]
    assert "joint=true" in rows["notes"].iloc[0]
    assert (rows["tightness_low"] < rows["tightness_high"]).all()


@pytest.mark.parametrize("spec", JOINT)
@pytest.mark.parametrize("kind", ["observed", "normal", "gamma"])
def test_a_trip_with_no_time_or_no_way_to_go(kind, spec):
    network = two_ways(laws.gamma if kind == "gamma" else laws.normal)
    if kind == "observed":
        network = network.with_traffic(Observed([[90, 110], [90, 110], [190, 220]]))
    hopeless = simroute.compare(network, 1, 3, 0, [f"{spec},loop=closed"], trips=3).policies
    assert hopeless["on_time"].item() == 0
    (policy,) = make_policies([spec]).values()
    standing = policy.plan(simroute.Trip(network, 1, 1, 10))
    assert (len(standing.route), standing.late_bound or 0, standing.gap) == (0, 0, 0)

import math
import subprocess
import sys

import numpy as np
import pytest
from simroute_policies.robust import Robust

import simroute
from simroute import InputError, laws
from simroute.optimize.robust import Deviations, measures, routes
from tests import support
from tests.support import network_of, paths_across, random_network, trip_across


@pytest.mark.parametrize("source", ["law", "support"])
@pytest.mark.parametrize("seed", range(20))
def test_the_least_bound_against_brute_force(seed, source):
    rng = np.random.default_rng(seed)
    network, outcomes = random_network(rng, support.whole_seconds_law)
    law, deadline = network.traffic.laws, support.least_mean(network) * rng.uniform(1, 1.8) + 0.1
    deviations = Deviations.from_laws(law)
    if source == "support":
        deviations = Deviations.from_support(law.mean, law.least, law.greatest)

    def bound(path):
        slack, square = deadline - law.mean[path].sum(), (deviations.forward[path] ** 2).sum()
        return 1 if slack < 0 else math.exp(-(slack**2) / (2 * square)) if square else 0

    trip = trip_across(network, deadline)
    plan = Robust(deviations=source).plan(trip)
    assert plan.late_bound == pytest.approx(min(map(bound, paths_across(network))), rel=1e-4)
    assert (plan.gap, plan.notes) == (0, ())
    assert 1 - support.discrete_on_time(outcomes, plan.route, deadline) <= plan.late_bound + 1e-12
    closed = support.closed_loop_on_time(Robust(deviations=source, loop="closed"), trip, outcomes)
    assert 1 - closed <= plan.late_bound + 1e-12


@pytest.mark.parametrize("few_edges", [0, 256])
@pytest.mark.parametrize("seed", range(10))
def test_the_bound_holds_for_any_law(seed, few_edges, monkeypatch):
    monkeypatch.setattr(routes, "_FEW_EDGES", few_edges)
    rng = np.random.default_rng(seed)
    network, _ = random_network(rng, support.any_law)
    deadline = support.least_mean(network) * rng.uniform(0.7, 3)
    for source in ("law", "support"):
        plan = Robust(deviations=source).plan(trip_across(network, deadline))
        assert 1 - network.traffic.on_time(plan.route, deadline) <= plan.late_bound + 1e-5


def test_capping_lowers_the_mean_and_is_said():
    answer = simroute.route(support.chain(laws.exponential(10)), 0, 1, 20, "robust")
    assert answer["details"]["planned_mean"] == pytest.approx(10 * (1 - math.exp(-2)))
    assert math.exp(-2) < answer["late_bound"] < 0.3
    assert "capped at the deadline" in answer["notes"][0]


@pytest.mark.parametrize("source", ["law", "support"])
@pytest.mark.parametrize("deadline", [0, 20, 30])
@pytest.mark.parametrize(
    "slow",
    [laws.gamma(100, 1), laws.gamma(40, 5, 30), laws.lognormal(40, 5, 30), laws.poisson(900)],
)
def test_a_time_that_always_meets_the_cap_is_not_certain(slow, deadline, source):
    network = network_of((0, 1, laws.gamma(18, 0.1)), (1, 2, laws.gamma(18, 0.1)), (0, 2, slow))
    plan = Robust(deviations=source).plan(trip_across(network, deadline))
    assert (plan.route.tolist(), plan.late_bound) == ([0, 1], pytest.approx(1))


@pytest.mark.parametrize("deadline", [1e-6, 100, 101, 1e300, math.inf])
@pytest.mark.parametrize("sd", [1e-14, 1e-3, 1e4])
def test_extreme_spreads_and_deadlines(sd, deadline):
    for law in (laws.gamma(100, sd), laws.lognormal(100, sd), laws.poisson(sd)):
        network = support.chain(laws.constant(1)).with_traffic(simroute.Independent(law))
        for source in ("law", "support"):
            plan = Robust(deviations=source).plan(trip_across(network, deadline))
            assert 1 - law.cdf(deadline + 1e-9) - 1e-9 <= plan.late_bound <= 1


def test_a_rare_long_delay_counts_for_more_than_its_variance():
    network = network_of((0, 1, laws.discrete([10, 40], [0.98, 0.02])), (0, 1, laws.uniform(2, 20)))
    edges = [simroute.route(network, 0, 1, 22, name)["edges"] for name in ("fptas", "robust")]
    assert edges == [[0], [1]]


def test_samples_give_an_estimate_and_no_bound():
    network = support.chain(laws.normal(50, 4), laws.normal(50, 3))
    answer = simroute.route(network, 0, 2, 110, "robust:deviations=samples,samples=4000")
    assert answer["late_bound"] is None
    assert answer["on_time_estimate"] == pytest.approx(1 - math.exp(-2), abs=0.03)
    hopeless = Robust(deviations="samples").plan(trip_across(network, 99))
    assert hopeless.on_time_estimate is None
    times = [[5, 6, 9, 20], [7, 7, 8, 9]]
    observed, exact = network.with_traffic(simroute.Observed(times)), Deviations.from_samples(times)
    plan = Robust(deviations="samples").plan(trip_across(observed, 30))
    assert plan.details["forward_deviation"] == pytest.approx(math.hypot(*exact.forward))
    with pytest.raises(InputError, match="goes with deviations=samples"):
        simroute.route(network, 0, 2, 110, "robust:samples=50")


def test_an_unknown_source_is_refused():
    with pytest.raises(InputError, match="Did you mean 'samples'"):
        routes.DeviationSearch(trip_across(support.fork(), 9), "sample")


def test_the_bound_shows_in_the_tightness_metrics(cli_json, fork_csv):
    trip = ["--from", "s", "--to", "d", "--deadline", 11, "--trips", 200]
    policies = ["--policy", "robust", "--policy", "robust:loop=closed"]
    fixed, closed = cli_json("compare", fork_csv, *trip, *policies)["policies"]
    assert fixed["late_bound"] == closed["late_bound"] == pytest.approx(math.exp(-0.5))
    assert fixed["tightness"] == 0 and closed["bound_valid"]


def test_trips_across_a_city_share_their_measures(monkeypatch):
    city, measured = simroute.grid(12), []
    city = city.with_traffic(simroute.Independent(laws.gamma(city.traffic.laws.mean, 6)))
    least = city.traffic.laws.mean[trip_across(city, 0).least_mean_route(0)].sum()
    deadlines, measure = least * np.linspace(1.1, 1.3, 20), measures.capped_measures

    def counted(table, *arguments):
        measured.append(len(table))
        return measure(table, *arguments)

    monkeypatch.setattr(measures, "capped_measures", counted)
    plans = [Robust().plan(trip_across(city, deadline)) for deadline in deadlines]
    assert 1 <= sum(count > 100 for count in measured) <= 2
    monkeypatch.setattr(routes, "_FEW_EDGES", math.inf)
    for plan, deadline in zip(plans[::5], deadlines[::5], strict=True):
        exact = Robust().plan(trip_across(city, deadline))
        assert (plan.gap, exact.gap) == (None, 0)
        assert plan.late_bound == pytest.approx(exact.late_bound)


def test_only_the_models_need_cvxpy():
    code = """
import sys
sys.modules["cvxpy"] = None
import pytest, simroute
from simroute.optimize.robust import ChanceProgram, Deviations, Project, robust_constraints
assert simroute.route(simroute.grid(3), 0, 8, 500, "robust")["late_bound"] < 1
law = simroute.laws.uniform(5, 10)
deviations, project = Deviations.from_laws(law), Project([(0, 1)], law, 9, most=2)
assert project.worst_case().cost == pytest.approx(1)
for model in (
    lambda: robust_constraints(1, 9, deviations, risk=0.1),
    lambda: ChanceProgram(deviations),
    lambda: project.robust(0.1),
):
    with pytest.raises(simroute.InputError) as refusal:
        model()
    assert 'pip install ".[robust]"' in str(refusal.value)
"""
    subprocess.run([sys.executable, "-c", code], check=True)

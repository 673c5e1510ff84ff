"""The closed loop that learns, against cases worked out exactly."""

import numpy as np
import pytest
from scipy import stats
from simroute_policies.cvar import Cvar
from simroute_policies.entropic import Entropic

import simroute
from simroute import Copula, InputError, Observed, laws
from simroute.optimize.sampled.factor_posterior import FactorPosterior
from simroute.optimize.sampled.scenario_posterior import ScenarioPosterior, effective_size
from tests.support import network_of, share_tolerance

SAMPLES = 20_000


def first_mile(first, highway):
    """After a first mile, a highway or a street that always takes 30."""
    return network_of(("s", "a", first), ("a", "d", highway), ("a", "d", laws.constant(30)))


def three_loops(kind, **options):
    loops = {"open": {}, "closed": {"loop": "closed"}, "learns": {"loop": "closed", "learn": True}}
    return {name: kind(**options, **loop) for name, loop in loops.items()}


@pytest.mark.parametrize(("kind", "options"), [(Cvar, {"tail": 0.3}), (Entropic, {"alpha": 10})])
@pytest.mark.parametrize("joined", ["copula", "held-out days"])
def test_learning_beats_both_loops_that_do_not(kind, options, joined):
    """On one day in four, the first mile takes 10 for 5 and the highway 60 for 10.

    Unconditioned, the highway's CVaR is 51.7 and its entropic risk 46.3, so the street is taken:
    35 or 40, late either way at 32. A learner takes 15 on clear days, and 40 on the others.
    """
    roads = first_mile(laws.discrete([5, 10], [0.75, 0.25]), laws.discrete([10, 60], [0.75, 0.25]))
    world = belief = Copula(roads.traffic.laws, 1.0)
    if joined == "held-out days":
        world = Observed([[5, 10], [10, 60], [30, 30]], weights=[3, 1])
        belief = Observed([[4.9, 5.1, 5.2, 10.2], [9, 11, 10, 61], [30] * 4])
    roads, policies = roads.with_traffic(world), three_loops(kind, **options)
    results = simroute.compare(roads, "s", "d", 32, policies, trips=400, belief=belief)
    times = {
        name: own["time"].to_numpy() for name, own in results.trips.groupby("policy", observed=True)
    }
    jammed = times["open"] == 40
    assert jammed.mean() == pytest.approx(0.25, abs=share_tolerance(0.25, 400))
    assert times["closed"].tolist() == times["open"].tolist() == np.where(jammed, 40, 35).tolist()
    assert times["learns"].tolist() == np.where(jammed, 40, 15).tolist()


def test_a_learner_leaves_the_highway_where_the_closed_form_says():
    """Log times with sd 1 and correlation 0.81: given the first score z, the highway's is normal
    with mean 0.81 z and variance 1 − 0.81², so its CVaR is a lognormal's."""
    law = laws.parse("lognormal(mu=2, sigma=1)")
    roads = first_mile(law, law)
    roads = roads.with_traffic(Copula(roads.traffic.laws, 0.9))
    sd = np.sqrt(1 - 0.81**2)
    tail_mean = np.exp(2 + sd**2 / 2) * stats.norm.sf(stats.norm.isf(0.2) - sd) / 0.2
    turning_score = np.log(30 / tail_mean) / 0.81
    s, a, d = map(roads.locate, "sad")
    search = Cvar(tail=0.2, samples=SAMPLES).risk_search(simroute.Trip(roads, s, d, 99))
    quick, slow = (search.solve(a, None, [0], [np.exp(2 + turning_score + x)]) for x in (-0.1, 0.1))
    assert (quick.route.tolist(), slow.route.tolist()) == ([1], [2])
    assert quick.risk == pytest.approx(30 * np.exp(-0.081), rel=0.05)


@pytest.mark.parametrize("factors", [1, 2, 5])
def test_the_factor_posterior_is_the_conditional_normal(factors):
    rng = np.random.default_rng(factors)
    loadings = rng.normal(size=(6, factors))
    loadings *= 0.9 / np.linalg.norm(loadings, axis=1, keepdims=True)
    traffic = Copula(laws.parse("lognormal(mu=0, sigma=1)")[[0] * 6], loadings)
    learner, scores = FactorPosterior(traffic, 3, SAMPLES), np.array([1.5, -0.5, 0.7])
    sample = learner.sample(learner.learn([0, 1, 2], np.exp(scores).tolist()))
    drawn = np.log(sample.times(np.arange(3, 6)))

    joint = loadings @ loadings.T + 0.19 * np.eye(6)
    gain = joint[3:, :3] @ np.linalg.inv(joint[:3, :3])
    tolerance = 4 / np.sqrt(SAMPLES) + (factors <= 2) / 20  # few factors are rounded to 1/16
    assert drawn.mean(axis=1) == pytest.approx(gain @ scores, abs=tolerance)
    assert np.cov(drawn) == pytest.approx(joint[3:, 3:] - gain @ joint[:3, 3:], abs=tolerance)


def test_an_atom_gives_a_range_of_scores_and_a_constant_nothing():
    coin = laws.discrete([1, 2])
    learner = FactorPosterior(
        Copula(laws.concatenate([coin, coin, laws.constant(4)]), 0.8), 0, SAMPLES
    )
    sample = learner.sample(learner.learn([0, 2], [2.0, 4.0]))
    slow_too = 0.5 + np.arcsin(0.64) / np.pi  # Sheppard's formula
    slow = sample.times(np.array([1]))[0] @ sample.probabilities - 1
    assert slow == pytest.approx(slow_too, abs=share_tolerance(slow_too, SAMPLES / 2) + 0.006)


def test_observed_scenarios_do_not_collapse():
    rng = np.random.default_rng(0)
    busyness = np.linspace(1, 3, 72)
    times = busyness * rng.uniform(0.9, 1.1, (30, 72))
    learner = ScenarioPosterior(Observed(times))
    for today in (times[:, 60], busyness[60] * rng.uniform(0.9, 1.1, 30), np.full(30, 1e6)):
        sample = learner.sample(learner.learn(range(29), today[:29].tolist()))
        assert effective_size(sample.probabilities) >= np.sqrt(72)
        if today[0] < 10:
            assert sample.times(np.array([29]))[0] @ sample.probabilities > 2.3


def test_learning_needs_a_closed_loop_and_dependence():
    roads = first_mile(laws.exponential(5), laws.exponential(5))
    with pytest.raises(InputError, match="Add loop=closed"):
        simroute.route(roads, "s", "d", 30, "cvar:learn=true")
    answer = simroute.route(roads, "s", "d", 30, "cvar:learn=true,loop=closed")
    assert "nothing to learn" in answer["notes"][0]


def test_a_copula_without_factors_teaches_nothing_and_each_edge_needs_its_time():
    roads = first_mile(laws.exponential(5), laws.exponential(5))
    roads = roads.with_traffic(Copula(roads.traffic.laws, np.empty((3, 0))))
    s, a, d = map(roads.locate, "sad")
    search = Cvar(samples=50).risk_search(simroute.Trip(roads, s, d, 99))
    assert search.solve(a, None, [0], [99.0]).risk == search.solve(a).risk
    with pytest.raises(InputError, match="1 times for 2 edges"):
        search.solve(a, None, [0, 1], [3.0])

"""`Trip.sample_times` against closed forms."""

import numpy as np
import pytest
from scipy import stats

import simroute
from simroute import Copula, InputError, Observed, Trip, laws
from simroute.engine.world import stream_key
from simroute.traffic.joint import scenarios
from tests.support import chain, share_tolerance

SAMPLES = 20_000
ROAD = chain(laws.gamma(10, 4), laws.lognormal(20, 5), laws.gamma(30, 6))


def trip_on(traffic, seed=1):
    return Trip(ROAD.with_traffic(traffic), 0, 3, 60, seed)


def test_independent_edges_have_their_laws_and_a_second_crossing_is_drawn_afresh():
    times = trip_on(ROAD.traffic).sample_times([2, 0, 0], SAMPLES)
    assert times.shape == (3, SAMPLES)
    assert stats.kstest(times[0], stats.gamma(25, scale=1.2).cdf).pvalue > 1e-3
    # Two independent gammas of one scale add their shapes.
    assert stats.kstest(times[1] + times[2], stats.gamma(12.5, scale=1.6).cdf).pvalue > 1e-3
    assert np.abs(np.corrcoef(times) - np.eye(3)).max() < 4 / SAMPLES**0.5


def test_under_a_copula_two_crossings_share_only_the_factors():
    loadings = np.array([[0.8, 0.0], [0.5, 0.6], [0.0, -0.7]])
    edges = [0, 1, 2, 1]
    times = trip_on(Copula(ROAD.traffic.laws, loadings)).sample_times(edges, SAMPLES)
    scores = stats.norm.ppf((stats.rankdata(times, axis=1) - 0.5) / SAMPLES)
    expected = loadings[edges] @ loadings[edges].T
    np.fill_diagonal(expected, 1)
    assert np.corrcoef(scores) == pytest.approx(expected, abs=4 / SAMPLES**0.5)
    assert times.mean(axis=1) == pytest.approx([10, 20, 30, 20], abs=4 * 6 / SAMPLES**0.5)


@pytest.mark.parametrize(("weights", "share"), [(None, 0.5), ([1, 9], 0.9)])
def test_observations_are_met_whole_and_by_their_weights(weights, share):
    traffic = Observed([[1, 2], [10, 20], [100, 200]], weights=weights)
    totals = trip_on(traffic).sample_times([0, 2, 2], SAMPLES).sum(axis=0)
    assert set(totals) == {201, 402}
    assert np.mean(totals == 402) == pytest.approx(share, abs=share_tolerance(share, SAMPLES))


@pytest.mark.parametrize(
    "traffic",
    [ROAD.traffic, Copula(ROAD.traffic.laws, 0.5), Observed(np.arange(60.0).reshape(3, 20))],
)
def test_a_seed_names_scenarios_and_a_generator_moves_on(traffic):
    trip, rng = trip_on(traffic), np.random.default_rng(0)
    times = trip.sample_times([0, 1, 2], 50, 7)
    assert (trip.sample_times([2, 0], 30, 7) == times[[2, 0], :30]).all()
    assert (trip.sample_times([0, 1, 2], 50, 8) != times).any()
    assert (trip_on(traffic, seed=2).sample_times([0, 1, 2], 50, 7) != times).any()
    first, second = (trip.sample_times([0], 50, rng) for _ in range(2))
    assert (first != second).any()
    assert (trip.sample_times([0], 50, np.random.default_rng(0)) == first).all()
    assert trip.sample_times([], 4).sum(axis=0).tolist() == [0] * 4


def test_no_seed_gives_the_draws_of_the_world_or_of_a_planner():
    sampled = []

    class Peeking:
        def start(self, trip):
            for seed in (0, 3, trip.seed, stream_key(3, "world")):
                sampled.extend(trip.sample_times([0], 100, seed)[0])
            return lambda progress: 0

    met = simroute.compare(ROAD, 0, 1, 60, [Peeking()], trips=20, seed=3).trips["time"]
    planned = scenarios(ROAD.traffic, stream_key(3, "planning"), 100, np.array([0]))[0]
    assert len(set(sampled)) == 400
    assert set(sampled).isdisjoint([*met, *planned])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([3], 5), "edges holds 3. Give edge indices from 0 to 2"),
        (([-1], 5), "edges holds -1"),
        (([0.5], 5), "list of edge indices"),
        (([True, False, True], 5), "list of edge indices"),
        ((0, 5), "list of edge indices"),
        (([0], 0), "samples is 0"),
        (([0], 5, None), "seed is None"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        trip_on(ROAD.traffic).sample_times(*arguments)

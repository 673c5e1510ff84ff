import pickle

import numpy as np
import pytest
from scipy import stats

import simroute
from simroute import Copula, Independent, InputError, Observed, laws
from simroute.network.traffic import route_times, scenarios

TRIPS = 20_000
ERROR = 4 / np.sqrt(TRIPS)  # four standard errors of a correlation
LAWS = laws.gamma([10, 20, 30], [5, 5, 20])


def draws(traffic, key=1):
    return scenarios(traffic, key, TRIPS, np.arange(len(traffic.laws)))


def test_edges_trips_visits_and_keys_are_independent():
    times = draws(Independent(LAWS))
    second_visit = route_times(Independent(LAWS), 1, range(TRIPS), np.array([0, 0])) - times[0]
    series = [*times, np.roll(times[0], 1), second_visit, draws(Independent(LAWS), key=2)[0]]
    assert np.abs(np.corrcoef(series) - np.eye(6)).max() < ERROR


def test_a_time_depends_only_on_its_address():
    whole = route_times(Independent(LAWS), 1, range(100), np.array([2]))
    assert (
        route_times(Independent(LAWS), 1, range(40, 60), np.array([2])).tolist()
        == whole[40:60].tolist()
    )


def test_a_copula_keeps_the_laws_and_correlates_the_scores():
    loadings = np.array([[0.8, 0.0], [-0.5, 0.5], [0.3, 0.9]])
    times = draws(Copula(LAWS, loadings))
    uniforms = stats.gamma.cdf(
        times.T, LAWS.mean**2 / LAWS.variance, scale=LAWS.variance / LAWS.mean
    ).T
    assert min(stats.kstest(row, "uniform").pvalue for row in uniforms) > 1e-3
    expected = loadings @ loadings.T
    np.fill_diagonal(expected, 1)
    assert np.abs(np.corrcoef(stats.norm.ppf(uniforms)) - expected).max() < ERROR


def test_each_trip_meets_one_whole_observation():
    observed = Observed([[1, 2, 3], [10, 20, 30]])
    totals, counts = np.unique(
        route_times(observed, 1, range(TRIPS), np.array([0, 1, 0])), return_counts=True
    )
    assert totals.tolist() == [12, 24, 36]
    assert stats.chisquare(counts).pvalue > 1e-3
    assert observed.on_time(np.array([0, 1]), 21) == pytest.approx(1 / 3)
    assert observed.independent().on_time(np.array([0, 1]), 21) == pytest.approx(4 / 9)


def test_observations_are_selected_by_pattern():
    observed = Observed([[1, 2, 6]], ["t_sat_1", "t_sun_1", "t_sat_2"])
    assert observed.select("t_sat_*").laws.mean == [3.5]
    with pytest.raises(InputError, match="Did you mean 't_sun_1'"):
        observed.select("t_sunn_1")


def test_loadings_must_leave_a_variance():
    with pytest.raises(InputError, match="at most 1"):
        Copula(LAWS, [[0.8, 0.8]] * 3)


@pytest.mark.parametrize("traffic", [Independent(LAWS), Copula(LAWS, 0.5), Observed(np.eye(3))])
def test_traffic_survives_pickling_and_stays_read_only(traffic):
    copy = pickle.loads(pickle.dumps(traffic))
    assert copy == traffic != Independent(laws.constant([1, 2, 3]))
    with pytest.raises(ValueError, match="read-only"):
        copy.laws.mean[0] = 1


@pytest.mark.parametrize(("generate", "edges"), [(simroute.grid, 168), (simroute.city, 172)])
def test_generated_networks_are_connected_and_seeded(generate, edges):
    facts = generate(7, seed=3).inspect()
    assert (facts["nodes"], facts["edges"], facts["warnings"]) == (49, edges, [])
    assert generate(7, seed=3).traffic == generate(7, seed=3).traffic != generate(7, seed=4).traffic

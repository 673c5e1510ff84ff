import pickle

import numpy as np
import pytest
from scipy import stats

import simroute
from simroute import Copula, Independent, InputError, Observed, laws
from simroute.network import correlated_lognormal, highway_grid
from simroute.traffic.joint import route_times, scenarios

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


def test_a_sample_holds_the_times_that_trips_would_meet():
    loadings = [[0.8, 0.0], [-0.5, 0.5], [0.3, 0.9]]
    for traffic in (Independent(LAWS), Copula(LAWS, loadings)):
        met = route_times(traffic, 1, range(50), np.array([2]))
        assert scenarios(traffic, 1, 50, np.array([2]))[0].tolist() == met.tolist()


def test_weighted_observations():
    observed = Observed([[1, 2, 6]], ["t_a", "t_b", "t_c"], weights=[5, 2, 1])
    counts = np.unique(route_times(observed, 1, range(TRIPS), np.array([0])), return_counts=True)[1]
    assert stats.chisquare(counts, TRIPS * np.array([5, 2, 1]) / 8).pvalue > 1e-3
    assert observed.on_time(np.array([0]), 2) == pytest.approx(7 / 8)
    assert observed.sd(np.array([0])) == pytest.approx(np.std([1] * 5 + [2] * 2 + [6]))
    assert observed.select("t_b", "t_c").laws.mean == pytest.approx([10 / 3])
    assert pickle.loads(pickle.dumps(observed)) == observed != Observed(observed.times)
    for weights in ([1, 1], [1, 0, 1], [1, np.nan, 1], [1, np.inf, 1]):
        with pytest.raises(InputError, match="weight"):
            Observed(observed.times, weights=weights)


def test_lognormal_times_have_the_covariances_asked_for():
    mean, sd = np.array([10, 20, 5, 40]), np.array([4, 6, 0, 20])
    correlation = [[1, 0.6, 0, -0.4], [0.6, 1, 0, 0.1], [0, 0, 1, 0], [-0.4, 0.1, 0, 1]]
    covariance = correlation * np.outer(sd, sd)
    times = draws(correlated_lognormal(mean, covariance))
    assert (np.abs(times.mean(axis=1) - mean) <= ERROR * sd).all()
    assert (np.abs(np.cov(times) - covariance) <= 3 * ERROR * np.outer(sd, sd)).all()
    assert isinstance(correlated_lognormal(mean, np.diag(sd**2)), Independent)
    assert correlated_lognormal([1] * 9, 1 + np.eye(9)).loadings.shape == (9, 1)


@pytest.mark.parametrize(
    ("covariance", "reason"),
    [
        ([[4, -2], [-2, 4]], "edges 0 and 1 is too negative"),
        ([[1, -0.6], [-0.6, 1]], "edges 0 and 1 is too negative"),
        ([[0.01, 0.29], [0.29, 9]], "edges 0 and 1 is too large"),
        (1.45 * np.eye(3) - 0.45, "negative eigenvalue"),
    ],
)
def test_covariances_that_no_lognormal_has_are_refused_or_repaired(covariance, reason):
    mean = np.ones(len(covariance))
    assert np.linalg.eigvalsh(covariance)[0] > 0
    with pytest.raises(InputError, match=f"{reason}.*repair=True"):
        correlated_lognormal(mean, covariance)
    with pytest.warns(UserWarning, match=f"was repaired.*{reason}"):
        repaired = correlated_lognormal(mean, covariance, repair=True)
    assert repaired.laws.variance == pytest.approx(np.diag(covariance))
    assert np.sign(repaired.loadings[0] @ repaired.loadings[1]) == np.sign(covariance[0][1])


@pytest.mark.parametrize(
    "covariance",
    [[[1]], [[1, 0.5], [0, 1]], [[-1, 0], [0, 1]], [[0, 1], [1, 1]], np.full((2, 2), np.nan)],
)
def test_what_is_no_covariance_matrix_is_never_repaired(covariance):
    with pytest.raises(InputError, match="covariance"):
        correlated_lognormal([1, 1], covariance, repair=True)


@pytest.mark.parametrize(("highway", "stretches"), [("ring", 16), ("cross", 18), ("tilted", 18)])
def test_highway_grids(highway, stretches):
    grid = highway_grid(10, highway, spread=0.5)
    own, fast = grid.traffic.laws, np.arange(len(grid.tail)) >= 360
    assert fast.sum() == 2 * stretches
    assert own.sd / own.mean == pytest.approx(np.where(fast, 1, 0.5))
    assert np.abs(1500 / 9 / own.mean[~fast] * 3.6 - 50).max() <= 25
    logs = np.corrcoef(np.log(scenarios(grid.traffic, 0, TRIPS, np.array([0, 9, 360, 370]))))
    assert logs[[0, 0, 2], [1, 2, 3]] == pytest.approx([0.5, -0.5, 0.5], abs=ERROR)


def test_observations_take_their_names_from_an_array():
    assert Observed([[1, 2]], np.array([7, 8])).select("8").times.tolist() == [[2]]


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (Observed, ([[1, 2], [3]],), "times cannot be read"),
        (Observed, ([[1, 2]], None, {"t_0": 1}), "weights cannot be read"),
        (Copula, (LAWS, np.zeros((3, 2, 2))), "loadings has the shape"),
        (correlated_lognormal, ([1, 2], [[1, 2], [3]]), "covariance cannot be read"),
        (correlated_lognormal, ([1], [[np.inf]]), "not a finite number"),
        (highway_grid, (4.5,), "size is 4.5"),
        (lambda: simroute.city(seed=-1), (), "seed is -1"),
        (lambda: simroute.grid(3, spread=-1), (), "spread is -1"),
    ],
)
def test_arguments_of_the_wrong_kind_are_named(make, arguments, message):
    with pytest.raises(InputError, match=message):
        make(*arguments)

"""Multivariate normal traffic, from Python and from a scenario's matrices."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simroute
from simroute import InputError, correlated_normal, laws
from simroute.traffic.gaussian import Gaussian
from simroute.traffic.joint import drawn_times
from tests.support import chain, share_tolerance

MEANS = np.array([100.0, 200.0, 50.0])
COVARIANCE = np.array([[100.5, -60, 30], [-60, 400, 20], [30, 20, 25]])
ON_TIME = stats.norm.cdf(370, 350, np.sqrt(COVARIANCE.sum()))


def test_its_draws_have_the_given_moments():
    count = 40_000
    times = drawn_times(correlated_normal(MEANS, COVARIANCE), 1, np.arange(count), np.arange(3))
    variances = COVARIANCE.diagonal()
    errors = np.sqrt((np.outer(variances, variances) + COVARIANCE**2) / count)
    assert (np.abs(times.mean(axis=1) - MEANS) < 4 * np.sqrt(variances / count)).all()
    assert (np.abs(np.cov(times) - COVARIANCE) < 4 * errors).all()


def test_sigma_points_have_exactly_those_moments():
    traffic = correlated_normal(MEANS, COVARIANCE)
    points = Gaussian.of(traffic.laws, traffic.loadings).sigma_points()
    assert points.mean(axis=1) == pytest.approx(MEANS)
    assert np.cov(points, ddof=0) == pytest.approx(COVARIANCE)


def test_a_fixed_route_is_exact_unless_censoring_matters():
    roads = chain(*[laws.constant(1)] * 3)
    network = roads.with_traffic(correlated_normal(MEANS, COVARIANCE))
    row = simroute.compare(network, 0, 3, 370, ["expected"], trips=5000).policies.iloc[0]
    assert row["exact_on_time"] == pytest.approx(ON_TIME)
    assert row["on_time"] == pytest.approx(ON_TIME, abs=share_tolerance(ON_TIME, 5000))
    censored = roads.with_traffic(correlated_normal(MEANS / 10, COVARIANCE))
    assert simroute.route(censored, 0, 3, 37)["exact_on_time"] is None


def test_an_impossible_matrix_is_refused_or_repaired():
    impossible = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
    with pytest.raises(InputError, match=r"negative eigenvalue.*repair"):
        correlated_normal(MEANS, impossible)
    with pytest.warns(UserWarning, match="moved by up to 0.4"):
        assert correlated_normal(MEANS, impossible, repair=True).laws.sd == pytest.approx(1)


def as_npy(array, **options):
    np.save(file := io.BytesIO(), array, **options)
    return file.getvalue()


@pytest.fixture
def run(write):
    edges = write("from,to,free_flow_time\n0,1,100\n1,2,200\n2,3,50\n")

    def with_files(section="network", **keys):
        for key in keys.keys() & {"covariance", "means", "loadings"}:
            keys[key] = str(write(keys[key], f"{key}.data"))
        scenario = {"kind": "trips", "policies": ["chernoff:joint=true"], "trips": 10}
        scenario |= {"pairs": {"listed": [[0, 3]]}, "deadlines": {"absolute": 370}}
        scenario["network"] = {"file": str(edges)}
        scenario[section] = scenario.get(section, {}) | keys
        return simroute.run(scenario).to_dict()

    return with_files


FRAME = pd.DataFrame(COVARIANCE)
NAMED = pd.DataFrame(COVARIANCE, list("abc"), list("abc"))
SPELLINGS = {
    "npy": as_npy(COVARIANCE),
    "big-endian": as_npy(np.asfortranarray(COVARIANCE, ">f4")),
    "bare": FRAME.to_csv(header=False, index=False),
    "pandas": FRAME.to_csv(),
    "numbered": FRAME.to_csv(index=False),
    "named": NAMED.to_csv(),
    "named corner": NAMED.to_csv(index_label="edge"),
    "R": NAMED.to_csv(sep=" ", index_label=False),
    "German Excel": "\ufeff"
    + NAMED.to_csv(sep=";", decimal=",", lineterminator="\r\n")
    + ";;;\r\n",
    "savetxt": "# covariances, in s²\n" + FRAME.to_csv(sep=" ", header=False, index=False),
    "utf-16": FRAME.to_csv(sep="\t", header=False, index=False).encode("utf-16"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_scenario_reads_its_covariances_however_they_were_saved(run, spelling):
    summary = run(covariance=SPELLINGS[spelling])
    assert summary["policies"][0]["exact_on_time"] == pytest.approx(ON_TIME)
    assert summary["warnings"] == [] and summary["policies"][0]["bound_valid"]


@pytest.mark.parametrize(
    "means", [as_npy(MEANS - 5), "95\n195\n45\n", "95,195,45", pd.Series(MEANS - 5).to_csv()]
)
def test_means_can_come_from_a_file_too(run, means):
    row = run(covariance=SPELLINGS["npy"], means=means)["policies"][0]
    assert row["exact_on_time"] == pytest.approx(stats.norm.cdf(35 / np.sqrt(COVARIANCE.sum())))


def test_loadings_lognormal_times_and_beliefs_take_matrices_too(run):
    assert "2 factors" in run(loadings="0.5,0.1\n0.5,0\n0,0.9\n")["world"]
    assert "copula" in run("belief", covariance=SPELLINGS["npy"], law="lognormal")["belief"]
    repaired = run(covariance="1,.9,-.9\n.9,1,.9\n-.9,.9,1", repair=True)
    assert "was repaired" in repaired["warnings"][0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"covariance": as_npy(COVARIANCE.astype(object), allow_pickle=True)}, "never loaded"),
        ({"covariance": pickle.dumps(COVARIANCE)}, "neither a .npy file nor text"),
        ({"covariance": as_npy(COVARIANCE)[:-9]}, "damaged"),
        ({"covariance": as_npy(COVARIANCE * [1, np.nan, 1])}, r"entry \[0, 1\]"),
        ({"covariance": as_npy(COVARIANCE[:2, :2])}, "2 × 2 numbers, and the network has 3 edges"),
        ({"covariance": "1,0,0\n0,1\n0,0,1"}, "line 2: 2 cells"),
        ({"covariance": "1,0,0\n0,x,0\n0,0,1"}, "line 2: column 2 is 'x'"),
        ({"covariance": "1,0,0\n0,1,0\n0,0,1\n0,0,1"}, "4 × 3"),
        ({"covariance": NAMED.loc[list("bac")].to_csv()}, "different orders"),
        ({"covariance": "1,0,0\n.5,1,0\n0,0,1"}, "mirror image"),
        ({"covariance": SPELLINGS["npy"], "law": "gamma"}, '"normal" or "lognormal"'),
        ({"covariance": SPELLINGS["npy"], "correlation": 0.5}, "not both"),
        ({"means": "1\n2\n3"}, "means goes with covariance"),
    ],
)
def test_a_wrong_matrix_gets_one_error_that_names_the_place(run, keys, message):
    with pytest.raises(InputError, match=message):
        run(**keys)

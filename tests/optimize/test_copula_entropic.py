"""Entropic risk under a copula, where a sample misses the delays that decide it."""

import numpy as np
import pytest
from scipy import special, stats

import simroute
from simroute import Copula, laws
from simroute.optimize.sampled.copula_entropic import is_infinite, risk_at_most
from tests.support import chain, network_of

BOUNDS = {"replications": 3, "fresh_samples": 5000}


def joined(network, loadings):
    return network.with_traffic(Copula(network.traffic.laws, loadings))


def by_quadrature(frozen, loadings, alpha):
    """Given the one factor, the edges are independent."""
    scores = np.linspace(-25, 25, 1001)
    weights = stats.norm.logpdf(scores) + np.log(scores[1] - scores[0])
    total = weights.copy()
    for law, loading in zip(frozen, loadings, strict=True):
        own = loading * scores[:, None] + np.sqrt(1 - loading**2) * scores
        times = law.isf(np.maximum(stats.norm.sf(own[:, ::4]), 1e-300))
        total += special.logsumexp(times / alpha + weights[::4] + np.log(4), axis=1)
    return alpha * special.logsumexp(total)


@pytest.mark.parametrize("seed", range(5))
def test_a_normal_route_gets_its_true_risk_as_the_upper_bound(seed):
    network = joined(chain(laws.normal(600, 100), laws.normal(600, 100)), 0.9)
    found = simroute.route(network, 0, 2, 1500, "entropic", seed=seed, bounds=BOUNDS)
    true = 1200 + 100**2 * (2 + 2 * 0.81) / (2 * 60)
    assert true <= found["risk_upper"] < true + 1e-3 and "from the laws" in found["notes"][0]


@pytest.mark.parametrize("loadings", [(0.9, 0.9, 0.9), (0.8, -0.6, 0.3)])
def test_the_bound_from_the_laws_lies_above_the_true_risk(loadings):
    scales = (5, 12, 20)
    traffic = Copula(laws.exponential(scales), loadings)
    true = by_quadrature([stats.expon(scale=scale) for scale in scales], loadings, 60)
    assert true <= risk_at_most(traffic, np.arange(3), 60) < 1.2 * true


def test_a_mild_risk_is_still_bounded_from_fresh_scenarios():
    network = joined(chain(laws.exponential(10), laws.exponential(20)), (0.8, -0.6))
    found = simroute.route(network, 0, 2, 90, "entropic:alpha=300", bounds=BOUNDS)
    true = by_quadrature([stats.expon(scale=10), stats.expon(scale=20)], (0.8, -0.6), 300)
    assert found["notes"] == [] and true <= found["risk_upper"] < 1.05 * true


@pytest.mark.parametrize(
    ("loadings", "alpha", "infinite"),
    [((1, 1), 79, True), ((1, 1), 81, False), ((1, -1), 41, False), ((0.8, 0.8), 65, True)],
)
def test_exponential_tails_add_up_by_their_correlation(loadings, alpha, infinite):
    """Two scales of 40 act as 40 × (1 + the correlation), if that is positive."""
    traffic = Copula(laws.exponential([40, 40]), loadings)
    assert is_infinite(traffic, np.arange(2), alpha) == infinite


def test_a_route_of_infinite_risk_gives_way_to_a_finite_one():
    edges = [("s", "a", "exponential(mean=40)"), ("a", "d", "exponential(mean=40)")]
    network = joined(network_of(*edges, ("s", "d", "constant(value=400)")), [1, 1, 0])
    found = simroute.route(network, "s", "d", 400, "entropic:alpha=70", seed=2, bounds=BOUNDS)
    assert (found["nodes"], found["objective"], found["risk_upper"]) == (["s", "d"], 400, 400)

    alone = joined(network_of(*edges), 1)
    found = simroute.route(alone, "s", "d", 400, "entropic:alpha=70", bounds=BOUNDS)
    assert found["risk_upper"] is None and all("infinite" in note for note in found["notes"])
    assert len(found["notes"]) == 2

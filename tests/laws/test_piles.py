"""A very skewed time is never its least time, in the draws, the exact figure or the plan."""

import numpy as np
import pytest
from scipy import integrate, stats

import simroute
from simroute import Copula, Independent, laws
from simroute.laws.sums import on_time_probability
from simroute.traffic.joint import route_times
from simroute.units import GRACE
from tests.support import network_of, share_tolerance

SKEWED = stats.gamma(0.04, 10, 250), stats.weibull_min(0.15, 10, 0.01)
skewed = pytest.mark.parametrize("law", SKEWED, ids=["gamma", "weibull"])


@skewed
@pytest.mark.parametrize("traffic", [Independent, lambda own: Copula(own, 0.6)])
@pytest.mark.parametrize("atom", [0, 0.3])
def test_only_an_atom_is_drawn_at_the_least_time(law, traffic, atom):
    mixed = laws.mixture([(1 - atom, law), (atom, laws.constant(10))])
    draws = route_times(traffic(mixed), 1, range(4000), np.array([0]))
    for time, true in ((10 + GRACE, atom), (10.001, atom + (1 - atom) * law.cdf(10.001))):
        assert abs(np.mean(draws <= time) - true) <= share_tolerance(true, 4000)


@skewed
def test_the_exact_figure_counts_a_pile_at_the_deadline_as_late(law):
    route = laws.concatenate([laws.discrete([5, 7.3]), laws.from_scipy(law)])
    assert on_time_probability(route, 17.3) == pytest.approx(law.cdf(12.3) / 2, abs=1e-5)
    both = integrate.quad(lambda p: law.cdf(22.3 - law.ppf(p)), 0, law.cdf(12.3))[0]
    assert on_time_probability(route[[1, 0, 1]], 27.3) == pytest.approx(both / 2, abs=1e-5)


@skewed
def test_the_optimum_does_not_count_on_a_pile(law):
    rare = laws.discrete([5, 100], [0.05, 0.95])
    network = network_of(("s", "a", laws.discrete([0, 2])), ("a", "d", law), ("a", "d", rare))
    row = simroute.compare(network, "s", "d", 12, ["optimal"], trips=4000).policies.iloc[0]
    true = (law.cdf(12) + 0.05) / 2
    assert row["exact_on_time"] == pytest.approx(true, abs=1e-3)
    assert abs(row["on_time"] - true) < share_tolerance(true, 4000)
    for policy in ("best-path", "optimal"):
        answer = simroute.route(network, "a", "d", 10, policy)
        assert (answer["edges"], answer["notes"]) == ([2], [])
        assert answer["exact_on_time"] == pytest.approx(0.05)

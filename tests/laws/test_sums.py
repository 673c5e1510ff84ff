import numpy as np
import pytest
from scipy import stats

from simroute import laws
from simroute.laws.grid import discretise
from simroute.laws.sums import on_time_on_grid, on_time_probability
from tests.support import discrete_on_time

FIFTY = np.ones(50)


@pytest.mark.parametrize(
    ("route", "deadline", "expected"),
    [
        (laws.gamma(10 * FIFTY, 5), 520, stats.gamma(200, 0, 2.5).cdf(520)),
        (laws.gamma([1, 1], 10), 0.001, stats.gamma(0.02, 0, 100).cdf(0.001)),
        (laws.normal([1000, 500], 0.01), 1500.01, stats.norm.cdf(0.5**0.5)),
        (laws.normal([1, 2], 2), 0, stats.norm.cdf(-0.5) * stats.norm.cdf(-1)),
        (laws.poisson(3 * FIFTY), 160, stats.poisson(150).cdf(160)),
        (laws.uniform(0, FIFTY[:3]), 1, 1 / 6),
        (laws.exponential([10]), 20, 1 - np.exp(-2)),
        (laws.sum_of_exponentials([1e-8, 100]), 100, 1 - np.exp(-1)),
        (laws.constant([0.1, 0.2]), 0.3, 1),
        (laws.constant([0.1, 0.2]), 0.2999, 0),
        (laws.gamma([np.pi, 5], [0, 5]), np.pi, 0),
        (laws.parse("0.7 constant(value=3.3) + 0.3 uniform(low=3.3, high=9)")[[0, 0]], 6.6, 0.49),
    ],
)
def test_closed_forms(route, deadline, expected):
    assert on_time_probability(route, deadline) == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize("seed", range(10))
def test_atoms_off_any_grid_are_exact_at_the_deadline(seed):
    values = np.random.default_rng(seed).uniform(0, 10, (5, 3))
    outcomes, deadline = [[(time, 1 / 3) for time in row] for row in values], values[:, 1].sum()
    expected = discrete_on_time(outcomes, range(5), deadline)
    assert on_time_probability(laws.discrete(values), deadline) == pytest.approx(expected)


def test_the_grid_keeps_the_mean_and_leaves_whole_steps_exact():
    table = laws.concatenate(
        [
            laws.parse(text)
            for text in ("normal(mean=2, sd=3)", "discrete(values=1 2.3)", "poisson(mean=4)")
        ]
    )
    masses = discretise(table, 0.5, np.inf)
    for law, exact_mass in enumerate([stats.norm.cdf(-2 / 3), 0.5, 1]):
        own = slice(masses.start[law], masses.start[law + 1])
        total = masses.exact[own] + masses.smeared[own]
        times = 0.5 * (masses.first_point[law] + np.arange(len(total)))
        assert (total.sum(), total @ times) == pytest.approx((1, table.mean[law]))
        assert masses.exact[own].sum() == pytest.approx(exact_mass)


def test_half_of_the_smeared_mass_at_the_deadline_is_on_time():
    error = on_time_on_grid(laws.gamma(10 * FIFTY, 5), 520, 1.0) - stats.gamma(200, 0, 2.5).cdf(520)
    assert abs(error) < 1e-3

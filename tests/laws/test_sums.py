import numpy as np
import pytest
from scipy import stats

from simroute import laws
from simroute.laws.families import weibull_from_shape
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


def _masses_by_integration(law, step, points):
    """The density under each point's triangle."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    share = (nodes + 1) / 2
    sides = (law.pdf(step * (points[:, None] + side * share)) for side in (-1, 1))
    return sum(sides) @ (weights * (1 - share)) * step / 2


@pytest.mark.parametrize("step", [0.02, 0.3, 2.0])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (laws.gamma(20, 8), stats.gamma(6.25, 0, 3.2)),
        (laws.gamma(5, 10), stats.gamma(0.25, 0, 20)),
        (laws.gamma(30, 20, shift=10), stats.gamma(1, 10, 20)),
        (laws.normal(10, 6), stats.norm(10, 6)),
        (laws.lognormal(20, 10), stats.lognorm(np.log(1.25) ** 0.5, 0, 20 / 1.25**0.5)),
        (weibull_from_shape(1.7, 25), stats.weibull_min(1.7, 0, 25)),
    ],
)
def test_a_density_has_the_masses_of_its_integrals(ours, theirs, step):
    masses = discretise(ours, step, np.inf)
    points = masses.first_point[0] + np.arange(len(masses.smeared))
    inside = (points > ours.least[0] / step + 2) & (points > points[1]) & (points < points[-1])
    expected = _masses_by_integration(theirs, step, points[inside])
    assert masses.smeared[inside] == pytest.approx(expected, abs=5e-12, rel=0)
    assert masses.smeared.sum() + masses.exact.sum() == pytest.approx(1, abs=1e-14)


def test_a_peak_between_two_points_keeps_its_mass():
    peaked = laws.parse("0.5 normal(mean=50.5, sd=0.01) + 0.5 gamma(mean=60, sd=30)")
    masses = discretise(peaked, 1.0, np.inf)
    times = masses.first_point[0] + np.arange(len(masses.smeared))
    assert (masses.smeared.sum(), masses.smeared @ times) == pytest.approx((1, 55.25))


@pytest.mark.parametrize("share", [0.3, 0.8, 1.2, 3])
@pytest.mark.parametrize("family", [laws.gamma, laws.lognormal, laws.normal])
def test_a_sum_on_the_grid_is_the_plain_convolution(family, share):
    """Even the slim chances keep their digits, as routes are ranked by them."""
    rng = np.random.default_rng(3)
    mean = rng.uniform(5, 30, 8)
    route, deadline = family(mean, mean * rng.uniform(0.2, 0.9, 8)), round(share * mean.sum())
    masses, total = discretise(route, 1.0, deadline), np.ones(1)
    for law, first in enumerate(masses.first_point):
        own = (masses.exact + masses.smeared)[masses.start[law] : masses.start[law + 1]]
        total = np.convolve(total, np.pad(own, (first, 0)))
    expected = total[:deadline].sum() + total[deadline] / 2
    assert on_time_on_grid(route, deadline, 1.0) == pytest.approx(expected, rel=1e-9, abs=1e-18)


@pytest.mark.parametrize("unit", [1, 0.1, 30])
@pytest.mark.parametrize("steps", [0, 17, 22.5, 1000])
def test_atoms_on_one_grid_against_brute_force(unit, steps):
    values = unit * np.random.default_rng(1).integers(0, 10, (5, 3))
    outcomes = [[(time, 1 / 3) for time in row] for row in values]
    expected = discrete_on_time(outcomes, range(5), unit * steps)
    assert on_time_probability(laws.discrete(values), unit * steps) == pytest.approx(expected)

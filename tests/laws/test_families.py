"""Every family against SciPy's distributions or a closed form."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg, stats

from simroute import Independent, InputError, laws
from simroute.laws.capping import capped, capped_means
from simroute.laws.cgf import cumulants
from simroute.laws.table import arrays
from simroute.laws.text import describe
from simroute.traffic.joint import route_times


def stages_survival(means):
    rates = 1 / np.array(means)
    generator = np.diag(-rates) + np.diag(rates[:-1], 1)
    return lambda x: linalg.expm(generator * x)[0].sum()


def atoms_survival(values, masses):
    return lambda x: np.dot(np.array(values) > x, masses)


def histogram_survival(edges, counts):
    return stats.rv_histogram((counts, edges), density=False).sf


INCIDENT, SIGNAL = stats.gamma(4, scale=5), stats.uniform(2, 6)
SURVIVAL = {
    "constant(value=7)": atoms_survival([7], [1]),
    "normal(mean=3, sd=4)": stats.norm(3, 4).sf,
    "normal(mean=50, sd=2)": stats.norm(50, 2).sf,
    "gamma(mean=10, sd=4, shift=2)": stats.gamma(4, 2, 2).sf,
    "gamma(shape=0.4, scale=3)": stats.gamma(0.4, 0, 3).sf,
    "exponential(rate=0.25)": stats.expon(0, 4).sf,
    "sum-of-exponentials(means=1 2 4)": stages_survival([1, 2, 4]),
    "sum-of-exponentials(rates=0.5 0.5 0.5)": stats.gamma(3, 0, 2).sf,
    "sum-of-exponentials(means=2 2.0000000001 2)": stats.gamma(3, 0, 2).sf,
    "sum-of-exponentials(means=0.001 4)": stages_survival([0.001, 4]),
    "lognormal(mu=2, sigma=0.4)": stats.lognorm(0.4, 0, np.exp(2)).sf,
    "weibull(shape=3, scale=9, shift=2)": stats.weibull_min(3, 2, 9).sf,
    "weibull(shape=1.2, scale=5)": stats.weibull_min(1.2, 0, 5).sf,
    "weibull(shape=0.8, scale=4)": stats.weibull_min(0.8, 0, 4).sf,
    "histogram(edges=1 2 4 5 9, counts=3 5 0 2)": histogram_survival([1, 2, 4, 5, 9], [3, 5, 0, 2]),
    "histogram(edges=1 2 4 5 6 7 8 9 10 12 20, counts=1 2 3 4 5 6 7 8 9 1)": histogram_survival(
        [1, 2, 4, 5, 6, 7, 8, 9, 10, 12, 20], [1, 2, 3, 4, 5, 6, 7, 8, 9, 1]
    ),
    "uniform(low=2, high=8)": SIGNAL.sf,
    "poisson(mean=6)": stats.poisson(6).sf,
    "discrete(values=9 1 4, probabilities=0.2 0.5 0.3)": atoms_survival([9, 1, 4], [0.2, 0.5, 0.3]),
    "0.5 constant(value=3) + 0.3 uniform(low=2, high=8) + 0.2 gamma(mean=20, sd=10)": (
        lambda x: 0.5 * (x < 3) + 0.3 * SIGNAL.sf(x) + 0.2 * INCIDENT.sf(x)
    ),
    "0.5 poisson(mean=6) + 0.5 sum-of-exponentials(means=1 2 4)": (
        lambda x: (stats.poisson(6).sf(x) + stages_survival([1, 2, 4])(x)) / 2
    ),
}
NO_CGF = ("lognormal", "weibull(shape=0.")
every_law = pytest.mark.parametrize("text", SURVIVAL)


def expectation(text, derivative):
    """E f(C) − f(0), from the survival function."""
    knots = [*range(40), 45, 55, 100, 400]
    return integrate.quad(
        lambda x: derivative(x) * SURVIVAL[text](x), 0, 400, points=knots, limit=200
    )[0]


@every_law
def test_moments_and_cgf(text):
    law, t = laws.parse(text), 0.08
    mean = expectation(text, lambda x: 1)
    assert law.mean == pytest.approx(mean, rel=1e-7)
    assert law.variance == pytest.approx(expectation(text, lambda x: 2 * x) - mean**2, abs=1e-5)
    if text.startswith(NO_CGF):
        assert law.cgf(t) == np.inf
    else:
        assert law.cgf(t) == pytest.approx(np.log1p(expectation(text, lambda x: t * np.exp(t * x))))


@every_law
def test_cgf_below_zero_is_never_too_low(text):
    true = np.log1p(expectation(text, lambda x: -0.1 * np.exp(-0.1 * x)))
    slack = 0.05 if text.startswith("lognormal") else 1e-6
    assert true - 1e-6 <= cumulants(*arrays(laws.parse(text)), 0, -0.1)[0] <= true + slack


@pytest.mark.parametrize("text", [text for text in SURVIVAL if not text.startswith(NO_CGF)])
@pytest.mark.parametrize("t", [1e-4, 0.1])
def test_cgf_derivatives(text, t):
    before, here, after = (cumulants(*arrays(laws.parse(text)), 0, t + d) for d in (-1e-5, 0, 1e-5))
    assert here[1] == pytest.approx((after[0] - before[0]) / 2e-5, rel=1e-5)
    assert here[2] == pytest.approx((after[1] - before[1]) / 2e-5, rel=1e-4, abs=1e-6)


@every_law
def test_cdf_and_quantile(text):
    law, survival = laws.parse(text), SURVIVAL[text]
    for time in (0, 0.5, 3, 7, 12, 49):
        assert law.cdf(time) == pytest.approx(1 - survival(time), abs=1e-9)
    for p in (0.01, 0.31, 0.52, 0.9, 0.999):
        (time,) = law.quantile(p)
        assert 1 - survival(time + 1e-7) >= p
        assert time == 0 or 1 - survival(time - 1e-7) <= p
    assert law.cdf(-1e-9) == 0
    assert (law.quantile(0), law.quantile(1)) == (law.least, law.greatest)


@every_law
def test_draws_follow_the_law(text):
    law, count = laws.parse(text), 40_000
    draws = route_times(Independent(law), 1, range(count), np.array([0]))
    assert abs(draws.mean() - law.mean) <= 4 * law.sd / np.sqrt(count)
    assert law.least <= draws.min() <= draws.max() <= law.greatest
    for time in np.quantile(draws, [0.05, 0.3, 0.6, 0.95]):
        assert abs(np.mean(draws > time) - SURVIVAL[text](time)) <= 4 * 0.5 / np.sqrt(count)


@every_law
def test_text_reads_back(text):
    law = laws.parse(text)
    assert np.allclose(arrays(laws.parse(describe(law, 0)))[1], arrays(law)[1], rtol=1e-14)


def test_one_table_mixes_families():
    singles = [laws.parse(text) for text in SURVIVAL]
    table = laws.concatenate(singles)
    for figure in (
        lambda x: x.mean,
        lambda x: x.sd,
        lambda x: x.cgf(0.1),
        lambda x: x.quantile(0.7),
    ):
        assert figure(table).tolist() == [figure(single)[0] for single in singles]
    assert table[[3, 1]].mean.tolist() == table.mean[[3, 1]].tolist()


def test_gamma_cgf_is_infinite_from_its_pole():
    assert laws.gamma(8, 4).cgf(0.5) == np.inf


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.floats(0.1, 500), st.floats(0.02, 2), st.floats(0.2, 30))
def test_capped_lognormal_keeps_its_mean_and_rounds_its_cgf_up(mean, spread, cap_over_mean):
    law, cap = laws.lognormal(mean, spread * mean), cap_over_mean * mean
    sigma = np.sqrt(np.log1p(spread**2))
    survival = stats.lognorm(sigma, 0, mean * np.exp(-(sigma**2) / 2)).sf
    stand_in, t = capped(law, cap, np.array([0])), 5 / cap
    x = np.linspace(0, cap, 200_001)
    assert stand_in.mean == pytest.approx(integrate.trapezoid(survival(x), x), rel=1e-5)
    assert stand_in.mean == pytest.approx(capped_means(law, cap))
    true = np.log1p(integrate.trapezoid(t * np.exp(t * x) * survival(x), x))
    assert true * (1 - 1e-6) <= stand_in.cgf(t) <= true * 1.01


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gama(mean=1, sd=1)", "Did you mean 'gamma'"),
        ("gamma(mean=1)", "needs mean and sd, or shape"),
        ("gamma(1, 2)", "name each parameter"),
        ("gamma(mean=-1, sd=1)", "mean is negative"),
        ("gamma(mean=0, sd=1)", "cannot vary"),
        ("gamma(mean=1,5, sd=1)", "decimal mark"),
        ("gamma(mean=1, sd=1, shfit=1)", "Did you mean 'shift'"),
        ("exponential(mean=10, sd=3)", "contradicts"),
        ("uniform(low=3, high=1)", "below low"),
        ("uniform(mean=1, sd=5)", "below 0"),
        ("poisson(mean=3, shift=1)", "takes no shift"),
        ("lognormal(mu=60, sigma=20)", "logarithm"),
        ("discrete(values=1 2, probabilities=0.5 0.6)", "add up to 1.1"),
        ("discrete(values=1 2, probabilities=1)", "Give one each"),
        ("0.5 constant(value=1) + 0.4 constant(value=2)", "add up to 0.9"),
        ("weibull(shape=0, scale=3)", "above 0"),
        ("weibull(shape=0.01, scale=3)", "Raise the shape"),
        ("histogram(edges=3 5, counts=0 10 20)", "edges first"),
        ("histogram(edges=0 20 10, counts=3 5)", "do not rise at 10"),
        ("histogram(edges=0 10, counts=0)", "add up to 0"),
        ("constant(value=inf)", "finite"),
    ],
)
def test_wrong_laws_are_explained(text, message):
    with pytest.raises(InputError, match=message):
        laws.parse(text)


def test_a_very_narrow_gamma_survives_being_written_out():
    again = laws.parse(describe(laws.gamma(100, 1e-14), 0))
    assert (again.mean.item(), again.sd.item()) == pytest.approx((100, 1e-14), rel=1e-9, abs=0)


def test_samples_and_histograms_may_differ_in_length():
    assert laws.discrete([[1, 2, 6], [4, 5], np.array([3, 3, 9])]).mean.tolist() == [3, 4.5, 5]
    assert laws.discrete([[1, 5], [4]], [[0.25, 0.75], [1]]).mean.tolist() == [4, 4]
    assert laws.histogram([[0, 2, 6], [1, 3]], [[3, 1], [7]]).mean.tolist() == [1.75, 2]
    assert laws.histogram([0, 2, 6], [[3, 1], [0, 1]]).least.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("values", "probabilities", "message"),
    [
        ([[1, 2], [3], [4, -5]], None, "row 2: values is negative"),
        ([[1, 2], []], None, "row 1: .* at least one value"),
        ([[1, 2], [3]], [[0.5, 0.5], [0.5, 0.5]], "row 1: 1 values but 2 probabilities"),
        ([[1], [2], [3]], [[1], [1]], "3 rows of values but 2 rows of probabilities"),
        ([[1, 2], 3], None, "one list per edge"),
        ("1 2", None, "one list per edge"),
    ],
)
def test_wrong_samples_are_explained(values, probabilities, message):
    with pytest.raises(InputError, match=message):
        laws.discrete(values, probabilities)


@pytest.mark.parametrize(
    "law",
    [
        laws.mixture([(0.5, laws.uniform(0, 4)), (0.5, laws.uniform(2, 6))]),
        laws.mixture([(0.5, laws.histogram(np.arange(12) / 10, [1] * 11))] * 2),
        laws.mixture([(0.3, laws.discrete(range(12))), (0.7, laws.histogram(range(12), [1] * 11))]),
    ],
)
def test_bins_that_overlap_or_mix_with_atoms_read_back_and_invert(law):
    again, times = laws.parse(describe(law, 0)), np.linspace(0.01, 0.99, 50) * law.greatest
    copies = np.zeros(len(times), int)
    assert again[copies].cdf(times) == pytest.approx(law[copies].cdf(times), abs=1e-14)
    assert law[copies].quantile(law[copies].cdf(times)) == pytest.approx(times)

import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from simroute import InputError, laws
from simroute.optimize.robust import Deviations
from simroute.optimize.robust.measures import capped_measures, squared_forward_within


def brute_force(values, log_masses):
    """The mean and the forward deviation of some atoms, over a dense grid of t."""
    masses = special.softmax(log_masses)
    mean = masses @ values
    centred, log_masses = values - mean, special.log_softmax(log_masses)

    def ratio(log_t):
        return 2 * special.logsumexp(math.exp(log_t) * centred + log_masses) / math.exp(2 * log_t)

    grid = np.linspace(-5, 12, 120) - math.log(np.ptp(values))
    cgf = special.logsumexp(np.outer(np.exp(grid), centred) + log_masses, axis=1)
    peak = grid[np.argmax(cgf / np.exp(2 * grid))]
    top = optimize.minimize_scalar(lambda u: -ratio(u), bounds=(peak - 0.2, peak + 0.2))
    return mean, math.sqrt(max(-top.fun, masses @ centred**2))


@pytest.mark.parametrize(
    ("chance", "forward", "backward"),
    [
        (0.5, 1, 1),
        (0.4, 0.83, 0.82),
        (0.3, 0.69, 0.65),
        (0.2, 0.58, 0.50),
        (0.1, 0.47, 0.33),
        (0.01, 0.33, 0.10),
    ],
)
def test_table_1(chance, forward, backward):
    below = chance / (1 - chance)
    law = laws.discrete([0, 1 + below], [1 - chance, chance])
    for found in (Deviations.from_laws(law), Deviations.from_support(0, -below, 1)):
        assert [*found.forward, *found.backward] == pytest.approx([forward, backward], abs=0.005)
    assert Deviations.from_laws(law, "cantelli").forward == pytest.approx(backward, abs=0.005)


def test_table_3():
    budget = Deviations(1, 1).budget
    ratios = [budget(0.001, count) / budget(0.001) for count in (1000, 10_000, 100_000)]
    assert ratios == pytest.approx([1.414, 1.528, 1.633], abs=0.0005)


@pytest.mark.parametrize("seed", range(25))
def test_discrete_laws_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 8)
    values = rng.lognormal(0, 1.5, count) * 10.0 ** rng.integers(-3, 5)
    log_masses = special.log_softmax(rng.normal(0, 4, count))
    found = Deviations.from_laws(laws.discrete(values, np.exp(log_masses)))
    assert found.forward == pytest.approx(brute_force(values, log_masses)[1], rel=1e-5)
    assert found.backward == pytest.approx(brute_force(-values, log_masses)[1], rel=1e-5)
    widest = Deviations.from_support(found.mean, found.least, found.greatest)
    assert widest.forward >= found.forward * (1 - 1e-6)
    assert widest.backward >= found.backward * (1 - 1e-6)
    closed_form = squared_forward_within(found.mean - found.least, found.greatest - found.mean)
    assert widest.forward**2 == pytest.approx(closed_form, rel=1e-6)


def test_closed_forms():
    table = [laws.constant(3), laws.uniform(0, 2), laws.normal(100, 7), laws.normal(1, 7)]
    table += [laws.exponential(4), laws.poisson(9), laws.lognormal(10, 6)]
    found = Deviations.from_laws(laws.concatenate(table))
    assert found.forward == pytest.approx([0, 3**-0.5, 7, 7, math.inf, math.inf, math.inf])
    assert found.backward == pytest.approx([0, 3**-0.5, 7, table[3].sd[0], 4, 3, 6], rel=1e-6)


def test_a_mixture_with_a_normal_part():
    law = laws.mixture([(0.95, laws.uniform(10, 20)), (0.05, laws.normal(60, 5))])
    t = np.geomspace(1e-3, 10, 4000)
    cgf = law[np.zeros(len(t))].cgf(t)
    expected = np.max(np.sqrt(2 * (cgf - t * law.mean)) / t)
    assert Deviations.from_laws(law).forward == pytest.approx(expected, rel=1e-5)


def test_the_sample_estimator():
    samples = np.random.default_rng(0).normal(-3, 2, (40, 400))
    found = Deviations.from_samples(samples)
    assert found.forward[0] == pytest.approx(brute_force(samples[0], np.zeros(400))[1], rel=1e-5)
    assert found.mean == pytest.approx(samples.mean(axis=1))
    # Table 2: at 400 samples the bias is 0.016, and the estimator's own sd 0.053.
    assert found.forward.mean() / 2 == pytest.approx(1.016, abs=4 * 0.053 / math.sqrt(40))


def test_exponential_tails():
    table = laws.concatenate([laws.exponential(5), laws.constant(2), laws.lognormal(3, 1)])
    found = Deviations.from_laws(table, "exponential", mgf_limit=3)
    for t in (1 / found.forward[0], -1 / found.backward[0]):
        assert math.exp(-5 * t) / (1 - 5 * t) == pytest.approx(3)
    assert found.forward[1:].tolist() == [0, math.inf]
    lognormal = stats.lognorm(math.sqrt(math.log(10 / 9)), 0, 3 / math.sqrt(10 / 9))
    assert 2.5 < lognormal.expect(lambda x: math.exp((3 - x) / found.backward[2])) <= 3
    assert math.exp(-(5 + found.budget(0.01) * found.forward[0]) / 5) < 0.01


@pytest.mark.parametrize("tail", ["gaussian", "exponential", "cantelli"])
def test_risk_undoes_budget(tail):
    deviations = Deviations(1, 1, tail=tail)
    assert deviations.risk(deviations.budget(0.03, 7), 7) == pytest.approx(0.03)
    assert (deviations.risk(deviations.budget(0)), deviations.risk(0)) == (0, 1)


def capped_atoms(distribution, cap):
    """Gauss-Legendre nodes on panels that narrow toward both ends, and the mass past the cap."""
    low = distribution.support()[0]
    half = np.geomspace(1e-24, 0.5, 250)
    knots = (cap - low) * np.r_[half, 1 - half[-2:150:-1], 1]
    nodes, weights = special.roots_legendre(8)
    values = (low + knots[:-1, None] + np.outer(np.diff(knots), (nodes + 1) / 2)).ravel()
    log_masses = distribution.logpdf(values) + np.log(np.outer(np.diff(knots), weights / 2)).ravel()
    top = distribution.logpdf(cap)
    past = integrate.quad(lambda x: math.exp(distribution.logpdf(x) - top), cap, math.inf)[0]
    return np.r_[values, cap], np.r_[log_masses, top + math.log(past)]


@pytest.mark.parametrize(
    ("law", "distribution", "cap", "excess"),
    [
        (laws.exponential(10), stats.expon(0, 10), 25, 0),
        (laws.exponential(10), stats.expon(0, 10), 3, 0),
        (laws.gamma(10, 20), stats.gamma(0.25, 0, 40), 1500, 0),
        (laws.gamma(35, 10, 5), stats.gamma(9, 5, 10 / 3), 60, 0),
        (laws.gamma(30, 3), stats.gamma(100, 0, 0.3), 1500, 0),
        (laws.gamma(30, 3), stats.gamma(100, 0, 0.3), 29, 0),
        (laws.lognormal(10 * math.e**0.5, 21.612), stats.lognorm(1, 0, 10), 400, 0.01),
        (laws.sum_of_exponentials([4, 4, 4]), stats.gamma(3, 0, 4), 200, 0.05),
    ],
)
def test_capped_laws_against_quadrature(law, distribution, cap, excess):
    mean, forward = brute_force(*capped_atoms(distribution, cap))
    found_mean, square = capped_measures(law, cap, by_support=False)
    assert found_mean == pytest.approx(mean, rel=1e-5)
    assert forward * (1 - 1e-5) <= math.sqrt(square[0]) <= forward * (1 + 1e-4 + excess)


@pytest.mark.parametrize(("rate", "cap"), [(10, 14.5), (10, 7), (5, 500), (0.01, 0.5)])
def test_capped_poisson(rate, cap):
    counts = np.arange(cap + 100, dtype=np.int64)
    expected = brute_force(np.minimum(counts, cap), stats.poisson.logpmf(counts, rate))
    mean, square = capped_measures(laws.poisson(rate), cap, by_support=False)
    assert (mean[0], math.sqrt(square[0])) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Deviations(-1, 1), "negative"),
        (lambda: Deviations([1, 2], [1, 2, 3]), "forward has shape"),
        (lambda: Deviations(1, "wide"), "backward is not numeric"),
        (lambda: Deviations(1, 1, tail="gausian"), "Did you mean 'gaussian'"),
        (lambda: Deviations(1, 1, mgf_limit=1), "above 1"),
        (lambda: Deviations(1, 1).budget(5), "risk is 5"),
        (lambda: Deviations.from_laws([1, 2]), "from_samples"),
        (lambda: Deviations.from_support(3, 0, 2), "outside its support"),
        (lambda: Deviations.from_support(1, 0, math.inf), "finite ends"),
        (lambda: Deviations.from_samples([1]), "two or more"),
        (lambda: Deviations.from_samples([1, math.nan]), "holds nan"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(InputError, match=message):
        make()

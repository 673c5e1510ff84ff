"""SciPy's laws against SciPy itself."""

import numpy as np
import pytest
from scipy import integrate, stats

import simroute
from simroute import Copula, InputError, laws
from simroute.laws.capping import capped, capped_means
from simroute.laws.conversion import as_laws
from simroute.laws.table import arrays, lacks_cgf
from simroute.laws.text import describe
from simroute.traffic.joint import route_times
from tests.support import network_of, share_tolerance

LEVELS = np.concatenate([np.linspace(1e-6, 0.999, 1500), 1 - np.geomspace(1e-3, 2e-9, 300)])


def survival(law, times):
    return 1 - law[np.zeros(len(times), int)].cdf(times)


def name_of(law):
    return law.dist.name


@pytest.mark.parametrize(
    "law",
    [
        stats.norm(50, 4),
        stats.gamma(3, 2, scale=7),
        stats.erlang(a=2, scale=5),
        stats.chi2(5, 1, 3),
        stats.expon(4, 9),
        stats.lognorm(0.5, loc=3, scale=30),
        stats.uniform(2, 6),
        stats.weibull_min(1.7, 2, 20),
        stats.rayleigh(1, 8),
        stats.poisson(6),
        stats.poisson(6, loc=10),
        stats.binom(40, 0.3, loc=5),
        stats.nbinom(5, 0.2),
        stats.rv_discrete(values=([1.5, 4, 9], [0.2, 0.5, 0.3]))(loc=2),
        stats.rv_histogram(([3, 0, 5], [1, 2, 4, 9]), density=True)(loc=1, scale=2),
    ],
    ids=name_of,
)
def test_exact_laws(law):
    ours, times = laws.from_scipy(law), law.ppf(LEVELS) + 1e-7
    assert survival(ours, times) == pytest.approx(law.sf(times), abs=1e-12)
    assert (ours.mean.item(), ours.sd.item()) == pytest.approx((law.mean(), law.std()), rel=1e-7)


@pytest.mark.parametrize(
    ("law", "is_heavy"),
    [
        (stats.fisk(4, scale=30), True),
        (stats.pareto(1.5, scale=20), True),
        (stats.t(5, 20, 10), True),
        (stats.gumbel_r(50, 8), False),
        (stats.invgauss(0.3, scale=100), False),
        (stats.gamma(3, -5, 10), False),
        (stats.triang(0.3, 10, 40), False),
        (stats.beta(0.05, 0.1, 10, 50), False),
    ],
    ids=lambda value: getattr(value, "dist", None) and name_of(value),
)
def test_a_table_is_never_quicker_and_keeps_its_accuracy(law, is_heavy):
    table, times = laws.from_scipy(law), np.maximum(law.ppf(LEVELS), 0)
    ours, sooner = survival(table, times), law.sf(times - 1e-5)
    assert (ours >= law.sf(times) - 1e-14).all()
    assert (ours <= sooner + np.minimum(1e-4, 0.01 * sooner) + 1e-14).all()
    assert (table.greatest, lacks_cgf(table)) == (law.support()[1], is_heavy)
    mean = law.expect(lambda x: x, lb=0) if law.support()[0] < 0 else law.mean()
    assert mean <= table.mean <= mean * (1.002 if np.isinf(law.var()) else 1.0005)
    assert np.allclose(arrays(laws.parse(describe(table, 0)))[1], arrays(table)[1], 1e-6, 0)


def test_a_discrete_law_keeps_its_values_when_moved_or_censored():
    moved = laws.from_scipy(stats.zipf(4, loc=10.1))
    assert survival(moved, np.arange(50) + 10.6) == pytest.approx(stats.zipf(4).sf(range(50)))
    assert lacks_cgf(moved)
    law = stats.skellam(9, 4)
    assert survival(laws.from_scipy(law), np.arange(30)) == pytest.approx(law.sf(range(30)))


def test_arrays_of_parameters_give_one_law_each():
    for family in (stats.gamma, stats.fisk):
        shapes, places = [3, 5, 3, 3], [0, 2, -1, 0]
        singles = [family(*own, scale=9) for own in zip(shapes, places, strict=True)]
        assert laws.from_scipy(family(shapes, places, scale=9)) == as_laws(singles)
    assert laws.from_scipy(stats.norm([5, 6], 1)) == laws.normal([5, 6], 1)


def test_a_users_own_class_is_not_taken_for_its_namesake():
    class Ramp(stats.rv_continuous):
        def _cdf(self, x):
            return (x / 10) ** 2

    assert laws.from_scipy(Ramp(a=0, b=10, name="expon")).mean == pytest.approx(20 / 3, rel=2e-4)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_random_variables():
    assert laws.from_scipy(stats.Normal(mu=[30, 40], sigma=3)) == laws.normal([30, 40], 3)
    assert laws.from_scipy(stats.Uniform(a=3, b=8)) == laws.uniform(3, 8)
    assert laws.from_scipy(stats.Binomial(n=9, p=0.4)).variance == pytest.approx(9 * 0.4 * 0.6)
    cut = stats.truncate(stats.Normal(mu=30, sigma=20), lb=10)
    assert laws.from_scipy(cut).cdf(35) == pytest.approx(cut.cdf(35), abs=1e-4)


def test_a_table_is_drawn_under_a_copula():
    law = stats.fisk(3, scale=30)
    draws = route_times(Copula(laws.from_scipy(law), 0.5), 1, range(20_000), np.array([0]))
    assert stats.kstest(draws, law.cdf).pvalue > 0.001


@pytest.mark.parametrize("cap", [10, 50, 2000])
def test_a_heavy_table_is_capped_as_a_whole(cap):
    law, t = stats.pareto(2.5, scale=20), 4 / cap
    stand_in = capped(table := laws.from_scipy(law), cap, np.array([0]))
    true = np.log1p(integrate.quad(lambda x: t * np.exp(t * x) * law.sf(x), 0, cap, points=[20])[0])
    assert true * (1 - 1e-9) <= stand_in.cgf(t) <= true * 1.01
    assert stand_in.mean == pytest.approx(capped_means(table, cap))


@pytest.mark.parametrize("law", [stats.pareto(1.8, scale=20), stats.gumbel_r(40, 9)], ids=name_of)
def test_bounds_and_probabilities_hold_for_the_true_law(law):
    network, deadline = network_of((0, 1, law), (1, 2, law)), 2 * law.ppf(0.99)
    late = 1 - integrate.quad(lambda p: law.cdf(deadline - law.ppf(p)), 0, law.cdf(deadline))[0]
    specs = ["chernoff", "fptas", "robust", "optimal"]
    rows = simroute.compare(network, 0, 2, deadline, specs, trips=2000).policies
    assert rows["late_bound"][:3].between(late, 1, inclusive="left").all()
    assert rows["late_bound"]["chernoff"] < 0.5
    assert (1 - rows["exact_on_time"]).between(late - 1e-6, late + 2e-4).all()
    assert abs(1 - rows["on_time"]["optimal"] - late) < share_tolerance(late, 2000)


def test_laws_of_every_kind_join_and_mix():
    given = [laws.constant([1, 2]), stats.expon(scale=3), "uniform(low=3, high=5)"]
    assert as_laws(given).mean.tolist() == [1, 2, 3, 4]
    assert laws.mixture([(0.5, given[1]), (0.5, given[2])]).mean == 3.5


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (stats.cauchy(30), "cauchy: its tail is too heavy"),
        (stats.levy(), "too heavy"),
        (stats.zipf(2.1), "over 100,000"),
        (stats.t(3, -5), "most of its times are negative"),
        (stats.gamma, "Freeze it"),
        (stats.gamma([1, -1]), "out of range"),
        (stats.gamma([[1, 2]]), "one number per edge"),
        (stats.multivariate_normal([1, 2]), "not a law"),
        ([stats.expon(), 30], "index 1: 30 is not a law"),
        (["gama(mean=1, sd=1)"], "index 0: .*Did you mean 'gamma'"),
        ({"law": "gamma"}, "not a law"),
        ([], "no laws"),
    ],
)
def test_what_is_no_law_is_explained(given, message):
    with pytest.raises(InputError, match=message):
        as_laws(given)

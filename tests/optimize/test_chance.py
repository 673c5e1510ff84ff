"""Linear equivalents and bandwidth packing, against enumeration."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import simroute
from simroute import InputError, laws
from simroute.optimize.chance import linearise, pack_bandwidth
from simroute.optimize.chance.coefficients import draws
from simroute.optimize.chance.iid_sums import iid_sum_cdf
from tests import support
from tests.support import network_of

SIZES = np.array([1.0, 1.7, 2.9, 4.1, 6.3])
COUNT = len(SIZES)
OUTCOMES = [(1, 0.5), (4, 0.3), (7, 0.2)]

#: The coefficients, and the cdf of the sum of those chosen.
FAMILIES = {
    "normal": (
        [stats.norm(size, math.sqrt(2 * size)) for size in SIZES],
        lambda x, b: stats.norm.cdf(b, SIZES @ x, math.sqrt(2 * SIZES @ x)),
    ),
    "hardly censored": (
        laws.normal(SIZES, np.sqrt(SIZES / 50)),
        lambda x, b: stats.norm.cdf(b, SIZES @ x, math.sqrt(SIZES @ x / 50)),
    ),
    "gamma": (
        laws.gamma(SIZES, np.sqrt(1.5 * SIZES)),
        lambda x, b: stats.gamma.cdf(b, SIZES @ x / 1.5, scale=1.5),
    ),
    "scipy's gamma": (
        [stats.expon(scale=0.8), *(stats.gamma(size, scale=0.8) for size in SIZES[1:])],
        lambda x, b: stats.gamma.cdf(b, SIZES @ x, scale=0.8),
    ),
    "uniform": (laws.uniform([0] * COUNT, 5), lambda x, b: stats.irwinhall.cdf(b / 5, sum(x))),
    "scipy's uniform": (
        [stats.uniform(1, 3)] * COUNT,
        lambda x, b: stats.irwinhall.cdf((b - sum(x)) / 3, sum(x)),
    ),
    "discrete": (
        laws.discrete([[1, 4, 7]] * COUNT, [0.5, 0.3, 0.2]),
        lambda x, b: support.discrete_on_time([OUTCOMES], [0] * sum(x), b),
    ),
    "poisson": (laws.poisson([3] * COUNT), lambda x, b: stats.poisson.cdf(b, 3 * sum(x))),
    "cauchy": (
        [stats.cauchy(2, 0.3)] * COUNT,
        lambda x, b: stats.cauchy.cdf(b, 2 * sum(x), 0.3 * sum(x)),
    ),
    "levy": (
        [stats.levy(scale=0.02)] * COUNT,
        lambda x, b: stats.levy.cdf(b, scale=0.02 * sum(x) ** 2),
    ),
    "centred normal": (
        [stats.norm(0, 4)] * COUNT,
        lambda x, b: stats.norm.cdf(b, 0, 4 * math.sqrt(sum(x))),
    ),
}


def vectors(length):
    return [np.array(bits, dtype=int) for bits in itertools.product((0, 1), repeat=length)]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("limit", "confidence", "extensions"),
    [(12, 0.9, []), (0, 0.3, [9]), (-2, 0.8, [2, 9.5, 16]), (11, 0.97, [-12, -4, 500])],
)
def test_the_equivalent_accepts_what_the_probability_does(family, limit, confidence, extensions):
    coefficients, cdf = FAMILIES[family]
    linear, verdicts = linearise(coefficients, limit, confidence, extensions), set()
    for x, y in itertools.product(vectors(COUNT), vectors(len(extensions))):
        b = limit + y @ extensions
        holds = y.sum() <= 1 and (cdf(x, b) if x.any() else b >= 0) >= confidence
        assert linear.accepts(x, y) == holds, (x, y)
        verdicts.add(bool(holds))
    assert True in verdicts


def test_a_skewed_stable_law_against_simulated_sums():
    law = stats.levy_stable(1.5, 0.7)
    most = int(linearise([law] * 20, 8, 0.9).limit)
    sums = law.rvs((most + 1, 40_000), random_state=0).cumsum(axis=0)
    within, one_more = (sums[-2:] <= 8).mean(axis=1)
    assert one_more - support.share_tolerance(0.9, 40_000) < 0.9
    assert within + support.share_tolerance(0.9, 40_000) > 0.9


@pytest.mark.parametrize(
    ("coefficients", "named"),
    [
        (laws.lognormal([3, 4], 1), "lognormal laws that differ"),
        (laws.gamma([3, 4], 1), "gamma laws with scales from 0.25 to 0.33"),
        (laws.exponential([3, 4], shift=[1, 2]), "gamma laws that differ or are shifted"),
        (laws.normal([4, 9], [2, 3]), "censoring at zero matters"),
        (laws.concatenate([laws.poisson(2), laws.discrete([1, 2])]), "discrete and poisson"),
        ([stats.norm(4, 2), stats.norm(9, 2)], "not proportional"),
        ([stats.norm(4, 2), stats.norm(0, 2)], "not proportional"),
        ([stats.laplace()] * 2, "laplace laws that can be negative"),
        ([stats.levy_stable(1.5, 0, loc=1)] * 2, "not strictly stable"),
        ([stats.poisson(2)], "not a continuous law"),
        ([stats.norm(1, -1)], "one valid number"),
        ([laws.gamma(2, 1)] * 2, "laws.concatenate"),
        ([], "one law per variable"),
    ],
)
def test_other_laws_are_refused_by_name(coefficients, named):
    with pytest.raises(InputError, match=named):
        linearise(coefficients, 10, 0.9)


@pytest.mark.parametrize("family", ["normal", "centred normal"])
def test_a_negative_limit_that_only_some_sums_reach_is_refused(family):
    with pytest.raises(InputError, match="no linear equivalent"):
        linearise(FAMILIES[family][0], -0.1, 0.2)
    beyond_reach = linearise(FAMILIES[family][0], -9, 0.2)
    assert all(FAMILIES[family][1](x, -9) < 0.2 for x in vectors(COUNT)[1:])
    assert not any(map(beyond_reach.accepts, vectors(COUNT)))


@pytest.mark.parametrize(
    ("law", "count", "b", "chance"),
    [
        (stats.uniform(), 2, 1, 0.5),
        (stats.uniform(2, 1), 8000, 20_030, stats.norm.cdf(30, 0, math.sqrt(8000 / 12))),
        (stats.expon(1), 3000, 6060, stats.gamma.cdf(3060, 3000)),
        (stats.chi2(1), 7, 9, stats.chi2.cdf(9, 7)),
        (stats.levy(1), 30, 9030, stats.levy.cdf(10)),
        (stats.uniform(), 900, 1, 0),
    ],
)
def test_sums_of_many_copies_against_closed_forms(law, count, b, chance):
    assert iid_sum_cdf(law, count, b) == pytest.approx(chance, abs=5e-6)


def packing_case(seed):
    rng = np.random.default_rng(seed)
    ends = support.random_ends(rng, 4, 8)
    network = network_of(*((*pair, laws.constant(1)) for pair in ends))
    demands = [tuple(rng.choice(4, 2, replace=False).tolist()) for _ in range(3)] + [(0, 3), (0, 2)]
    return network, rng.uniform(3, 14, len(ends)), demands, rng.uniform(1, 5, COUNT)


@pytest.mark.parametrize("samples", [None, 12])
@pytest.mark.parametrize("seed", range(8))
def test_bandwidth_packing_against_brute_force(seed, samples):
    network, capacity, demands, revenue = packing_case(seed)
    sizes, cdf = FAMILIES["normal" if seed % 2 else "gamma"]
    drawn, verdicts = np.maximum(draws(sizes, 12, 0), 0), {}

    def fits(routes):
        loads = Counter()
        for demand, route in enumerate(routes):
            loads.update(dict.fromkeys([] if route is None else route, 1 << demand))
        for edge, bits in loads.items() - verdicts.keys():
            x, b = bits >> np.arange(COUNT) & 1, capacity[edge]
            verdicts[edge, bits] = (np.mean(x @ drawn <= b) if samples else cdf(x, b)) >= 0.8
        return all(verdicts[load] for load in loads.items())

    ways = [[None, *support.simple_paths(network, *pair)] for pair in demands]
    best = max(
        revenue @ [route is not None for route in routes]
        for routes in filter(fits, itertools.product(*ways))
    )
    packing = pack_bandwidth(network, capacity, demands, sizes, revenue, 0.8, samples=samples)
    routes = [None if route is None else route.tolist() for route in packing.routes]
    assert (packing.revenue, packing.gap) == (pytest.approx(best), 0)
    assert fits(routes)
    assert all(route in own for route, own in zip(routes, ways, strict=True))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"capacity": -1}, r"capacity\[0\] is -1"),
        ({"capacity": "width"}, "unknown column"),
        ({"demands": [(0, 0)]}, "ends where it starts"),
        ({"demands": [(0, 1)] * 2}, "1 sizes for 2 demands"),
        ({"demands": [3]}, "pair of source and sink"),
        ({"confidence": 90}, "confidence is 90"),
        ({"samples": 2.5}, "samples is 2.5"),
        ({"demands": zip([0, 1], [3, 3], strict=True)}, "1 sizes for 2 demands"),
        ({"samples": 0}, "samples is 0"),
    ],
)
def test_bad_packing_input(change, message):
    given = {"capacity": 9, "demands": [(0, 3)], "revenue": 1, "confidence": 0.9}
    with pytest.raises(InputError, match=message):
        pack_bandwidth(simroute.grid(2), sizes=laws.gamma(2, 1), **given | change)

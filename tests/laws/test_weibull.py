"""Weibull times against SciPy, closed forms and numerical integration, up to the policies."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import simroute
from simroute import laws
from simroute.laws.capping import capped, capped_means
from simroute.laws.cgf import cumulants
from simroute.laws.scaling import scaled
from simroute.laws.table import arrays
from simroute.optimize.robust import Deviations
from tests.support import network_of, share_tolerance


def weibull(shape, scale, shift=0):
    return laws.parse(f"weibull(shape={shape}, scale={scale}, shift={shift})")


def cgf_by_sum(shape, scale, t):
    u = np.linspace(-80, 12, 40_001)
    return special.logsumexp(u - np.exp(u) + t * scale * np.exp(u / shape)) + np.log(u[1] - u[0])


@pytest.mark.parametrize("spread", [1e-12, 1e-4, 0.01, 0.3, 1, 4, 100])
def test_mean_and_sd_are_met(spread):
    law = laws.weibull(40, 30 * spread, shift=10)
    assert (law.mean.item(), law.sd.item()) == pytest.approx((40, 30 * spread), rel=1e-8, abs=0)


def test_the_ends_of_the_family():
    fitted = stats.weibull_min(2.5, 4, 30)
    assert laws.weibull(fitted.mean(), fitted.std(), 4).cdf(25) == pytest.approx(fitted.cdf(25))
    assert laws.weibull([7, 7], [0, 1e-20], 2) == laws.constant([7, 7])
    assert weibull(1, 5) == laws.exponential(5)
    assert scaled(weibull(3, 5, 1), 2) == weibull(3, 10, 2)


@pytest.mark.parametrize("t", [-30, -1, 1e-3, 1, 30, 1e4, 1e7])
def test_cgf_is_rayleighs_at_shape_2(t):
    rise = np.sqrt(np.pi) * t / 2
    true = np.log1p(rise * special.erfcx(-t / 2)) if t < 40 else t * t / 4 + np.log(2 * rise)
    assert cumulants(*arrays(weibull(2, 1)), 0, t)[0] == pytest.approx(true, rel=1e-10)


@pytest.mark.parametrize("shape", [0.2, 0.9, 1.02, 1.5, 8, 60])
def test_cgf_of_any_shape(shape):
    for t in (-20, -0.01, *((0.01, 0.5) if shape > 1 else ())):
        found = cumulants(*arrays(weibull(shape, 2)), 0, t)[0]
        assert found == pytest.approx(cgf_by_sum(shape, 2, t), abs=1e-9)


@pytest.mark.parametrize("shape", [0.2, 0.6, 0.99])
@pytest.mark.parametrize("cap", [3, 40, 900])
def test_a_capped_heavy_tail_keeps_its_mean_and_rounds_its_cgf_up(shape, cap):
    law, survival, t = weibull(shape, 10, 1), stats.weibull_min(shape, 1, 10).sf, 3 / cap
    stand_in = capped(law, cap, np.array([0]))
    assert stand_in.mean == pytest.approx(1 + integrate.quad(survival, 1, cap)[0], rel=1e-7)
    assert stand_in.mean == pytest.approx(capped_means(law, cap))
    true = np.log(np.exp(t) + integrate.quad(lambda x: t * np.exp(t * x) * survival(x), 1, cap)[0])
    assert true * (1 - 1e-7) <= stand_in.cgf(t) <= true * 1.01


@pytest.mark.parametrize("shape", [0.6, 1.5, 2, 2.3, 3, 10])
def test_deviations_are_the_suprema(shape):
    law, slopes = weibull(shape, 1), np.geomspace(0.01, 100, 60)
    found = Deviations.from_laws(law)

    def supremum(sign):
        excess = [cgf_by_sum(shape, 1, t) - t * law.mean.item() for t in sign * slopes]
        return np.sqrt(max(law.variance.item(), *(2 * np.array(excess) / slopes**2)))

    forward = np.inf if shape < 2 else np.sqrt(0.5) if shape == 2 else supremum(1)
    assert found.forward == pytest.approx(forward, rel=2e-3)
    assert found.backward == pytest.approx(supremum(-1), rel=2e-3)


@pytest.mark.parametrize("shape", [0.7, 1.5, 4])
def test_policies_promise_what_the_true_law_gives(shape):
    first, second = stats.weibull_min(shape, 5, 20), stats.weibull_min(shape, 0, 30)
    deadline = first.mean() + second.mean() + 2.5 * np.hypot(first.std(), second.std())
    true = integrate.quad(lambda p: second.cdf(deadline - first.ppf(p)), 0, first.cdf(deadline))[0]
    network = network_of((0, 1, first), (1, 2, second), (0, 2, laws.uniform(0, 3 * deadline)))
    specs = ["chernoff", "olfc", "robust", "optimal", "cheapest:cost=mean,confidence=0.9"]
    rows = simroute.compare(network, 0, 2, deadline, specs, trips=2000).policies
    assert rows["exact_on_time"].dropna().tolist() == pytest.approx([true] * 4, abs=2e-4)
    assert np.abs(rows["on_time"] - true).max() < share_tolerance(true, 2000)
    assert rows["late_bound"][:3].between(1 - true, 0.9).all()
    if shape > 1:
        logs = [
            cgf_by_sum(shape, 20, t) + cgf_by_sum(shape, 30, t) + t * (5 - deadline)
            for t in np.geomspace(0.01, 0.5, 100)
        ]
        assert rows["late_bound"]["chernoff"] == pytest.approx(np.exp(min(logs)), rel=5e-3)


def test_entropic_risk_is_exact_or_said_to_be_infinite():
    light, heavy = (
        simroute.route(network_of((0, 1, weibull(shape, 20))), 0, 1, 60, "entropic:alpha=15")
        for shape in (1.5, 0.8)
    )
    assert light["objective"] == pytest.approx(15 * cgf_by_sum(1.5, 20, 1 / 15))
    assert "infinite" in " ".join(heavy["notes"])

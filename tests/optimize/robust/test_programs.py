import itertools
import math
import operator

import cvxpy as cp
import numpy as np
import pytest
from scipy import stats

from simroute import InfeasibleError, InputError, SolveError, laws
from simroute.optimize.robust import ChanceProgram, Deviations, robust_constraints
from tests.support import share_tolerance


def least_limits(coefficients, deviations, **options):
    limit = cp.Variable(len(np.atleast_2d(coefficients)))
    constraints = robust_constraints(coefficients, limit, deviations, **options)
    cp.Problem(cp.Minimize(cp.sum(limit)), constraints).solve(cp.CLARABEL)
    return limit.value


def worst_over_the_set(row, deviations, budget, norm, support):
    """The paper's sets (8) and (14), as they are defined."""
    count = len(row)
    up, down = cp.Variable(count, nonneg=True), cp.Variable(count, nonneg=True)
    size = up / deviations.forward + down / deviations.backward
    if norm == "l1-linf":
        radius = cp.maximum(cp.sum(size) / math.sqrt(count), cp.max(size))
    else:
        radius = min(count ** (0.5 - 1 / norm), 1) * cp.norm(size, norm)
    outcome = deviations.mean + up - down
    ends = np.clip([deviations.least, deviations.greatest], -1e3, 1e3)
    within = [outcome >= ends[0], outcome <= ends[1]] if support else []
    return cp.Problem(cp.Maximize(row @ outcome), [radius <= budget, *within]).solve(cp.CLARABEL)


@pytest.mark.parametrize("support", [False, True])
@pytest.mark.parametrize("norm", [1, 1.5, 2, 3, math.inf, "l1-linf"])
def test_the_counterpart_is_the_worst_case_over_the_set(norm, support):
    rng = np.random.default_rng(3)
    mean, rows = rng.normal(size=5), rng.normal(size=(2, 5))
    deviations = Deviations(
        *rng.uniform(0.3, 2, (2, 5)),
        mean=mean,
        least=mean - [1, 0.2, math.inf, 3, 0.5],
        greatest=mean + np.array([0.4, math.inf, 2, 1, 4]),
    )
    found = least_limits(rows.tolist(), deviations, budget=1.7, norm=norm, support=support)
    expected = [worst_over_the_set(row, deviations, 1.7, norm, support) for row in rows]
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("tail", ["gaussian", "exponential", "cantelli"])
@pytest.mark.parametrize("risk", [0.3, 0.02, 0])
def test_the_bound_holds_over_every_outcome(tail, risk):
    rng = np.random.default_rng(1)
    chance, row = rng.uniform(0.02, 0.6, 14), rng.normal(size=14)
    law = laws.discrete(np.tile([0, 1], (14, 1)), np.c_[1 - chance, chance])
    (limit,) = least_limits(row, Deviations.from_laws(law, tail), risk=risk)
    outcomes = np.array(list(itertools.product([0, 1], repeat=14)))
    masses = np.where(outcomes, chance, 1 - chance).prod(axis=1)
    assert masses[outcomes @ row > limit + 1e-6].sum() <= risk
    assert row @ chance < limit <= row.clip(0).sum() + 1e-6


def test_gamma_laws_need_an_exponential_tail():
    law = laws.exponential([2, 2, 2])
    with pytest.raises(InputError, match="tail='exponential'"):
        least_limits(np.ones(3), Deviations.from_laws(law), risk=0.01)
    deviations = Deviations.from_laws(law, "exponential")
    (limit,) = least_limits(np.ones(3), deviations, risk=0.01)
    assert limit == pytest.approx(6 + math.log(200) * deviations.forward.sum())
    assert stats.gamma.sf(limit, 3, scale=2) < 0.01
    with pytest.raises(InputError, match="add linearly"):
        least_limits(np.ones(3), deviations, risk=0.01, norm=2)


def test_soft_constraints_keep_a_linear_rule_feasible():
    """The paper's example (31): the rule meets both halfway."""
    slopes, budget = np.array([3.0, -4.0]), math.sqrt(-2 * math.log(1e-7))
    for risk in (1e-7, None):
        program = ChanceProgram(Deviations([1, 1], 1))
        rule, ceiling = program.recourse(), cp.Variable()
        program.require(rule >= 0, rule >= slopes @ program.uncertain, risk=risk)
        program.require(rule <= ceiling, budget=0)
        if risk:
            assert program.solve(cp.Minimize(ceiling)) == pytest.approx(budget * 5 / 2)
        else:
            with pytest.raises(InfeasibleError, match="infeasible"):
                program.solve(cp.Minimize(ceiling))


def inventory(stages):
    """Each period's order is placed before its demand is known, unless `stages` say otherwise."""
    program = ChanceProgram(Deviations.from_laws(laws.uniform([0] * 4, 20)), stages)
    orders = cp.hstack([program.recourse(stage=period) for period in range(4)])
    stock, room = cp.cumsum(orders - program.uncertain), cp.Variable()
    program.require(stock >= 0, stock <= room, orders >= 0, risk=0.2, jointly=True)
    return program, orders, stock, program.solve(cp.Minimize(room))


def test_rules_see_the_past_and_not_the_future():
    program, orders, stock, room = inventory([1, 2, 3, 4])
    assert room == pytest.approx(20, abs=1e-4)
    assert inventory(0)[3] == pytest.approx(0, abs=1e-4)
    assert inventory(9)[3] > 50
    for demand in np.random.default_rng(0).uniform(0, 20, (10, 4)):
        program.uncertain.value = demand
        assert orders.value == pytest.approx([20, *demand[:3]], abs=1e-3)
        assert stock.value == pytest.approx(20 - demand, abs=1e-3)


@pytest.mark.parametrize("jointly", [False, True])
def test_uncertain_coefficients_and_the_bonferroni_split(jointly):
    program = ChanceProgram(Deviations.from_laws(laws.normal([50, 60, 70], [2, 5, 3])))
    amount = cp.Variable(3)
    program.require(cp.multiply(program.uncertain, amount) <= 100, risk=0.3, jointly=jointly)
    program.solve(cp.Maximize(cp.sum(amount)))
    budget = math.sqrt(-2 * math.log(0.1 if jointly else 0.3))
    assert amount.value == pytest.approx(100 / ([50, 60, 70] + budget * np.array([2, 5, 3])))
    draws = np.random.default_rng(0).normal([50, 60, 70], [2, 5, 3], (20_000, 3))
    failed = (draws * amount.value > 100).any(axis=1).mean()
    assert failed == pytest.approx(1 - stats.norm.cdf(budget) ** 3, abs=share_tolerance(0.2, 2e4))


def test_equalities_hold_for_every_outcome_and_integers_are_served():
    program = ChanceProgram(Deviations.from_support([1, 2], 0, [3, 4.5]), norm="l1-linf")
    total, lorries = program.recourse(), cp.Variable(integer=True)
    program.require(total == cp.sum(program.uncertain), total <= 2 * lorries, risk=1e-9)
    assert program.solve(cp.Minimize(lorries)) == 4
    program.uncertain.value = np.array([0.5, 4])
    assert total.value == pytest.approx(4.5)


@pytest.mark.parametrize("relation", [operator.eq, operator.ge])
@pytest.mark.parametrize("other", [0, 1])
def test_a_constant_quantity_needs_no_guard(relation, other):
    program, x = ChanceProgram(Deviations([0, other], [0, other], mean=3)), cp.Variable()
    program.require(relation(x, program.uncertain[0]))
    assert program.solve(cp.Minimize(x)) == pytest.approx(3)


def test_a_failed_solve_leaves_no_number():
    program, limit = ChanceProgram(Deviations([1, 2], 1)), cp.Variable()
    program.require(cp.sum(program.uncertain) <= limit, risk=0.1)
    assert program.solve(cp.Minimize(limit)) == pytest.approx(math.sqrt(10 * math.log(10)))
    unreachable = {"tol_feas": 1e-30, "tol_gap_abs": 1e-30, "tol_gap_rel": 1e-30}
    for options in ({"max_iter": 2}, unreachable, {"solver": "SCIPY"}):
        with pytest.raises(SolveError, match="not solved"):
            program.solve(cp.Minimize(limit), **options)
        assert limit.value is None
    with pytest.raises(SolveError, match="unbounded"):
        program.solve(cp.Maximize(limit))


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda p, z, x: p.require(z[0] * p.recourse() <= 1, risk=0.1), "not linear"),
        (lambda p, z, x: p.require(cp.square(z) <= x, risk=0.1), "not linear"),
        (lambda p, z, x: p.require(cp.abs(x) <= z, risk=0.1), "not linear"),
        (lambda p, z, x: p.require(cp.SOC(z[0], x), risk=0.1), "Write it with"),
        (lambda p, z, x: p.require([z <= x]), "Unpack"),
        (lambda p, z, x: p.require(z <= x, risk=0.1, budget=2), "either"),
        (lambda p, z, x: p.require(z <= x, jointly=True), "splits a risk"),
        (lambda p, z, x: p.solve(cp.Minimize(z @ x)), "objective is uncertain"),
        (lambda p, z, x: p.recourse(1.5), "size is 1.5"),
        (lambda p, z, x: p.require(z <= x, risk="low"), "risk is 'low'"),
        (lambda p, z, x: ChanceProgram(laws.uniform(0, 1)), "Deviations.from_laws"),
        (lambda p, z, x: Deviations(1, 1).risk(1, -2), "constraints is -2"),
        (lambda p, z, x: robust_constraints([], 1, Deviations(1, 1), risk=0.1), "empty"),
        (lambda p, z, x: robust_constraints(math.nan, 1, Deviations(1, 1), risk=0.1), "nan"),
        (lambda p, z, x: p.solve(cp.sum(x)), "Minimize"),
        (lambda p, z, x: p.solve(cp.Maximize(cp.norm(x))), "not convex"),
        (lambda p, z, x: robust_constraints(x, 1, Deviations(1, 1), risk=0.1), "shape"),
        (lambda p, z, x: robust_constraints(1, x, Deviations(1, 1), risk=0.1), "2 limits"),
        (lambda p, z, x: robust_constraints(1, 1, Deviations(1, 1)), "either"),
        (lambda p, z, x: robust_constraints(1, 1, Deviations(1, 1), risk=0.1, norm=0.5), "norm"),
    ],
)
def test_bad_input(misuse, message):
    program = ChanceProgram(Deviations([1, 2], 1))
    with pytest.raises(InputError, match=message):
        misuse(program, program.uncertain, cp.Variable(2))

"""The solvers over linear oracles, against enumeration."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import simroute
from simroute import InfeasibleError, InputError, laws
from simroute.optimize import oracles
from tests import support
from tests.optimize.test_chernoff import discrete_bound, gamma_bound

EDGES = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (0, 2), (1, 3), (1, 3), (2, 2)]


def subsets(count):
    sizes = range(count + 1)
    return [list(items) for size in sizes for items in itertools.combinations(range(count), size)]


def trees(rng):
    def spans(items):
        return len(items) == 4 and nx.is_tree(nx.MultiGraph(EDGES[item] for item in items))

    return oracles.SpanningTree(EDGES), list(filter(spans, subsets(len(EDGES))))


def assignments(rng):
    pairs = list(itertools.product("abc", range(4)))[1:-1]
    return oracles.Assignment(pairs), [
        list(items)
        for items in itertools.combinations(range(len(pairs)), 3)
        if all(len({pairs[item][side] for item in items}) == 3 for side in (0, 1))
    ]


def programs(rng):
    matrix = rng.integers(1, 6, (2, 6))
    return oracles.BinaryProgram(matrix, low=8, high=[np.inf, 14]), [
        items
        for items in subsets(6)
        if (sums := matrix[:, items].sum(axis=1)).min() >= 8 and sums[1] <= 14
    ]


def covers(rng):
    edges = [*itertools.pairwise(range(8)), *rng.integers(8, size=(4, 2)).tolist()]
    return oracles.VertexCover(edges), [
        items for items in subsets(8) if all(a in items or b in items for a, b in edges)
    ]


def moments(rng, size):
    mean = rng.uniform(1, 10, size) * (rng.random(size) > 0.1)
    return mean, rng.uniform(0, 150, size) / (1 + mean) * (rng.random(size) > 0.25)


CASES = [(trees, 7), (assignments, 7), (programs, 2)]
EXACT = [(problem, seed) for problem, seeds in CASES for seed in range(seeds)]


@pytest.mark.parametrize(("problem", "seed"), EXACT)
@pytest.mark.parametrize(
    ("make_law", "bound_of"),
    [(support.gamma_law, gamma_bound), (support.whole_seconds_law, discrete_bound)],
)
def test_chernoff(problem, seed, make_law, bound_of):
    rng = np.random.default_rng(seed)
    oracle, solutions = problem(rng)
    made, facts = zip(*(make_law(rng, m) for m in rng.uniform(4, 8, oracle.size)), strict=True)
    costs = laws.concatenate(made)
    budget = min(costs.mean[items].sum() for items in solutions) * rng.uniform(0.95, 1.6) + 0.01
    best = oracles.chernoff(oracle, costs, budget)
    local = oracles.chernoff(oracle, costs, budget, search="alternate")
    least = min(bound_of(facts, items, budget) for items in solutions)
    assert best.late_bound == pytest.approx(least, rel=1e-6)
    for choice in (best, local):
        assert choice.items.tolist() in solutions
        assert choice.late_bound == pytest.approx(bound_of(facts, choice.items, budget), rel=1e-6)


@pytest.mark.parametrize("problem", [trees, covers])
@pytest.mark.parametrize("seed", range(10))
def test_no_bound_is_below_the_truth_for_any_family(problem, seed):
    rng = np.random.default_rng(seed)
    oracle, solutions = problem(rng)
    costs = laws.concatenate([support.any_law(rng, m)[0] for m in rng.uniform(4, 8, oracle.size)])
    choice = oracles.chernoff(oracle, costs, 45)
    assert choice.items.tolist() in solutions
    assert 1 - simroute.Independent(costs).on_time(choice.items, 45) <= choice.late_bound < 1


@pytest.mark.parametrize(("problem", "seed"), EXACT + [(covers, seed) for seed in range(12)])
def test_mean_risk_and_tail(problem, seed):
    rng = np.random.default_rng(seed)
    oracle, solutions = problem(rng)
    mean, variance = moments(rng, oracle.size)
    points = [(mean[items].sum(), math.sqrt(variance[items].sum())) for items in solutions]
    factor, c = getattr(oracle, "factor", 1), rng.uniform(0, 4)
    budget = factor * min(points)[0] * rng.uniform(1.1, 1.6) + 0.01
    best_score = max((budget - m) / sd if sd else math.inf for m, sd in points if m <= budget)
    least = min(m + c * sd for m, sd in points)
    methods = [("hull", 0), ("level-sets", 0.01), ("sweep", 0.05)]
    methods = methods[:1] if problem is programs else methods  # HiGHS is slow to start.
    for method, eps in [(None, 0.01)] if factor > 1 else methods:
        risk = oracles.mean_risk(oracle, mean, variance, c, eps=eps, method=method)
        tail = oracles.tail(oracle, mean, variance, budget, eps=eps, method=method)
        assert risk.items.tolist() in solutions
        assert tail.items.tolist() in solutions
        assert risk.objective * (1 - risk.gap - 1e-9) <= least <= risk.objective * (1 + 1e-9)
        assert 1 - risk.gap >= 1 / (factor * (1 + eps)) - 1e-9
        assert tail.gap == 1 or best_score * (1 - tail.gap - 1e-9) <= tail.objective
        assert factor > 1 or tail.gap <= eps + 1e-9


@pytest.mark.parametrize("seed", range(10))
def test_the_sweep_keeps_theorem_6_with_the_worst_oracle_allowed(seed):
    rng = np.random.default_rng(seed)
    _, solutions = trees(rng)
    vectors = np.array([np.isin(range(len(EDGES)), items) for items in solutions])
    mean, variance = rng.uniform(4, 6, len(EDGES)), rng.uniform(1, 9, len(EDGES))

    def careless(weights):
        totals = vectors @ weights
        return vectors[np.where(totals <= careless.factor * totals.min(), totals, -1).argmax()]

    careless.factor, eps, budget = 1.03, 0.3, 36
    best = ((budget - vectors @ mean) / np.sqrt(vectors @ variance)).max()
    promised = math.sqrt(1 - (careless.factor - (1 - eps**2 / 4)) / ((2 + eps) * eps / 4))
    choice = oracles.tail(careless, mean, variance, budget, eps=eps)
    assert choice.objective >= best * (1 - choice.gap) >= best * promised


@pytest.mark.parametrize("seed", range(8))
def test_gaussian_costs(seed):
    rng = np.random.default_rng(seed)
    oracle, solutions = assignments(rng)
    mean, sd = rng.uniform(50, 60, oracle.size), rng.uniform(1, 6, oracle.size)
    totals = stats.norm(*np.array([(mean[x].sum(), math.hypot(*sd[x])) for x in solutions]).T)
    closed = oracles.gaussian_chernoff(oracle, mean, sd**2, 175)
    searched = oracles.chernoff(oracle, laws.normal(mean, sd), 175)
    assert closed.on_time_estimate == pytest.approx(totals.cdf(175).max())
    assert (closed.late_bound, closed.t) == pytest.approx((searched.late_bound, searched.t), 1e-5)
    gaussian = oracles.value_at_risk(oracle, mean, sd**2, 0.9, eps=0)
    cantelli = oracles.value_at_risk(oracle, mean, sd**2, 0.9, tail="cantelli", eps=0)
    assert gaussian.objective == pytest.approx(totals.ppf(0.9).min())
    assert cantelli.objective == pytest.approx((totals.mean() + 3 * totals.std()).min())
    assert cantelli.late_bound == pytest.approx(0.1)


def test_over_paths_the_solvers_agree_with_the_policies():
    grid = simroute.grid(6)
    paths, costs = oracles.Paths(grid, 0, 35), grid.traffic.laws
    for choice, policy in (
        (oracles.chernoff(paths, costs, 330), "chernoff"),
        (oracles.tail(paths, costs.mean, costs.variance, 330), "fptas"),
    ):
        answer = simroute.route(grid, 0, 35, 330, policy)
        assert paths.route(choice.items).tolist() == answer["edges"]
        assert choice.late_bound == pytest.approx(answer["late_bound"])


def trails(network, node, used=()):
    """The ways to the last node that use no edge twice."""
    if node == len(network.node_ids) - 1:
        yield list(used)
        return
    for edge in set(network.out_edges(node)) - set(used):
        yield from trails(network, network.head[edge], (*used, edge))


@pytest.mark.parametrize("seed", range(15))
def test_correlation_between_consecutive_edges(seed):
    rng = np.random.default_rng(seed)
    network, _ = support.random_network(rng, support.gamma_law, nodes=5, edges=10)
    costs, follows = network.traffic.laws, network.head[:, None] == network.tail
    given = {(e, f): rng.uniform(-0.5, 0.5) for e, f in np.argwhere(follows).tolist()}

    def cost(route):
        shared = sum(given[e, f] * costs.sd[e] * costs.sd[f] for e, f in itertools.pairwise(route))
        return costs.mean[route].sum() + 3 * math.sqrt(costs.variance[route].sum() + 2 * shared)

    turns = oracles.CorrelatedPaths(network, 0, 4, given)
    choice = oracles.mean_risk(turns, turns.mean, turns.variance, 3, eps=0)
    assert choice.objective == pytest.approx(min(map(cost, trails(network, 0))))
    assert choice.objective == pytest.approx(cost(turns.route(choice.items).tolist()))


@pytest.mark.parametrize(
    "oracle",
    [
        oracles.SpanningTree([(0, 1), (2, 3), (3, 4)]),
        oracles.Assignment([("a", 0), ("b", 0), ("c", 1), ("c", 2)]),
        oracles.BinaryProgram([2, 2, 2], low=3, high=3),
    ],
)
def test_an_infeasible_problem_is_an_error(oracle):
    with pytest.raises(InfeasibleError):
        oracles.mean_risk(oracle, np.ones(oracle.size), 1)


TREE, COVER = oracles.SpanningTree(EDGES[:3]), oracles.VertexCover(EDGES[:2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: oracles.mean_risk(TREE, [1, 2], 1), "2 costs for the oracle's 3 items"),
        (lambda: oracles.mean_risk(TREE, [1, 2, 3], [1, -1, 1]), r"variance\[1\] is -1"),
        (lambda: oracles.mean_risk(TREE, [1, 2, 3], 1, method="hul"), "Did you mean 'hull'"),
        (lambda: oracles.mean_risk(COVER, [1, 2, 3], 1, method="hull"), "needs an exact oracle"),
        (lambda: oracles.mean_risk(COVER, [1, 2, 3], 1, eps=0), "eps is 0"),
        (lambda: oracles.mean_risk(lambda weights: [0, 2], [1, 2, 3], 1), "a 0 or a 1 for each"),
        (lambda: oracles.value_at_risk(TREE, [1, 2, 3], 1, 0.2), "would seek risk"),
        (lambda: oracles.chernoff(TREE, [1, 2, 3], 9), "one law per item"),
        (lambda: oracles.SpanningTree(nx.grid_2d_graph(2, 3)), "edges is a graph"),
        (lambda: oracles.CorrelatedPaths(simroute.grid(3), 0, 8, {1: 0.2}), "has the key 1"),
        (lambda: oracles.BinaryProgram([[1, 1]], low=[1, 2]), "malformed"),
        (lambda: oracles.CorrelatedPaths(simroute.grid(3), 0, 8, -0.9), "negative variance"),
        (lambda: oracles.CorrelatedPaths(simroute.grid(3), 0, 8, {(0, 0): 0.2}), "not follow"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()

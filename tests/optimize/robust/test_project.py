import itertools
import math

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from benchmarks.robust_tables import TABLE_4, TABLE_5, grid_project
from simroute import InfeasibleError, InputError, laws
from simroute.optimize.robust import Deviations, Project
from tests.support import share_tolerance


# The benchmark checks every row of both tables.
@pytest.mark.parametrize(("height", "width", "cost"), TABLE_4[:2])
def test_table_4(height, width, cost):
    project = grid_project(height, width)
    robust = project.robust(0.01)
    assert robust.cost == pytest.approx(cost, abs=0.05)
    assert project.late_share(robust.resources, 10_000) <= robust.late_bound == pytest.approx(0.01)
    assert project.worst_case().cost == pytest.approx(25 * len(robust.resources))
    if height == 6:
        assert project.standard_deviation(0.01).cost == pytest.approx(950, abs=0.05)


@pytest.mark.parametrize(("budget", "cost"), [TABLE_5[row][:2] for row in (0, 1, 5, 7)])
def test_table_5(budget, cost):
    project = grid_project(6, 4)
    robust = project.robust(budget=budget)
    assert robust.cost == pytest.approx(cost, abs=0.15)
    assert project.late_share(robust.resources, 10_000) < robust.late_bound


@pytest.mark.parametrize("seed", range(3))
def test_any_graph_against_every_outcome(seed):
    """Several starts and ends, parallel activities, and units far from 1."""
    rng, unit = np.random.default_rng(seed), 1000.0 ** (seed % 3 - 1)
    arcs = [tuple(sorted(rng.choice(list("abcdefg"), 2, replace=False))) for _ in range(8)]
    graph = nx.MultiDiGraph([(*arc, index) for index, arc in enumerate(arcs)])
    paths = np.array(
        [
            np.isin(range(8), [key for *_, key in path])
            for start, end in itertools.permutations(graph, 2)
            for path in nx.all_simple_edge_paths(graph, start, end)
        ]
    )
    quick, delay = rng.uniform(10, 20, 8) * unit, rng.uniform(2, 9, 8) * unit
    cost, saving, deadline = rng.uniform(1, 5, 8), rng.uniform(0.5, 1, 8), (paths @ quick).max()
    law = laws.discrete(np.c_[quick, quick + delay], [0.7, 0.3])
    project = Project(arcs, law, deadline, most=delay / saving, cost=cost, saving=saving)
    delayed = np.array(list(itertools.product([0, 1], repeat=8)))
    masses = np.where(delayed, 0.3, 0.7).prod(axis=1)

    def late(resources):
        finish = ((quick + delayed * delay - saving * resources) @ paths.T).max(axis=1)
        return masses[finish > deadline * (1 + 1e-6)].sum()

    bounds = np.c_[np.zeros(8), delay / saving]
    surest = linprog(cost, -saving * paths, deadline - paths @ (quick + delay), bounds=bounds).fun
    # So many samples meet every path with all of its activities delayed.
    for sure in (project.worst_case(), project.sampled(5000), project.robust(0)):
        assert (sure.cost, late(sure.resources)) == (pytest.approx(surest, rel=1e-5), 0)
    for allocation in (project.robust(0.5), project.standard_deviation(0.5)):
        assert late(allocation.resources) <= allocation.late_bound == pytest.approx(0.5)
        assert allocation.cost <= surest * (1 + 1e-5)
    few = project.sampled(3, seed)
    assert few.cost <= surest * (1 + 1e-9) and few.late_bound is None
    exact = late(few.resources)
    simulated = project.late_share(few.resources, 20_000)
    assert simulated == pytest.approx(exact, abs=share_tolerance(exact, 20_000))


def test_unbounded_durations():
    chain, law = nx.path_graph(4, nx.DiGraph), laws.gamma([30] * 3, 3, 20)
    project = Project(chain, law, 95, most=20)
    with pytest.raises(InputError, match="infinite deviation"):
        project.robust(0.05)
    with pytest.raises(InfeasibleError, match="in the worst case"):
        project.worst_case()
    allocation = project.robust(0.05, deviations=Deviations.from_laws(law, "exponential"))
    assert project.late_share(allocation.resources, 5000) < 0.05 < project.late_share(0, 5000)


def test_an_impossible_deadline_is_an_error():
    project = Project([(0, 1), (1, 2)], laws.uniform(10, 20), 25, most=3)
    for model in (lambda: project.robust(0.01), project.worst_case, lambda: project.sampled(100)):
        with pytest.raises(InfeasibleError, match="deadline of 25"):
            model()


def make(activities=((0, 1),), durations=None, deadline=9, most=1):
    return Project(activities, durations or laws.uniform(5, 10), deadline, most=most)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: make([("a", "b"), ("b", "a")]), "cycle: 'b' → 'a' → 'b'"),
        (lambda: make([]), "no activities"),
        (lambda: make(["ab"]), "no pair"),
        (lambda: make(nx.path_graph(3)), "undirected"),
        (lambda: make(durations=laws.constant([5, 6])), "durations is"),
        (lambda: make(deadline=math.nan), "deadline is nan"),
        (lambda: make(most=-1), "most is -1"),
        (lambda: make(most=6), "less than the 6"),
        (lambda: make().sampled(0), "samples is 0"),
        (lambda: make().late_share([1, 2]), "resources has shape"),
        (lambda: make().robust(), "either"),
        (lambda: make().robust(0.1, deviations=Deviations([1, 1], 1)), "2 deviations"),
    ],
)
def test_bad_input(misuse, message):
    with pytest.raises(InputError, match=message):
        misuse()

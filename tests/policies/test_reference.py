"""The independent reference answers."""

import json
from functools import cache

import pytest
from simroute_policies.entropic import Entropic

import simroute
from tests.support import MANHATTAN, SHARED, fork, needs_shared, share_tolerance


@cache
def manhattan(file):
    return simroute.read_network(MANHATTAN / file)


def solver(number, file, **options):
    trip = json.loads((SHARED / "reference" / "manhattan.json").read_text())[number]
    ends, known = (trip["from"], trip["to"]), trip[file]
    return known, lambda policy: simroute.route(
        manhattan(file), *ends, known["deadline"], policy, **options
    )


@needs_shared
@pytest.mark.parametrize("number", range(5))
def test_gamma_edges(number):
    known, solve = solver(number, "edges.csv")
    assert solve("expected")["exact_on_time"] == pytest.approx(
        known["least_mean_on_time"], abs=1e-5
    )
    for policy, key, tolerance in (
        ("expected", "least_mean", 1e-5),
        ("chernoff", "chernoff_global_bound", 1e-5),
        ("olfc", "chernoff_global_bound", 1e-5),
        ("chernoff:search=alternate", "chernoff_alternating_bound", 1e-5),
        ("fptas:eps=0", "best_z", 1e-5),
        ("fptas", "best_z", 1e-3),
        ("fptas:method=level-sets", "best_z", 1e-3),
        ("mean-risk:c=2,eps=0", "least_mean_plus_2sd", 1e-5),
        ("mean-risk:c=2,method=level-sets", "least_mean_plus_2sd", 1e-3),
    ):
        assert solve(policy)["objective"] == pytest.approx(known[key], rel=tolerance), policy
    assert solve("fptas")["details"]["searches"] <= 6


@needs_shared
@pytest.mark.parametrize("number", range(5))
def test_hourly_observations(number):
    known, solve = solver(number, "edges_hourly.csv")
    answer = solve("cvar:tail=0.125")
    assert (answer["objective"], answer["gap"]) == pytest.approx((known["least_cvar_tail_0125"], 0))
    answer = solve(Entropic(alpha=60))
    assert answer["objective"] == pytest.approx(known["least_entropic_alpha_60"])
    assert answer["gap"] == 0

    known, solve = solver(number, "edges_hourly.csv", independent=True)
    least, fixed, adaptive = (
        solve(p)["exact_on_time"] for p in ("expected", "best-path", "optimal")
    )
    assert least == pytest.approx(known["independent_least_mean_on_time"], abs=1e-5)
    assert adaptive == pytest.approx(known["independent_optimal_on_time"], abs=1e-5)
    assert least <= fixed <= adaptive + 1e-7


@needs_shared
def test_the_papers_methods_on_hourly_observations():
    known, solve = solver(1, "edges_hourly.csv")
    for method in ("monolithic", "subgradient", "subgradient-lp", "aggregation", "aggregation-lp"):
        answer = solve(f"cvar:tail=0.125,method={method}")
        assert answer["objective"] == pytest.approx(known["least_cvar_tail_0125"]), method
    for method in ("subgradient", "subgradient-lp", "exponential"):
        answer = solve(Entropic(alpha=60, method=method))
        assert answer["objective"] == pytest.approx(known["least_entropic_alpha_60"]), method


@needs_shared
def test_the_optimum_agrees_with_its_simulation_among_zero_time_cycles():
    results = simroute.compare(
        manhattan("edges_hourly.csv"), 2731, 3524, 360, ["optimal"], trips=20_000, independent=True
    )
    assert results.policies["on_time"].item() == pytest.approx(
        0.704328, abs=share_tolerance(0.7, 20_000)
    )


def test_the_fork():
    known = {"expected": 0.6, "chernoff": 0.6, "best-path": 0.6, "olfc": 0.8, "optimal": 0.8}
    rows = simroute.compare(fork(), "s", "d", 8, list(known), trips=10_000).policies
    assert rows["on_time"].to_dict() == pytest.approx(known, abs=share_tolerance(0.6, 10_000))
    assert rows["exact_on_time"].dropna().tolist() == pytest.approx([0.6, 0.6, 0.6, 0.8])
    assert rows["diff"]["olfc"] == rows["diff"]["optimal"]

"""Tightness with its interval, broken promises, and shortfalls where there is no optimum."""

import pytest
from scipy import stats

import simroute
from simroute import Observed, laws
from simroute.metrics.intervals import clopper_pearson
from tests.support import fork, network_of


@pytest.mark.parametrize("events", [0, 2, 37, 200])
def test_the_interval_is_scipys_exact_one(events):
    assert clopper_pearson(events, 200) == pytest.approx(
        tuple(stats.binomtest(events, 200).proportion_ci())
    )


def test_two_late_trips_do_not_break_a_tight_promise():
    network = network_of(("a", "b", "0.9998 constant(value=10) + 0.0002 constant(value=20)"))
    results = simroute.compare(network, "a", "b", 19.99, ["chernoff", "olfc"], trips=2000, seed=2)
    exact, simulated = results.to_dict()["policies"]
    assert exact["tightness_ci"] == [exact["tightness"]] * 2
    assert simulated["tightness_ci"][0] < exact["tightness"] < 1 < simulated["tightness"]
    assert (simulated["promises_broken"], simulated["notes"]) == (0, [])


def test_a_promise_is_broken_when_its_whole_interval_is_above_one():
    network = network_of(("a", "b", laws.gamma(10, 4)))
    belief = simroute.Independent(laws.gamma(10, 1))
    results = simroute.compare(network, "a", "b", 14, ["olfc"], trips=500, belief=belief)
    (row,) = results.to_dict()["policies"]
    assert row["tightness_ci"][0] > 1 and row["promises_broken"] == 1
    assert "broken_bound" in row["note_kinds"]


def test_nothing_falls_short_of_an_optimum_for_other_traffic():
    dependent = fork().with_traffic(Observed([[1, 2], [5, 50], [50, 5]]))
    wrong = simroute.Independent(laws.gamma([3, 6, 5], 1))
    for network, belief in ((dependent, None), (fork(), wrong)):
        specs = ["expected", "best-path", "optimal"]
        rows = simroute.compare(network, "s", "d", 10, specs, trips=50, belief=belief).policies
        assert rows.filter(like="shortfall").isna().all(axis=None)


def test_the_best_joint_route_is_a_yardstick_for_fixed_routes_only():
    network = fork().with_traffic(Observed([[1] * 4, [6] * 4, [1, 1, 1, 9]]))
    specs = ["expected", "best-path:joint=true", "optimal"]
    row = simroute.compare(network, "s", "d", 8, specs, trips=50).to_dict()["policies"][0]
    assert (row["shortfall_route"], row["shortfall"]) == (0.25, None)

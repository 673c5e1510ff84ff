"""Sweeps, back-tests, metrics of one's own, and the optimum for every budget."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import simpy
from matplotlib.figure import Figure
from scipy import stats
from simroute_policies import Chernoff

import simroute
from simroute import InputError, Observed, laws
from simroute.gym import RoutingEnv
from simroute.report import plot_promises
from tests.released.runs import study
from tests.support import (
    adaptive_optimum,
    chain,
    fork,
    network_of,
    random_network,
    whole_seconds_law,
)

CITY = simroute.city(5)
TIMINGS = ["planning_seconds", "decision_seconds"]


@pytest.mark.parametrize(
    ("pairs", "deadlines", "keys"),
    [
        (np.array([[0, 24], [3, 20]]), np.array([250, 300]), {"listed": [[0, 24], [3, 20]]}),
        (pd.DataFrame({"origin": [0], "destination": [24]}), ["5min", 250], {"listed": [[0, 24]]}),
        (3, range(250, 301, 50), {"sample": 3}),
    ],
)
def test_a_sweep_gives_what_its_scenario_gives(pairs, deadlines, keys):
    swept = simroute.sweep(CITY, pairs, deadlines, {"olfc": Chernoff(loop="closed")}, trips=30)
    scenario = {"kind": "trips", "policies": ["olfc"], "trips": 30, "pairs": keys}
    scenario |= {"network": {"generator": "city", "size": 5}, "deadlines": {"absolute": [250, 300]}}
    expected = simroute.run(scenario).cases.drop(columns=TIMINGS)
    pd.testing.assert_frame_equal(swept.cases.drop(columns=TIMINGS), expected)


@pytest.mark.parametrize(
    ("pairs", "deadlines", "message"),
    [
        ((0, 24), 300, "pairs: 0 is no pair"),
        ([], 300, "pairs is empty"),
        ([(0, 24), (0, 99)], 300, r"pairs\[1\]: .*99"),
        (pd.DataFrame({"a": [0]}), 300, "columns origin and destination"),
        ({"sampel": 3}, 300, "Did you mean 'sample'"),
        (2, [], "deadlines.*empty"),
        (2, {"times_least_mean": [-1]}, "deadlines.times_least_mean"),
    ],
)
def test_a_sweep_names_what_is_wrong(pairs, deadlines, message):
    with pytest.raises(InputError, match=message):
        simroute.sweep(CITY, pairs, deadlines, ["expected"])


def two_seasons():
    """In winter the first edge is slower than it ever is in summer."""
    names = ["summer_1", "summer_2", "winter[1]", "winter[2]"]
    observed = Observed([[8, 9, 9, 30], [7, 9, 9, 7]], names)
    return chain(*[laws.constant(1)] * 2).with_traffic(observed)


def test_a_backtest_counts_and_plots_the_promises_that_break_on_other_observations():
    results = simroute.backtest(
        two_seasons(), [(0, 1), (1, 2)], 10, ["chernoff:joint=true"], plan_on="summer_*", trips=9
    )
    assert results.cases[["late_bound", "exact_on_time"]].values.tolist() == [[0, 0.5], [0, 1]]
    assert results.policies["promises_broken"].item() == 0.5
    assert results.to_dict()["warnings"] == []
    plot_promises(results, axes := Figure().add_subplot())
    kept, broken, _ = (line.get_xydata().tolist() for line in axes.lines)
    assert (kept, broken) == ([[0, 0]], [[0, 50]])
    assert "1 of 2 broken (50%)" in axes.get_legend().get_texts()[0].get_text().replace("\n", " ")


def test_a_backtest_says_when_it_is_none():
    def backtest(network, **patterns):
        return simroute.backtest(network, [(0, 1)], 10, ["fptas"], trips=1, **patterns)

    overlapping = backtest(two_seasons(), plan_on="summer_*", drive="*1*")
    assert overlapping.to_dict()["warning_kinds"] == ["in_sample"]
    for network, plan_on, message in [
        (two_seasons(), "*", "no observation to drive"),
        (two_seasons(), "sumer_1", "plan_on: .*Did you mean 'summer_1'"),
        (CITY, "*", "needs joint observations"),
    ]:
        with pytest.raises(InputError, match=message):
            backtest(network, plan_on=plan_on)


@pytest.fixture(scope="module")
def forked():
    return simroute.compare(fork(), "s", "d", 8, ["expected", "optimal"], trips=400)


def test_a_mean_of_ones_own_has_students_paired_interval(forked):
    row = forked.metric(lambda trips: (trips["time"] - trips["deadline"]).clip(0)).loc["optimal"]
    late = (forked.trips.pivot(index="trip", columns="policy", values="time") - 8).clip(0)
    alone = stats.ttest_1samp(late["optimal"], 0).confidence_interval()
    paired = stats.ttest_rel(late["optimal"], late["expected"]).confidence_interval()
    assert row[["value_low", "value_high"]].tolist() == pytest.approx(alone)
    assert row[["diff_low", "diff_high"]].tolist() == pytest.approx(paired)


def test_a_metric_sees_each_trips_edges_and_may_leave_trips_out(forked):
    safe = forked.metric(lambda trips: [1 in path for path in trips["path"]])["value"]
    quick_starts = forked.trips.query("policy == 'expected'")["time"].isin([3, 11]).mean()
    assert safe.tolist() == [0, quick_starts]
    when_late = forked.metric(lambda trips: trips["time"].where(~trips["on_time"]).sort_values())
    assert when_late.loc["optimal", "value"] == 15


def test_a_statistic_is_bootstrapped_on_the_same_trips(forked):
    by_formula, resampled = forked.metric("time"), forked.metric("time", np.mean)
    widths = by_formula["diff_high"] - by_formula["diff_low"]
    assert ((resampled - by_formula).filter(like="diff").abs().max(axis=1) <= widths / 8).all()
    assert forked.metric("time", np.max)["value"].tolist() == [15, 15]


def test_deadlines_that_share_their_traffic_do_not_narrow_a_metrics_interval():
    one, three = (
        simroute.sweep(CITY, [(0, 24)], own, ["expected"], trips=50).metric("time")
        for own in (300, [300, 310, 320])
    )
    pd.testing.assert_frame_equal(one, three)


def test_a_fleets_metric_is_paired_by_replication():
    results = study("fleet")
    own = results.metric("on_time")
    assert own["value"].tolist() == pytest.approx(results.policies["on_time"].tolist())
    assert (own["value_low"] < own["value"]).all()


@pytest.mark.parametrize(
    ("measure", "message"),
    [("tim", "Did you mean 'time'"), (len, "one number for each row"), ("policy", "not numbers")],
)
def test_a_wrong_measure_is_named(forked, measure, message):
    with pytest.raises(InputError, match=message):
        forked.metric(measure)


@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_for_every_budget_is_that_of_value_iteration(seed):
    network, outcomes = random_network(np.random.default_rng(seed), whole_seconds_law)
    budgets = [0, *range(8, 45, 3), 20.5, 70.25]
    expected = [adaptive_optimum(network, outcomes, budget) for budget in budgets]
    curve = simroute.optimal_on_time(network, 0, 5, budgets)
    assert curve.index.tolist() == budgets and curve.tolist() == pytest.approx(expected, abs=1e-7)


def test_one_longest_budget_gives_the_whole_curve():
    curve = simroute.optimal_on_time(chain(*[laws.gamma(20, 10)] * 3), 0, 3, "10min")
    assert curve.index[[0, -1]].tolist() == [0, 600] and len(curve) > 400
    assert curve.tolist() == pytest.approx(stats.gamma.cdf(curve.index, 12, scale=5), abs=2e-4)


@pytest.mark.parametrize("sees", ["past", "next"])
def test_the_curve_agrees_with_optimal_at_each_deadline(sees):
    curve = simroute.optimal_on_time(CITY, 0, 24, [200, 240, 280], sees=sees)
    for budget, chance in curve.items():
        alone = simroute.route(CITY, 0, 24, budget, f"optimal:sees={sees}")
        assert chance == pytest.approx(alone["objective"], abs=5e-4)


def test_the_curve_keeps_atoms_exact_among_densities_and_off_the_grid():
    mixed = network_of((0, 1, laws.constant(10)), (0, 1, laws.gamma(9, 3)))
    curve = simroute.optimal_on_time(mixed, 0, 1, [9.99, 10, 17.77])
    assert curve.tolist() == pytest.approx([stats.gamma.cdf(9.99, 9), 1, 1], abs=1e-3)
    odd = chain(laws.discrete([np.pi, 7]), laws.constant(np.e))
    curve = simroute.optimal_on_time(odd, 0, 2, [5.85, 5.87, 9.7, 9.73, 20])
    assert curve.tolist() == pytest.approx([0, 0.5, 0.5, 1, 1])


def test_the_curve_refuses_dependent_edges_unless_told_to_drop_that():
    with pytest.raises(InputError, match="independent=True"):
        simroute.optimal_on_time(two_seasons(), 0, 2, 20)
    curve = simroute.optimal_on_time(two_seasons(), 0, 2, [15], independent=True)
    assert curve.item() == pytest.approx(1 / 8)


def test_a_graph_with_tuple_ids_and_scipys_laws_serves_as_a_network():
    law, start, end = stats.lognorm(0.5, scale=30), (0, 0), (0, 1)
    graph = nx.DiGraph([(start, end, {"law": law})])
    chances = [
        simroute.route(graph, start, end, 40)["exact_on_time"],
        simroute.compare(graph, start, end, 40, ["expected"], trips=1).cases["exact_on_time"][0],
        simroute.sweep(graph, [(start, end)], 40, ["fptas"], trips=1).cases["exact_on_time"][0],
        simroute.optimal_on_time(graph, start, end, [40, 50]).iloc[0],
        simroute.Independent([law]).on_time(np.array([0]), 40),
        simroute.Copula([law], 0.5).laws.cdf(40).item(),
    ]
    assert chances == pytest.approx([law.cdf(40)] * 6, abs=1e-4)
    assert RoutingEnv(graph, start, end, 40).action_space.n == 1
    env = simpy.Environment()
    assert env.run(env.process(simroute.Roads(env, graph).drive(start, end, 40))).nodes[1] == end
    observed = nx.DiGraph([(start, end, {"t_a": 5, "t_b": 50})])
    backtest = simroute.backtest(observed, [(start, end)], 40, ["chernoff"], plan_on="t_a", trips=1)
    assert backtest.policies["promises_broken"].item() == 1

import numpy as np
import pytest

import simroute
from simroute import laws
from tests.support import chain, fork, network_of


def rows_of(*arguments, **options):
    return simroute.compare(*arguments, **options).to_dict()["policies"]


def test_figures_match_the_per_trip_records():
    results = simroute.compare(
        simroute.grid(5), 0, 24, 230, ["expected", "mean-risk:c=3"], trips=1000
    )
    first, second = (rows for _, rows in results.trips.groupby("policy", observed=True))
    times, row = np.sort(second["time"]), results.policies.iloc[1]
    assert row[["mean", "p50", "p90", "cvar"]].tolist() == pytest.approx(
        [times.mean(), times[499], times[899], times[900:].mean()]
    )
    assert row["on_time"] == np.mean(times <= 230)
    assert row["diff"] == pytest.approx(second["on_time"].mean() - first["on_time"].mean())
    assert row["tightness"] == pytest.approx((1 - row["exact_on_time"]) / row["late_bound"])


def test_the_shortfall_splits_at_the_best_fixed_route():
    network = network_of(
        ("s", "a", laws.discrete([1, 5])),
        ("a", "d", laws.constant(6)),
        ("a", "d", laws.discrete([2, 10], [0.6, 0.4])),
        ("s", "d", laws.discrete([1, 9], [0.25, 0.75])),
    )
    policies = ["expected", "best-path", "optimal", "clairvoyant"]
    parts = ["shortfall", "shortfall_route", "shortfall_adapting"]
    frame = simroute.compare(network, "s", "d", 8, policies, trips=50).policies[parts]
    assert frame.to_numpy()[:3] == pytest.approx(
        np.array([[0.55, 0.35, 0.2], [0.2, 0, 0.2], [0, 0, 0]])
    )
    assert frame.loc["clairvoyant"].isna().all()


def test_a_simulated_shortfall_has_an_interval_and_its_parts_add_up():
    olfc = rows_of(fork(), "s", "d", 8, ["olfc", "best-path", "optimal"], trips=2000)[0]
    assert olfc["shortfall_ci"][0] < 0 < olfc["shortfall_ci"][1]
    assert olfc["shortfall_route"] + olfc["shortfall_adapting"] == pytest.approx(olfc["shortfall"])
    assert olfc["adapting_gain_ci"][0] < 0.2 < olfc["adapting_gain_ci"][1]


@pytest.mark.parametrize(
    ("law", "deadline", "tightness"),
    [
        (laws.uniform(1, 2), 2, 1),
        (laws.gamma(10, 1), 19, 0),
        (laws.poisson(10), 45, 0),
        (laws.gamma(10, 1), 5, 1),
    ],
)
def test_tightness_at_the_extremes(law, deadline, tightness):
    row = rows_of(chain(law, laws.constant(0)), 0, 2, deadline, ["chernoff"], trips=10)[0]
    assert row["tightness"] == pytest.approx(tightness, abs=1e-6)


def test_dependence_breaks_bounds_and_optimality_unless_it_is_dropped():
    together = chain(*[laws.constant(1)] * 6).with_traffic(simroute.Observed([[1, 1, 1, 9]] * 6))
    policies = ["chernoff", "best-path", "optimal"]
    chernoff, best_path, optimal = rows_of(together, 0, 6, 50, policies, trips=10)
    assert (chernoff["bound_valid"], chernoff["exact_on_time"]) == (False, 0.75)
    assert chernoff["tightness"] > 1
    assert "late more often than its bound" in chernoff["notes"][-1]
    assert optimal["exact_on_time"] is None
    assert all("no longer optimal" in row["notes"][0] for row in (best_path, optimal))

    chernoff, _, optimal = rows_of(together, 0, 6, 50, policies, trips=10, independent=True)
    assert (chernoff["bound_valid"], chernoff["notes"], optimal["notes"]) == (True, [], [])
    assert optimal["exact_on_time"] == pytest.approx(1 - 0.25**6)


def test_a_bound_for_one_route_is_not_claimed_for_a_closed_loop():
    rows = rows_of(
        fork(), "s", "d", 12, ["mean-risk", "mean-risk:loop=closed", "fptas:loop=closed"], trips=5
    )
    assert [row["bound_valid"] for row in rows] == [True, False, True]

"""Coverage: exactly where the outcomes can be enumerated, and over seeds end to end."""

import math

import numpy as np
import pytest
from scipy import stats
from simroute_policies import Expected, Optimal

import simroute
from simroute import laws
from simroute.metrics.intervals import paired, wilson
from simroute.metrics.precision import Schedule
from tests.support import network_of

SEEDS = 300
# Three standard errors below 95%.
LEAST_COVERAGE = 0.95 - 3 * math.sqrt(0.95 * 0.05 / SEEDS)


@pytest.mark.parametrize(("successes", "trips"), [(0, 10), (10, 10), (81, 263), (1, 29)])
def test_wilson_matches_scipy(successes, trips):
    expected = stats.binomtest(successes, trips).proportion_ci(method="wilson")
    assert wilson(successes, trips) == pytest.approx(tuple(expected))


@pytest.mark.parametrize(
    ("up", "down"), [(0, 0), (0.001, 0), (0.004, 0), (0.004, 0.002), (0.03, 0.01)]
)
def test_paired_coverage_when_few_trips_disagree(up, down):
    covered = 0
    for wins, losses in np.ndindex(70, 40):
        low, high = paired(wins, losses, 1000)
        chance = stats.binom.pmf(wins, 1000, up) * stats.binom.pmf(
            losses, 1000 - wins, down / (1 - up)
        )
        covered += chance * (low <= up - down <= high)
    assert covered >= 0.945


def covers(interval, value):
    return interval[0] <= value <= interval[1]


class SecondEdge(simroute.Planner):
    def prepare(self, trip):
        return lambda progress, kept: simroute.Plan([1])


def test_single_and_paired_intervals_cover_over_many_seeds():
    network = network_of(
        ("s", "a", laws.discrete([1, 5], [0.05, 0.95])),
        ("a", "d", laws.constant(6)),
        ("a", "d", laws.discrete([2, 10], [0.6, 0.4])),
    )
    hits = []
    for seed in range(SEEDS):
        results = simroute.compare(
            network, "s", "d", 8, [Expected(), Optimal(step=1)], trips=200, seed=seed
        )
        fixed, adaptive = results.to_dict()["policies"]
        checks = (
            (fixed["on_time_ci"], 0.6),
            (adaptive["on_time_ci"], 0.62),
            (adaptive["diff_ci"], 0.02),
        )
        hits.append([covers(*check) for check in checks])
    assert np.mean(hits, axis=0).min() >= LEAST_COVERAGE


def test_intervals_run_to_a_precision_cover_and_are_narrow():
    network = network_of(
        (0, 1, laws.discrete([1, 9], [0.99, 0.01])), (0, 1, laws.discrete([1, 9], [0.97, 0.03]))
    )
    hits, counts = [], set()
    for seed in range(SEEDS):
        results = simroute.compare(
            network, 0, 1, 5, [Expected(), SecondEdge()], precision=0.0178, seed=seed
        )
        row = results.to_dict()["policies"][1]
        assert row["diff_ci"][1] - row["diff_ci"][0] < 0.0178
        hits.append([covers(row["diff_ci"], -0.02), covers(row["on_time_ci"], 0.97)])
        counts.add(row["trips"])
    assert len(counts) > 1, "the data should decide when to stop"
    assert np.mean(hits, axis=0).min() >= 0.95


def test_a_schedule_shares_the_error_among_its_looks_and_always_moves_on():
    schedule = Schedule.of(5000, 0.01)
    assert (schedule.looks, schedule.confidence) == ((1000, 2000, 4000, 5000), 1 - 0.05 / 4)
    steps = [(1000, 0.009), (1000, 0.0101), (1000, 0.5), (4000, 0.0101), (5000, 0.5)]
    assert [schedule.after(*step) for step in steps] == [None, 2000, 5000, 5000, None]

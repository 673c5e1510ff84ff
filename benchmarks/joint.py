"""The cost of joint=true, and how its promises fare: ``python -m benchmarks.joint``."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import simroute
from benchmarks.measuring import MANHATTAN, SHARED, best_seconds, pin_to_one_core, print_table
from simroute import Network, Plan, Trip
from simroute.engine.specs import make_policies
from simroute.optimize.trip import Pair
from simroute.study.trips.pairs import sample_pairs

_PAIRS, _LEAST_MEAN = 100, (240.0, 900.0)
_BOUNDED = ["chernoff", "chernoff:joint=true", "fptas", "fptas:joint=true"]
_TIMED = ["chernoff:joint=true", "fptas:joint=true", "mean-risk:joint=true", "best-path:joint=true"]


def _plan(network: Network, pair: Pair, multiple: float, policy: simroute.Planner) -> Plan:
    return policy.plan(Trip(network, pair.origin, pair.destination, multiple * pair.least_mean))


def speed(network: Network) -> Iterator[list[str]]:
    """Each plan starts from nothing, on a new trip."""
    pairs, policies = (
        sample_pairs(network, _PAIRS, _LEAST_MEAN, 0),
        make_policies(["cvar", *_TIMED]),
    )
    for multiple in (1.0, 1.1, 1.25):
        plans = [
            [partial(_plan, network, pair, multiple, p) for p in policies.values()]
            for pair in pairs
        ]
        seconds = np.array([best_seconds(*own, repeats=2) for own in plans])
        ratios, gaps = (
            seconds / seconds[:, :1],
            np.array([[p().gap or 0 for p in own] for own in plans]),
        )
        for column, name in enumerate(policies):
            yield [
                f"{multiple:g}",
                f"`{name}`",
                f"{1000 * np.median(seconds[:, column]):.1f} ms",
                f"{np.median(ratios[:, column]):.1f}×",
                f"{seconds[:, column].sum() / seconds[:, 0].sum():.1f}×",
                f"{ratios[:, column].max():.0f}×",
                str(np.count_nonzero(ratios[:, column] > 20)),
                str(np.count_nonzero(gaps[:, column])),
            ]


def promises(
    name: str, network: Network, plan_on: str, drive: str, span: tuple[float, float]
) -> list[str]:
    """Every figure is a count of observations, so one simulated trip is enough."""
    pairs, deadlines = {"sample": _PAIRS, "least_mean": span}, {"times_least_mean": 1.25}
    results = simroute.backtest(
        network, pairs, deadlines, _BOUNDED, plan_on=plan_on, drive=drive, trips=1
    )
    rows = results.cases.assign(late=lambda own: 1 - own["exact_on_time"]).groupby(
        "policy", sort=False
    )
    figures = rows[["promises_broken", "late_bound", "late"]].mean().to_numpy()
    return [name, *("{:.0%} ({:.1%}, {:.1%})".format(*row) for row in figures)]


if __name__ == "__main__":
    pin_to_one_core()
    city = simroute.read_network(MANHATTAN / "edges_hourly.csv")
    england = simroute.read_network(SHARED / "data" / "england" / "edges.csv")
    headers = ["Deadline / least mean", "Policy", "Median plan", "Median ratio (target 20×)"]
    print_table([*headers, "Of totals", "Worst", "Trips over 20×", "Inexact"], speed(city))
    splits = [
        ("Manhattan, in sample", city, "*", "*", _LEAST_MEAN),
        ("Even hours, driving the odd", city, "*[02468]", "*[13579]", _LEAST_MEAN),
        ("Weekdays, driving weekends", city, "t_week_*", "t_s*", _LEAST_MEAN),
        ("Weekends, driving weekdays", city, "t_s*", "t_week_*", _LEAST_MEAN),
        ("England, days 1 to 99, driving the rest", england, "*_0??", "*_1??", (1800.0, 10800.0)),
    ]
    print_table(["Broken (mean bound, mean late)", *_BOUNDED], (promises(*own) for own in splits))

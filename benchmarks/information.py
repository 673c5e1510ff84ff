"""What knowledge is worth on real roads: ``python -m benchmarks.information [NAME ...]``."""

import sys
from typing import Any

import simroute
from benchmarks.conditions import INCIDENTS
from benchmarks.measuring import MANHATTAN, SHARED, print_table
from simroute.report.tables.trips import trip_tables
from simroute.results.base import summary_of

_FEEDS = [
    "expected:sees=feed,delay=5min",
    {"name": "expected", "sees": "feed", "loop": "closed", "delay": ["30min", "5min", 0]},
]


def _run(**scenario: Any) -> simroute.Results:
    results = simroute.run({"kind": "trips", **scenario})
    assert isinstance(results, simroute.Results)
    return results


def _print_worth(results: simroute.Results) -> None:
    _, table, *_ = trip_tables(summary_of(results))
    print_table(table.headers, table.rows)


def next_edges() -> None:
    """Independent edges, with exact figures where there are any."""
    results = _run(
        trips=1000,
        policies=[
            "best-path",
            "optimal",
            "expected:sees=next,loop=closed",
            "optimal:sees=next",
            "clairvoyant",
        ],
        network={"file": str(MANHATTAN / "edges_hourly.csv"), "independent": True},
        pairs={"sample": 50, "least_mean": ["4min", "15min"]},
        deadlines={"times_least_mean": 1.1},
    )
    cases = results.cases.assign(best=lambda own: own["exact_on_time"].fillna(own["on_time"]))
    shares = 100 * cases.pivot(index="case", columns="policy", values="best")
    gains = shares.drop(columns="best-path").sub(shares["best-path"], axis=0)
    print(f"The best fixed route is on time for {shares['best-path'].median():.0f}% (median).")
    returns = results.policies["returns"].map("{:.0%}".format, na_action="ignore").fillna("–")
    rows = (
        [name, *(f"{gain.quantile(level):.2f}" for level in (0, 0.5, 1)), returns[name]]
        for name, gain in gains.items()
    )
    print_table(["Policy", "Least gain", "Median", "Greatest", "Trips that came back"], rows)


def incidents() -> None:
    _print_worth(
        _run(
            trips=200,
            policies=["expected", "olfc", "expected:sees=next,loop=closed", *_FEEDS, "clairvoyant"],
            network={"file": str(MANHATTAN / "edges_hourly.csv"), "independent": True},
            pairs={"sample": 50, "least_mean": ["4min", "15min"]},
            deadlines={"times_least_mean": 1.1},
            incidents=INCIDENTS,
        )
    )


def los_angeles() -> None:
    """Fitted on Thursday to Sunday, and driven on Monday to Wednesday from 06:00 to 19:45."""
    minutes = range(6 * 60, 20 * 60, 15)
    leaving = [f"2012-03-0{day} {at // 60}:{at % 60:02}" for day in (5, 6, 7) for at in minutes]
    results = _run(
        policies=["expected", "olfc", "expected:sees=next,loop=closed", *_FEEDS, "clairvoyant"],
        network={"file": str(SHARED / "data/los-angeles/speeds.parquet"), "fit": "replay"},
        belief={"fit": "hourly", "until": "2012-03-05"},
        departures={"listed": leaving},
        pairs={"sample": 100, "least_mean": ["10min", "30min"]},
        deadlines={"times_least_mean": 1.25},
    )
    _print_worth(results)
    shares = 100 * results.cases.pivot(index="case", columns="policy", values="on_time")
    gains = shares["expected:sees=feed,loop=closed,delay=0"] - shares["expected"]
    print(f"A live feed by pair: median {gains.median():.1f}, at most {gains.max():.1f} points.")


if __name__ == "__main__":
    for study in (next_edges, incidents, los_angeles):
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            study()

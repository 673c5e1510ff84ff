"""A simulated Manhattan year, call by call: ``python -m benchmarks.fleet [DAYS]``."""

import json
import sys
from collections.abc import Iterator
from functools import partial
from time import perf_counter
from typing import Any

import simroute
from benchmarks import baselines
from benchmarks.measuring import (
    MANHATTAN,
    best_seconds,
    peak_so_far,
    pin_to_one_core,
    print_table,
    python,
)
from simroute.report.wording import time_text

_TIMEOUTS = 200_000
#: JEMSS's speeds, which include stops.
_MAP = {
    "file": str(MANHATTAN / "roads.osm.pbf"),
    "speeds": {"motorway": 72, "trunk": 35, "primary": 25, "secondary": 22, "default": 11},
    "override_speeds": True,
    "signal_delay": 0,
}
_NETWORKS: dict[str, dict[str, Any]] = {
    "edges.csv": {"file": str(MANHATTAN / "edges.csv"), "nodes": str(MANHATTAN / "nodes.csv")},
    "roads.osm.pbf": _MAP,
}


def scenario(network: str, policy: str, days: float, redeploy: str = "home") -> dict[str, Any]:
    """The fleet of JEMSS's Manhattan model."""
    return {
        "kind": "fleet",
        "seed": 1,
        "replications": 1,
        "policies": [policy],
        "network": _NETWORKS[network],
        "fleet": {
            "stations": str(MANHATTAN / "stations.csv"),
            "vehicles": [2, 1, 1, 2, 2, 0, 2, 2],
            "hospitals": str(MANHATTAN / "hospitals.csv"),
            "redeploy": redeploy,
        },
        "calls": {
            "per_hour": 18.8,
            "where": str(MANHATTAN / "population.csv"),
            "duration": f"{days}d",
            "dispatch_delay": "2.5min",
            "on_scene": {"law": "exponential", "mean": "7.6min"},
            "transport": 0.85,
            "handover": {"law": "exponential", "mean": "4min"},
            "priorities": [
                {"name": "high", "share": 0.42, "target": "8min"},
                {"name": "low", "share": 0.58, "target": "10.5min"},
            ],
        },
    }


def _timeout_seconds() -> float:
    return best_seconds(partial(baselines.bare_timeouts, _TIMEOUTS))[0] / _TIMEOUTS


def measure(network: str, policy: str, days: float, redeploy: str = "home") -> None:
    """Print the figures of one whole run, from reading the files to the summary."""
    simroute.run(scenario(network, policy, 0.2, redeploy))  # loads the compiled code
    started = perf_counter()
    (row,) = simroute.run(scenario(network, policy, days, redeploy)).to_dict()["policies"]
    per_call = (perf_counter() - started) / row["calls"]
    print(json.dumps([row["calls"], per_call, peak_so_far()]))


def cells(code: str, target: int) -> list[str]:
    """The figures that `code` prints in a new process, with a call's cost in bare timeouts."""
    # Timed here, since SimPy is slower at bare timeouts in a process that has run a fleet.
    before = _timeout_seconds()
    calls, per_call, megabytes = json.loads(python("-c", code))
    ratio = f"{per_call / min(before, _timeout_seconds()):,.0f} ({target:,})"
    return [f"{calls:,}", time_text(per_call), ratio, f"{megabytes:.0f} MB"]


def _rows(days: float) -> Iterator[list[str]]:
    for network in _NETWORKS:
        for policy, target in (("expected", 400), ("olfc", 4000)):
            code = f"from benchmarks.fleet import measure; measure{network, policy, days}"
            yield [network, policy, *cells(code, target)]


def _move_up_rows(days: float) -> Iterator[list[str]]:
    def per_call(network: str, redeploy: str) -> float:
        code = f"from benchmarks.fleet import measure; measure{network, 'expected', days, redeploy}"
        return json.loads(python("-c", code))[1]

    for network in _NETWORKS:
        at_home = per_call(network, "home")
        for redeploy, target in (("dmexclp", " (2)"), ("compliance-table", "")):
            seconds = per_call(network, redeploy)
            yield [network, redeploy, time_text(seconds), f"{seconds / at_home:.2f}{target}"]


if __name__ == "__main__":
    pin_to_one_core()
    headers = ["Network", "Policy", "Calls", "A call", "In bare timeouts (target)", "Peak memory"]
    print_table(headers, _rows(days := float(sys.argv[1]) if sys.argv[1:] else 365.25))
    headers = ["Network", "Redeployment", "A call", "Times that under home (target)"]
    print_table(headers, _move_up_rows(days))

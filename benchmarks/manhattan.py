"""The speed targets, on Manhattan: ``python -m benchmarks.manhattan [NAME ...]``."""

import json
import math
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import dijkstra

import simroute
from benchmarks import baselines
from benchmarks.measuring import agree, best_seconds, peak_megabytes, pin_to_one_core, print_table, python
from simroute import Progress, Trip
from simroute.engine import Driver
from simroute.engine.simulation import Simulation
from simroute.engine.specs import make_policies
from simroute.engine.world import World
from simroute.report.captions import time_text

SHARED = Path(os.environ.get("SIMROUTE_SHARED", "../shared"))
EDGES, HOURLY = (SHARED / "data/manhattan" / name for name in ("edges.csv", "edges_hourly.csv"))
NETWORK, GRAPH = simroute.read_network(EDGES), baselines.read_graph(EDGES)
REFERENCE = json.loads((SHARED / "reference/manhattan.json").read_text())
CASES = [(trip["from"], trip["to"], trip["edges.csv"]["deadline"]) for trip in REFERENCE]

Row = tuple[str, str, str, str, str]


def _policy(spec: str) -> Any:
    return make_policies([spec])[spec]


def _trip(origin: int, destination: int, deadline: float, network: simroute.Network = NETWORK) -> Trip:
    return Trip(network, network.locate(origin), network.locate(destination), deadline)


def _row(work: str, ours: float, theirs: float, target: str, extra: str = "") -> Row:
    return work, time_text(ours) + extra, time_text(theirs), f"{theirs / ours:.3g}×", target


def _new_pair(spec: str, baseline: Callable[..., float], tolerance: float, target: str) -> Row:
    """The mean over the five reference trips, with nothing kept from one call to the next."""
    policy, ours, theirs = _policy(spec), 0.0, 0.0
    for case in CASES:
        found = policy.plan(_trip(*case)).objective
        agree(spec, math.isclose(found, baseline(GRAPH, *case), rel_tol=tolerance))
        ours += best_seconds(lambda case=case: policy.plan(_trip(*case)), 50)  # type: ignore[misc]
        theirs += best_seconds(lambda case=case: baseline(GRAPH, *case), 10)  # type: ignore[misc]
    return _row(f"`{spec}`, new pair", ours / len(CASES), theirs / len(CASES), target)


def fptas() -> Row:
    return _new_pair("fptas", lambda *case: baselines.best_score(*case, eps=0.001), 1e-3, "50×")


def alternate() -> Row:
    return _new_pair("chernoff:search=alternate", baselines.alternating_bound, 1e-6, "25×")


def olfc() -> Row:
    """Caches start empty. The baseline re-plans at every node of 20 of the 1,000 trips."""
    policy, world = _policy("olfc"), World(NETWORK, seed=1)
    ours = theirs = decisions = baseline_decisions = worst = 0.0
    for case in CASES:
        Simulation(world, _trip(*case), "olfc", policy).run(range(5))
        simulation = Simulation(world, _trip(*case), "olfc", policy)
        records = simulation.run(range(1000))
        ours += simulation.planning_seconds + records.decision_seconds
        decisions += records.hops.sum()
        replan = simulation.trip.once(policy.prepare)
        for number in range(20):
            progress, kept = Progress(simulation.trip), None
            for edge in records.edges(records.route[number]).tolist():
                plan, node = replan(progress, kept), NETWORK.node_ids[progress.node]
                started = perf_counter()
                bound = baselines.alternating_bound(GRAPH, node, case[1], progress.budget)  # type: ignore[arg-type]
                theirs += perf_counter() - started
                baseline_decisions += 1
                agree("olfc's bound", plan.late_bound <= bound * 1.001 + 1e-300)
                worst = max(worst, plan.late_bound / bound - 1 if bound > 1e-300 else 0)
                progress.node, kept = NETWORK.head.item(edge), plan.route[1:]
                progress.budget -= world.times_of(number)(edge, 0)
    extra = f"; bounds at most {worst:.3%} higher"
    return _row("`olfc`, per decision", ours / decisions, theirs / baseline_decisions, "300×", extra)


def optimal() -> Row:
    hourly, policy = simroute.read_network(HOURLY), _policy("optimal:step=1")
    hourly = hourly.with_traffic(hourly.traffic.independent())
    wanted = REFERENCE[0]["edges_hourly.csv"]["independent_optimal_on_time"]
    agree("the optimum", abs(policy.plan(_trip(100, 2244, 1250, hourly)).objective - wanted) < 1e-5)
    ours = best_seconds(lambda: policy.plan(_trip(100, 2244, 1250, hourly)))
    matrix = baselines.mean_matrix(GRAPH)
    theirs = best_seconds(lambda: [dijkstra(matrix, indices=node) for node in range(0, 4000, 4)], 3)
    peak = peak_megabytes(
        f"import simroute; network = simroute.read_network({str(HOURLY)!r})\n"
        "simroute.route(network, 100, 2244, 1250, 'optimal:step=1', independent=True)"
    )
    return _row("`optimal`, 100 to 2244", ours, theirs, "1×; 300 MB", f"; {peak:.0f} MB")


class _Signposts:
    """A trivial policy: look the next edge up."""

    def __init__(self, trip: Trip) -> None:
        route = trip.least_mean_route(trip.origin)
        self._onward = dict(zip(trip.network.tail[route].tolist(), route.tolist(), strict=True))

    def start(self, trip: Trip) -> Driver:
        onward = self._onward
        return lambda progress: onward[progress.node]


def vehicle() -> Row:
    """Per edge, with the cost of starting and recording each trip shared among its edges."""
    ours, edges = 0.0, 0
    for case in CASES:
        trip = _trip(*case)
        simulation = Simulation(World(NETWORK, seed=1), trip, "signposts", _Signposts(trip))
        edges += int(simulation.run(range(1000)).hops.sum())
        ours += best_seconds(lambda simulation=simulation: simulation.run(range(1000)))  # type: ignore[misc]
    theirs = best_seconds(lambda: baselines.bare_timeouts(edges))
    return _row("Vehicle process, per edge", ours / edges, theirs / edges, "0.25×")


def bulk() -> Row:
    """All of `compare`, metrics included. The baseline's time for 50,000 trips is scaled up."""
    trips, baseline_trips, case = 1_000_000, 50_000, CASES[0]
    path = nx.shortest_path(GRAPH, *case[:2], weight="mean")
    times = simroute.compare(NETWORK, *case, ["expected"], trips=trips).trips["time"]
    plain = baselines.fixed_route_trips(GRAPH, path, baseline_trips)
    agree("the mean time", abs(times.mean() - plain.mean()) < 4 * plain.std() / np.sqrt(baseline_trips))
    ours = best_seconds(lambda: simroute.compare(NETWORK, *case, ["expected"], trips=trips), 3)
    theirs = best_seconds(lambda: baselines.fixed_route_trips(GRAPH, path, baseline_trips), 3)
    peak = peak_megabytes(
        f"import simroute; network = simroute.read_network({str(EDGES)!r})\n"
        f"simroute.compare(network, *{case}, ['expected'], trips={trips})"
    )
    theirs *= trips / baseline_trips
    return _row("1,000,000 fixed-route trips", ours, theirs, "10×; 1 GB", f"; {peak:.0f} MB")


def start() -> Row:
    command = [Path(sys.executable).with_name("simroute"), "--help"]
    ours = best_seconds(lambda: subprocess.run(command, check=True, capture_output=True), 10)
    return _row("`simroute --help`", ours, best_seconds(lambda: python("-c", "pass"), 10), "0.05×")


if __name__ == "__main__":
    pin_to_one_core()
    benchmarks = (fptas, alternate, olfc, optimal, vehicle, bulk, start)
    chosen = [run for run in benchmarks if run.__name__ in sys.argv[1:] or not sys.argv[1:]]
    print_table(("Work", "simroute", "Baseline", "Speed-up", "Target"), (run() for run in chosen))

"""The speed targets, on Manhattan: ``python -m benchmarks.manhattan [NAME ...]``."""

import json
import math
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import dijkstra

import simroute
from benchmarks import baselines
from benchmarks.measuring import (
    MANHATTAN,
    SHARED,
    agree,
    best_seconds,
    peak_megabytes,
    pin_to_one_core,
    print_table,
    python,
)
from simroute import Progress, Trip
from simroute.engine import Driver
from simroute.engine.simulation import Simulation
from simroute.engine.specs import make_policies
from simroute.engine.world import World
from simroute.report.wording import time_text
from simroute.study.trips.pairs import sample_pairs

EDGES, HOURLY = (MANHATTAN / name for name in ("edges.csv", "edges_hourly.csv"))
NETWORK, GRAPH = simroute.read_network(EDGES), baselines.read_graph(EDGES)
IDS: tuple[Any, ...] = NETWORK.node_ids
REFERENCE = json.loads((SHARED / "reference/manhattan.json").read_text())
CASES = [(trip["from"], trip["to"], trip["edges.csv"]["deadline"]) for trip in REFERENCE]

WORLD = World(NETWORK, seed=1)

Case = tuple[int, int, float]
Row = tuple[str, str, str, str, str]


def _policy(spec: str) -> Any:
    return make_policies([spec])[spec]


def trip_of(
    origin: int, destination: int, deadline: float, network: simroute.Network = NETWORK
) -> Trip:
    return Trip(network, network.locate(origin), network.locate(destination), deadline)


def _row(work: str, ours: float, theirs: float, target: str, extra: str = "") -> Row:
    return work, time_text(ours) + extra, time_text(theirs), f"{theirs / ours:.3g}×", target


def _new_pair(spec: str, baseline: Callable[..., float], tolerance: float, target: str) -> Row:
    """The mean over the reference trips and 45 random ones, with nothing kept between them."""
    pairs = sample_pairs(NETWORK, 45, (60, math.inf), seed=1)
    cases = CASES + [(IDS[start], IDS[end], 1.15 * mean) for start, end, mean in pairs]
    policy = _policy(spec)

    def planned() -> list[float]:
        return [policy.plan(trip_of(*case)).objective for case in cases]

    def plain() -> list[float]:
        return [baseline(GRAPH, *case) for case in cases]

    agree(spec, np.allclose(planned(), plain(), rtol=tolerance, atol=0))
    ours, theirs = best_seconds(planned, plain, repeats=10)
    return _row(f"`{spec}`, new pair", ours / len(cases), theirs / len(cases), target)


def fptas() -> Row:
    return _new_pair("fptas", partial(baselines.best_score, eps=0.001), 1e-3, "50×")


def alternate() -> Row:
    return _new_pair("chernoff:search=alternate", baselines.alternating_bound, 1e-6, "25×")


def _olfc_seconds(policy: Any, case: Case) -> float:
    """All the time spent in the policy over 1,000 trips, starting with empty caches."""
    simulation = Simulation(WORLD, trip_of(*case), "olfc", policy)
    return simulation.planning_seconds + simulation.run(range(1000)).decision_seconds


def _olfc_decisions(policy: Any, case: Case, trips: int) -> Iterator[tuple[list[int], float]]:
    """The path that olfc holds at each node, with the budget there."""
    trip = trip_of(*case)
    replan = policy.prepare(trip)
    for number in range(trips):
        progress, kept = Progress(trip), None
        while progress.node != trip.destination:
            route = replan(progress, kept).route
            yield [IDS[node] for node in (progress.node, *NETWORK.head[route])], progress.budget
            progress.node, kept = NETWORK.head.item(route[0]), route[1:]
            progress.budget -= WORLD.draws_of(number)(route[0], 0)


def _replan_all(decisions: list[tuple[list[int], float]]) -> list[float]:
    return [baselines.alternating_bound(GRAPH, path[0], path[-1], left) for path, left in decisions]


def olfc() -> Row:
    """The baseline re-plans at every node of the first 10 of the 1,000 trips."""
    policy, ours, theirs, count, worst = _policy("olfc"), 0.0, 0.0, 0, 0.0
    for case in CASES:
        ours += min(_olfc_seconds(policy, case) for _ in range(3))
        decisions = sum(1 for _ in _olfc_decisions(policy, case, 1000))
        sample = list(_olfc_decisions(policy, case, 10))
        theirs += best_seconds(partial(_replan_all, sample), repeats=2)[0] * decisions / len(sample)
        count += decisions
        for (path, budget), bound in zip(sample, _replan_all(sample), strict=True):
            own_bound = baselines.best_t(GRAPH, path, budget)[1]
            agree("olfc's bound", own_bound <= bound * 1.001)
            worst = max(worst, own_bound / bound - 1 if bound else 0)
    extra = f"; bounds at most {worst:.3%} higher"
    return _row("`olfc`, per decision", ours / count, theirs / count, "300×", extra)


def optimal() -> Row:
    hourly, policy = simroute.read_network(HOURLY), _policy("optimal:step=1")
    hourly = hourly.with_traffic(hourly.traffic.independent())
    wanted = REFERENCE[0]["edges_hourly.csv"]["independent_optimal_on_time"]
    agree(
        "the optimum", abs(policy.plan(trip_of(100, 2244, 1250, hourly)).objective - wanted) < 1e-5
    )
    matrix = baselines.mean_matrix(GRAPH)
    ours, theirs = best_seconds(
        lambda: policy.plan(trip_of(100, 2244, 1250, hourly)),
        lambda: [dijkstra(matrix, indices=node) for node in range(0, 4000, 4)],
    )
    peak = peak_megabytes(
        f"import simroute; network = simroute.read_network({str(HOURLY)!r})\n"
        "simroute.route(network, 100, 2244, 1250, 'optimal:step=1', independent=True)"
    )
    return _row("`optimal`, 100 to 2244", ours, theirs, "1×; 300 MB", f"; {peak:.0f} MB")


class Signposts:
    """A trivial policy: look the next edge up."""

    def __init__(self, trip: Trip) -> None:
        route = trip.least_mean_route(trip.origin)
        self._onward = dict(zip(trip.network.tail[route].tolist(), route.tolist(), strict=True))

    def start(self, trip: Trip) -> Driver:
        onward = self._onward
        return lambda progress: onward[progress.node]


def vehicle() -> Row:
    """Per edge, with the cost of starting and recording each trip shared among its edges."""
    trips = [trip_of(*case) for case in CASES]
    simulations = [Simulation(WORLD, trip, "signposts", Signposts(trip)) for trip in trips]

    def drive() -> int:
        return sum(int(simulation.run(range(200)).hops.sum()) for simulation in simulations)

    edges = drive()
    ours, theirs = best_seconds(drive, partial(baselines.bare_timeouts, edges), repeats=20)
    return _row("Vehicle process, per edge", ours / edges, theirs / edges, "0.25×")


def bulk() -> Row:
    """All of `compare`, metrics included. The baseline's time for 50,000 trips is scaled up."""
    trips, baseline_trips, case = 1_000_000, 50_000, CASES[0]
    path = nx.shortest_path(GRAPH, *case[:2], weight="mean")
    times = simroute.compare(NETWORK, *case, ["expected"], trips=trips).trips["time"]
    plain = baselines.fixed_route_trips(GRAPH, path, baseline_trips)
    agree(
        "the mean time",
        abs(times.mean() - plain.mean()) < 4 * plain.std() / np.sqrt(baseline_trips),
    )
    ours, theirs = best_seconds(
        lambda: simroute.compare(NETWORK, *case, ["expected"], trips=trips),
        lambda: baselines.fixed_route_trips(GRAPH, path, baseline_trips),
        repeats=2,
    )
    peak = peak_megabytes(
        f"import simroute; network = simroute.read_network({str(EDGES)!r})\n"
        f"simroute.compare(network, *{case}, ['expected'], trips={trips})"
    )
    theirs *= trips / baseline_trips
    return _row("1,000,000 fixed-route trips", ours, theirs, "10×; 1 GB", f"; {peak:.0f} MB")


def start() -> Row:
    command = [str(Path(sys.executable).with_name("simroute")), "--help"]
    ours, theirs = best_seconds(
        lambda: subprocess.run(command, check=True, capture_output=True),
        lambda: python("-c", "pass"),
    )
    return _row("`simroute --help`", ours, theirs, "0.05×")


if __name__ == "__main__":
    pin_to_one_core()
    benchmarks = (fptas, alternate, olfc, optimal, vehicle, bulk, start)
    chosen = [run for run in benchmarks if run.__name__ in sys.argv[1:] or not sys.argv[1:]]
    print_table(("Work", "simroute", "Baseline", "Speed-up", "Target"), (run() for run in chosen))

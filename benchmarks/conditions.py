"""What conditions and sight cost on Manhattan: ``python -m benchmarks.conditions [NAME ...]``."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

import simroute
from benchmarks import baselines
from benchmarks.manhattan import CASES, EDGES, GRAPH, HOURLY, IDS, NETWORK, Signposts, trip_of
from benchmarks.measuring import agree, best_seconds, peak_megabytes, pin_to_one_core, print_table
from simroute import Progress, Trip
from simroute.compiled import Floats
from simroute.engine import Driver
from simroute.engine.simulation import Simulation
from simroute.engine.specs import make_policies
from simroute.engine.world import World
from simroute.report.wording import time_text
from simroute.study.scenario import validated
from simroute.study.trips.study import TripStudy

#: About ten are under way at any time, and together they slow one street in twenty.
INCIDENTS = {
    "per_hour": 20,
    "duration": {"law": "gamma", "mean": "30min", "sd": "10min"},
    "slowdown": 4,
    "upstream": "2min",
}
_RUSH = {"travel": {"factors": [1] * 8 + [1.5] * 16}, "departures": {"listed": ["07:55"]}}
_TRIPS = 1000

Row = tuple[str, str, str, str]


def _scenario(**sections: Any) -> dict[str, Any]:
    keys = {"kind": "trips", "policies": ["expected"], "network": {"file": str(EDGES)}}
    case = {"pairs": {"listed": [list(CASES[0][:2])]}, "deadlines": {"absolute": CASES[0][2]}}
    return keys | case | sections


def _world(**sections: Any) -> tuple[World, float]:
    study = validated(_scenario(**sections), "benchmark").study(Path("benchmark"), ())
    assert isinstance(study, TripStudy)
    return study.new_world(), study.departure(0)


def _costs(work: str, ours: float, theirs: float) -> Row:
    return work, time_text(ours), time_text(theirs), f"{ours / theirs:.2g}× the cost"


def seeing() -> Iterator[Row]:
    """The solve for each reference trip, on gamma edges and on the hourly values."""
    hourly = simroute.read_network(HOURLY)
    networks = {"gamma": NETWORK, "72 values": hourly.with_traffic(hourly.traffic.independent())}
    policies = make_policies(["optimal:sees=next", "optimal"]).values()

    def solve(policy: Any, network: simroute.Network, case: tuple[int, int, float]) -> None:
        policy.plan(trip_of(*case, network))

    for name, network in networks.items():
        each = np.array(
            [
                best_seconds(*(partial(solve, p, network, c) for p in policies), repeats=2)
                for c in CASES
            ]
        )
        *row, ratio = _costs(f"`optimal:sees=next`, {name}", *each.mean(axis=0))
        yield row[0], row[1], row[2], f"{ratio}; at most {(each[:, 0] / each[:, 1]).max():.2g}×"


class _Decision(NamedTuple):
    node: int
    destination: int
    budget: float
    feed: Floats
    edge: int


class _Noting:
    """A policy with a feed, whose decisions are noted."""

    sees = "feed"

    def __init__(self, policy: Any) -> None:
        self._policy, self.decisions = policy, list[_Decision]()

    def start(self, trip: Trip) -> Driver:
        driver = self._policy.start(trip)

        def choose(now: Progress) -> int:
            edge = driver(now)
            self.decisions.append(_Decision(now.node, trip.destination, now.budget, now.feed, edge))
            return edge

        return choose


def _graph_under(feed: Floats) -> nx.DiGraph:
    graph, mean = GRAPH.copy(), NETWORK.traffic.laws.mean
    for edge in np.flatnonzero(feed != mean).tolist():
        own = graph[IDS[NETWORK.tail[edge]]][IDS[NETWORK.head[edge]]]
        own["mean"], own["scale"] = feed[edge], own["scale"] * feed[edge] / mean[edge]
    return graph


def _with_feed(name: str, against: str, baseline: Callable[[nx.DiGraph, _Decision], object]) -> Row:
    """All that the feed adds to the trips: making it, planning on it, and each decision.

    The baseline is timed on the decisions of the first four trips, with its graph made ready.
    """
    (world, departure), ours, theirs, count = _world(incidents=INCIDENTS), 0.0, 0.0, 0
    (policy,) = make_policies([f"{name}:sees=feed,loop=closed"]).values()

    def drive(case: tuple[int, int, float], own: Any, trips: int) -> int:
        records = Simulation(world, trip_of(*case), name, own).run(range(trips), departure)
        return int(records.hops.sum())

    def decide(sample: list[tuple[nx.DiGraph, _Decision]]) -> None:
        for graph, decision in sample:
            baseline(graph, decision)

    for case in CASES:
        blind = Signposts(trip_of(*case))
        decisions, blind_edges = drive(case, policy, _TRIPS), drive(case, blind, _TRIPS)
        drive(case, noting := _Noting(policy), 4)
        feeds = {id(own.feed): own.feed for own in noting.decisions}
        graphs = {key: _graph_under(feed) for key, feed in feeds.items()}
        sample = [(graphs[id(own.feed)], own) for own in noting.decisions]
        runs = (partial(drive, case, own, _TRIPS) for own in (policy, blind))
        seconds, engine, plain = best_seconds(*runs, partial(decide, sample), repeats=3)
        ours, count = ours + seconds - engine * decisions / blind_edges, count + decisions
        theirs += plain * decisions / len(sample)
        for graph, decision in sample if name == "expected" else ():
            _check_least_mean(graph, decision)
    work, speed = f"`{name}` with a feed, against {against}", f"{theirs / ours:.3g}× as fast"
    return work, time_text(ours / count), time_text(theirs / count), speed


def _least_mean(graph: nx.DiGraph, node: int, destination: int) -> float:
    return nx.bidirectional_dijkstra(graph, IDS[node], IDS[destination], weight="mean")[0]


def _check_least_mean(graph: nx.DiGraph, own: _Decision) -> None:
    onward = _least_mean(graph, NETWORK.head.item(own.edge), own.destination)
    least = _least_mean(graph, own.node, own.destination)
    agree("the quickest way on", own.feed[own.edge] + onward < least + 1e-6)


def expected() -> Iterator[Row]:
    def dijkstra(graph: nx.DiGraph, own: _Decision) -> object:
        return nx.dijkstra_path(graph, IDS[own.node], IDS[own.destination], weight="mean")

    yield _with_feed("expected", "Dijkstra", dijkstra)
    yield _with_feed("expected", "bidirectional", lambda graph, own: _least_mean(graph, *own[:2]))


def olfc() -> Iterator[Row]:
    def algorithm_1(graph: nx.DiGraph, own: _Decision) -> float:
        return baselines.alternating_bound(graph, IDS[own.node], IDS[own.destination], own.budget)

    yield _with_feed("olfc", "Algorithm 1", algorithm_1)


def engine() -> Iterator[Row]:
    """The vehicle process under a trivial policy, against the same in steady traffic."""
    trips = [trip_of(*case) for case in CASES]

    def driving(world: World, departure: float) -> Callable[[], int]:
        each = [Simulation(world, trip, "signposts", Signposts(trip)) for trip in trips]
        return lambda: sum(int(own.run(range(200), departure).hops.sum()) for own in each)

    kinds: dict[str, dict[str, Any]] = {
        "a profile": _RUSH,
        "incidents": {"incidents": INCIDENTS},
        "both": _RUSH | {"incidents": INCIDENTS},
    }
    steady = driving(*_world())
    for name, sections in kinds.items():
        seconds = best_seconds(driving(*_world(**sections)), steady, repeats=15)
        yield _costs(f"Vehicle process under {name}, per edge", *np.divide(seconds, steady()))


def memory() -> Iterator[Row]:
    """Peak memory under a profile and incidents, when the departures span a year and a day."""

    def peak(last: str, every: str) -> float:
        departures = {"from": "2024-01-01", "to": last, "every": every}
        scenario = _scenario(**_RUSH | {"departures": departures}, incidents=INCIDENTS, trips=2000)
        scenario["policies"] = ["expected", "expected:sees=feed,loop=closed"]
        return peak_megabytes(f"import simroute; simroute.run({scenario!r})")

    year, day = peak("2024-12-31", "5h"), peak("2024-01-02", "5h")
    yield "Memory, departures over a year", f"{year:.0f} MB", f"{day:.0f} MB", f"{year / day:.2f}×"


if __name__ == "__main__":
    pin_to_one_core()
    benchmarks = (seeing, expected, olfc, engine, memory)
    chosen = [run for run in benchmarks if run.__name__ in sys.argv[1:] or not sys.argv[1:]]
    print_table(("Work", "simroute", "Baseline", "Ratio"), (row for run in chosen for row in run()))

"""Trips edge by edge, for the replay and the decision map: some of the featured case's.

An edge's time depends only on the trip, so a recorded route is timed again without its policy.
"""

import copy
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from simroute.compiled import Flags
from simroute.engine.policy import Driver, Progress
from simroute.engine.simulation import Simulation
from simroute.engine.world import World
from simroute.optimize.trip import Trip
from simroute.study.geography import node_ids
from simroute.study.running.jobs import Chunk, Job
from simroute.study.running.runner import Runner

if TYPE_CHECKING:
    from simroute.study.trips.rounds import Run
    from simroute.study.trips.study import Study

#: The trips that replays are picked from, and that show a policy's choices.
_MOST_TRIPS = 2000
#: Of one policy. They are held in memory together, beside the tables of a study at its peak.
_MOST_MOVES = 25_000


class Tracing(NamedTuple):
    """`routes` are by trip; the trips in `replanning` are driven again, to see where they did."""

    case: int
    policy: int
    routes: dict[int, bytes]
    replanning: tuple[int, ...]


class _Watched:
    """A policy whose driver's count of re-routes is noted after each choice."""

    def __init__(self, policy: Any) -> None:
        self._policy, self.counts = policy, [0]

    def start(self, trip: Trip) -> Driver:
        driver = self._policy.start(trip)

        def choose(progress: Progress) -> int:
            edge = driver(progress)
            self.counts.append(getattr(driver, "reroutes", 0))
            return edge

        return choose


def _replanned(simulation: Simulation, number: int, route: list[int]) -> Flags | bool:
    watching = copy.copy(simulation)
    watching.policy = watched = _Watched(simulation.policy)
    # A policy with a memory of other trips may not drive the same way twice.
    return watching.drive(number)[0].edges == route and np.diff(watched.counts) > 0


def trace(study: "Study", task: Tracing, simulation: Callable[[], Simulation]) -> Chunk:
    world, first = World(study.world, study.seed), study.cases[task.case].trip_numbers(0, 1)[0]
    routes = {trip: np.frombuffer(route, np.int32) for trip, route in task.routes.items()}
    ends = study.cases[task.case].pair[:2]
    clocks = [
        world.junction_times(first + trip, route.astype(np.int64), *ends, 0.0, 1.0)
        for trip, route in routes.items()
    ]
    trips = np.repeat(list(routes), [len(route) for route in routes.values()])
    replanned = np.zeros(len(trips), np.bool_)
    for trip in task.replanning:
        replanned[trips == trip] = _replanned(simulation(), first + trip, routes[trip].tolist())
    moves = {
        "trip": trips.astype(np.int32),
        "edge": np.concatenate(list(routes.values())),
        "entered": np.concatenate([clock[:-1] for clock in clocks]),
        "left": np.concatenate([clock[1:] for clock in clocks]),
        "replanned": replanned,
    }
    return Chunk({"moves": pa.table(moves)}, {})


def _first_trips(run: "Run", runner: Runner, policy: int, case: int) -> pd.DataFrame:
    pieces = []
    for job in run.jobs(policy, case):
        if job.task.start >= _MOST_TRIPS:
            break
        chunk = runner.result(job)
        trips = chunk.table("trips")[: _MOST_TRIPS - job.task.start].to_pandas()
        routes = chunk.table("routes")["edges"].take(trips["route"].to_numpy())
        pieces.append(trips.assign(route=routes.to_pylist()))
    return pd.concat(pieces, ignore_index=True)


def _candidates(rivals: list[pd.DataFrame]) -> Iterator[tuple[str, Any]]:
    """Reasons to replay a trip, each with a score by trip; only a positive one qualifies."""
    on_time, times = (np.array([own[key] for own in rivals]) for key in ("on_time", "time"))
    yield "first", np.ones(1)
    # The earliest, not the most striking; and either way round, so that no policy is flattered.
    gain, loss = on_time.any(axis=0) & ~on_time[0], on_time[0] & ~on_time.all(axis=0)
    yield "gain", gain
    yield "loss", loss
    if not (gain | loss).any():
        yield "apart", np.ptp(times, axis=0)
    yield "replanned", np.nansum([own["reroutes"] for own in rivals], axis=0)
    yield "slow", times[0] == np.quantile(times[0], 0.95, method="higher")


def _picks(rivals: list[pd.DataFrame]) -> dict[int, str]:
    picks: dict[int, str] = {}
    for reason, scores in _candidates(rivals):
        if scores.max() > 0:
            picks.setdefault(int(scores.argmax()), reason)
    return picks


def keep_moves(run: "Run", runner: Runner, case: int) -> None:
    """Keep the picked trips' moves, and more trips' for the policies that vary their route."""
    study, names = run.study, list(run.outcomes)
    if study.cases[case].pair.origin == study.cases[case].pair.destination:
        return
    records = [_first_trips(run, runner, policy, case) for policy in range(len(names))]
    kinds = [own[case].assessment.kind for own in run.outcomes.values()]
    rivals = [own for own, kind in zip(records, kinds, strict=True) if kind != "clairvoyant"]
    picks, jobs = _picks(rivals or records), []
    for policy, (own, kind) in enumerate(zip(records, kinds, strict=True)):
        more = own.index[own["edges"].cumsum() <= _MOST_MOVES] if kind == "adaptive" else ()
        routes = own["route"][sorted({*picks, *more})].to_dict()
        replanning = tuple(trip for trip in picks if own["reroutes"][trip] > 0)
        task = Tracing(case, policy, routes, replanning)
        jobs.append(Job(f"trace {policy}", task, (case, policy), 0, "Preparing the replay"))
    runner.do(jobs)
    network, ids = study.world, node_ids(study.world)
    for name, job in zip(names, jobs, strict=True):
        moves = runner.result(job).table("moves")
        edges, trips = moves["edge"].to_numpy(), moves["trip"].to_pandas()
        labels = {
            "policy": pa.repeat(name, len(moves)),
            "source": ids.take(network.tail[edges]),
            "target": ids.take(network.head[edges]),
            "picked": pa.array(trips.map(picks).astype(object), pa.string(), from_pandas=True),
        }
        runner.keep("moves", pa.table(dict(zip(moves.column_names, moves, strict=True)) | labels))

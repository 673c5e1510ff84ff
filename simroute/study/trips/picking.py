"""Picking the trips of the featured case that are kept edge by edge."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from simroute.engine.live_conditions import LiveConditions
from simroute.network.network import own_network
from simroute.results.summary import featured_number
from simroute.running.jobs import Job
from simroute.running.runner import Runner
from simroute.study.geography import node_ids, with_own_edges
from simroute.study.jams import jams_between
from simroute.study.trips.rounds import Run
from simroute.study.trips.tracing import Tracing

#: The trips that replays are picked from, and that show a policy's choices.
_MOST_TRIPS = 2000
#: Of one policy. They are held in memory together, beside the tables of a study at its peak.
_MOST_MOVES = 25_000


def _first_trips(run: Run, runner: Runner, policy: int, case: int) -> pd.DataFrame:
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


def keep_moves(run: Run, runner: Runner) -> None:
    """Keep the picked trips' moves, and more trips' for the policies that vary their route."""
    study, names = run.study, list(run.outcomes)
    case = featured_number(len(study.deadlines.values))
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
        task = Tracing(case, policy, routes, replanning, tuple(picks))
        jobs.append(Job(f"trace {policy}", task, (case, policy), 0, "Preparing the replay"))
    runner.do(jobs)
    if not study.conditions.are_steady:
        world = study.new_world()
        for trip in picks:
            number = study.cases[case].trip_numbers(trip, trip + 1)[0]
            live = LiveConditions(world.start_at(study.departure(trip)), number)
            runner.keep(
                "jams", jams_between(live, 0, max(own["time"][trip] for own in records), trip)
            )
    network = own_network(study.world)
    ids = node_ids(network)
    for name, job in zip(names, jobs, strict=True):
        moves = with_own_edges(study.world, runner.result(job).table("moves"))
        edges, trips = moves["edge"].to_numpy(), moves["trip"].to_pandas()
        labels = {
            "policy": pa.repeat(name, len(moves)),
            "source": ids.take(network.tail[edges]),
            "target": ids.take(network.head[edges]),
            "picked": pa.array(trips.map(picks).astype(object), pa.string(), from_pandas=True),
        }
        runner.keep("moves", pa.table(dict(zip(moves.column_names, moves, strict=True)) | labels))

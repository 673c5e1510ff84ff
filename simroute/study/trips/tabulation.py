"""From a finished run's chunks to the summary and the frames that make up its results."""

from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from simroute.compiled import Flags
from simroute.metrics.collector import collect
from simroute.metrics.sample import Sample
from simroute.metrics.spill import Spill
from simroute.study.geography import credit_for, is_geographic, keep_streets, node_ids
from simroute.study.results import featured_number
from simroute.study.running.runner import Runner
from simroute.study.standings import with_standings
from simroute.study.trips.rounds import Run
from simroute.study.trips.route_book import RouteBook, route_book
from simroute.study.trips.tracing import keep_moves


def _collect(samples: list[Sample], times: Spill) -> list[dict[str, Any]]:
    return with_standings(collect(samples, times), samples)


def _summary(run: Run, times: Spill) -> dict[str, Any]:
    study, ids = run.study, run.study.world.node_ids
    deadlines, precision = study.deadlines, study.schedule.precision
    warnings = list(study.world.warnings)
    if precision is not None and run.widest_interval >= precision:
        warnings.append(
            f"After {run.trips:,} trips, the most allowed, the widest interval is "
            f"{run.widest_interval:.2g}, not under {precision:g}. Allow more trips."
        )
    pooled = _collect(run.samples(slice(None), repeats=len(deadlines.values)), times)
    by_deadline = [pooled]
    if len(deadlines.values) > 1:
        by_deadline = [_collect(samples, times) for samples in run.by_deadline()]
    by_case = by_deadline
    if len(study.pairs) > 1:
        by_case = [_collect(run.samples(slice(n, n + 1)), times) for n in range(len(study.cases))]
    for row in chain(pooled, *by_deadline, *by_case):
        own = study.own_belief(row["policy"])
        row["belief"] = own.name if own else None
    return {
        "title": study.title,
        "seed": study.seed,
        "trips": run.trips,
        "pairs": len(study.pairs),
        "precision": precision,
        "widest_interval": run.widest_interval,
        "world": str(study.world.traffic),
        "belief": None if study.belief == study.world.traffic else str(study.belief),
        "bounds": study.bounding.model_dump() if study.bounding else None,
        "geographic": is_geographic(study.world),
        "credit": credit_for(study.world),
        "warnings": warnings,
        "policies": pooled,
        "deadline_unit": deadlines.unit,
        "deadlines": [
            {"deadline": value, "policies": rows}
            for value, rows in zip(deadlines.values, by_deadline, strict=True)
        ],
        "cases": [
            {
                "case": number,
                "origin": ids[case.pair.origin],
                "destination": ids[case.pair.destination],
                "least_mean": case.pair.least_mean,
                "deadline": case.deadline,
                "policies": rows,
            }
            for number, (case, rows) in enumerate(zip(study.cases, by_case, strict=True))
        ],
    }


def _keep_trips(
    run: Run, runner: Runner, policy: int, case: int, book: RouteBook, times: Spill
) -> None:
    """One policy's trips on one case, with their routes numbered across all chunks."""
    names, first = pa.array(list(run.outcomes), pa.string()), len(times)
    hindsight = run.in_hindsight
    for job in run.jobs(policy, case):
        chunk = runner.result(job)
        trips = chunk.table("trips")
        route = trips["route"].to_numpy()
        numbers = book.enter(chunk.table("routes")["edges"].to_pylist(), np.bincount(route))
        columns = {
            "case": np.full(len(trips), case, np.int32),
            "policy": pa.DictionaryArray.from_arrays(np.full(len(trips), policy, np.int32), names),
            "trip": np.arange(job.task.start, job.task.stop, dtype=np.int32),
            "time": trips["time"],
            "on_time": trips["on_time"],
            "route": numbers[route],
            "edges": trips["edges"],
            "reroutes": trips["reroutes"],
        }
        if hindsight:
            columns["hindsight"] = np.full(len(trips), names[policy].as_py() in hindsight)
        runner.keep("trips", pa.table(columns))
        times.append(trips["time"].to_numpy())
    outcome = run.outcomes[names[policy].as_py()][case]
    outcome.times, outcome.routes = range(first, len(times)), len(book)


def _keep_records(run: Run, runner: Runner, times: Spill) -> Flags:
    """Keep the trips and the routes, and return which edges were driven."""
    study, network = run.study, run.study.world
    ids, driven = node_ids(network), np.zeros(len(network.tail), np.bool_)
    with route_book() as book:
        for policy, name in enumerate(run.outcomes):
            for number, case in enumerate(study.cases):
                _keep_trips(run, runner, policy, number, book, times)
                for routes, trips, starts, edges in book.drain():
                    nodes = np.insert(network.head[edges], starts[:-1], case.pair.origin)
                    node_starts = starts + np.arange(len(starts))
                    columns = {
                        "case": np.full(len(routes), number, np.int64),
                        "policy": pa.repeat(name, len(routes)),
                        "route": routes,
                        "trips": trips,
                        "nodes": pa.ListArray.from_arrays(node_starts, ids.take(nodes)),
                        "edges": pa.ListArray.from_arrays(starts, edges),
                    }
                    runner.keep("routes", pa.table(columns))
                    driven[edges] = True
    return driven


def tabulate(run: Run, runner: Runner) -> dict[str, Any]:
    """Keep the frames, and return the summary."""
    times = runner.spill()
    study, featured = run.study, featured_number(len(run.study.deadlines.values))
    ends = np.array([study.pairs[0].origin, study.pairs[0].destination])
    keep_moves(run, runner, featured)
    keep_streets(runner, study.world, _keep_records(run, runner, times), ends)
    return _summary(run, times)

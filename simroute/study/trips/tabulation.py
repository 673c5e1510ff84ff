"""From a finished run's chunks to the summary and the frames that make up its results."""

import numpy as np
import pandas as pd
import pyarrow as pa

from simroute.compiled import Flags
from simroute.metrics.collector import collect
from simroute.metrics.figures import TripFigures
from simroute.metrics.information import value_of_information
from simroute.metrics.sample import Sample
from simroute.metrics.spill import Spill
from simroute.metrics.standings import add_standings
from simroute.network.network import own_network
from simroute.notices import Kind, Notice
from simroute.results.summary import FORMAT_VERSION, AtCase, AtDeadline, TripsSummary
from simroute.results.to_json import json_ready
from simroute.running.runner import Runner
from simroute.study.geography import (
    credit_for,
    has_places,
    is_geographic,
    keep_node_ids,
    keep_streets,
    node_ids,
    place_at,
    street_numbers,
)
from simroute.study.setting import described
from simroute.study.trips.picking import keep_moves
from simroute.study.trips.rounds import Run
from simroute.study.trips.route_index import RouteIndex, route_index


def _summary(run: Run, times: Spill) -> TripsSummary:
    study, ids = run.study, run.study.world.node_ids
    deadlines, precision, conditions = study.deadlines, study.schedule.precision, study.conditions

    def figures(samples: list[Sample]) -> list[TripFigures]:
        rows = [collect(sample, samples, times) for sample in samples]
        add_standings(rows, samples)
        for row in rows:
            row.details = json_ready(row.details)
            row.belief = own.name if (own := study.own_belief(row.policy)) else None
        return rows

    pooled = figures(samples := run.samples(slice(None), repeats=len(deadlines.values)))
    by_deadline = list(map(figures, run.by_deadline())) if len(deadlines.values) > 1 else [pooled]
    by_case = by_deadline
    if len(study.pairs) > 1:
        by_case = [figures(run.samples(slice(n, n + 1))) for n in range(len(study.cases))]
    summary = TripsSummary(
        format_version=FORMAT_VERSION,
        kind="trips",
        title=study.title,
        seed=json_ready(study.seed),
        **described(study.world.traffic, conditions, study.belief),
        departures=list(map(conditions.calendar.text, study.departures)),
        recorded_days=None if study.days is None else len(set(study.days[: run.trips])),
        information=value_of_information(pooled, samples),
        geographic=is_geographic(study.world),
        credit=credit_for(study.world),
        trips=run.trips,
        pairs=len(study.pairs),
        precision=precision,
        widest_interval=run.widest_interval,
        bounds=study.bounding and study.bounding.in_full(),
        policies=pooled,
        deadline_unit=deadlines.unit,
        deadlines=[
            AtDeadline(deadline=value, policies=rows)
            for value, rows in zip(deadlines.values, by_deadline, strict=True)
        ],
        cases=[
            AtCase(
                case=number,
                origin=json_ready(ids[case.pair.origin]),
                destination=json_ready(ids[case.pair.destination]),
                least_mean=case.pair.least_mean,
                deadline=case.deadline,
                policies=rows,
            )
            for number, (case, rows) in enumerate(zip(study.cases, by_case, strict=True))
        ],
    )
    if has_places(study.world):
        for row, case in zip(summary.cases, study.cases, strict=True):
            places = (place_at(study.world, end) for end in case.pair[:2])
            row.origin_place, row.destination_place = places
    warnings = list(study.world.warnings)
    if precision is not None and run.widest_interval >= precision:
        text = (
            f"After {run.trips:,} trips, the most allowed, the widest interval is "
            f"{run.widest_interval:.2g}, not under {precision:g}. Allow more trips."
        )
        warnings.append(Notice(text, Kind.PRECISION))
    if run.trips < len(study.departures):
        text = (
            f"With {run.trips:,} trips, only that many of the {len(study.departures):,} departures "
            "are driven. Ask for more, or leave trips out."
        )
        warnings.append(Notice(text, Kind.SCENARIO))
    if summary.recorded_days == 1:
        text = "The trips of one recorded day share its jams, so there are no intervals. Add days."
        warnings.append(Notice(text, Kind.PRECISION))
    summary.set_warnings(warnings)
    return summary


def _keep_trips(
    run: Run, runner: Runner, policy: int, case: int, index: RouteIndex, times: Spill
) -> None:
    """One policy's trips on one case, with their routes numbered across all chunks."""
    names, first = pa.array(list(run.outcomes), pa.string()), len(times)
    hindsight, calendar = run.in_hindsight, run.study.conditions.calendar
    leaving, departures = pd.factorize(
        np.array([*map(calendar.text, run.study.departures)], object)
    )
    for job in run.jobs(policy, case):
        chunk = runner.result(job)
        trips = chunk.table("trips")
        route = trips["route"].to_numpy()
        numbers = index.enter(chunk.table("routes")["edges"].to_pylist(), np.bincount(route))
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
        if len(leaving):
            own = leaving[np.arange(job.task.start, job.task.stop) % len(leaving)].astype(np.int32)
            columns["departure"] = pa.DictionaryArray.from_arrays(own, pa.array(departures))
        runner.keep("trips", pa.table(columns))
        times.append(trips["time"].to_numpy())
    outcome = run.outcomes[names[policy].as_py()][case]
    outcome.times, outcome.routes = range(first, len(times)), len(index)


def _keep_records(run: Run, runner: Runner, times: Spill) -> Flags:
    """Keep the trips and the routes, and return which edges were driven."""
    study, network, own = run.study, run.study.world, own_network(run.study.world)
    ids, driven = node_ids(network), np.zeros(len(network.tail), np.bool_)
    with route_index() as index:
        for policy, name in enumerate(run.outcomes):
            for number, case in enumerate(study.cases):
                _keep_trips(run, runner, policy, number, index, times)
                for routes, trips, starts, edges in index.drain():
                    roads = network.road[edges]
                    firsts = own.tail[roads[starts[:-1]]] if len(roads) else case.pair.origin
                    nodes = np.insert(own.head[roads], starts[:-1], firsts)
                    node_starts = starts + np.arange(len(starts))
                    columns = {
                        "case": np.full(len(routes), number, np.int64),
                        "policy": pa.repeat(name, len(routes)),
                        "route": routes,
                        "trips": trips,
                        "nodes": pa.ListArray.from_arrays(node_starts, ids.take(nodes)),
                        "edges": pa.ListArray.from_arrays(starts, roads),
                    }
                    if has_places(network):
                        drawn = street_numbers(network, edges)
                        columns["streets"] = pa.ListArray.from_arrays(starts, drawn)
                    runner.keep("routes", pa.table(columns))
                    driven[edges] = True
    return driven


def tabulate(run: Run, runner: Runner) -> TripsSummary:
    """Keep the frames, and return the summary."""
    study, times = run.study, runner.spill()
    ends = np.array([study.pairs[0].origin, study.pairs[0].destination])
    keep_moves(run, runner)
    network, driven = study.world, _keep_records(run, runner, times)
    keep_streets(runner, network, driven, ends)
    own, roads = own_network(network), network.road[driven]
    passed = np.union1d([own.tail[roads], own.head[roads]], [pair[:2] for pair in study.pairs])
    summary = _summary(run, times)
    if labels := keep_node_ids(runner, network, passed):
        for row, case in zip(summary.cases, study.cases, strict=True):
            row.labels = labels[case.pair.origin], labels[case.pair.destination]
    return summary

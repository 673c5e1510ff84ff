"""From a fleet study's chunks to its summary and frames."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from simroute.engine.simulation import sees_future
from simroute.fleet.model import Log
from simroute.fleet.timetable import Timetable
from simroute.metrics.assessment import FIRST_ROUTE_ONLY, HINDSIGHT, SEES_FUTURE, broken_assumptions
from simroute.metrics.fleet_collector import Figures, collect_fleet
from simroute.metrics.fleet_tally import Tally
from simroute.metrics.spill import Spill
from simroute.network import Network
from simroute.study.fleets.jobs import Option, jobs_of, tallies_of
from simroute.study.geography import credit_for, is_geographic, keep_streets, node_ids, positions
from simroute.study.running.runner import Runner
from simroute.study.standings import add_fleet_standings
from simroute.traffic.joint import share_scenarios

if TYPE_CHECKING:
    from simroute.study.fleets.study import FleetStudy

_LEVELS = np.arange(1, 201) / 200
_QUANTILES = ("p50", "p90", "p95")


def _names(options: Sequence[Option], on_shifts: int) -> list[str]:
    """Each option by its routing, and by whatever else tells the options apart."""
    rules, fleets = ({option[part] for option in options} for part in (1, 2))
    names = [
        option.routing
        + f", {option.dispatch}" * (len(rules) > 1)
        + f", {size} vehicle{'s' * (size > 1)}" * (len(fleets) > 1)
        for option in options
        for size in [sum(option.allocation) + on_shifts]
    ]
    return [
        name + f" {list(option.allocation)}" * (names.count(name) > 1)
        for name, option in zip(names, options, strict=True)
    ]


def _quantiles(responses: Spill, spans: Sequence[range]) -> Figures:
    described = responses.describe(spans) if any(spans) else {}
    return {key: described.get(key) for key in _QUANTILES}


class _Keeper:
    """Writes each option's records into the results, a replication at a time."""

    def __init__(self, study: "FleetStudy", runner: Runner, names: Sequence[str]) -> None:
        self._study, self._runner, self._names = study, runner, pa.array(names, pa.string())
        self._network = study.service.timetable.network
        self._ids, self._responses = node_ids(self._network), runner.spill()
        self.driven = np.zeros(len(self._network.tail), np.bool_)

    def _keep(self, name: str, table: pa.Table, option: int) -> None:
        labels = pa.DictionaryArray.from_arrays(np.full(len(table), option, np.int32), self._names)
        self._runner.keep(name, table.add_column(0, "policy", labels))

    def _labelled(self, records: pa.Table, replication: int) -> pa.Table:
        for at, column in enumerate(records.column_names):
            if column in ("node", "origin"):
                records = records.set_column(at, column, self._ids.take(records[column]))
        return records.add_column(0, "replication", [np.full(len(records), replication, np.int32)])

    def keep(self, number: int, option: Option, row: Figures) -> None:
        """Keep an option's frames, and add to its row the quantiles of its responses."""
        responses, node_count = self._responses, len(self._network.node_ids)
        spans: list[list[range]] = [[] for _ in row["by_priority"]]
        called, reached = np.zeros((2, node_count), np.int64)
        for replication, job in enumerate(jobs_of([option], range(self._study.replications))):
            chunk = self._runner.result(job)
            for name in ("calls", "dispatches", "vehicles", "moves"):
                self._keep(name, self._labelled(chunk.table(name), replication), number)
            self.driven[chunk.table("moves")["edge"].to_numpy()] = True
            calls = (
                chunk.table("calls")
                .select(["counted", "priority", "node", "response", "on_time"])
                .to_pandas()
            )
            calls = calls[calls["counted"]]
            called += np.bincount(calls["node"], minlength=node_count)
            reached += np.bincount(calls["node"][calls["on_time"]], minlength=node_count)
            for own, group in zip(spans, row["by_priority"], strict=True):
                first = len(responses)
                responses.append(calls["response"][calls["priority"] == group["priority"]])
                own.append(range(first, len(responses)))

        every = [span for own in spans for span in own]
        row |= _quantiles(responses, every)
        for own, group in zip(spans, row["by_priority"], strict=True):
            group |= _quantiles(responses, own)
            seconds = responses.quantiles(_LEVELS, own) if any(own) else _LEVELS * np.nan
            curve = {"priority": [group["priority"]] * len(_LEVELS), "share": _LEVELS}
            self._keep("responses", pa.table(curve | {"response": seconds}), number)
        nodes = np.flatnonzero(called)
        coverage = positions(self._network, nodes).assign(calls=called[nodes])
        coverage["on_time"] = reached[nodes] / called[nodes]
        self._keep("coverage", pa.Table.from_pandas(coverage, preserve_index=False), number)


def _doubts(timetable: Timetable) -> list[str]:
    found = (broken_assumptions(*period) for period in timetable.periods)
    return next(filter(None, found), [])


def _add_notes(
    row: Figures, tally: Tally, policy: object, doubts: Sequence[str], in_sample: bool
) -> None:
    notes, broken = [], list(doubts)
    if tally["left_first_route"].any():
        broken.append(FIRST_ROUTE_ONLY)
    row["bound_valid"] = None if row["late_bound"] is None else not broken
    if row["bound_valid"] is False:
        notes.append(f"The bound is not guaranteed: {'; '.join(broken)}.")
    if refused := int(tally["refused"].sum()):
        notes.append(f"It found no route for {refused:,} dispatches, which took the least mean.")
    row["hindsight"] = in_sample if tally["learnt"].any() else None
    row["notes"] = (
        notes + [SEES_FUTURE] * sees_future(policy) + [HINDSIGHT] * bool(row["hindsight"])
    )


def _warnings(study: "FleetStudy", rows: Sequence[Figures], sizing: Sequence[Figures]) -> list[str]:
    warnings = [*study.service.timetable.network.warnings, *study.warnings]
    if not rows[0]["calls"]:
        warnings.append("No call came after the warm-up. Simulate for longer.")
    if study.replications == 1:
        warnings.append("One replication gives no intervals. Ask for more, such as 20.")
    for row in (row for row in rows if not row["stable"]):
        cause = f"The calls bring {row['load']:.0%} of the work that it has time for"
        if row["load"] == np.inf:
            cause = "No vehicle is on duty while the calls come"
        warnings.append(
            f"{row['policy']}: the fleet is overloaded and its queue is not stable. {cause}, so "
            "its figures would get worse in a longer run. Add vehicles."
        )
    for found in (found for found in sizing if found["vehicles"] is None):
        largest = found["confirmations"][-1]
        warnings.append(
            f"{found['routing']}, {found['dispatch']}: no fleet of up to {largest['vehicles']} "
            f"vehicles is shown to meet the standard; that many reach {largest['share'] or 0:.1%}. "
            "Add stations, allow more vehicles or replications, or ease the standard."
        )
    return warnings


def _sites(network: Network, nodes: Sequence[int], **columns: Any) -> list[Figures]:
    frame = positions(network, np.array(nodes, dtype=np.int64))
    return pd.concat([pd.DataFrame(columns), frame], axis=1).to_dict("records")


def tabulate_fleet(
    study: "FleetStudy", options: Sequence[Option], sizing: Sequence[Figures], runner: Runner
) -> dict[str, Any]:
    service, timetable = study.service, study.service.timetable
    network, names = timetable.network, _names(options, len(service.on_shifts))
    keeper, doubts, rows = _Keeper(study, runner, names), _doubts(timetable), []
    in_sample = any(share_scenarios(*period) for period in timetable.periods)
    tallies = [tallies_of(runner, option, range(study.replications)) for option in options]
    for number, (name, option, tally) in enumerate(zip(names, options, tallies, strict=True)):
        size = sum(option.allocation) + len(service.on_shifts)
        row = {"policy": name, **option._asdict(), "vehicles": size}
        row |= collect_fleet(tally, tallies[0], service, option.allocation)
        keeper.keep(number, option, row)
        _add_notes(row, tally, study.policies[option.routing], doubts, in_sample)
        rows.append(row)
    add_fleet_standings(rows, tallies)
    keep_streets(runner, network, keeper.driven, service.stations.nodes)
    believed = timetable.periods[0]
    return {
        "title": study.title,
        "seed": study.seed,
        "replications": study.replications,
        "demand": "log" if isinstance(service.demand, Log) else "poisson",
        "window": service.window,
        "world": str(network.traffic),
        "belief": None if believed.belief == believed.world else str(believed.belief),
        "travel": timetable.description,
        "geographic": is_geographic(network),
        "credit": credit_for(network),
        "stations": _sites(network, service.stations.nodes.tolist(), name=service.stations.names),
        "hospitals": _sites(network, service.hospitals),
        "warnings": _warnings(study, rows, sizing),
        "policies": rows,
        "standard": study.standard and study.standard._asdict(),
        "sizing": sizing,
    }

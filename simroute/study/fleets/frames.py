"""From a fleet study's chunks to its frames."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from simroute.fleet.replication import Option
from simroute.fleet.standby import HOME
from simroute.metrics.fleet_figures import ByPriority, FleetFigures
from simroute.metrics.spill import Spill
from simroute.network.network import junctions_of
from simroute.running.runner import Runner
from simroute.study.fleets.arrivals import observed_columns
from simroute.study.fleets.design import FleetDesign
from simroute.study.fleets.jobs import jobs_of
from simroute.study.geography import has_places, node_ids, positions, with_own_edges

_LEVELS = np.arange(1, 201) / 200


def _add_quantiles(row: FleetFigures | ByPriority, responses: Spill, ranges: list[range]) -> None:
    own = responses.describe(ranges) if any(ranges) else None
    row.p50, row.p90, row.p95 = (own.p50, own.p90, own.p95) if own else (None, None, None)


class FrameWriter:
    """Writes each option's records into the results, a replication at a time."""

    def __init__(self, study: FleetDesign, runner: Runner, names: Sequence[str]) -> None:
        self._study, self._runner, self._names = study, runner, pa.array(names, pa.string())
        self._network = study.service.town.network
        self._ids, self._responses = node_ids(self._network), runner.spill()
        self.driven = np.zeros(len(self._network.tail), np.bool_)
        self._observed = observed_columns(study)

    def _keep(self, name: str, table: pa.Table, option: int) -> None:
        labels = pa.DictionaryArray.from_arrays(np.full(len(table), option, np.int32), self._names)
        self._runner.keep(name, table.add_column(0, "policy", labels))

    def _labelled(self, records: pa.Table, replication: int, changed: bool) -> pa.Table:
        """Nothing was observed of a service that is `changed`."""
        if "edge" in records.column_names:
            records = with_own_edges(self._network, records)
        if "node" in records.column_names and has_places(self._network):
            where = positions(self._network, records["node"].to_numpy())
            records = records.append_column("x", [where["x"]]).append_column("y", [where["y"]])
        for name, seconds in self._observed.items() if "response" in records.column_names else ():
            own = np.full(len(records), np.nan) if changed else seconds
            records = records.append_column(name, pa.array(own, from_pandas=True))
        for at, column in enumerate(records.column_names):
            if column in ("node", "origin"):
                records = records.set_column(at, column, self._ids.take(records[column]))
        return records.add_column(0, "replication", [np.full(len(records), replication, np.int32)])

    def keep(self, number: int, option: Option, row: FleetFigures) -> None:
        """Keep an option's frames, and add to its row the quantiles of its responses."""
        responses, node_count = self._responses, len(self._network.node_ids)
        ranges: list[list[range]] = [[] for _ in row.by_priority]
        further = ["move_ups"] * (option.redeploy != HOME)
        further += ["breaks"] * bool(self._study.service_in(option).standby.breaks)
        called, reached = np.zeros((2, node_count), np.int64)
        for replication, job in enumerate(jobs_of([option], range(self._study.replications))):
            chunk = self._runner.result(job)
            for name in ("calls", "dispatches", "vehicles", "moves", *further):
                self._keep(
                    name,
                    self._labelled(chunk.table(name), replication, bool(option.what_if)),
                    number,
                )
            self.driven[chunk.table("moves")["edge"].to_numpy()] = True
            calls = (
                chunk.table("calls")
                .select(["counted", "priority", "node", "response", "on_time"])
                .to_pandas()
            )
            calls = calls[calls["counted"]]
            nodes = junctions_of(self._network, calls["node"].to_numpy())
            called += np.bincount(nodes, minlength=node_count)
            reached += np.bincount(nodes[calls["on_time"]], minlength=node_count)
            for own, group in zip(ranges, row.by_priority, strict=True):
                first = len(responses)
                responses.append(calls["response"][calls["priority"] == group.priority])
                own.append(range(first, len(responses)))

        every = [part for own in ranges for part in own]
        _add_quantiles(row, responses, every)
        for own, group in zip(ranges, row.by_priority, strict=True):
            _add_quantiles(group, responses, own)
            seconds = responses.quantiles(_LEVELS, own) if any(own) else _LEVELS * np.nan
            curve = {"priority": [group.priority] * len(_LEVELS), "share": _LEVELS}
            self._keep("responses", pa.table(curve | {"response": seconds}), number)
        nodes = np.flatnonzero(called)
        coverage = positions(self._network, nodes).assign(calls=called[nodes])
        coverage["on_time"] = reached[nodes] / called[nodes]
        self._keep("coverage", pa.Table.from_pandas(coverage, preserve_index=False), number)

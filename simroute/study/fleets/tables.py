"""A fleet's tables: stations, hospitals, the places that call, and call logs."""

import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simroute.compiled import Floats, Ints
from simroute.fleet.model import Log, Places, Stations
from simroute.fleet.roads import least_means
from simroute.io.options import ReadOptions
from simroute.io.places import PLACE_COLUMNS, nodes_in, placed_rows
from simroute.io.tables.headers import column_name
from simroute.io.tables.reader import from_columns, read_table
from simroute.io.tables.table import Table
from simroute.network import Network
from simroute.network.network import main_part
from simroute.notices import Notice
from simroute.study.fleets.log import AREAS, LOG_COLUMNS, Dates, assign_columns, read_log
from simroute.study.fleets.sections import CallsSection

_NAMES = ("name", "station", "station_name", "label")
_WEIGHTS = ("weight", "population", "calls", "demand", "count")

FileOrPlaces = str | Sequence[int | str]


class Replay(NamedTuple):
    log: Log
    places: Places
    dates: Dates


def _areas(cells: Any) -> tuple[Ints, list[str]]:
    """Names that differ only in case are one area, and numbers in them sort by size."""
    names = cells.to_pandas().replace("", "(none)")
    rows, keys = pd.factorize(names.str.casefold())
    order = sorted(
        range(len(keys)), key=lambda at: re.sub(r"\d+", lambda n: n[0].zfill(20), keys[at])
    )
    spellings = names.groupby(rows).min()
    return np.argsort(order)[rows], spellings.iloc[order].tolist()


class Tables:
    """Reads a scenario's tables onto its network. The stations must be read first."""

    def __init__(self, network: Network, folder: Path, options: ReadOptions) -> None:
        self._network, self._folder, self._options = network, folder, options
        self._read: list[Table] = []
        self._stations: Stations | None = None

    @property
    def warnings(self) -> list[Notice]:
        return [warning for table in self._read for warning in table.warnings]

    @cached_property
    def _usable(self) -> Ints:
        return main_part(self._network)

    def _table(self, source: FileOrPlaces, expected: Sequence[str] = ()) -> Table:
        if isinstance(source, str):
            table = read_table(self._folder / source, (*PLACE_COLUMNS, *expected), self._options)
        else:
            table = from_columns("the list", {"node": source}, lambda row: f"entry {row + 1}")
        self._read.append(table)
        return table

    def _nodes(self, table: Table) -> Ints:
        """Each row's node, which vehicles must be able to reach and to leave."""
        network = self._network
        nodes = nodes_in(table, network, self._usable)
        base = nodes[:1] if self._stations is None else self._stations.nodes[:1]
        for inward in (False, True):
            cut_off = np.isinf(least_means(network, base, nodes, inward=inward)[0])
            if cut_off.any():
                row = int(cut_off.argmax())
                ends = [network.node_ids[node] for node in (base[0], nodes[row])]
                start, end = ends[::-1] if inward else ends
                raise table.error(
                    row,
                    f"no route leads from node {start!r} to node {end!r}, and vehicles must get "
                    "there and back. Edges are one-way: add some, or choose another place.",
                )
        return nodes

    def stations(self, source: FileOrPlaces, counted: bool) -> tuple[Stations, list[int] | None]:
        """The stations, and their vehicles in the table unless those are `counted` elsewhere."""
        table = self._table(source, (*_NAMES, "capacity", "vehicles"))
        nodes, column = self._nodes(table), table.first_of(*_NAMES)
        names = [f"station {row + 1}" for row in range(len(table))]
        given = table.columns[column].to_pylist() if column else []
        if all(given) and len(set(given)) == len(names):
            names = given
        elif any(given):
            table.warn(
                f"{table.name}: a {column} is empty or repeated, so the stations are numbered."
            )
        for wanted in ("capacity", "vehicles"):
            similar = next((name for name in table.columns if wanted[:4] in name), None)
            if similar and wanted not in table:
                table.warn(
                    f"{table.name}: the column {similar!r} is not used. Did you mean {wanted!r}?"
                )
        capacities = np.full(len(table), np.inf)
        if "capacity" in table:
            capacities = np.floor(
                np.nan_to_num(table.amounts("capacity", required=False), nan=np.inf)
            )
        self._stations = Stations(names, nodes, capacities)
        if counted or "vehicles" not in table:
            return self._stations, None
        counts = table.amounts("vehicles")
        if (broken := counts % 1 != 0).any():
            raise table.error(int(broken.argmax()), "vehicles is not a whole number. Round it.")
        return self._stations, counts.astype(np.int64).tolist()

    def hospitals(self, source: FileOrPlaces) -> list[int]:
        return self._nodes(self._table(source)).tolist()

    def _places(self, nodes: Ints, weights: Floats, table: Table | None) -> Places:
        """Areas are the table's own, or else those of the nearest stations."""
        assert self._stations is not None
        column = None if table is None else table.first_of(*AREAS)
        if table is not None and column:
            areas, names = _areas(table.columns[column])
        else:
            distinct, positions = np.unique(nodes, return_inverse=True)
            times = least_means(self._network, self._stations.nodes, distinct)
            areas, names = times.argmin(axis=0)[positions], list(self._stations.names)
        return Places(nodes, weights / weights.sum(), areas, names)

    def places(self, source: FileOrPlaces | None) -> Places:
        """Every junction alike, if no places are given."""
        if source is None:
            ids = [self._network.node_ids[self._usable[0]]]
            self._nodes(from_columns("the network", {"node": ids}, lambda _: "its main part"))
            return self._places(self._usable, np.ones(len(self._usable)), None)
        table = self._table(source, (*_WEIGHTS, *AREAS))
        column = table.first_of(*_WEIGHTS)
        weights = table.amounts(column) if column else np.ones(len(table))
        if not weights.any():
            raise table.error(0, f"every {column} is 0. Make at least one greater.")
        if len(rivals := [name for name in _WEIGHTS if name in table]) > 1:
            table.warn(f"{table.name}: calls are weighted by {column}, not {rivals[1]}.")
        if not column and set(table.columns) - {*PLACE_COLUMNS, *AREAS, *_NAMES, "id", "index"}:
            table.warn(
                f"{table.name} has no weight column, so calls come from all its places alike."
            )
        return self._places(self._nodes(table), weights, table)

    def log(self, calls: CallsSection) -> Replay:
        assert calls.log is not None
        table = self._table(calls.log, [*LOG_COLUMNS, *map(column_name, calls.columns.values())])
        assign_columns(table, calls.columns)
        if calls.skip_unplaced:
            table = placed_rows(table, self._network, self._usable)
        nodes, priorities = self._nodes(table), [priority.name for priority in calls.priorities]
        duration = None if calls.duration is None else calls.warm_up + calls.duration
        log, dates, rows = read_log(table, nodes, priorities, duration)
        return Replay(log, self._places(nodes[rows], np.ones(len(rows)), table.rows(rows)), dates)

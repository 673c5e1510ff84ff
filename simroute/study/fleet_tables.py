"""A fleet's tables: stations, hospitals, the places that call, and call logs."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from simroute.compiled import Floats, Ints
from simroute.errors import unknown
from simroute.fleet.clock import DAY, WEEK, Clock
from simroute.fleet.model import STEPS, Log, Places, Stations
from simroute.fleet.roads import least_means
from simroute.io.places import PLACE_COLUMNS, nodes_in
from simroute.io.reader import from_columns, read_table
from simroute.io.reading import Reading
from simroute.io.table import Table
from simroute.io.timestamps import join_date_and_time, timestamps_in
from simroute.network import Network
from simroute.network.network import main_part

_NAMES = ("name", "station", "station_name", "label")
_WEIGHTS = ("weight", "population", "calls", "demand", "count")
_AREAS = ("area", "district", "borough", "zone", "region")
_TIMES = ("timestamp", "time", "datetime", "date_time", "received", "call_time", "date")
_IDS = ("id", "call_id", "incident_id")
_SECONDS_PER = {"": 1.0, "_s": 1.0, "_sec": 1.0, "_seconds": 1.0, "_min": 60.0, "_minutes": 60.0}
_YES_OR_NO = {
    **dict.fromkeys(("1", "true", "yes", "y"), 1),
    **dict.fromkeys(("0", "false", "no", "n"), 0),
}
#: 1 January 1970 was a Thursday.
_MONDAY_TO_1970 = 3 * DAY

FileOrPlaces = str | Sequence[int | str]


class Replay(NamedTuple):
    log: Log
    places: Places
    clock: Clock


def _coded(table: Table, column: str, codes: dict[str, int], kind: str) -> Floats:
    """The code of each cell's word, in any case; NaN where it is empty."""
    rows, words = pd.factorize(table.columns[column].to_pandas())
    folded, found = {word.casefold(): code for word, code in codes.items()}, []
    for number, word in enumerate(words):
        key = word.casefold()
        code = folded.get(key, folded.get(key.removesuffix(".0")))
        if code is None and word:
            raise table.error(int((rows == number).argmax()), unknown(kind, word, codes))
        found.append(np.nan if code is None else code)
    return np.array(found, dtype=np.float64)[rows]


def _amounts_or_nan(table: Table, column: str) -> Floats:
    values, filled = np.full(len(table), np.nan), table.filled(column)
    if filled.any():
        values[filled] = table.rows(filled).amounts(column)
    return values


class Tables:
    """Reads a scenario's tables onto its network. The stations must be read first."""

    def __init__(self, network: Network, folder: Path, reading: Reading) -> None:
        self._network, self._folder, self._reading = network, folder, reading
        self._read: list[Table] = []
        self._stations: Stations | None = None

    @property
    def warnings(self) -> list[str]:
        return [warning for table in self._read for warning in table.warnings]

    @cached_property
    def _usable(self) -> Ints:
        return main_part(self._network)

    def _table(self, source: FileOrPlaces, expected: Sequence[str] = ()) -> Table:
        if isinstance(source, str):
            table = read_table(self._folder / source, (*PLACE_COLUMNS, *expected), self._reading)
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

    def stations(self, source: FileOrPlaces) -> tuple[Stations, list[int] | None]:
        """The stations, and their vehicles if the table gives them."""
        table = self._table(source, (*_NAMES, "capacity", "vehicles"))
        nodes, column = self._nodes(table), table.first_of(*_NAMES)
        names = [f"station {row + 1}" for row in range(len(table))]
        given = table.columns[column].to_pylist() if column else []
        if all(given) and len(set(given)) == len(names):
            names = given
        capacities = np.full(len(table), np.inf)
        if "capacity" in table:
            capacities = np.floor(np.nan_to_num(_amounts_or_nan(table, "capacity"), nan=np.inf))
        self._stations = Stations(names, nodes, capacities)
        if "vehicles" not in table:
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
        column = None if table is None else table.first_of(*_AREAS)
        if table is not None and column:
            cells = table.columns[column].to_pandas().replace("", "(none)")
            areas, names = pd.factorize(cells, sort=True)
        else:
            distinct, positions = np.unique(nodes, return_inverse=True)
            times = least_means(self._network, self._stations.nodes, distinct)
            areas, names = times.argmin(axis=0)[positions], self._stations.names
        return Places(nodes, weights / weights.sum(), areas, list(names))

    def places(self, source: FileOrPlaces | None) -> Places:
        """Every junction alike, if no places are given."""
        if source is None:
            ids = [self._network.node_ids[self._usable[0]]]
            self._nodes(from_columns("the network", {"node": ids}, lambda _: "its main part"))
            return self._places(self._usable, np.ones(len(self._usable)), None)
        table = self._table(source, (*_WEIGHTS, *_AREAS))
        column = table.first_of(*_WEIGHTS)
        weights = table.amounts(column) if column else np.ones(len(table))
        if not weights.any():
            raise table.error(0, f"every {column} is 0. Make at least one greater.")
        if not column and set(table.columns) - {*PLACE_COLUMNS, *_AREAS, *_NAMES, *_IDS}:
            table.warnings.append(
                f"{table.name} has no weight column, so calls come from all its places alike."
            )
        return self._places(self._nodes(table), weights, table)

    def log(self, source: str, priorities: Sequence[str], duration: float | None) -> Replay:
        """The calls of the first `duration` seconds, or all of them."""
        table = self._table(source, (*_TIMES, "priority", *STEPS, *_AREAS, *_IDS))
        join_date_and_time(table)
        if (column := table.first_of(*_TIMES)) is None:
            raise table.missing("time", PLACE_COLUMNS)
        instant, wall = timestamps_in(table, column)
        order = np.argsort(instant, kind="stable")
        if duration is not None and instant.max() - instant.min() > duration:
            order = order[instant[order] - instant.min() <= duration]
            table.warnings.append(
                f"{table.name}: the last {len(table) - len(order):,} calls come after the "
                "duration, and are left out."
            )
        table, instant, wall = table.rows(order), instant[order], wall[order]

        midnight = wall[0] // DAY * DAY
        ahead = np.round(wall - instant)
        times = instant + ahead[0] - midnight
        changes = np.flatnonzero(np.diff(ahead)) + 1
        offsets = (midnight + _MONDAY_TO_1970) % WEEK + ahead[[0, *changes]] - ahead[0]
        labels = {"time": pd.to_datetime(np.round(wall * 1000).astype(np.int64), unit="ms")}
        if id_column := table.first_of(*_IDS):
            labels["id"] = table.columns[id_column].to_pandas()
        return Replay(
            Log(times, _known(table, priorities), labels),
            self._places(self._nodes(table), np.ones(len(table)), table),
            Clock(offsets.tolist(), times[changes].tolist()),
        )


def _known(table: Table, priorities: Sequence[str]) -> dict[str, Floats]:
    """What a log says of its calls besides when and where."""
    known = {
        step: _amounts_or_nan(table, step + unit) * size
        for step in STEPS
        for unit, size in _SECONDS_PER.items()
        if step + unit in table
    }
    if "priority" in table:
        codes = {name: rank for rank, name in enumerate(priorities)}
        known["priority"] = _coded(table, "priority", codes, "priority")
    if column := table.first_of("transport", "transported"):
        known["transport"] = _coded(table, column, _YES_OR_NO, f"answer for {column}")
    return known

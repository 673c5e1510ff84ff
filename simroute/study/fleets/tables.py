"""A fleet's tables: stations, hospitals, the places that call, and call logs."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from simroute.compiled import Floats, Ints
from simroute.fleet.model import Log, Places, Stations
from simroute.fleet.roads import least_means
from simroute.fleet.runs import Runs
from simroute.io.options import ReadOptions
from simroute.io.places import PLACE_COLUMNS, spots_in
from simroute.io.tables.headers import column_name
from simroute.io.tables.reader import from_columns, read_table
from simroute.io.tables.table import Table
from simroute.network import Network
from simroute.network.network import coordinates_of, locator_of, with_places
from simroute.network.spots import Spots
from simroute.network.thinning import thinned
from simroute.notices import Notice
from simroute.study.fleets.log_roles import AREAS
from simroute.study.fleets.logs.dates import Dates
from simroute.study.fleets.logs.export import Export, is_export, read_export
from simroute.study.fleets.logs.replay import Names, replay_of
from simroute.study.fleets.sections import CallsSection, TypeSection
from simroute.study.fleets.site_columns import (
    Hospitals,
    areas_in,
    capacities_in,
    handovers_in,
    names_in,
)

_NAMES = ("name", "station", "station_name", "label")
_HOSPITAL_NAMES = ("name", "hospital", "hospital_name", "label")
_POST_NAMES = ("name", "post", "post_name", "label")
_WEIGHTS = ("weight", "population", "calls", "demand", "count")

FileOrPlaces = str | Sequence[int | str]
Role = Literal["stations", "hospitals", "calls", "new stations", "candidates", "posts"]

_EXPECTED = {
    "stations": (*_NAMES, "capacity", "vehicles"),
    "hospitals": (*_HOSPITAL_NAMES, "share", "handover"),
    "candidates": (*_NAMES, "capacity"),
    "posts": (*_POST_NAMES, "capacity"),
    "calls": (*_WEIGHTS, *AREAS),
}


class Replay(NamedTuple):
    log: Log
    places: Places
    dates: Dates
    runs: Runs | None = None


class Tables:
    """A scenario's tables. All are read, then `placed` on the network, and then made sense of."""

    def __init__(self, network: Network, folder: Path, options: ReadOptions) -> None:
        self._network, self._folder, self._options = network, folder, options
        self._read: dict[Role, tuple[Table, Spots]] = {}
        self._placed: dict[Role, Ints] = {}
        self._stations: Stations | None = None
        self._hospitals = Hospitals([], [], None, [])
        self._export: Export | None = None

    @property
    def warnings(self) -> list[Notice]:
        return [warning for table, _ in self._read.values() for warning in table.warnings]

    def as_written(self, role: Role, nodes: Ints) -> pd.DataFrame:
        """Columns that name some of a table's places, so that reading them gives them back."""
        distinct, rows = np.unique(self._placed[role], return_index=True)
        spots = self._read[role][1].rows(rows[distinct.searchsorted(nodes)])
        table = pd.DataFrame(
            {"node": [self._network.node_ids[node] for node in nodes.tolist()]}, dtype=object
        )
        if spots.are_nodes.all():
            return table
        coordinates = coordinates_of(self._network)
        east, north = ("lon", "lat") if coordinates and coordinates.geographic else "xy"
        table = table.assign(
            node=table["node"].where(spots.are_nodes, ""), **{north: spots.y, east: spots.x}
        )
        return table if spots.are_nodes.any() else table.drop(columns="node")

    def _table(self, source: FileOrPlaces, expected: Sequence[str]) -> Table:
        if isinstance(source, str):
            return read_table(self._folder / source, (*PLACE_COLUMNS, *expected), self._options)
        return from_columns("the list", {"node": source}, lambda row: f"entry {row + 1}")

    def plain(self, file: str, expected: Sequence[str]) -> Table:
        """A table that holds no places."""
        return read_table(self._folder / file, expected, self._options)

    def _keep(self, role: Role, table: Table) -> None:
        self._read[role] = table, spots_in(table, self._network, "round trip")

    def read(self, role: Role, source: FileOrPlaces | None) -> None:
        if source is not None:
            self._keep(role, self._table(source, _EXPECTED[role]))

    def read_new_stations(self, what_ifs: Mapping[int | str, str]) -> None:
        """From the name of the what-if that asks for each place."""
        if names := list(what_ifs.values()):
            places = {"node": list(what_ifs)}
            table = from_columns("a station's place", places, lambda row: f"in {names[row]!r}")
            self._keep("new stations", table)

    def read_calls(
        self, calls: CallsSection, types: Sequence[TypeSection] = (), calibrating: bool = False
    ) -> None:
        if calls.log is None:
            self.read("calls", calls.where)
            return
        whole = is_export(calls, types, calibrating)
        self._export = read_export(self._table, calls, whole, self._network)
        self._keep("calls", self._export.places)

    def placed(self) -> Network:
        """The network with the places of all the tables built in."""
        spots = {role: own for role, (_, own) in self._read.items()}
        if "calls" in spots:
            spots["calls"], remark = thinned(locator_of(self._network), spots["calls"])
            if remark:
                self._read["calls"][0].warn(f"{self._read['calls'][0].name}: {remark}")
        self._network, nodes = with_places(self._network, Spots.joined(*spots.values()))
        ends = np.cumsum([len(own.node) for own in spots.values()])
        self._placed = dict(zip(spots, np.split(nodes, ends[:-1]), strict=True))
        return self._network

    def _connected(self, table: Table, nodes: Ints) -> Ints:
        """Vehicles must be able to reach each of these nodes, and to leave it."""
        network, base = self._network, self._placed["stations"][:1]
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

    def _with_nodes(self, role: Role) -> tuple[Table, Ints]:
        table = self._read[role][0]
        return table, self._connected(table, self._placed[role])

    def stations(self) -> Stations:
        table, nodes = self._with_nodes("stations")
        names = names_in(table, "station", _NAMES)
        for wanted in ("capacity", "vehicles"):
            similar = next((name for name in table.columns if wanted[:4] in name), None)
            if similar and wanted not in table:
                table.warn(
                    f"{table.name}: the column {similar!r} is not used. Did you mean {wanted!r}?"
                )
        self._stations = Stations(names, nodes, capacities_in(table))
        return self._stations

    def posts(self) -> Stations | None:
        if "posts" not in self._read:
            return None
        assert self._stations is not None
        table, nodes = self._with_nodes("posts")
        names, taken = names_in(table, "post", _POST_NAMES), self._stations.names
        for row, name in enumerate(names):
            if name.casefold() in map(str.casefold, taken):
                raise table.error(row, f"a station is named {name!r} too. Rename the post.")
        return Stations(names, nodes, capacities_in(table))

    def sites(self, role: Role) -> Stations:
        """Those where stations could be, which may be none."""
        if role not in self._read:
            return Stations([], np.zeros(0, np.int64), np.zeros(0))
        table, nodes = self._with_nodes(role)
        return Stations(names_in(table, "site", _NAMES), nodes, capacities_in(table))

    def vehicles(self, *headers: str) -> tuple[int, ...] | None:
        """The first of these columns that the stations' table has."""
        table = self._read["stations"][0]
        if (column := table.first_of(*map(column_name, headers))) is None:
            return None
        counts = table.amounts(column)
        if (broken := counts % 1 != 0).any():
            raise table.error(int(broken.argmax()), f"{column} is not a whole number. Round it.")
        return tuple(counts.astype(np.int64).tolist())

    def hospitals(self) -> Hospitals:
        if "hospitals" in self._read:
            table, nodes = self._with_nodes("hospitals")
            shares = table.amounts("share") if "share" in table else None
            if shares is not None and not shares.any():
                raise table.error(0, "every share is 0. Make at least one greater.")
            names = names_in(table, "hospital", _HOSPITAL_NAMES)
            self._hospitals = Hospitals(nodes.tolist(), names, shares, handovers_in(table))
        return self._hospitals

    def _places(self, nodes: Ints, weights: Floats, table: Table | None) -> Places:
        """Areas are the table's own, or else those of the nearest stations."""
        assert self._stations is not None
        column = None if table is None else table.first_of(*AREAS)
        if table is not None and column:
            areas, names = areas_in(table.columns[column])
        else:
            distinct, positions = np.unique(nodes, return_inverse=True)
            times = least_means(self._network, self._stations.nodes, distinct)
            areas, names = times.argmin(axis=0)[positions], list(self._stations.names)
        return Places(nodes, weights / weights.sum(), areas, names)

    def places(self) -> Places:
        """Every junction alike, if no places are given."""
        if "calls" not in self._read:
            nodes = locator_of(self._network).main_part
            whole = from_columns("the network", {"node": ["any"]}, lambda _: "its main part")
            self._connected(whole, nodes[:1])
            return self._places(nodes, np.ones(len(nodes)), None)
        table, nodes = self._with_nodes("calls")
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
        return self._places(nodes, weights, table)

    def log(
        self, calls: CallsSection, types: Sequence[TypeSection] = (), calibrating: bool = False
    ) -> Replay:
        assert self._export is not None and self._stations is not None
        table, nodes = self._with_nodes("calls")
        hospitals = self._hospitals.names if self._hospitals.nodes else None
        names = Names(types, self._stations.names, hospitals)
        whole = is_export(calls, types, calibrating)
        log, dates, runs, rows = replay_of(self._export, nodes, calls, names, whole)
        places = self._places(nodes[rows], np.ones(len(rows)), table.rows(rows))
        return Replay(log, places, dates, runs)

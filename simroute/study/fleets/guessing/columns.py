"""An export's columns, and what kind of cells each holds."""

from collections.abc import Callable, Iterable
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from simroute.compiled import Floats, Ints
from simroute.errors import InputError
from simroute.io import read_network
from simroute.io.options import ReadOptions
from simroute.io.positions import positions_in
from simroute.io.tables.dates import Written
from simroute.io.tables.loose_timestamps import holds_timestamps, stamps_in
from simroute.io.tables.numerals import matches
from simroute.io.tables.reader import read_table
from simroute.io.tables.table import Table
from simroute.network.locator import Locator
from simroute.network.network import locator_of
from simroute.study.fleets.guessing.vocabulary import EXPECTED, names_a_time
from simroute.study.fleets.log_roles import LOG_COLUMNS
from simroute.study.toml_text import Commented
from simroute.traffic.calendar import DAY

Kind = Literal["empty", "timestamp", "date", "time of day", "point", "code"]
_SAMPLE, _LISTED = 300, 12


@cache
def _any_map() -> Locator:
    """The real network is not known yet, and every geographic one reads positions alike."""
    edges = pd.DataFrame({"source": [0], "target": [1], "mean": [60], "sd": [1]})
    nodes = pd.DataFrame({"id": [0, 1], "lat": [1, 1], "lon": [1, 1.01]})
    return locator_of(read_network(edges, nodes))


class Column:
    def __init__(self, table: Table, name: str) -> None:
        self._table, self.name, self.header = table, name, table.written.get(name, name)
        self._rows = table.filled(name)
        self.filled = float(self._rows.mean())
        self.kind = self._kind()
        #: What the clock showed, in seconds since 1970, or since midnight for times of day.
        self.moments: Floats = np.empty(0)

    def _kind(self) -> Kind:
        if not len(rows := np.flatnonzero(self._rows)):
            return "empty"
        sample = self._table.view({self.name: self.name}).rows(rows[:: len(rows) // _SAMPLE + 1])
        cells = sample.columns[self.name]
        if np.isfinite(positions_in(cells, _any_map()).x).mean() > 0.5:
            # A number with a decimal comma is no pair of coordinates.
            return "code" if matches(cells, r"^[+-]?\d+,\d+$").mean() > 0.5 else "point"
        # Ids and postcodes can have the size of a count of seconds or days.
        if matches(cells, r"^[\d.,]+$").mean() > 0.5 and not names_a_time(self.header):
            return "code"
        written = Written.of(cells)
        if not np.isnan(written.year).all() and (written.clock > 0).any():
            return "timestamp"
        if (~np.isnan(written.year)).mean() > 0.5:
            return "date"
        if np.isfinite(written.clock).mean() > 0.5:
            return "time of day"
        return "timestamp" if self._counts_time(sample) else "code"

    def _counts_time(self, sample: Table) -> bool:
        large = (self._numbers(sample) > 3e4).mean() > 0.5
        return bool(large) and holds_timestamps(sample, self.name)

    def _numbers(self, table: Table) -> Floats:
        try:
            return table.loose_numbers(self.name)
        except InputError:  # Its decimal mark is unclear.
            return np.full(len(table), np.nan)

    @cached_property
    def _encoded(self) -> Any:
        return pc.dictionary_encode(pc.if_else(self._rows, self._table.columns[self.name], None))

    @cached_property
    def codes(self) -> Ints:
        """Each row's position in `counts`, or -1 if it is empty."""
        return np.asarray(self._encoded.indices.fill_null(-1), np.int64)

    @cached_property
    def counts(self) -> "pd.Series[int]":
        return pd.Series(np.bincount(self.codes[self._rows]), self._encoded.dictionary.to_pandas())

    @cached_property
    def numbers(self) -> Floats:
        """Those of rows from all over the log, with NaN for cells that are none."""
        rows = np.arange(0, len(self._table), len(self._table) // (10 * _SAMPLE) + 1)
        return self._numbers(self._table.view({self.name: self.name}).rows(rows))

    @property
    def points(self) -> Floats:
        """The latitudes and longitudes of some rows."""
        spots = positions_in(self._encoded.dictionary[:_SAMPLE], _any_map())
        return np.array([spots.y, spots.x])


class Guess(NamedTuple):
    column: Column
    evidence: str
    runner_up: Column | None = None


def best(
    columns: Iterable[Column], score: Callable[[Column], float], evidence: str
) -> Guess | None:
    """The column with the highest score above 0; of equals, the first."""
    scores = {own: score(own) for own in columns}
    ranked = sorted((own for own in scores if scores[own] > 0), key=lambda own: -scores[own])
    return Guess(ranked[0], evidence, *ranked[1:2]) if ranked else None


class Export:
    """One file of a log."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path, self.table = path, read_table(path, (*LOG_COLUMNS, *EXPECTED), options)
        self.columns = [Column(self.table, name) for name in self.table.columns]
        #: The keys under [network] that reading it takes.
        self.settings: dict[str, Any] = options.model_dump(exclude_defaults=True)
        self._read_times(self.of_kind("timestamp", "date", "time of day"))

    def of_kind(self, *kinds: Kind) -> list[Column]:
        return [own for own in self.columns if own.kind in kinds]

    @property
    def listed(self) -> str:
        headers = [own.header for own in self.columns]
        return ", ".join(headers[:_LISTED]) + ", ..." * (len(headers) > _LISTED)

    def _read_times(self, columns: list[Column]) -> None:
        names, rows = [own.name for own in columns], np.ones(len(self.table), np.bool_)
        try:
            stamps, _ = stamps_in(self.table, names, rows)
        except InputError:
            if (order := self._order_without_gaps(names)) is None:
                raise
            evidence = "no day is above 12, and this order puts the dates closest together"
            self.settings["date_order"] = Commented(order, f"CHECK: {evidence}.")
            stamps, _ = stamps_in(self._in_order(order), names, rows)
        for own in columns:
            own.moments = (
                stamps[own.name].shown if own.kind == "time of day" else stamps[own.name].dated
            )

    def _in_order(self, order: str) -> Table:
        table = self.table.view({name: name for name in self.table.columns})
        table.options = table.options.model_copy(update={"date_order": order})
        return table

    def _order_without_gaps(self, names: list[str]) -> str | None:
        """None unless both orders read every date, and just one makes them a run of days."""
        rows, dates = np.ones(len(self.table), np.bool_), {}
        for order in ("dmy", "mdy"):
            stamps, _ = stamps_in(self._in_order(order), names, rows)
            dates[order] = np.concatenate([own.dated for own in stamps.values()])
        if (np.isnan(dates["dmy"]) != np.isnan(dates["mdy"])).any():
            return None
        close = [o for o, own in dates.items() if np.nanmax(own) - np.nanmin(own) < 13 * DAY]
        return close[0] if len(close) == 1 else None

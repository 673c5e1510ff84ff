"""Several columns of timestamps at once, with a flaw noted for each cell in place of an error."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from simroute.compiled import Flags, Floats
from simroute.errors import InputError
from simroute.io.tables.dates import Written, date_order
from simroute.io.tables.numerals import matches
from simroute.io.tables.table import Table
from simroute.io.tables.timestamps import (
    are_numbers,
    clocks_ahead,
    counted_seconds,
    possible_offsets,
    says_utc,
)
from simroute.traffic.calendar import DAY

#: What databases and spreadsheets write for "never", besides zeros and the year 0001.
_PLACEHOLDER_YEARS = (1601, 1753, 1800, 1899, 1900, 1901, 1904, 2999, 9999)
_SAMPLE = 1000


class Flaw(IntEnum):
    NONE = 0
    EMPTY = 1
    PLACEHOLDER = 2
    UNREADABLE = 3
    PAST_24 = 4
    UNDATED = 5


class Stamps(NamedTuple):
    """The seconds that cells show since 1970, or since midnight if they are undated, or NaN.

    `offset` is from UTC, and NaN for local time.
    """

    shown: Floats
    offset: Floats
    flaw: Any

    def rows(self, rows: Any) -> "Stamps":
        return Stamps._make(values[rows] for values in self)

    @property
    def dated(self) -> Floats:
        return np.where(self.flaw == Flaw.UNDATED, np.nan, self.shown)


class Instants(NamedTuple):
    """The earliest and the latest instant that each cell may mean."""

    early: Floats
    late: Floats
    skipped: Flags
    twice: Flags


def _stamps(table: Table, column: str, written: Written | None, order: str | None) -> Stamps:
    flaw = np.zeros(len(table), np.int8)
    if written is None:
        values = table.loose_numbers(column)
        positive = values[values > 0]
        shown, offset = counted_seconds(values, float(np.median(positive)) if len(positive) else 0)
        placeholder = values <= 1
    else:
        undated = np.isnan(written.year) & (written.clock < 2 * DAY)
        midnight = np.where(undated, 0, written.midnights(order))
        shown, offset = midnight + np.where(np.isnan(written.clock), 0, written.clock), written.zone
        shown[(written.clock >= 2 * DAY) | np.isinf(offset)] = np.nan
        flaw[written.clock > DAY] = Flaw.PAST_24
        flaw[undated] = Flaw.UNDATED
        near_1970 = ~undated & (np.abs(midnight) <= DAY)
        placeholder = np.isin(written.year, _PLACEHOLDER_YEARS) | near_1970
        placeholder |= ~undated & matches(table.columns[column], r"^[0/.: T-]+$|(^|/)0001\b")
    flaw[np.isnan(shown)] = Flaw.UNREADABLE
    flaw[placeholder] = Flaw.PLACEHOLDER
    flaw[~table.filled(column)] = Flaw.EMPTY
    shown[placeholder] = np.nan
    return Stamps(shown, np.nan_to_num(offset) if says_utc(table, column) else offset, flaw)


def _written(table: Table, column: str) -> Written | None:
    """None for a column of numbers."""
    cells = table.columns[column]
    sample = cells.take(np.flatnonzero(matches(cells, "[1-9]"))[:_SAMPLE])
    return None if 2 * are_numbers(sample).sum() > len(sample) else Written.of(cells)


def holds_timestamps(table: Table, column: str) -> bool:
    """Whether most of the first cells that say anything have a time of day."""
    sample = table.view({column: column}).rows(np.flatnonzero(table.filled(column))[:_SAMPLE])
    written = _written(sample, column)
    stamps = _stamps(sample, column, written, "dmy")
    said = stamps.flaw != Flaw.PLACEHOLDER
    timed = ~np.isnan(stamps.shown if written is None else written.clock)
    return bool(2 * np.count_nonzero(timed & said) >= np.count_nonzero(said))


def stamps_in(
    table: Table, columns: Sequence[str], among: Flags
) -> tuple[dict[str, Stamps], str | None]:
    """The columns, and their one order of day and month. Only the rows `among` can be at fault."""
    written = {column: _written(table, column) for column in columns}
    dates = {column: own for column, own in written.items() if own is not None}
    order = None
    if dates:
        try:
            order = date_order(table, dates, among)
        except InputError as error:
            try:
                order = date_order(table, dates, np.ones_like(among))
            except InputError:
                raise error from None
    return {column: _stamps(table, column, written[column], order) for column in written}, order


def instants_of(stamps: Stamps, zone: str | None) -> Instants:
    """A time that the clocks skipped is read as if they had not yet gone forward.

    24:15 is a quarter past the midnight that ends its date, but some clocks mean the one before.
    """
    most, least = np.nan_to_num(stamps.offset), np.nan_to_num(stamps.offset)
    skipped = np.zeros(len(most), np.bool_)
    if zone and (local := np.isnan(stamps.offset) & ~np.isnan(stamps.shown)).any():
        one, other = possible_offsets(stamps.shown[local], zone)
        most[local], least[local] = np.maximum(one, other), np.minimum(one, other)
        skipped = np.isnan(most)
        most[skipped] = least[skipped] = clocks_ahead(stamps.shown[skipped] - DAY, zone)
    early = stamps.shown - most - DAY * (stamps.flaw == Flaw.PAST_24)
    return Instants(early, stamps.shown - least, skipped, most != least)

"""Timestamps in their usual spellings."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from simroute.compiled import Flags, Floats
from simroute.errors import InputError
from simroute.io.options import setting
from simroute.io.tables.dates import read_dates
from simroute.io.tables.numerals import matches
from simroute.io.tables.table import Table
from simroute.traffic.calendar import DAY, HOUR, WEEK, Calendar

TIMES_OF_DAY = ("time_of_day", "time", "call_time", "time_received")
_SPREADSHEET_DAYS_TO_1970 = 25569
_ZONE_OPTION = setting("timezone", "America/New_York")


class Timestamps(NamedTuple):
    """Seconds since 1970: as they truly elapsed, and as the local clock showed them.

    Unless they are `zoned`, nothing told how far apart the two are, and they are equal.
    """

    instant: Floats
    wall: Floats
    zoned: bool = True


def are_numbers(cells: Any) -> Flags:
    """Which cells count days or seconds, as 20240331 does not."""
    compact = r"^(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?$"
    return matches(cells, r"^\d+([.,]\d+)?([eE]\+?\d+)?$") & ~matches(cells, compact)


def counted_seconds(values: Floats, typical: float) -> tuple[Floats, Floats]:
    """From a spreadsheet's count of days, or Unix time in any unit, with the offsets from UTC.

    The size of a `typical` value tells which, and a value of another size gives NaN.
    """
    for low, high, per_second in [(3e4, 8e4, 1 / DAY), *((3e8, 5e9, 1e3**k) for k in range(4))]:
        scale = max(per_second, 1)
        if low * scale <= typical <= high * scale:
            values = np.where((values >= low * scale) & (values <= high * scale), values, np.nan)
            if per_second < 1:
                return np.round((values - _SPREADSHEET_DAYS_TO_1970) * DAY, 2), values * np.nan
            return values / per_second, np.zeros(len(values))
    return values * np.nan, values * np.nan


def _from_numbers(table: Table, column: str) -> tuple[Floats, Floats]:
    values = table.numbers(column)
    seconds, offsets = counted_seconds(values, values[0])
    if np.isnan(seconds[0]):
        raise table.error(
            0, f"{column} {values[0]:g} is no date and time. Write one such as 2024-03-31 17:05:00."
        )
    if np.isnan(seconds).any():
        row = int(np.isnan(seconds).argmax())
        raise table.error(row, f"{column} {values[row]:g} is far from the others. Correct it.")
    return seconds, offsets


def _as_times(seconds: Floats) -> Any:
    return pd.DatetimeIndex(np.floor(seconds).astype(np.int64).astype("datetime64[s]"))


def _shift(before: Any, after: Any) -> Floats:
    return np.asarray((before - after.tz_localize(None)).total_seconds(), dtype=np.float64)


def _second_time_round(wall: Floats, repeated: Flags) -> tuple[Flags, Flags]:
    """Which rows follow the clocks going back, judged by their order; and which stay in doubt."""
    second, doubtful = np.zeros_like(repeated), repeated.copy()
    steps = np.diff(wall[~repeated])
    if (steps < 0).any() and (steps > 0).any():
        return second, doubtful
    rows = np.flatnonzero(repeated)[:: -1 if (steps < 0).any() else 1]
    for night in np.unique(wall[rows] // DAY):
        own = rows[wall[rows] // DAY == night]
        falls = np.flatnonzero(np.diff(wall[own]) < 0)
        if len(falls) == 1:
            second[own[falls[0] + 1 :]], doubtful[own] = True, False
    return second, doubtful


def possible_offsets(wall: Floats, zone: str) -> tuple[Floats, Floats]:
    """How far a zone's clocks were ahead of UTC at these wall times: in summer, and in winter.

    The two differ only for a time that the clocks showed twice, and are NaN for one they skipped.
    """
    times = _as_times(wall)
    one, other = (
        _shift(times, times.tz_localize(zone, np.full(len(wall), summer), "NaT").tz_convert("UTC"))
        for summer in (True, False)
    )
    return one, other


def _offsets(table: Table, column: str, wall: Floats, zone: str) -> Floats:
    one, other = possible_offsets(wall, zone)
    if np.isnan(one).any():
        row = int(np.isnan(one).argmax())
        raise table.error(
            row,
            f"{column} {table.columns[column][row].as_py()!r} never came in {zone}, where the "
            "clocks went forward then. Correct it, or the timezone option.",
        )
    second, doubtful = _second_time_round(wall, one != other)
    if doubtful.any():
        message = (
            f"the clocks went back and showed this time twice. It was taken as the first "
            f"({doubtful.sum():,} such rows). Add an offset, such as -05:00, to settle it."
        )
        table.warn(table.error(int(doubtful.argmax()), message))
    return np.where(second, np.minimum(one, other), np.maximum(one, other))


def clocks_ahead(instant: Floats, zone: str) -> Floats:
    """How far the clocks of a time zone were ahead of UTC at these instants."""
    times = _as_times(instant)
    return -_shift(times, times.tz_localize("UTC").tz_convert(zone))


def calendar_in(zone: str, start: float, end: float) -> Calendar:
    """A time zone's clocks from the instant `start` until a week after `end`."""
    looks = np.arange(start, end + WEEK, HOUR / 4)
    return Calendar.through(looks, looks + clocks_ahead(looks, zone), zoned=True)


def says_utc(table: Table, column: str) -> bool:
    return bool(re.search(r"(utc|gmt)\W*$", table.written.get(column, column), re.IGNORECASE))


def zone_missing(table: Table, column: str, row: int, elsewhere: str) -> InputError:
    return table.error(
        row,
        f"{column} has no time zone here, and {elsewhere}. "
        f"Name the local one, as in {_ZONE_OPTION}.",
    )


def warn_of_utc(table: Table, column: str) -> None:
    table.warn(
        f"{table.name}: {column} is in UTC, and so are the hours of the day. "
        f"For local hours, name the time zone, as in {_ZONE_OPTION}."
    )


def timestamps_in(table: Table, column: str) -> Timestamps:
    """A column of dates with times, in the order of the rows. What is unsure is warned of."""
    cells, zone = table.texts(column), table.options.timezone
    written, offset = (_from_numbers if are_numbers(cells[:1])[0] else read_dates)(table, column)
    if says_utc(table, column):
        offset = np.nan_to_num(offset)

    local = np.isnan(offset)
    if zone is None:
        if local.any() and not local.all():
            raise zone_missing(table, column, int(local.argmax()), "has one in other rows")
        if not offset.any():
            warn_of_utc(table, column)
        return Timestamps(written - np.nan_to_num(offset), written, not local.any())
    if local.any():
        offset[local] = _offsets(table.rows(local), column, written[local], zone)
    instant = written - offset
    return Timestamps(instant, instant + clocks_ahead(instant, zone))


def are_times_of_day(cells: Any) -> bool:
    return 2 * matches(cells, r"^\d\d?:").sum() > matches(cells, r"\d").sum()


def on_dates(dates: Any, times: Any) -> Any:
    """Dates and times of day as one column, which is empty where either is."""
    # A spreadsheet or a database keeps a date as its midnight.
    dates = pc.replace_substring_regex(dates, r"[ T](00:00(:00(\.0+)?)?|12:00:00 AM)$", "")
    empty = pc.or_(pc.equal(dates, ""), pc.equal(times, ""))
    return pc.if_else(empty, "", pc.binary_join_element_wise(dates, times, " "))


def join_date_and_time(table: Table, column: str = "timestamp") -> None:
    """Where a table has a date column and a time of day beside it, make them one `column`."""
    clock = table.first_of(*TIMES_OF_DAY)
    if "date" in table and clock and column not in table and are_times_of_day(table.columns[clock]):
        table.columns[column] = on_dates(table.texts("date"), table.texts(clock))
        table.written[column] = table.written.get(clock, clock)  # It may name the zone.
        del table.columns["date"], table.columns[clock]

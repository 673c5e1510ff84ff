"""Timestamps in their usual spellings."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simroute.compiled import Flags, Floats
from simroute.io.options import setting
from simroute.io.tables.dates import read_dates
from simroute.io.tables.table import Table
from simroute.traffic.calendar import DAY, HOUR, WEEK, Calendar

_SPREADSHEET_DAYS_TO_1970 = 25569
_ZONE_OPTION = setting("timezone", "America/New_York")


class Timestamps(NamedTuple):
    """Seconds since 1970: as they truly elapsed, and as the local clock showed them.

    Unless they are `zoned`, nothing told how far apart the two are, and they are equal.
    """

    instant: Floats
    wall: Floats
    zoned: bool = True


def _from_numbers(table: Table, column: str) -> tuple[Floats, Floats]:
    """A spreadsheet's count of days, or Unix time in any unit; the size tells which."""
    values = table.numbers(column)
    for low, high, per_second in [(3e4, 8e4, 1 / DAY), *((3e8, 5e9, 1e3**k) for k in range(4))]:
        scale = max(per_second, 1)
        inside = (values >= low * scale) & (values <= high * scale)
        if inside[0] and not inside.all():
            row = int(inside.argmin())
            raise table.error(row, f"{column} {values[row]:g} is far from the others. Correct it.")
        if inside[0] and per_second < 1:
            seconds = np.round((values - _SPREADSHEET_DAYS_TO_1970) * DAY, 2)
            return seconds, np.full(len(values), np.nan)
        if inside[0]:
            return values / per_second, np.zeros(len(values))
    raise table.error(
        0, f"{column} {values[0]:g} is no date and time. Write one such as 2024-03-31 17:05:00."
    )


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


def _offsets(table: Table, column: str, wall: Floats, zone: str) -> Floats:
    """How far the clocks of a time zone were ahead of UTC when they showed these times."""
    times = _as_times(wall)
    one, other = (
        _shift(times, times.tz_localize(zone, np.full(len(wall), summer), "NaT").tz_convert("UTC"))
        for summer in (True, False)
    )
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


def _clocks_ahead(instant: Floats, zone: str) -> Floats:
    """How far the clocks of a time zone were ahead of UTC at these instants."""
    times = _as_times(instant)
    return -_shift(times, times.tz_localize("UTC").tz_convert(zone))


def calendar_in(zone: str, start: float, end: float) -> Calendar:
    """A time zone's clocks from the instant `start` until a week after `end`."""
    looks = np.arange(start, end + WEEK, HOUR / 4)
    return Calendar.through(looks, looks + _clocks_ahead(looks, zone), zoned=True)


def timestamps_in(table: Table, column: str) -> Timestamps:
    """A column of dates with times, in the order of the rows. What is unsure is warned of."""
    cells, zone = table.texts(column), table.options.timezone
    numeric = r"^\d+([.,]\d+)?([eE]\+?\d+)?$"
    compact = r"^(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?$"
    first = pa.array([cells[0].as_py()])
    is_number, is_compact = (pc.match_substring_regex(first, p)[0] for p in (numeric, compact))
    read = _from_numbers if is_number.as_py() and not is_compact.as_py() else read_dates
    written, offset = read(table, column)
    if re.search(r"(utc|gmt)\W*$", table.written.get(column, column), re.IGNORECASE):
        offset = np.nan_to_num(offset)

    local = np.isnan(offset)
    if zone is None:
        if local.any() and not local.all():
            raise table.error(
                int(local.argmax()),
                f"{column} has no time zone here, and has one in other rows. "
                f"Name the local one, as in {_ZONE_OPTION}.",
            )
        if not offset.any():
            table.warn(
                f"{table.name}: {column} is in UTC, and so are the hours of the day. "
                f"For local hours, name the time zone, as in {_ZONE_OPTION}."
            )
        return Timestamps(written - np.nan_to_num(offset), written, not local.any())
    if local.any():
        offset[local] = _offsets(table.rows(local), column, written[local], zone)
    instant = written - offset
    return Timestamps(instant, instant + _clocks_ahead(instant, zone))


def join_date_and_time(table: Table, column: str = "timestamp") -> None:
    """Where a table has a date column and a time of day beside it, make them one `column`."""
    clock = table.first_of("time_of_day", "time", "call_time", "time_received")
    if "date" in table and clock and column not in table:
        times = table.columns[clock]
        if re.match(r"\d\d?:", times[0].as_py()):
            # A spreadsheet keeps a date as its midnight.
            dates = pc.replace_substring_regex(table.texts("date"), r"[ T]00:00:00$", "")
            table.columns[column] = pc.binary_join_element_wise(dates, table.texts(clock), " ")
            table.written[column] = table.written.get(clock, clock)  # It may name the zone.
            del table.columns["date"], table.columns[clock]

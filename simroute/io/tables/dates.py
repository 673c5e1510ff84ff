"""Dates and times as they are written, a whole column at once."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from simroute.compiled import Flags, Floats
from simroute.errors import InputError
from simroute.io.options import setting
from simroute.io.tables.table import Table
from simroute.notices import Kind
from simroute.traffic.calendar import DAY

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
#: Hours ahead of UTC. Names that several zones share, such as IST and AST, are left out, and
#: CST and BST are taken to be North America's and Britain's.
_ZONES = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0),
    **{"bst": 1, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "msk": 3, "jst": 9},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}

_WEEKDAY = r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_DAY, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?", r"(?P<year>\d{4}|\d\d)"
_CLOCK = (
    r"(?P<hour>\d\d?)(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?"
    r"|(?P<bare> ?[ap]m)) ?(?P<half>[ap]\.? ?m\.?)?"
)
_ZONE = r" ?(?P<zone>(?:utc|gmt)? ?[+-]\d\d?(?::?\d\d)?|[a-z]{1,4})?(?: [a-z]+| ?[\[(].*[\])])?"
_TIME = rf"(?:(?:[t_ -]|, | at | - ){_CLOCK}{_ZONE})?$"
_SPELLINGS = (
    rf"^(?P<year>\d{{4}})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?){_TIME}",
    rf"{_WEEKDAY}(?P<one>\d\d?)(?P<mark>[-/.]) ?(?P<two>\d\d?)[-/.] ?{_YEAR}{_TIME}",
    rf"{_WEEKDAY}{_DAY}[-/ ]?{_MONTH},?[-/ ]?{_YEAR}{_TIME.replace('[t_ -]', '[t_: -]')}",
    rf"{_WEEKDAY}{_MONTH}[-/ ]{_DAY},?[-/ ]{_YEAR}{_TIME}",
    rf"^(?P<year>\d{{4}})[-/ ]{_MONTH}[-/ ]{_DAY}{_TIME}",
    rf"{_WEEKDAY}{_MONTH} {_DAY} {_CLOCK}{_ZONE} (?P<year>\d{{4}})$",
    r"^(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
    rf"(?:[t_ ]?(?P<hour>\d\d):?(?P<minute>\d\d):?(?P<second>\d\d(?:\.\d+)?)?{_ZONE})?$",
    rf"^{_CLOCK.replace('[:.h]', '[:h]')}{_ZONE}$",
)
_FIELDS = ("year", "month", "day", "one", "two", "mark", "hour", "minute", "second", "half", "zone")


def _offset(zone: str) -> float:
    """Seconds ahead of UTC; infinite for an unknown name."""
    if match := re.search(r"([+-])(\d\d?):?(\d\d)?$", zone):
        hours, minutes = int(match[2]), int(match[3] or 0)
        seconds = 3600 * hours + 60 * minutes if hours <= 14 and minutes < 60 else np.inf
        return -seconds if match[1] == "-" else seconds
    return 3600 * _ZONES.get(zone, np.inf)


def _value(field: str, text: str) -> float:
    if field == "zone":
        return _offset(text)
    if field == "half":
        return 12 * ("p" in text)
    if field == "mark":
        return ord(text)
    return _MONTHS.index(text) + 1 if text in _MONTHS else float(text.replace(",", "."))


def _fields(cells: Any) -> dict[str, Floats]:
    """Each part of each cell as a number; NaN where the cell lacks it or has no known spelling."""
    cells = pc.replace_substring_regex(pc.utf8_lower(cells), "[ \u202f]{2,}|\u202f", " ")
    fields = {name: np.full(len(cells), np.nan) for name in _FIELDS}
    rows = np.flatnonzero(np.asarray(pc.not_equal(cells, "")))
    for spelling in _SPELLINGS:
        if not len(rows):
            break
        parts = pc.extract_regex(cells.take(rows), spelling)
        matched = np.asarray(parts.is_valid())
        parts = parts.filter(matched)
        for part in parts.type:
            name = "half" if part.name == "bare" else part.name
            texts = pc.dictionary_encode(parts.field(part.name))
            values = [_value(name, t) if t else np.nan for t in texts.dictionary.to_pylist()]
            found = np.array(values)[np.asarray(texts.indices)]
            fields[name][rows[matched]] = np.fmax(found, fields[name][rows[matched]])
        rows = rows[~matched]
    return fields


class Written(NamedTuple):
    """The parts of a column's cells, with NaN for those that a cell lacks.

    `one` and `two` open a date such as 01/02/2024, with `mark` between them. `clock` is the seconds
    since midnight, and `zone` those ahead of UTC. Each is infinite if it makes no sense.
    """

    year: Floats
    month: Floats
    day: Floats
    one: Floats
    two: Floats
    mark: Floats
    clock: Floats
    zone: Floats

    @classmethod
    def of(cls, cells: Any) -> "Written":
        fields = _fields(cells)
        hour, half = fields["hour"], fields["half"]
        minute, second = np.nan_to_num(fields["minute"]), np.nan_to_num(fields["second"])
        senseless = (minute >= 60) | (second >= 61) | ((half == 0) & (hour > 12))
        hour = np.where(np.isnan(half) | (hour > 12), hour, hour % 12 + half)
        clock = np.where(senseless, np.inf, 3600 * hour + 60 * minute + second)
        # Single precision holds these exactly, and a long log has many such columns.
        date = [fields[name].astype(np.float32) for name in _FIELDS[:6]]
        return cls._make([*date, clock, fields["zone"]])

    def midnights(self, order: str | None) -> Floats:
        """The seconds since 1970 at which each date starts; NaN where it is none."""
        year, month, day = (values.astype(np.float64) for values in self[:3])
        if order:
            open_order = ~np.isnan(self.one)
            written = [values[open_order] for values in (self.one, self.two, self.year)]
            for letter, values in zip("ymd", (year, month, day), strict=True):
                values[open_order] = written[order.index(letter)]
        year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
        months = np.nan_to_num((year - 1970) * 12 + month - 1).astype(np.int64).astype("M8[M]")
        first, following = ((months + k).astype("M8[D]").astype(np.int64) for k in (0, 1))
        valid = (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
        return np.where(valid & (day <= following - first), DAY * (first + day - 1), np.nan)


def date_order(table: Table, columns: Mapping[str, Written], among: Flags) -> str | None:
    """How dates such as 01/02/2024 are meant, by the option or by the rows that can tell."""
    if table.options.date_order:
        return table.options.date_order
    one, two, year, mark = (
        np.column_stack([getattr(own, part) for own in columns.values()])
        for part in ("one", "two", "year", "mark")
    )
    # What is no date in any order proves nothing.
    cells = among[:, None] & (np.minimum(one, two) > 0) & (np.minimum(one, two) <= 12)
    if not cells.any():
        return None
    day_first, month_first = cells & (one > 12), cells & (two > 12)
    year_first = (mark == ord("-")) & (year <= 31) & (two <= 12)
    if day_first.any() != month_first.any() and not year_first[cells].all():
        return "dmy" if day_first.any() else "mdy"
    if not month_first.any() and ((mark == ord(".")) | ((one == two) & ~year_first))[cells].all():
        return "dmy"
    cell = int((cells & (one != two)).argmax())
    problem = "could have the day or the month first"
    if day_first.any() and month_first.any():
        cell = max(int(day_first.argmax()), int(month_first.argmax()))
        problem = "has the day and the month in another order than an earlier row"
    row, column = cell // len(columns), list(columns)[cell % len(columns)]
    raise table.error(
        row,
        f"{column} {table.columns[column][row].as_py()!r} {problem}. Write dates as 2024-03-31, "
        f"or name the order with {setting('date_order', 'dmy')}, mdy or ymd.",
    )


def no_timestamp(table: Table, column: str, row: int) -> InputError:
    return table.error(
        row,
        f"{column} {table.columns[column][row].as_py()!r} is no date and time. "
        "Write one such as 2024-03-31 17:05:00 or 2024-03-31T17:05:00-04:00.",
    )


def read_dates(table: Table, column: str) -> tuple[Floats, Floats]:
    """The seconds since 1970 that the cells show, and their offsets from UTC (NaN for none)."""
    written = Written.of(table.columns[column])
    order = date_order(table, {column: written}, np.ones(len(table), np.bool_))
    midnights = written.midnights(order)
    if (wrong := np.isnan(midnights) | (written.clock > DAY) | np.isinf(written.zone)).any():
        raise no_timestamp(table, column, int(wrong.argmax()))
    if np.isnan(written.clock).all():
        table.warn(
            f"{table.name}: {column} has no times of day, so all are midnight.", Kind.DATES_ONLY
        )
    return midnights + np.nan_to_num(written.clock), written.zone

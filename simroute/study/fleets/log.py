"""A call log: when its calls came, on which clock, and what else it says of them."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from simroute.compiled import Floats, Ints
from simroute.errors import InputError, unknown
from simroute.fleet.model import STEPS, Log
from simroute.io.places import PLACE_COLUMNS
from simroute.io.tables.headers import column_name, squashed
from simroute.io.tables.table import NO, YES, Table
from simroute.io.tables.timestamps import calendar_in, join_date_and_time, timestamps_in
from simroute.io.tables.units import SECONDS, find_quantity
from simroute.notices import Kind
from simroute.traffic.calendar import DAY, HOUR, Calendar
from simroute.units import seconds

AREAS = ("area", "district", "borough", "zone", "region")
_TIMES = (
    *("timestamp", "time", "datetime", "date_time", "received", "call_time", "call_datetime"),
    *("time_received", "received_at", "incident_datetime", "date"),
)
_IDS = ("id", "call_id", "incident_id")
_TRANSPORT = ("transport", "transported")
_SPELLINGS: dict[str, tuple[str, ...]] = {
    step: (step, f"{step}_time", f"time_{step}", f"{step}_duration") for step in STEPS
}
_SPELLINGS["on_scene"] += ("scene_time",)
_YES_OR_NO = dict.fromkeys(YES, 1) | dict.fromkeys(NO, 0)
_LONG_GAP, _LONG_STEP = 30 * DAY, 4 * HOUR

#: The columns that a scenario may point at others, and the names that are looked for.
ROLES = (
    *("time", "date", "node", "lat", "lon", "x", "y", "priority", "area", "id", "transport"),
    *STEPS,
)
LOG_COLUMNS = (*_TIMES, "priority", *STEPS, *_TRANSPORT, *AREAS, *_IDS)


def _with_unit(role: str, column: str) -> str:
    """A role's name, followed by the unit that ends a header such as SceneMinutes."""
    ending = re.search(r"(minutes|mins|hours)$|(?<=_)[a-z]+$", column.rstrip("."))
    return f"{role}_{ending[0]}" if role in STEPS and ending and ending[0] in SECONDS else role


def assign_columns(table: Table, columns: Mapping[str, str]) -> None:
    """Give each named column its role, in place of any that has the role by its name."""
    found = {squashed(name): name for name in table.columns}
    chosen = {}
    for role, header in columns.items():
        name = found.get(squashed(column_name(header)))
        if header and name is None:
            raise InputError(f"columns.{role}: {unknown('column', header, table.columns)}")
        if name:
            chosen[_with_unit(role, name)] = name
    cells = {role: table.columns[name] for role, name in chosen.items()}
    table.written |= {role: table.written.get(name, name) for role, name in chosen.items()}
    rivals = {"time": _TIMES[:-1], "id": _IDS, "area": AREAS, "transport": _TRANSPORT}
    for role in columns:
        for name in (*rivals.get(role, (role,)), *chosen.values()):
            table.columns.pop(name, None)
        while rival := find_quantity(table, _SPELLINGS.get(role, ()), SECONDS):
            del table.columns[rival.column]
    table.columns |= cells


def _coded(table: Table, column: str, codes: Mapping[str, int], kind: str) -> Floats:
    """The code of each cell's word, in any case; NaN where it is empty."""
    rows, words = pd.factorize(table.columns[column].to_pandas())
    folded, found = {word.casefold(): code for word, code in codes.items()}, []
    filled = table.filled(column)
    for number, word in enumerate(words):
        key, row = word.casefold(), int((rows == number).argmax())
        code = folded.get(key, folded.get(key.removesuffix(".0")))
        if code is None and filled[row]:
            raise table.error(row, unknown(kind, word, codes))
        found.append(np.nan if code is None else code)
    return np.array(found, dtype=np.float64)[rows]


def _durations(table: Table, column: str, unit: float | None) -> Floats:
    """Numbers in the header's unit, or times such as 00:12:30."""
    values = np.full(len(table), np.nan)
    on_clock = np.asarray(pc.match_substring_regex(table.columns[column], r"^\d+:\d\d:\d\d$"))
    values[on_clock] = list(map(seconds, table.rows(on_clock).columns[column].to_pylist()))
    if not on_clock.all():
        values[~on_clock] = table.rows(~on_clock).amounts(column, required=False) * (unit or 1)
    if np.count_nonzero(values > _LONG_STEP) > np.count_nonzero(values <= _LONG_STEP):
        table.warn(
            f"{table.name}: {column} is read as a duration, and is mostly over "
            f"{_LONG_STEP / HOUR:g} hours. If it holds times of day, set it aside in columns "
            "under [calls]."
        )
    return values


def _known(table: Table, priorities: Sequence[str]) -> tuple[dict[str, Floats], list[str]]:
    """What a log says of its calls besides when and where, and the columns that say it."""
    known, used = {}, []
    if "priority" in table:
        codes = {name: rank for rank, name in enumerate(priorities)}
        known["priority"] = _coded(table, "priority", codes, "priority")
        used.append("priority")
    if column := table.first_of(*_TRANSPORT):
        known["transport"] = _coded(table, column, _YES_OR_NO, f"answer for {column}")
        used.append(column)
    for step, names in _SPELLINGS.items():
        if quantity := find_quantity(table, names, SECONDS):
            known[step] = _durations(table, *quantity)
            used.append(quantity.column)
    return known, used


class Dates(NamedTuple):
    """A fleet's calendar, and the instant from which its time counts: its first midnight."""

    calendar: Calendar
    zero: float


def _dates(table: Table, instant: Floats, wall: Floats, zoned: bool) -> Dates:
    zero = wall[0] // DAY * DAY - np.round(wall[0] - instant[0])
    if zone := table.options.timezone:  # The clocks may change between calls, or after the last.
        return Dates(calendar_in(zone, zero, instant[-1]), float(zero))
    return Dates(Calendar.through(instant, wall, zoned=zoned), float(zero))


def _warn_of_oddities(table: Table, order: Ints, instant: Floats, wall: Floats) -> None:
    gaps = np.diff(instant)
    warned = any(warning.kind == Kind.DATES_ONLY for warning in table.warnings)
    if len(gaps) > 2 and gaps.max() > max(_LONG_GAP, gaps.sum() / 2):
        problem = f"{gaps.max() / DAY:,.0f} days pass before the next call. Check the dates."
        table.warn(table.error(order[gaps.argmax()], problem))
    elif len(gaps) and not (wall % DAY).any() and not warned:
        table.warn(f"{table.name}: all calls are at midnight. Give dates with times.")
    if column := table.first_of(*_IDS):
        ids = table.columns[column].to_pandas()[table.filled(column)]
        if repeats := ids.duplicated().sum():
            table.warn(
                f"{table.name}: {repeats:,} rows repeat an {column}, and each is taken as a call "
                "of its own. Keep one row per call."
            )


def read_log(
    table: Table, nodes: Ints, priorities: Sequence[str], duration: float | None
) -> tuple[Log, Dates, Ints]:
    """The calls of the first `duration` seconds, or all; their dates; and the row of each."""
    join_date_and_time(table)
    if (column := table.first_of(*_TIMES)) is None:
        hint = 'Name the one with the calls\' times, as in columns = { time = "Received" }.'
        raise table.missing("time", PLACE_COLUMNS, hint)
    instant, wall, zoned = timestamps_in(table, column)
    (known, used), id_column = _known(table, priorities), table.first_of(*_IDS)
    ids = [table.columns[id_column].to_pandas()] if id_column else []

    # Calls at one instant go by what they are, so that the order of the rows cannot matter.
    ranks = [pd.factorize(own, sort=True)[0] for own in ids]
    order = np.lexsort((*ranks, *known.values(), nodes, instant))
    _warn_of_oddities(table, order, instant[order], wall[order])
    taken = {column, *used, *PLACE_COLUMNS, id_column, table.first_of(*AREAS)}
    if unused := [name for name in table.columns if name not in taken]:
        table.warn(
            f"{table.name}: calls are timed by {column}, and these columns are not used: "
            f"{', '.join(unused[:12])}{', ...' * (len(unused) > 12)}. To use one, name it in "
            "columns under [calls]."
        )
    if duration is not None and (late := np.count_nonzero(instant - instant.min() > duration)):
        order = order[:-late]
        table.warn(
            f"{table.name}: the last {late:,} calls come after the duration, and are left out."
        )

    dates = _dates(table, instant[order], wall[order], zoned)
    shown = {"time": pd.to_datetime(np.round(wall[order] * 1000).astype(np.int64), unit="ms")}
    if ids:
        shown["id"] = ids[0].iloc[order].reset_index(drop=True)
    in_order = {name: own[order] for name, own in known.items()}
    return Log(instant[order] - dates.zero, in_order, shown), dates, order

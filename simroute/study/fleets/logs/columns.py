"""Which column of a log's files has which role."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow.compute as pc

from simroute.compiled import Flags, Ints
from simroute.errors import InputError, unknown
from simroute.fleet.model import STEPS
from simroute.fleet.runs import MOMENTS
from simroute.io.places import PLACE_COLUMNS
from simroute.io.tables.dates import no_timestamp
from simroute.io.tables.headers import Headers, column_name, squashed
from simroute.io.tables.loose_timestamps import holds_timestamps
from simroute.io.tables.numerals import matches
from simroute.io.tables.table import Table
from simroute.io.tables.timestamps import TIMES_OF_DAY, are_times_of_day, on_dates
from simroute.io.tables.units import SECONDS, find_quantity
from simroute.study.fleets.log_roles import COORDINATES, HEADERS, IDS, LOG_COLUMNS, OF_A_UNIT

_LISTED = 6


class Column(NamedTuple):
    """A column of the log (`file` 0) or of its units (1), which the user may have `named`."""

    table: Table
    name: str
    file: int = 0
    named: bool = False

    @property
    def cells(self) -> Any:
        return self.table.columns[self.name]

    @property
    def header(self) -> str:
        return self.table.written.get(self.name, self.name)

    @property
    def filled(self) -> Flags:
        return self.table.filled(self.name)

    def rows(self, rows: Ints | Flags) -> "Column":
        return self._replace(table=self.table.view({self.name: self.name}).rows(rows))


def column_headed(tables: Sequence[Table], header: str, files: Sequence[int]) -> Column | None:
    """The column with this header in the first of these files: as written, or much like it."""
    for file in files:
        table = tables[file]
        written = {table.written.get(name, name): name for name in table.columns}
        alike = {squashed(name): name for name in table.columns}
        alike |= {squashed(column_name(own)): name for own, name in written.items()}
        spelt = Headers(LOG_COLUMNS).name(header)
        name = written.get(header) or alike.get(squashed(column_name(header))) or alike.get(spelt)
        if name:
            return Column(table, name, file, named=True)
    return None


def headers_of(tables: Sequence[Table]) -> list[str]:
    return [table.written.get(name, name) for table in tables for name in table.columns]


def _files_for(role: str, count: int) -> Sequence[int]:
    if role in ("id", "id_in_units"):
        return [0] if role == "id" else range(1, count)
    return range(count)[:: -1 if role in OF_A_UNIT else 1]


def _repeats(table: Table, name: str) -> bool:
    cells = table.columns[name].filter(table.filled(name))
    return bool(pc.count_distinct(cells).as_py() < len(cells))


def _found(table: Table, role: str) -> str | None:
    """The column that has a role by its header."""
    if role in STEPS:
        quantity = find_quantity(table, HEADERS[role], SECONDS)
        return quantity.column if quantity else None
    name = table.first_of(*HEADERS[role])
    if name == "id" and not _repeats(table, name):  # It may only number the rows.
        return next((own for own in IDS if own in table and _repeats(table, own)), name)
    if name and role in MOMENTS:
        has_times = matches(table.columns[name], r"\d\d").any() and holds_timestamps(table, name)
        return name if has_times else None
    return name


def _ruled_out(named: Mapping[str, str]) -> set[str]:
    """The roles that are not looked for, since the user has named them or their rivals."""
    given, roles = {role for role, header in named.items() if header}, set(named)
    if given.intersection(COORDINATES) or given & {"node", "place"}:
        roles |= {"node", "place"}
    for own, rivals in (({"lat", "lon"}, {"x", "y"}), ({"x", "y"}, {"lat", "lon"})):
        if given & own and not given & rivals:
            roles |= rivals
    return roles


def _settle_time(columns: dict[str, Column], free: Table, named: Mapping[str, str]) -> None:
    """Make one column of a date and a time of day."""
    time, date = columns.get("time"), columns.get("date")
    if date and "time" not in named:
        clock = free.first_of(*TIMES_OF_DAY)
        if clock and (date.named or "timestamp" not in free) and date.file == 0:
            time = Column(free, clock) if are_times_of_day(free.columns[clock]) else time
        if time and date.named and matches(date.cells, r"[1-9]\d?:[0-5][1-9]|[1-9]0:").any():
            time = time if are_times_of_day(time.cells) else None
    if time and date and time.file == date.file and are_times_of_day(time.cells):
        table = time.table.view({})
        table.columns[time.name] = on_dates(date.cells, time.cells)
        columns["time"] = time._replace(table=table)
    elif time:
        columns["time"] = time
        columns.pop("date", None)
    elif date:
        columns["time"] = date
    else:
        hint = 'Name the one with the calls\' times, as in columns = { time = "Received" }.'
        raise free.missing("time", PLACE_COLUMNS, hint)


def _settle_ids(columns: dict[str, Column], tables: Sequence[Table]) -> None:
    if "id" not in columns:
        raise InputError(
            f"{tables[0].name} has no id by which to join its units. Name the column, as in "
            'columns = { id = "Incident" }.'
        )
    own = columns.get("id_in_units") or column_headed(tables, columns["id"].header, [1])
    if own is None and (name := tables[1].first_of(*IDS[1:])):
        own = Column(tables[1], name, 1)
    if own is None:
        raise InputError(
            f"{tables[1].name} has no column {columns['id'].header!r}. Name the one with each "
            'unit\'s call, as in columns = { id_in_units = "Incident" }.'
        )
    columns["id_in_units"] = own


def columns_of(tables: Sequence[Table], named: Mapping[str, str]) -> dict[str, Column]:
    """Each role's column: the one that is named for it, or else one that is headed like it."""
    columns = {}
    for role, header in named.items():
        if not header:
            continue
        if not (files := _files_for(role, len(tables))):
            raise InputError(f"columns.{role}: there is no file of units. Add units, or remove it.")
        if (own := column_headed(tables, header, files)) is None:
            valid = headers_of([tables[file] for file in files])
            raise InputError(f"columns.{role}: {unknown('column', header, valid)}")
        if role in MOMENTS and not holds_timestamps(own.table, own.name):
            raise no_timestamp(own.table, own.name, int(own.filled.argmax()))
        columns[role] = own
    if "node" in columns and "place" in columns:
        raise InputError("columns: node and place are one role. Remove one of them.")

    taken = {(own.file, own.name) for own in columns.values()}
    free = [
        table.view({name: name for name in table.columns if (file, name) not in taken})
        for file, table in enumerate(tables)
    ]
    ruled_out = _ruled_out(named)
    for role in (role for role in HEADERS if role not in ruled_out):
        if role == "place" and columns.keys() & {"node", *COORDINATES}:
            continue
        for file in _files_for(role, len(tables)):
            if name := _found(free[file], role):
                columns[role] = Column(tables[file], name, file)
                break
    _settle_time(columns, free[0], named)
    if len(tables) > 1:
        _settle_ids(columns, tables)
    return columns


def warn_of_unused(tables: Sequence[Table], used: Sequence[Column], time: Column) -> None:
    """Columns of timestamps come first, as they are the likeliest to be wanted."""
    for file, table in enumerate(tables):
        taken = {own.name for own in used if own.file == file}
        unused = [name for name in table.columns if name not in taken]
        unused.sort(key=lambda name: not matches(table.columns[name][:100], r"\d:\d\d").any())
        if unused:
            listed = ", ".join(table.written.get(name, name) for name in unused[:_LISTED])
            more = f" and {len(unused) - _LISTED} more" * (len(unused) > _LISTED)
            timed = f"calls are timed by {time.header}, and " * (file == time.file)
            table.warn(
                f"{table.name}: {timed}these columns are not used: {listed}{more}. To use one, "
                "name it in columns under [calls]."
            )

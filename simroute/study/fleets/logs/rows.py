"""A log's one or two files as a single list of rows, each for one unit."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from simroute.compiled import Flags, Floats, Ints
from simroute.errors import InputError
from simroute.fleet.runs import MOMENTS
from simroute.io.tables.loose_timestamps import Flaw, Stamps, stamps_in
from simroute.io.tables.table import Table
from simroute.study.fleets.logs.columns import Column
from simroute.study.fleets.logs.faults import LEFT_OUT, Faults
from simroute.study.fleets.logs.ids import Ids
from simroute.study.fleets.logs.joining import LONGEST_RUN, calls_of_units


class Rows(NamedTuple):
    """Every row of the file of units, or else of the log, whether or not it is kept."""

    columns: dict[str, Column]
    #: The calls' times, and those moments that the log has.
    stamps: dict[str, Stamps]
    ids: Ints


def _stamps(
    tables: Sequence[Table], columns: Mapping[str, Column], passing: Sequence[Flags]
) -> dict[str, Stamps]:
    stamps = {}
    for file, whole in enumerate(tables):
        own = {
            role: columns[role]
            for role in ("time", *MOMENTS)
            if role in columns and columns[role].file == file
        }
        table = whole.view({})
        table.columns = {column.name: column.cells for column in own.values()}
        read, order = stamps_in(table, list(table.columns), passing[file])
        for role, column in own.items():
            stamps[role] = read[column.name]
            column.table.options = column.table.options.model_copy(update={"date_order": order})
    return {role: stamps[role] for role in ("time", *MOMENTS) if role in stamps}


def earliest_known(times: Sequence[Floats], count: int) -> Floats:
    """For each row, the first of these times that it has."""
    found = np.full(count, np.nan)
    for own in times:
        found = np.where(np.isnan(found), own, found)
    return found


def _joined(
    tables: Sequence[Table], rows: Rows, log_ids: Ids, passing: Flags, faults: Faults
) -> Rows:
    """With what the log says of each unit's call."""
    columns, stamps, ids = rows
    dated = [[s.dated for role, s in stamps.items() if columns[role].file == f] for f in (0, 1)]
    times, unit_times = map(earliest_known, dated, map(len, tables))
    of_unit = calls_of_units(tables[0], log_ids.numbers, times, ids, unit_times)
    if (of_unit < 0).all():
        one, other = (columns[role] for role in ("id", "id_in_units"))
        raise InputError(
            f"no {other.header} of {other.table.name}, such as {other.cells[0].as_py()!r}, is a "
            f"{one.header} of {one.table.name}, such as {one.cells[0].as_py()!r}. Name the "
            "columns that match as id and id_in_units."
        )
    if dated[1]:  # The id may be that of a call in another year, which the log lacks.
        nearest = np.fmin.reduce([np.abs(own - times[of_unit]) for own in dated[1]])
        of_unit[nearest > LONGEST_RUN] = -1
    lost = of_unit < 0
    faults.kept = faults.kept & (passing[of_unit] | lost)
    # The filters might have dropped the call of such a unit, so it is never refused.
    faults.note(columns["id_in_units"], lost, "a unit whose call is not in the log", LEFT_OUT)
    alone = passing & ~log_ids.copied
    alone[of_unit[~lost]] = False
    faults.note_apart(columns["id"], alone, "a call to which no unit was sent")

    columns = {
        role: own.rows(np.maximum(of_unit, 0)) if own.file == 0 else own
        for role, own in columns.items()
    }
    for role in (role for role in stamps if columns[role].file == 0):
        stamps[role] = stamps[role].rows(of_unit)
        stamps[role].shown[lost], stamps[role].flaw[lost] = np.nan, Flaw.EMPTY
    return Rows(columns, stamps, ids)


def rows_of(
    tables: Sequence[Table],
    columns: dict[str, Column],
    ids: Sequence[Ids],
    passing: Sequence[Flags],
    faults: Faults,
) -> Rows:
    rows = Rows(columns, _stamps(tables, columns, passing), ids[-1].numbers)
    if len(tables) > 1:
        rows = _joined(tables, rows, ids[0], passing[0], faults)
    if column := columns.get("id_in_units", columns.get("id")):
        faults.note(column, ids[-1].copied, "an exact copy of another row", LEFT_OUT)
    return rows

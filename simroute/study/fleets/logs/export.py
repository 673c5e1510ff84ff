"""Reading a log: from its files to the rows that are kept, joined into calls."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from simroute.compiled import Flags, Floats, Ints
from simroute.errors import InputError
from simroute.fleet.model import STEPS
from simroute.fleet.runs import MOMENTS, UNNAMED
from simroute.io.map_grids import convert_to_degrees
from simroute.io.tables.headers import column_name
from simroute.io.tables.table import Table
from simroute.io.tables.timestamps import Timestamps, clocks_ahead
from simroute.network import Network
from simroute.study.fleets.log_roles import LOG_COLUMNS, OF_EXPORTS
from simroute.study.fleets.logs.calls import Calls, calls_of, place_table, row_places, row_times
from simroute.study.fleets.logs.codes import answers, declared, numbered
from simroute.study.fleets.logs.columns import Column, columns_of, warn_of_unused
from simroute.study.fleets.logs.faults import LEFT_OUT, Faults, Policy
from simroute.study.fleets.logs.filters import filtered
from simroute.study.fleets.logs.ids import ids_of
from simroute.study.fleets.logs.joining import first_rows
from simroute.study.fleets.logs.moments import free_for, moments_of
from simroute.study.fleets.logs.rows import Rows, rows_of
from simroute.study.fleets.logs.steps import durations, steps_between
from simroute.study.fleets.sections import CallsSection, TypeSection


class Export(NamedTuple):
    """A log's calls, and the rows of their units, both still in the order of the file."""

    #: For each call: its place and area, its time, and its id if the log has ids.
    places: Table
    times: Timestamps
    time: Column
    ids: Column | None
    #: For each row. `stated` is what columns say outright, and `steps` what moments add.
    of_call: Ints
    columns: Mapping[str, Column]
    stated: Mapping[str, Floats]
    steps: Mapping[str, Floats]
    moments: Mapping[str, Floats]
    free_for: Floats


def is_export(calls: CallsSection, types: Sequence[TypeSection], calibrating: bool) -> bool:
    """Whether all of a log counts. A plain log's units and moments are only compared with."""
    keys = (calls.units, calls.only, calls.without, calls.impossible, types, calibrating)
    named = (calls.columns.get(role) for role in OF_EXPORTS)
    return any((*keys, *named, *(own.codes for own in calls.priorities)))


def _spread(values: Floats, kept: Flags) -> Floats:
    whole = np.full(len(kept), np.nan)
    whole[kept] = values
    return whole


def _stated(rows: Rows, joined: Calls, calls: CallsSection, faults: Faults) -> dict[str, Floats]:
    stated, kept = {}, faults.kept
    if column := rows.columns.get("priority"):
        ranks = _spread(declared(column.rows(kept), "priority", calls.priorities), kept)
        urgent = np.full(len(ranks), np.nan)
        np.fmin.at(urgent, joined.timed_by, ranks)
        stated["priority"] = urgent[joined.timed_by]
        cause = "a lower priority than in the call's other rows"
        faults.note(column, ranks > stated["priority"], cause, "the most urgent is used")
    if column := rows.columns.get("transport"):
        stated["transport"] = _spread(answers(column.rows(kept)), kept)
    for step in (step for step in STEPS if step in rows.columns):
        stated[step] = durations(rows.columns[step], step, faults)
    return stated


def _drop_repeated_runs(
    rows: Rows, of_row: Ints, units: Ints, moments: Mapping[str, Floats], faults: Faults
) -> None:
    """Of rows that send one unit to one call at one moment, the fullest stays."""
    sent = moments.get("dispatched", np.full(len(units), np.nan))
    own = np.flatnonzero(faults.kept & (units != UNNAMED) & ~np.isnan(sent))
    if len(own):
        times = [values[own] for values in moments.values()]
        own = own[np.lexsort((*times, np.isnan(times).sum(0), sent[own], units[own], of_row[own]))]
        same = np.all([np.diff(values[own]) == 0 for values in (of_row, units, sent)], axis=0)
        repeated = np.isin(np.arange(len(units)), own[1:][same])
        faults.note(rows.columns["unit"], repeated, "a second row for one run", LEFT_OUT)


def _timestamps(rows: Rows, received: Floats, timed_by: Ints) -> Timestamps:
    instant, offset = received[timed_by], rows.stamps["time"].offset[timed_by]
    if zone := rows.columns["time"].table.options.timezone:
        return Timestamps(instant, instant + clocks_ahead(instant, zone))
    return Timestamps(instant, instant + np.nan_to_num(offset), not np.isnan(offset).any())


def _let_go(tables: Sequence[Table], needed: Sequence[Column]) -> None:
    """Free the other columns. A table itself lives as long as any part, for its line numbers."""
    for file, table in enumerate(tables):
        for name in table.columns.keys() - {own.name for own in needed if own.file == file}:
            del table.columns[name]
    pa.default_memory_pool().release_unused()


def _read(
    tables: Sequence[Table],
    columns: dict[str, Column],
    calls: CallsSection,
    whole: bool,
    network: Network,
) -> Export:
    log, has_moments = tables[0], not columns.keys().isdisjoint(MOMENTS)
    passing, filtering = filtered(tables, columns, calls)
    usual: Policy = "mend" if calls.units or (whole and has_moments) else "refuse"
    faults = Faults(calls.impossible or usual, passing[-1])
    ids = ids_of(tables, columns, passing)
    used = [*columns.values(), *filtering]
    warn_of_unused(tables, used, columns["time"])
    if whole:
        _let_go(tables, used)
    rows = rows_of(tables, columns, ids, passing, faults)
    faults.settle(log)
    place = place_table(rows, log)
    convert_to_degrees(place, network)
    places = row_places(place, network, faults, calls.skip_unplaced)
    times = row_times(rows, faults)
    faults.settle(log)
    joined = calls_of(rows, times.early, place, places, faults)
    faults.settle(log)
    stated = _stated(rows, joined, calls, faults)
    if not whole:  # Moments that nobody asked for are no reason to stop.
        faults.policy = "mend"
    received, moments = moments_of(rows, times, joined.timed_by, faults)
    units = numbered(rows.columns["unit"])[0] if "unit" in columns else np.full(len(place), UNNAMED)
    _drop_repeated_runs(rows, joined.of_row, units, moments, faults)
    faults.settle(log)
    faults.report(log)

    kept = np.flatnonzero(faults.kept)
    of_call = np.unique(joined.of_row[kept], return_inverse=True)[1]
    leads = kept[first_rows(of_call)]
    timed_by, placed_by = joined.timed_by[leads], joined.placed_by[leads]
    place = place.rows(placed_by)
    if area := rows.columns.get("area"):
        place.columns["area"] = area.cells.take(placed_by)
    steps = steps_between(rows, received, moments, stated.get("transport"))
    names = rows.columns.get("id")
    # Of the columns that are numbers by now, only the headers are still needed.
    needed = dict.fromkeys((*MOMENTS, *STEPS), kept[:0])
    needed |= dict.fromkeys(("unit", "unit_type", "station", "hospital"), kept)
    return Export(
        place,
        _timestamps(rows, received, timed_by),
        rows.columns["time"].rows(timed_by),
        names.rows(timed_by) if names else None,
        of_call,
        {role: rows.columns[role].rows(own) for role, own in needed.items() if role in columns},
        {name: own[kept] for name, own in stated.items()},
        {name: own[kept] for name, own in steps.items()},
        {role: own[kept] for role, own in moments.items()},
        free_for(units, received, moments)[kept],
    )


def read_export(
    read: Callable[[str, Sequence[str]], Table], calls: CallsSection, whole: bool, network: Network
) -> Export:
    """`read` gives a file's table, and `whole` says whether the log `is_export`."""
    expected = [*LOG_COLUMNS, *map(column_name, calls.columns.values())]
    tables = [read(name, expected) for name in (calls.log, calls.units) if name is not None]
    for table in tables[1:]:
        tables[0].warnings += table.warnings
        table.warnings = tables[0].warnings
    columns, earlier = columns_of(tables, calls.columns), len(tables[0].warnings)
    try:
        export = _read(tables, columns, calls, whole, network)
    except InputError:
        if whole or columns.keys().isdisjoint(MOMENTS):
            raise
        # A plain log runs even if the moments that were found in it make no sense.
        del tables[0].warnings[earlier:]
        columns = {role: own for role, own in columns.items() if role not in MOMENTS}
        export = _read(tables, columns, calls, whole, network)
    _let_go(tables, [])
    return export

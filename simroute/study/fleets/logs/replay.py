"""A log's calls and runs in the order, and in the terms, in which a fleet replays them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from simroute.compiled import Floats, Ints
from simroute.fleet.model import STEPS, Log
from simroute.fleet.runs import MOMENTS, UNNAMED, Runs
from simroute.io.tables.timestamps import Timestamps
from simroute.study.fleets.log_roles import PLAIN_IDS
from simroute.study.fleets.logs.codes import declared, looked_up, numbered
from simroute.study.fleets.logs.columns import Column
from simroute.study.fleets.logs.dates import Dates, dates_of, warn_of_odd_dates
from simroute.study.fleets.logs.export import Export
from simroute.study.fleets.logs.joining import ranks
from simroute.study.fleets.logs.rows import earliest_known
from simroute.study.fleets.sections import CallsSection, TypeSection

#: The moments without which a step cannot be told.
_NEEDS = {
    "dispatch_delay": "dispatched",
    "turnout": "dispatched and departed",
    "on_scene": "arrived, and left_scene or cleared",
    "handover": "at_hospital and cleared",
    "cancelled_after": "cleared",
}


class Names(NamedTuple):
    """What the scenario declares, and a log's cells may refer to."""

    types: Sequence[TypeSection]
    stations: Sequence[str]
    #: None if the scenario has no hospitals.
    hospitals: Sequence[str] | None


def _among(column: Column, kind: str, names: Sequence[str], outcome: str) -> Floats:
    found = looked_up(column, {name: at for at, name in enumerate(names)})
    if (strange := np.isnan(found) & column.filled).any():
        row = int(strange.argmax())
        problem = (
            f"{column.header} {column.cells[row].as_py()!r} is not a name in the table of {kind}. "
            f"Such rows, {outcome}: {np.count_nonzero(strange):,}."
        )
        column.table.warn(column.table.error(row, problem))
    return found


def _keep_from_hospital(export: Export, known: dict[str, Floats], names: Names) -> None:
    """A unit that went to a hospital, and here cannot, is busy at the scene for as long."""
    if "transport" not in export.steps or "transport" in export.stated:
        return
    kept, at = known["transport"] == 1, export.moments
    if names.hospitals is None:
        del known["transport"]
        known.pop("handover", None)
        if count := np.count_nonzero(kept):
            export.places.warn(
                f"{export.places.name}: runs that went to a hospital: {count:,}. They stay at the "
                "scene until cleared. To drive them there, add hospitals under [fleet]."
            )
    else:
        unable = [number for number, own in enumerate(names.types) if not own.transports]
        kept &= np.isin(known.get("type", np.nan), unable)
        known["transport"] = np.where(kept, 0, known["transport"])
    if "arrived" in at and "cleared" in at:
        known["on_scene"] = np.where(kept, at["cleared"] - at["arrived"], known["on_scene"])


def _known(export: Export, names: Names) -> dict[str, Floats]:
    """A step's own column comes before the moments, unless only they were named."""
    known, columns = dict(export.stated), export.columns
    by_name = any(columns[role].named for role in export.moments)
    for step, derived in export.steps.items():
        both = [known.get(step, derived), derived]
        if by_name and step in columns and not columns[step].named:
            both.reverse()
        known[step] = earliest_known(both, len(derived))
    if names.types and "unit_type" in columns:
        known["type"] = declared(columns["unit_type"], "type", names.types)
    _keep_from_hospital(export, known, names)
    if names.hospitals is not None and "hospital" in columns:
        outcome = "whose hospital is chosen as usual"
        known["hospital"] = _among(columns["hospital"], "hospitals", names.hospitals, outcome)
    return known


def _warn_of_drawn_steps(export: Export, known: Mapping[str, Floats], calls: CallsSection) -> None:
    nothing, table = np.zeros(len(export.of_call)), export.places
    cancelled, transported = (known.get(name, nothing) == 1 for name in ("cancelled", "transport"))
    needed = dict.fromkeys(STEPS, ~cancelled) | {"handover": transported}
    drawn = []
    for step, rows in (needed | {"cancelled_after": cancelled}).items():
        if step not in known and rows.any():
            drawn.append(f"{step} for all (it needs {_NEEDS[step]})")
        elif count := np.count_nonzero(rows & np.isnan(known.get(step, nothing))):
            drawn.append(f"{step} for {count:,}")
    if drawn:
        table.warn(
            f"{table.name} does not tell these times of its runs, so they are drawn as the "
            f"scenario says, or are 0 if it does not: {'; '.join(drawn)}."
        )
    if 2 * np.count_nonzero(cancelled) > len(cancelled):
        table.warn(
            f"{table.name}: {cancelled.mean():.0%} of the units have no "
            f"{export.columns['arrived'].header}, and are taken as cancelled. If they did arrive, "
            'set the column aside with arrived = "".'
        )
    to_cleared = "on_scene" in export.steps and "left_scene" not in export.moments
    transports = any(own.transport for own in (calls, *calls.priorities))
    if to_cleared and transports and "transport" not in known:
        table.warn(
            f"{table.name}: the time on scene runs until cleared, so it already holds any drive to "
            "hospital, and transport adds another. Remove transport from the scenario."
        )


def _runs(export: Export, known: Mapping[str, Floats], names: Names, whole: bool) -> Runs | None:
    """In the order of the file, with instants for moments."""
    columns, unnamed = export.columns, np.full(len(export.of_call), UNNAMED)
    if not (export.moments or "unit" in columns or "unit_type" in columns):
        return None
    units, types = (
        numbered(columns[role]) if role in columns else (unnamed, [])
        for role in ("unit", "unit_type")
    )
    if names.types:
        own = np.nan_to_num(known.get("type", unnamed), nan=UNNAMED).astype(np.int64)
        types = own, [section.name for section in names.types]
    stations = unnamed
    if whole and "station" in columns:
        found = _among(columns["station"], "stations", names.stations, "whose station is unknown")
        stations = np.nan_to_num(found, nan=UNNAMED).astype(np.int64)
    moments = [export.moments.get(role, unnamed * np.nan) for role in MOMENTS]
    return Runs(export.of_call, *units, *types, stations, export.free_for, *moments)


def _orders(
    export: Export, known: Mapping[str, Floats], runs: Runs | None, nodes: Ints, whole: bool
) -> tuple[Ints, Ints]:
    """The calls by time, and the rows by call and dispatch.

    Ties go by what the rows say, so that their order in the file cannot matter.
    """
    by_run = [] if runs is None else [runs.station, *runs[:6:-1], runs.unit_type, runs.unit]
    sent = [] if runs is None else [runs.dispatched]
    rows = np.lexsort((*known.values(), *by_run, *sent, export.of_call))
    leads = rows[np.flatnonzero(np.diff(export.of_call[rows], prepend=-1))]
    ids = [ranks(export.ids.cells)] if export.ids else []
    said = [own[leads] for own in known.values()]
    ties = [*said, *ids] if whole else [*ids, *said]
    order = np.lexsort((*(own[leads] for own in by_run), *ties, nodes, export.times.instant))
    return order, rows[np.argsort(np.argsort(order)[export.of_call[rows]], kind="stable")]


def _describe(
    export: Export, known: Mapping[str, Floats], calls: CallsSection, whole: bool
) -> None:
    table, count = export.places, len(export.times.instant)
    warn_of_odd_dates(export.time.table, export.times)
    if export.ids and not export.ids.named and calls.units is None and count < len(export.of_call):
        table.warn(
            f"{table.name}: rows with one {export.ids.header} are taken as the units of one call, "
            f"so {len(export.of_call):,} rows are {count:,} calls. If each row is a call, set "
            'columns = { id = "" } under [calls].'
        )
    if export.moments and whole:
        _warn_of_drawn_steps(export, known, calls)
    elif export.moments:
        role = next(iter(export.moments))
        table.warn(
            f"{table.name}: the moments {', '.join(export.moments)} are compared with the "
            "simulation, but not replayed. To replay them, name one under [calls], as in "
            f'columns = {{ {role} = "{export.columns[role].header}" }}.'
        )


def replay_of(
    export: Export, nodes: Ints, calls: CallsSection, names: Names, whole: bool
) -> tuple[Log, Dates, Runs | None, Ints]:
    """The calls within the scenario's duration, and the position of each in the export."""
    known = _known(export, names) if whole else dict(export.stated)
    runs, table = _runs(export, known, names, whole), export.places
    _describe(export, known, calls, whole)
    order, rows = _orders(export, known, runs, nodes, whole)
    instant, wall, zoned = export.times
    of_call = np.argsort(order)[export.of_call[rows]]
    duration = np.inf if calls.duration is None else calls.warm_up + calls.duration
    if late := np.count_nonzero(instant - instant.min() > duration):
        order, within = order[:-late], of_call < len(order) - late
        rows, of_call = rows[within], of_call[within]
        table.warn(
            f"{table.name}: the last {late:,} calls come after the duration, and are left out."
        )

    dates = dates_of(Timestamps(instant[order], wall[order], zoned), table.options.timezone)
    shown = {"time": pd.to_datetime(np.round(wall[order] * 1000).astype(np.int64), unit="ms")}
    joins, ids = len(rows) > len(order), export.ids
    if ids and (whole or joins or ids.named or ids.name in PLAIN_IDS):
        shown["id"] = ids.cells.to_pandas().iloc[order].reset_index(drop=True)
    in_order = {name: own[rows] for name, own in known.items()}
    log = Log(instant[order] - dates.zero, in_order, shown, of_call if joins else None)
    if runs is not None:
        fields = {
            name: getattr(runs, name)[rows] for name in ("unit", "unit_type", "station", "free_for")
        }
        moments = {role: getattr(runs, role)[rows] - dates.zero for role in MOMENTS}
        runs = runs._replace(call=of_call, **fields, **moments)
    return log, dates, runs, order

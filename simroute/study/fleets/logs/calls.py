"""The calls that a log's rows make up, each with one time and one place."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from simroute.compiled import Flags, Floats, Ints
from simroute.errors import InputError
from simroute.io.places import spots_in, usable_places
from simroute.io.tables.loose_timestamps import Instants, instants_of
from simroute.io.tables.table import Table
from simroute.io.tables.timestamps import timestamps_in, warn_of_utc, zone_missing
from simroute.network import Network
from simroute.study.fleets.log_roles import COORDINATES
from simroute.study.fleets.logs.columns import Column
from simroute.study.fleets.logs.faults import Faults
from simroute.study.fleets.logs.ids import NO_ID, shared
from simroute.study.fleets.logs.joining import calls_of_rows, first_rows, ranks
from simroute.study.fleets.logs.moments import count_clock_flaws
from simroute.study.fleets.logs.rows import Rows, earliest_known

_NO_PLACE = "the place is missing or off the map"
_FROM_CALL = "taken from the call's other rows"


class Calls(NamedTuple):
    """For each row, its call and the rows that give the call's time and its place.

    A row that is not kept has a call of -1, and stands for itself.
    """

    of_row: Ints
    timed_by: Ints
    placed_by: Ints


def place_table(rows: Rows, log: Table) -> Table:
    """The columns of the place, under the names by which tables of places are read."""
    roles = [role for role in ("node", "place", *COORDINATES) if role in rows.columns]
    if not roles:
        raise InputError(
            f"{log.name} has no column for the calls' places. Give a node, or lat and lon, or x "
            'and y, or name one, as in columns = { place = "Location" }.'
        )
    roles = [role for role in roles if rows.columns[role].file == rows.columns[roles[0]].file]
    table = rows.columns[roles[0]].table.view({})
    table.columns = {role.replace("place", "node"): rows.columns[role].cells for role in roles}
    return table


@contextmanager
def _offering_to_skip(others_are_sound: bool) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        offer = ' To leave such rows out, set impossible = "skip" under [calls].'
        raise InputError(f"{error}{offer * others_are_sound}") from None


def _check_zones(rows: Rows, kept: Flags) -> None:
    """Without the local time zone, times with an offset cannot be compared with those without."""
    dated = {role: kept & ~np.isnan(own.dated) for role, own in rows.stamps.items()}
    local = {role: own & np.isnan(rows.stamps[role].offset) for role, own in dated.items()}
    zoned = next((role for role in dated if (dated[role] & ~local[role]).any()), None)
    for role in (role for role in local if zoned and local[role].any()):
        column, other = rows.columns[role], rows.columns[str(zoned)].header
        elsewhere = "has one in other rows" if role == zoned else f"{other} has one"
        raise zone_missing(column.table, column.name, int(local[role].argmax()), elsewhere)


def row_times(rows: Rows, faults: Faults) -> Instants:
    """When each row says that its call came."""
    column, stamps, kept = rows.columns["time"], rows.stamps["time"], faults.kept
    zone = column.table.options.timezone
    times = instants_of(stamps._replace(shown=stamps.dated), zone)
    if faults.policy == "refuse" or np.isnan(times.early[kept]).all():
        unread = np.isnan(times.early[kept])
        with _offering_to_skip(bool(unread.any() and not unread.all())):
            times.early[kept] = timestamps_in(column.rows(kept).table, column.name).instant
        times.late[kept] = times.early[kept]
        if faults.policy == "refuse":
            times.twice[:] = False
    else:
        count_clock_flaws(column, stamps, times, faults)
        if zone is None and not stamps.offset[kept & ~np.isnan(times.early)].any():
            warn_of_utc(column.table, column.name)
    if zone is None:
        _check_zones(rows, kept)
    return times


def row_places(table: Table, network: Network, faults: Faults, skip_unplaced: bool) -> Ints:
    """A number for each row's place, in an order of the places' own; -1 if it cannot be used."""
    kept, numbers = np.flatnonzero(faults.kept), np.full(len(table), -1)
    given, usable = usable_places(table.rows(kept), network)
    if not usable.any() or (faults.policy == "refuse" and not (skip_unplaced or usable.all())):
        with _offering_to_skip(bool(usable.any())):
            spots_in(table.rows(kept), network, "round trip")  # It says what is wrong.
        raise InputError(f"{table.name}: {_NO_PLACE}. Correct it.")
    points = np.where(given.node < 0, given.x + 1j * given.y, 1e300j + given.node)
    numbers[kept[usable]] = np.unique(points[usable], return_inverse=True)[1]
    if faults.policy == "refuse" and (count := np.count_nonzero(~usable)):
        problem = f"{_NO_PLACE}. Such rows left out: {count:,}."
        table.warn(table.error(kept[usable.argmin()], problem))
        faults.kept = numbers >= 0
    return numbers


def calls_of(rows: Rows, times: Floats, place: Table, places: Ints, faults: Faults) -> Calls:
    """A call has the earliest time of its rows, and the place of the earliest row that has one."""
    time, at = rows.columns["time"], Column(place, next(iter(place.columns)))
    lacks = {"the call's time is missing or unreadable": np.isnan(times), _NO_PLACE: places < 0}
    if faults.policy == "skip":
        for column, (cause, lacking) in zip((time, at), lacks.items(), strict=True):
            faults.add(column, lacking, cause)
        faults.settle(time.table)
    kept = np.flatnonzero(faults.kept)
    about = earliest_known([times, *(own.dated for own in rows.stamps.values())], len(times))
    own = calls_of_rows(rows.ids[kept], about[kept], places[kept])
    calls = Calls(np.full(len(times), -1), np.arange(len(times)), np.arange(len(times)))
    calls.of_row[kept] = own
    calls.timed_by[kept] = kept[first_rows(own, times[kept])][own]
    areas = [ranks(rows.columns["area"].cells.take(kept))] if "area" in rows.columns else []
    placing = first_rows(own, places[kept] < 0, times[kept], places[kept], *areas)
    calls.placed_by[kept] = kept[placing][own]

    givers = (calls.timed_by, calls.placed_by)
    for column, giver, (cause, lacking) in zip((time, at), givers, lacks.items(), strict=True):
        faults.add(column, lacking[giver], cause)
    for column, (cause, lacking) in zip((time, at), lacks.items(), strict=True):
        faults.add(column, lacking, f"{cause} in some of a call's rows", _FROM_CALL)
    later = times > times[calls.timed_by]
    faults.note(time, later, "a later time than in the call's other rows", "the earliest is used")
    moved = (places >= 0) & (places != places[calls.placed_by])
    faults.note(at, moved, "another place than in the call's first row", "the first is used")
    if "id" in rows.columns and shared(rows.ids[kept]).any():
        column, leads = rows.columns["id"], faults.kept & (calls.timed_by == np.arange(len(times)))
        reused = shared(np.where(leads, rows.ids, NO_ID))
        faults.note(column, reused, "an id that comes again at another time", "a call of its own")
        faults.note(column, rows.ids == NO_ID, "no id", "a call of its own")
    return calls

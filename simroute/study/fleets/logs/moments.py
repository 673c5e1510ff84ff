"""The moments of each unit's run, as instants that are in order."""

from collections.abc import Mapping
from itertools import compress, product

import numpy as np

from simroute.compiled import Flags, Floats, Ints
from simroute.fleet.runs import UNNAMED
from simroute.io.tables.loose_timestamps import Flaw, Instants, Stamps, instants_of
from simroute.study.fleets.logs.columns import Column
from simroute.study.fleets.logs.faults import Faults
from simroute.study.fleets.logs.joining import LONGEST_RUN
from simroute.study.fleets.logs.rows import Rows, earliest_known
from simroute.traffic.calendar import DAY, HOUR

_UNKNOWN = "made unknown"
#: Where several choices keep equally many moments in order, the one that keeps the first of these.
_PREFERRED = ("arrived", "dispatched", "cleared", "at_hospital", "departed", "left_scene")
#: A time of day that is further than this before its call's belongs to the next day.
_BEFORE_MIDNIGHT = 4 * HOUR
_MANY = 0.2


def count_clock_flaws(column: Column, stamps: Stamps, times: Instants, faults: Faults) -> None:
    faults.add(column, stamps.flaw == Flaw.PAST_24, "an hour of 24 or more", "read as after 0:00")
    faults.add(column, times.skipped, "a time that the clocks skipped", "read by the old clock")
    count = faults.note if faults.policy == "refuse" else faults.add
    count(column, times.twice, "a time that the clocks showed twice", "read to fit its run")


def _instants(rows: Rows, role: str, call: Stamps, faults: Faults) -> Instants:
    column, stamps = rows.columns[role], rows.stamps[role]
    faults.add(column, stamps.flaw == Flaw.UNREADABLE, "an unreadable moment", _UNKNOWN)
    faults.add(column, stamps.flaw == Flaw.PLACEHOLDER, "a placeholder date", "read as empty")
    if (undated := stamps.flaw == Flaw.UNDATED).any():
        since = call.dated - _BEFORE_MIDNIGHT
        shown = np.where(undated, since + (stamps.shown - since) % DAY, stamps.shown)
        passed = undated & (shown // DAY > call.dated // DAY)
        faults.add(column, passed, "a time of day past midnight", "put on the next day")
        local = undated & np.isnan(stamps.offset)
        stamps = Stamps(shown, np.where(local, call.offset, stamps.offset), stamps.flaw)
    times = instants_of(stamps, column.table.options.timezone)
    count_clock_flaws(column, stamps, times, faults)
    return times


def _read_on(start: Floats, moments: Mapping[str, Instants]) -> tuple[dict[str, Floats], Floats]:
    """Each moment's earliest reading that follows those before it; and the time they all span."""
    read, reached, span = {}, start, np.zeros(len(start))
    for role, own in moments.items():
        # A few minutes back is a slip of the hand, and not the clocks going back.
        read[role] = np.where(own.early < reached - (own.late - own.early) / 6, own.late, own.early)
        span += np.nan_to_num(np.abs(read[role] - reached))
        reached = np.where(np.isnan(read[role]), reached, read[role])
    return read, span


def _received(time: Instants, moments: Mapping[str, Instants], timed_by: Ints) -> Floats:
    """Of two readings of a call's time, the one that makes its runs shorter."""
    if not (time.early < time.late).any():
        return time.early
    early, late = (
        np.bincount(timed_by, _read_on(start, moments)[1], len(timed_by))[timed_by]
        for start in time[:2]
    )
    return np.where((late < early) | ((late == early) & ~time.twice), time.late, time.early)


def _out_of_order(moments: Mapping[str, Floats]) -> dict[str, Flags]:
    """The fewest moments of each row without which the others are in order."""
    times = np.array(list(moments.values()))
    rows = np.flatnonzero((times < np.fmax.accumulate(times)).any(axis=0))
    worth = [1 + 0.5 ** (1 + _PREFERRED.index(role)) / 2 for role in moments]
    dropped, best = np.zeros(times.shape, np.bool_), np.full(len(rows), -1.0)
    for choice in product((True, False), repeat=len(moments)):
        own = times[:, rows][list(choice)]
        score = np.array(list(compress(worth, choice))) @ ~np.isnan(own)
        better = (score > best) & ~(own < np.fmax.accumulate(own)).any(axis=0)
        best[better] = score[better]
        dropped[:, rows[better]] = ~np.array(choice)[:, None]
    return dict(zip(moments, dropped & ~np.isnan(times), strict=True))


def _to_the_minute(column: Column, own: Floats, received: Floats, faults: Faults) -> Floats:
    """A column without seconds puts a moment in its call's own minute before the call."""
    if np.nan_to_num(own % 60).any():
        return own
    cut = (own < received) & (own > received - 60)
    faults.note(column, cut, "a moment without seconds in its call's minute", "put at the call")
    return np.where(cut, received, own)


def moments_of(
    rows: Rows, time: Instants, timed_by: Ints, faults: Faults
) -> tuple[Floats, dict[str, Floats]]:
    """When each row's call came, and the moments that the log has, with NaN for impossible ones."""
    call, time = rows.stamps["time"].rows(timed_by), Instants._make(own[timed_by] for own in time)
    possible = {role: _instants(rows, role, call, faults) for role in rows.stamps if role != "time"}
    received = _received(time, possible, timed_by)
    moments, considered = _read_on(received, possible)[0], np.count_nonzero(faults.kept)
    if not moments:
        return received, moments
    wrong = {}
    for role, own in moments.items():
        column = rows.columns[role]
        own = _to_the_minute(column, own, received, faults)
        early, late = own < received, own > received + LONGEST_RUN
        wrong[role] = (early | late) & faults.kept
        faults.add(column, early, "a moment before its call", _UNKNOWN)
        faults.add(column, late, "a moment over two days after its call", _UNKNOWN)
        moments[role] = np.where(early | late, np.nan, own)
    for role, dropped in _out_of_order(moments).items():
        wrong[role] |= dropped & faults.kept
        faults.add(rows.columns[role], dropped, "moments out of order", "the fewest made unknown")
        moments[role][dropped] = np.nan
    worst = max(wrong, key=lambda role: np.count_nonzero(wrong[role]))
    if (count := np.count_nonzero(wrong[worst])) > max(_MANY * considered, 2):
        column = rows.columns[worst]
        column.table.warn(
            f"{column.table.name}: {column.header} is impossible in {count / considered:.0%} of "
            f"the rows. Check that it is the moment {worst}, and on the same clock as the calls. "
            "If it is in UTC or GMT, end its header with that word."
        )
    return received, moments


def free_for(units: Ints, received: Floats, moments: Mapping[str, Floats]) -> Floats:
    """Seconds from the last moment of each unit's previous run to the start of this one."""
    starts = [moments[role] for role in ("dispatched", "departed") if role in moments]
    start = earliest_known([*starts, received, *moments.values()], len(units))
    end = np.fmax.reduce([start, *moments.values()])
    rows = np.flatnonzero((units != UNNAMED) & ~np.isnan(start))
    rows = rows[np.lexsort((end[rows], start[rows], units[rows]))]
    # Rows that repeat a run are not each other's previous one.
    new = (np.diff(units[rows], prepend=-1) != 0) | (np.diff(start[rows], prepend=np.nan) != 0)
    before = np.maximum.accumulate(np.where(new, np.arange(len(rows)), 0)) - 1
    follows = (before >= 0) & (units[rows[before]] == units[rows])
    free = np.full(len(units), np.inf)
    free[rows[follows]] = np.maximum(start[rows] - end[rows[before]], 0)[follows]
    return free

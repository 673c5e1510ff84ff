"""The calendar that a log's calls are on."""

from typing import NamedTuple

import numpy as np

from simroute.io.tables.table import Table
from simroute.io.tables.timestamps import Timestamps, calendar_in
from simroute.notices import Kind
from simroute.traffic.calendar import DAY, Calendar

_LONG_GAP = 30 * DAY


class Dates(NamedTuple):
    """A fleet's calendar, and the instant from which its time counts: its first midnight."""

    calendar: Calendar
    zero: float


def dates_of(times: Timestamps, zone: str | None) -> Dates:
    """Of calls that are in order."""
    instant, wall, zoned = times
    zero = wall[0] // DAY * DAY - np.round(wall[0] - instant[0])
    if zone:  # The clocks may change between calls, or after the last.
        return Dates(calendar_in(zone, zero, instant[-1]), float(zero))
    return Dates(Calendar.through(instant, wall, zoned=zoned), float(zero))


def warn_of_odd_dates(table: Table, times: Timestamps) -> None:
    order = np.argsort(times.instant, kind="stable")
    gaps = np.diff(times.instant[order])
    warned = any(warning.kind == Kind.DATES_ONLY for warning in table.warnings)
    if len(gaps) > 2 and gaps.max() > max(_LONG_GAP, gaps.sum() / 2):
        problem = f"{gaps.max() / DAY:,.0f} days pass before the next call. Check the dates."
        table.warn(table.error(order[gaps.argmax()], problem))
    elif len(gaps) and not (times.wall % DAY).any() and not warned:
        table.warn(f"{table.name}: all calls are at midnight. Give dates with times.")

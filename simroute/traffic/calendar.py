"""Moments as users write them, and the wall clock that they are read from.

An *instant* is seconds since 1970 as they truly elapsed, and a *wall* time is what a local clock
showed, counted in the same way. A study without dates runs in the week of 5 January 1970.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats
from simroute.errors import InputError

HOUR, DAY, WEEK = 3600.0, 86_400.0, 604_800.0
HOURS_PER_WEEK = 168
DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
FULL_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
#: 1 January 1970 was a Thursday.
FIRST_MONDAY = 4 * DAY

_EPOCH = datetime(1970, 1, 1)
_TIME_OF_DAY = re.compile(r"(?:([a-z]+) +)?(\d\d?):([0-5]\d)(?::([0-5]\d))?")
_DATE = re.compile(r"(\d{4})-(\d\d)-(\d\d)(?:[ t] *(\d\d?):(\d\d)(?::(\d\d))?)?")


def whole_week(hourly: Sequence[float]) -> Floats:
    """A figure for each hour of the week, from those for one hour, one day or one week."""
    return np.resize(np.asarray(hourly, dtype=np.float64), HOURS_PER_WEEK)


class Moment(NamedTuple):
    """A wall time that comes again after `repeats` seconds, or never if that is 0."""

    wall: float
    repeats: float


def read_moment(value: object) -> Moment:
    """From ``08:00``, ``sat 08:00``, ``2024-03-31`` or ``2024-03-31 08:00``."""
    text = (value.isoformat() if isinstance(value, date | time) else str(value)).strip().lower()
    if match := _TIME_OF_DAY.fullmatch(text):
        day, since_midnight = (
            match[1],
            HOUR * int(match[2]) + 60 * int(match[3]) + int(match[4] or 0),
        )
        if since_midnight <= DAY and day is None:
            return Moment(FIRST_MONDAY + since_midnight, DAY)
        if since_midnight <= DAY and day in (*DAYS, *FULL_DAYS):
            return Moment(FIRST_MONDAY + DAY * DAYS.index(day[:3]) + since_midnight, WEEK)
    elif match := _DATE.fullmatch(text):
        year, month, day_number, hour, minute, second = (int(own or 0) for own in match.groups())
        with suppress(ValueError):
            moment = datetime(year, month, day_number, hour, minute, second)
            return Moment((moment - _EPOCH).total_seconds(), 0.0)
    raise InputError(
        f"{str(value)!r} is not a moment. Write a local time such as 08:00, sat 08:00 or "
        "2024-03-31 08:00, with no time zone."
    )


def seconds_between(start: Moment, end: Moment) -> float:
    """On the wall clock. An end without a date is the next such moment: 22:00 to 02:00 is 4 h."""
    if start.repeats == end.repeats and end.wall - start.wall >= 0:
        return end.wall - start.wall
    if end.repeats and not 0 < start.repeats < end.repeats:
        return (end.wall - start.wall) % end.repeats
    raise InputError("to must come after from, and name a day only if from does. Correct it.")


def wall_text(wall: float, dated: bool = True) -> str:
    moment = _EPOCH + timedelta(seconds=int(wall))
    day = moment.date().isoformat() if dated else DAYS[moment.weekday()].title()
    return f"{day} {moment:%H:%M:%S}".removesuffix(":00")


class Calendar(NamedTuple):
    """The wall clock, which is `ahead[i]` of the instants after `i` of the `changes`."""

    ahead: tuple[float, ...] = (0.0,)
    changes: tuple[float, ...] = ()
    dated: bool = False
    #: Whether the instants are true ones, rather than wall times for want of a time zone.
    zoned: bool = False

    @classmethod
    def through(cls, instants: Floats, walls: Floats, *, zoned: bool) -> "Calendar":
        """The one that showed these wall times at these rising instants."""
        ahead = np.round(walls - instants)
        changes = np.flatnonzero(np.diff(ahead)) + 1
        return cls(
            tuple(ahead[[0, *changes]].tolist()), tuple(instants[changes].tolist()), True, zoned
        )

    def wall(self, instant: float) -> float:
        return instant + self.ahead[sum(change <= instant for change in self.changes)]

    def instant(self, wall: float) -> float:
        """The first if the clocks showed it twice, and when they changed if they skipped it."""
        for ahead, change, after in zip(self.ahead, self.changes, self.ahead[1:], strict=False):
            if wall - ahead < change:
                return wall - ahead
            if wall - after < change:
                return change
        return wall - self.ahead[-1]

    def time_of_week(self, instant: float) -> float:
        return (self.wall(instant) - FIRST_MONDAY) % WEEK

    def hour_of_week(self, instant: float) -> int:
        return int(self.time_of_week(instant) // HOUR)

    def text(self, instant: float) -> str:
        return wall_text(self.wall(instant), self.dated)

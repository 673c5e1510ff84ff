"""The hour of the week, and shifts. A fleet's time is seconds since its first midnight."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.traffic.calendar import DAY, FIRST_MONDAY, HOUR, WEEK, Calendar

#: Times are compared to the microsecond: a year's clock cannot tell much finer ones apart.
DIGITS = 6


class Clock(NamedTuple):
    """The wall clock, which is `offsets[i]` ahead of Monday 00:00 after `i` of the `changes`."""

    offsets: Sequence[float] = (0.0,)
    changes: Sequence[float] = ()

    def time_of_week(self, now: float) -> float:
        return (now + self.offsets[bisect_right(self.changes, now)]) % WEEK

    def hours_of_week(self, times: Floats) -> Ints:
        ahead = np.take(self.offsets, np.searchsorted(self.changes, times, "right"))
        return ((times + ahead) % WEEK // HOUR).astype(np.int64)

    def until_change(self, now: float) -> float:
        later = self.changes[bisect_right(self.changes, now) :]
        return later[0] - now if later else WEEK

    @classmethod
    def of(cls, calendar: Calendar, zero: float) -> "Clock":
        """For time since the instant `zero`."""
        offsets = [(zero + ahead - FIRST_MONDAY) % WEEK for ahead in calendar.ahead]
        return cls(offsets, [change - zero for change in calendar.changes])


class Shift(NamedTuple):
    """Duty from `start` seconds after midnight on each of `days`; 0 is Monday."""

    start: float
    length: float
    days: Sequence[int]

    def _since_each_start(self, time_of_week: float) -> list[float]:
        return [(time_of_week - day * DAY - self.start) % WEEK for day in self.days]

    def covers(self, time_of_week: float) -> bool:
        return min(self._since_each_start(time_of_week)) < self.length

    def until_change(self, time_of_week: float) -> float:
        """Seconds until it next starts or ends."""
        return min(
            (self.length if since < self.length else WEEK) - since
            for since in self._since_each_start(time_of_week)
        )


class Hours(NamedTuple):
    """Duty in those hours of the week that are marked."""

    on_duty: tuple[bool, ...]

    def covers(self, time_of_week: float) -> bool:
        return self.on_duty[int(time_of_week % WEEK // HOUR)]

    def until_change(self, time_of_week: float) -> float:
        """Seconds until it may next start or end."""
        return HOUR - time_of_week % HOUR


Duty = Shift | Hours

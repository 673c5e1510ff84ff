"""A service's arrangements for free vehicles: limits on their moves, and their breaks."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from simroute.fleet.clock import Duty, Shift
from simroute.traffic.calendar import DAY, HOUR

#: The rule under which every vehicle returns to its own station, which needs no asking.
HOME = "home"


class MoveLimits(NamedTuple):
    """The most that one vehicle may move in one shift."""

    moves: float = math.inf
    metres: float = math.inf
    seconds: float = math.inf


class MealBreak(NamedTuple):
    """It must begin within `window`: some hours of each day, or seconds into each shift.

    So many of the most urgent priorities may interrupt it. `at_once` is for each type of unit.
    """

    duration: float
    window: Shift | tuple[float, float]
    interrupted_by: int = 0
    at_once: float = math.inf


class Standby(NamedTuple):
    """`tables` has, by the type of unit, the rows of its compliance table: the names of sites."""

    post_turnout: float = 0.0
    limits: MoveLimits = MoveLimits()
    shift_length: float = DAY
    breaks: Sequence[MealBreak] = ()
    tables: Mapping[int, Sequence[Sequence[str]]] = {}

    def longest_shift(self, duty: Duty | None) -> float:
        """After this long on duty, a new shift begins."""
        return self.shift_length if duty is None else DAY

    def mean_shift(self, duty: Duty | None) -> float:
        if duty is None or isinstance(duty, Shift):
            return duty.length if duty else self.shift_length
        hours = duty.on_duty
        starts = sum(on_duty and not hours[hour - 1] for hour, on_duty in enumerate(hours))
        return min(HOUR * sum(hours) / max(starts, 1), DAY) or DAY

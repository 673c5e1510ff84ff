"""The sections of a fleet scenario on shifts, moves and breaks."""

import re
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator

from simroute.study.fleets.values import (
    Day,
    Name,
    Vehicles,
)
from simroute.study.sections import Section
from simroute.study.values import Duration
from simroute.traffic.calendar import DAY, DAYS, HOUR


def _time_of_day(value: Any) -> float:
    match = re.fullmatch(r"(\d\d?):([0-5]\d)(:00)?", str(value))
    if not match or (time := HOUR * int(match[1]) + 60 * int(match[2])) > DAY:
        raise ValueError(f'{value!r} is not a time of day. Write one such as "07:00" or "19:30"')
    return time


def _table(value: Any) -> Any:
    rows = value if isinstance(value, list) else None
    if isinstance(value, str):
        return value
    if not rows or not all(
        isinstance(row, list) and row and {*map(type, row)} <= {str, int} for row in rows
    ):
        raise ValueError('give a file, or rows of the names of sites, such as [["A"], ["A", "B"]]')
    return value


def _tables(value: Any) -> Any:
    for own in value.values() if isinstance(value, dict) else [value]:
        _table(own)
    return value


TimeOfDay = Annotated[float, PlainValidator(_time_of_day)]
FileOrRows = Annotated[Any, PlainValidator(_table)]
TablesByType = Annotated[Any, PlainValidator(_tables)]


class ShiftSection(Section):
    start: TimeOfDay
    end: TimeOfDay
    days: Annotated[list[Day], Field(min_length=1)] = list(DAYS)  # type: ignore[arg-type]
    vehicles: Vehicles
    type: Name | None = None

    @property
    def length(self) -> float:
        """One that ends when it starts lasts a whole day."""
        return (self.end - self.start) % DAY or DAY


class MoveLimitsSection(Section):
    moves: Annotated[int, Field(ge=0)] | None = None
    km: Annotated[float, Field(ge=0)] | None = None
    driving: Duration | None = None


class BreakSection(Section):
    duration: Duration
    earliest: TimeOfDay | None = None
    latest: TimeOfDay | None = None
    after: Duration | None = None
    before: Duration | None = None
    interrupted_by: list[str | int] | str = []
    at_once: Annotated[int, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self.model_fields_set & {"earliest", "latest", "after", "before"}
        if given not in ({"earliest", "latest"}, {"after", "before"}):
            raise ValueError(
                'say when it may begin: by the clock, as earliest = "11:00" and latest = "14:00", '
                'or by the time into the shift, as after = "3h" and before = "6h"'
            )
        if not 0 < self.duration < DAY:
            raise ValueError('duration must be over 0 and under a day. Give one such as "30min"')
        if "after" in given and (self.before or 0) <= (self.after or 0):
            raise ValueError("before must be later in the shift than after. Raise it")
        if "latest" in given and not ((self.latest or 0) - (self.earliest or 0)) % DAY:
            raise ValueError("earliest and latest are the same time of day. Change one")
        return self

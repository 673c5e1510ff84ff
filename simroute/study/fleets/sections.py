"""The sections of a fleet scenario."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from simroute.errors import unknown
from simroute.study.fleets.log import ROLES
from simroute.study.sections import Section
from simroute.study.values import Duration, DurationOrLaw, hourly
from simroute.traffic.calendar import DAY, DAYS, HOUR

MOST_VEHICLES = 10_000


def _time_of_day(value: Any) -> float:
    match = re.fullmatch(r"(\d\d?):([0-5]\d)(:00)?", str(value))
    if not match or (time := HOUR * int(match[1]) + 60 * int(match[2])) > DAY:
        raise ValueError(f'{value!r} is not a time of day. Write one such as "07:00" or "19:30"')
    return time


def _vehicles(value: Any) -> int | list[int]:
    counts = value if isinstance(value, list) else [value]
    if not counts or not all(type(count) is int and count >= 0 for count in counts):
        raise ValueError("give a whole number for each station, such as [2, 0, 1], or one total")
    if sum(counts) > MOST_VEHICLES:
        raise ValueError(f"that is more than {MOST_VEHICLES:,} vehicles, the limit. Give fewer")
    return value


def _places(value: Any) -> str | list[int | str]:
    listed = isinstance(value, list) and value and all(type(p) in (int, str) for p in value)
    if not (listed or isinstance(value, str)):
        raise ValueError('give a file, or a list of node ids or "lat,lon" places')
    return value


def _roles(columns: dict[str, str]) -> dict[str, str]:
    for role in columns.keys() - ROLES:
        raise ValueError(unknown("role", role, ROLES))
    return columns


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


FileOrPlaces = Annotated[Any, PlainValidator(_places)]
Name = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]
Share = Annotated[float, Field(ge=0, le=1)]
Size = Annotated[int, Field(ge=1, le=MOST_VEHICLES)]
Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


class ShiftSection(Section):
    start: Annotated[float, PlainValidator(_time_of_day)]
    end: Annotated[float, PlainValidator(_time_of_day)]
    days: Annotated[list[Day], Field(min_length=1)] = list(DAYS)  # type: ignore[arg-type]
    vehicles: Annotated[list[int], BeforeValidator(_vehicles)]


class FleetSection(Section):
    stations: FileOrPlaces
    vehicles: Annotated[Any, PlainValidator(_vehicles)] = None
    sizes: list[Size] = []
    shifts: list[ShiftSection] = []
    hospitals: FileOrPlaces = None
    dispatch: Annotated[list[str], BeforeValidator(_listed), Field(min_length=1)] = ["nearest"]
    dispatch_returning: bool = True
    divert: bool = False


class StepsSection(Section):
    """What [calls] sets for every priority, and a priority may set for itself."""

    dispatch_delay: DurationOrLaw = 0
    turnout: DurationOrLaw = 0
    on_scene: DurationOrLaw = 0
    transport: Share = 0.0
    handover: DurationOrLaw = 0
    speed: Annotated[float, Field(ge=0.01, le=100)] = 1.0


class PrioritySection(StepsSection):
    name: Name
    share: Share | None = None
    target: Duration


class CallsSection(StepsSection):
    per_hour: Annotated[float, Field(gt=0)] | None = None
    profile: Annotated[list[Annotated[float, Field(ge=0)]], AfterValidator(hourly)] = [1.0]
    where: FileOrPlaces = None
    log: str | None = None
    columns: Annotated[dict[str, str], AfterValidator(_roles)] = {}
    skip_unplaced: bool = False
    duration: Duration | None = None
    warm_up: Duration = 0.0
    priorities: Annotated[list[PrioritySection], Field(min_length=1)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("per_hour", "log")
        self.only_with("per_hour", "profile", "where")
        self.only_with("log", "columns", "skip_unplaced")
        if self.duration == 0 or (self.duration is None and self.log is None):
            raise ValueError('give the time to simulate, such as duration = "30d"')
        names = [priority.name.casefold() for priority in self.priorities]
        if len(set(names)) < len(names):
            raise ValueError("two priorities have one name. Rename one")
        return self

    def of(self, priority: PrioritySection, key: str) -> Any:
        return getattr(priority if key in priority.model_fields_set else self, key)


class SizingSection(Section):
    share: Annotated[float, Field(gt=0, lt=1)]
    within: Duration | None = None
    priority: Name | None = None
    confidence: Annotated[float, Field(ge=0.5, lt=1)] = 0.95
    most: Size | None = None

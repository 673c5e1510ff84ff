"""The sections of a fleet scenario."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from simroute.errors import unknown
from simroute.fleet.growth import MOST_GROWTH
from simroute.study.fleets.log_roles import ROLES
from simroute.study.fleets.standby_sections import (
    BreakSection,
    FileOrRows,
    MoveLimitsSection,
    TimeOfDay,
)
from simroute.study.incident_sections import IncidentsSection, Road
from simroute.study.network_sections import BeliefSection, NetworkSection
from simroute.study.sections import Heading, Section
from simroute.study.setting import TravelSection
from simroute.study.values import Duration, DurationOrLaw, WrittenMoment, hourly
from simroute.traffic.calendar import DAY, DAYS, HOUR

MOST_VEHICLES, _MOST_UNITS = 10_000, 500
#: What the rows of the unchanged fleet are called, beside those of what-ifs.
AS_IT_IS = "As it is"
#: The keys of [calls] that say how to read a log.
OF_LOGS = ("units", "columns", "only", "without", "impossible", "skip_unplaced")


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


def _by_station(value: Any) -> Any:
    """A table by station name, or else as `_vehicles`."""
    if isinstance(value, dict) and value:
        _vehicles(list(value.values()))
        return value
    return _vehicles(value)


def _roster(value: Any) -> Any:
    if value == "log":
        return value
    if not isinstance(value, list) or not all(type(n) is int and n >= 0 for n in value):
        raise ValueError('give the whole number of vehicles on duty at each hour, or "log"')
    _vehicles(max(hourly(value)))
    return value


def _units(value: Any) -> int | dict[str, int]:
    counts = list(value.values()) if isinstance(value, dict) else [value]
    if not all(type(n) is int and n >= 0 for n in counts) or not 0 < sum(counts) <= _MOST_UNITS:
        raise ValueError(
            f"give from 1 to {_MOST_UNITS} units, as a number or by type, such as {{ engine = 2 }}"
        )
    return value


def _responses(value: Any) -> Any:
    return value if isinstance(value, list) else [{"units": value, "share": 1}]


def _at_station(value: Any) -> int | dict[str, int]:
    counts = list(value.values()) if isinstance(value, dict) else [value]
    if not counts or not all(type(n) is int and 0 <= n <= MOST_VEHICLES for n in counts):
        raise ValueError("give a whole number of vehicles, or one by type, such as { engine = 2 }")
    return value


def _rosters(value: Any) -> Any:
    for own in value.values() if isinstance(value, dict) else [value]:
        if _roster(own) == "log":
            raise ValueError("give the whole number of vehicles on duty at each hour")
    return value


def _growth(value: Any) -> float | dict[str, float]:
    for own in value.values() if isinstance(value, dict) else [value]:
        if type(own) not in (int, float) or not 0 <= own <= MOST_GROWTH:
            raise ValueError(
                f"{own!r} is no factor from 0 to {MOST_GROWTH}. For a fifth more calls, write 1.2"
            )
    return value


def _place(value: Any) -> int | str:
    if type(value) not in (int, str):
        raise ValueError('give a node id, or coordinates as "lat,lon"')
    return value


def _code(value: Any) -> Any:
    return str(value).lower() if isinstance(value, int | float) else value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


FileOrPlaces = Annotated[Any, PlainValidator(_places)]
Name = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]
Share = Annotated[float, Field(ge=0, le=1)]
Size = Annotated[int, Field(ge=1, le=MOST_VEHICLES)]
Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
Names = Annotated[list[Name], BeforeValidator(_listed)]
Place = Annotated[Any, PlainValidator(_place)]
Codes = Annotated[list[Annotated[str, BeforeValidator(_code)]], BeforeValidator(_listed)]
Factor = Annotated[float, Field(ge=0.01, le=100)]
Vehicles = Annotated[Any, PlainValidator(_by_station)]
Roster = Annotated[Any, PlainValidator(_roster)]


def _distinct(kinds: str, names: list[str]) -> None:
    if len({name.casefold() for name in names}) < len(names):
        raise ValueError(f"two {kinds} have one name. Rename one")


class SpreadSection(Section):
    at_1min: Annotated[float, Field(ge=0, le=2)]
    at_10min: Annotated[float, Field(ge=0, le=2)]
    degrees_of_freedom: Annotated[float, Field(ge=1)] | None = None


class StepsSection(Section):
    """What [calls] sets for all, and a priority or a type of unit may set for itself."""

    dispatch_delay: DurationOrLaw = 0
    turnout: DurationOrLaw = 0
    turnout_factors: Annotated[list[Factor], AfterValidator(hourly)] | None = None
    on_scene: DurationOrLaw = 0
    transport: Share = 0.0
    handover: DurationOrLaw = 0
    speed: Factor = 1.0
    transport_speed: Factor = 1.0
    fixed_time: Duration = 0.0
    trip_spread: SpreadSection | None = None
    cancelled: Share = 0.0
    cancelled_after: DurationOrLaw = 0


class TypeSection(StepsSection):
    name: Name
    codes: Codes = []
    answers: Annotated[list[Name], BeforeValidator(_listed), Field(min_length=1)] | None = None
    transports: bool = True
    vehicles: Vehicles = None
    roster: Roster = None
    compliance_table: FileOrRows = None


class ShiftSection(Section):
    start: TimeOfDay
    end: TimeOfDay
    days: Annotated[list[Day], Field(min_length=1)] = list(DAYS)  # type: ignore[arg-type]
    vehicles: Vehicles
    type: Name | None = None


class FleetSection(Section):
    stations: FileOrPlaces
    vehicles: Vehicles = None
    roster: Roster = None
    types: Annotated[list[TypeSection], Field(max_length=60)] = []
    sizes: list[Size] = []
    spread_afresh: bool = False
    shifts: list[ShiftSection] = []
    hospitals: FileOrPlaces = None
    hospital_halving: Duration | None = None
    dispatch: Annotated[list[str], BeforeValidator(_listed), Field(min_length=1)] = ["nearest"]
    dispatch_returning: bool = True
    divert: bool = False
    redeploy: Annotated[list[str], BeforeValidator(_listed), Field(min_length=1)] = ["home"]
    posts: FileOrPlaces = None
    post_turnout: Duration = 0.0
    compliance_table: FileOrRows = None
    move_limits: MoveLimitsSection = MoveLimitsSection()
    shift_length: Duration = DAY
    breaks: list[BreakSection] = []

    @model_validator(mode="after")
    def _check(self) -> Self:
        _distinct("types", [own.name for own in self.types])
        of_types = {"vehicles", "roster", "compliance_table"}
        for key in of_types & self.model_fields_set if self.types else ():
            raise ValueError(f"each of the types has {key} of its own. Move {key} there")
        self.only_with("posts", "post_turnout")
        if self.shift_length < HOUR:
            raise ValueError('shift_length is under an hour. Write one such as "12h"')
        if self.hospital_halving == 0:
            raise ValueError("hospital_halving is 0. Give a longer time, or remove it")
        return self


class ResponseSection(Section):
    units: Annotated[Any, PlainValidator(_units)]
    share: Share


class PrioritySection(StepsSection):
    name: Name
    codes: Codes = []
    share: Share | None = None
    target: Duration
    full_target: Duration | None = None
    needs: Annotated[list[ResponseSection], BeforeValidator(_responses)] = []
    types: dict[str, StepsSection] = {}


class CallsSection(StepsSection):
    per_hour: Annotated[float, Field(gt=0)] | None = None
    profile: Annotated[list[Annotated[float, Field(ge=0)]], AfterValidator(hourly)] = [1.0]
    where: FileOrPlaces = None
    log: str | None = None
    units: str | None = None
    columns: Annotated[dict[str, str], AfterValidator(_roles)] = {}
    only: dict[str, Codes] = {}
    without: dict[str, Codes] = {}
    impossible: Literal["mend", "skip", "refuse"] | None = None
    skip_unplaced: bool = False
    duration: Duration | None = None
    warm_up: Duration = 0.0
    priorities: Annotated[list[PrioritySection], Field(min_length=1)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("per_hour", "log")
        self.only_with("per_hour", "profile", "where")
        self.only_with("log", *OF_LOGS)
        if self.duration == 0 or (self.duration is None and self.log is None):
            raise ValueError('give the time to simulate, such as duration = "30d"')
        _distinct("priorities", [priority.name for priority in self.priorities])
        return self


class CalibrationSection(Section):
    until: WrittenMoment = None


class NewStationSection(Section):
    name: Name
    place: Place
    vehicles: Annotated[Any, PlainValidator(_at_station)] = 1


class ClosureSection(Section):
    road: Road
    both_ways: bool = True


class WhatIfSection(Section):
    name: Annotated[Name, Field(min_length=1)]
    vehicles: dict[str, Annotated[Any, PlainValidator(_at_station)]] = {}
    close: Names = []
    open: Annotated[list[NewStationSection], BeforeValidator(_listed)] = []
    move: dict[str, Place] = {}
    shifts: list[ShiftSection] | None = None
    more_shifts: list[ShiftSection] = []
    roster: Annotated[Any, PlainValidator(_rosters)] = None
    close_hospitals: Names = []
    longer_handover: dict[str, Duration] = {}
    close_roads: Annotated[list[ClosureSection], BeforeValidator(_listed)] = []
    demand: Annotated[Any, PlainValidator(_growth)] = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.shifts is not None or self.demand is not None) and not any(
            value for key, value in self if key != "name"
        ):
            raise ValueError('it changes nothing. Add a change, such as close = ["14"]')
        return self


class SitingSection(Section):
    vehicles: Annotated[int, Field(ge=1, le=50)] = 1
    candidates: FileOrPlaces = None
    most_opened: Annotated[int, Field(ge=0)] | None = None
    at_stations: bool = True
    type: Name | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.only_with("candidates", "most_opened", "at_stations")
        return self


class SizingSection(Section):
    share: Annotated[float, Field(gt=0, lt=1)]
    within: Duration | None = None
    priority: Name | None = None
    confidence: Annotated[float, Field(ge=0.5, lt=1)] = 0.95
    most: Size | None = None


class FleetKeys(Heading):
    kind: Literal["fleet"]
    replications: Annotated[int, Field(ge=1, le=10_000)] = 20
    network: NetworkSection
    belief: BeliefSection | None = None
    travel: TravelSection = TravelSection()
    incidents: IncidentsSection | None = None
    fleet: FleetSection
    calls: CallsSection
    calibration: CalibrationSection | None = None
    sizing: SizingSection | None = None
    what_if: Annotated[list[WhatIfSection], BeforeValidator(_listed)] = []
    siting: SitingSection | None = None
    _written: dict[str, Any]

    @classmethod
    def of(cls, document: Mapping[str, Any]) -> Self:
        return cls.model_validate(dict(document))

    def document(self) -> dict[str, Any]:
        """A copy of the keys as they were written, from which to make a variant."""
        return deepcopy(self._written)

    @model_validator(mode="wrap")
    @classmethod
    def _keep_as_written(cls, data: Any, validate: Callable[[Any], Self]) -> Self:
        keys = validate(data)
        keys._written = data
        return keys

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.calibration and self.calls.log is None:
            raise ValueError("[calibration] fits a log. Give log under [calls], or remove it")
        _distinct("what-ifs", [AS_IT_IS, *(own.name for own in self.what_if)])
        return self

"""The sections of a fleet scenario."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from simroute.study.fleets.standby_sections import (
    BreakSection,
    FileOrRows,
    MoveLimitsSection,
    ShiftSection,
)
from simroute.study.fleets.values import (
    Codes,
    Columns,
    Factor,
    FileOrPlaces,
    Name,
    OneOrMore,
    Roster,
    Share,
    Size,
    Units,
    Vehicles,
)
from simroute.study.fleets.what_if_sections import SitingSection, WhatIfSection
from simroute.study.incident_sections import IncidentsSection
from simroute.study.network_sections import BeliefSection, NetworkSection
from simroute.study.sections import Heading, Section
from simroute.study.setting import TravelSection
from simroute.study.values import Duration, DurationOrLaw, WrittenMoment, hourly
from simroute.traffic.calendar import DAY, HOUR

#: The keys of [calls] that say how to read a log.
OF_LOGS = ("units", "columns", "only", "without", "impossible", "skip_unplaced")


def _responses(value: Any) -> Any:
    return value if isinstance(value, list) else [{"units": value, "share": 1}]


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
    answers: Annotated[list[Name], OneOrMore, Field(min_length=1)] | None = None
    transports: bool = True
    vehicles: Vehicles = None
    roster: Roster = None
    compliance_table: FileOrRows = None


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
    dispatch: Annotated[list[str], OneOrMore, Field(min_length=1)] = ["nearest"]
    dispatch_returning: bool = True
    divert: bool = False
    redeploy: Annotated[list[str], OneOrMore, Field(min_length=1)] = ["home"]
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
    units: Units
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
    columns: Columns = {}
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
    what_if: Annotated[list[WhatIfSection], OneOrMore] = []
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
        _distinct("what-ifs", [own.name for own in self.what_if])
        return self

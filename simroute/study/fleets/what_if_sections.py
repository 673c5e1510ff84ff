"""The sections of a fleet scenario that ask what a change would do."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from simroute.report.fleets.factors import AS_IT_IS
from simroute.study.fleets.standby_sections import ShiftSection, TablesByType
from simroute.study.fleets.values import (
    AtStation,
    FileOrPlaces,
    Growth,
    Name,
    Names,
    OneOrMore,
    Place,
    Rosters,
)
from simroute.study.incident_sections import Road
from simroute.study.sections import Section
from simroute.study.values import Duration


class NewStationSection(Section):
    name: Annotated[Name, Field(min_length=1)]
    place: Place
    vehicles: AtStation = 1


class ClosureSection(Section):
    road: Road
    both_ways: bool = True


class WhatIfSection(Section):
    name: Annotated[Name, Field(min_length=1)]
    vehicles: dict[str, AtStation] = {}
    close: Names = []
    open: Annotated[list[NewStationSection], OneOrMore] = []
    move: dict[str, Place] = {}
    shifts: list[ShiftSection] | None = None
    more_shifts: list[ShiftSection] = []
    roster: Rosters = None
    compliance_table: TablesByType = None
    close_hospitals: Names = []
    longer_handover: dict[str, Duration] = {}
    close_roads: Annotated[list[ClosureSection], OneOrMore] = []
    demand: Growth = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.name.casefold() == AS_IT_IS.casefold():
            raise ValueError(f"{AS_IT_IS!r} is the name of the unchanged fleet. Choose another")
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

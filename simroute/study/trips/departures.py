"""A scenario's [departures], and the setting of the trips that leave then."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from simroute.errors import InputError
from simroute.io.tables.timestamps import calendar_in
from simroute.metrics.precision import DEFAULT_TRIPS
from simroute.notices import Kind, Notice
from simroute.study.incident_sections import IncidentsSection
from simroute.study.sections import Section, at
from simroute.study.setting import Loaded, Setting, TravelSection, setting_of
from simroute.study.values import Duration, WrittenMoment
from simroute.traffic.calendar import DAY, WEEK, Calendar, read_moment, seconds_between
from simroute.units import GRACE

_MOST_DEPARTURES = 100_000


class DeparturesSection(Section):
    listed: Annotated[list[WrittenMoment], Field(min_length=1)] | None = None
    start: WrittenMoment = Field(None, alias="from")
    to: WrittenMoment = None
    every: Duration | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.model_fields_set not in ({"listed"}, {"start", "to", "every"}):
            raise ValueError("give listed, or else all of from, to and every")
        if self.every == 0:
            raise ValueError('every is 0. Give a duration such as "15min"')
        return self

    def walls(self) -> tuple[list[float], bool]:
        """The wall times, and whether they have dates."""
        if self.listed is not None:
            moments = list(map(read_moment, self.listed))
            if len({not moment.repeats for moment in moments}) > 1:
                raise InputError("some have a date and some have none. Write them all alike.")
            return [moment.wall for moment in moments], not moments[0].repeats
        assert self.every is not None
        first = read_moment(self.start)
        count = int(seconds_between(first, read_moment(self.to)) / self.every + GRACE) + 1
        if count > _MOST_DEPARTURES:
            raise InputError(
                f"that makes {count:,}, and the limit is {_MOST_DEPARTURES:,}. Lengthen every."
            )
        return (first.wall + self.every * np.arange(count)).tolist(), not first.repeats


def departures_from(depart: Any) -> DeparturesSection:
    """From the argument `depart`: a moment, several, or the keys of the section."""
    if not isinstance(depart, Mapping):
        is_one = isinstance(depart, str) or not isinstance(depart, Iterable)
        depart = {"listed": [depart] if is_one else list(depart)}
    return DeparturesSection.from_argument("depart", depart)


def _instants(
    section: DeparturesSection, roads: Loaded, zone: str | None
) -> tuple[Calendar, list[float]]:
    walls, dated = section.walls()
    calendar, recording = Calendar(dated=dated), roads.recording
    if recording:
        calendar = recording.calendar
    elif dated and zone:
        calendar = calendar_in(zone, (min(walls) // DAY - 2) * DAY, max(walls) + WEEK)
    instants = list(map(calendar.instant, walls))
    if section.listed is None:  # The times that the clocks skip would all be one moment.
        instants = list(dict.fromkeys(instants))
    for instant in instants:
        if recording and not (dated and recording.start <= instant < recording.end):
            given = calendar.text(instant) if dated else "a time without a date"
            raise InputError(f"{given} is not in {recording}. Give a date and time within it.")
    return calendar, instants


def trips_setting(
    roads: Loaded,
    departures: DeparturesSection | None,
    travel: TravelSection,
    incidents: IncidentsSection | None,
    zone: str | None = None,
    path: Path | None = None,
) -> tuple[Setting, tuple[float, ...]]:
    """The setting, and the instants of departure if any are given."""
    goes_by_clock = roads.recording or travel.changes_times or (incidents and incidents.listed)
    calendar, instants = Calendar(), list[float]()
    with at(path, "departures" if path else "depart"):
        if departures is not None:
            calendar, instants = _instants(departures, roads, zone)
        elif goes_by_clock:
            recording = roads.recording
            example = recording.calendar.text(recording.start) if recording else "08:00"
            given = (
                f'listed = ["{example}"] under [departures]'
                if path
                else f'--depart "{example}" (depart in Python)'
            )
            raise InputError(f"it is missing, and traffic depends on the time. Add {given}.")
    setting = setting_of(roads, travel, incidents, calendar, [(own, own) for own in instants], path)
    if instants and not goes_by_clock:
        mend = "To follow the clock, add observed = true" if roads.has_every_hour else "Add factors"
        text = f"Traffic here is the same at whatever time a trip departs. {mend} under [travel]."
        setting.warnings.append(Notice(text, Kind.SCENARIO))
    return setting, tuple(instants)


def default_trips(setting: Setting, departures: tuple[float, ...]) -> int:
    """Each departure equally often, and just once in a recording that leaves nothing to chance."""
    incidents, count = setting.conditions.incidents, len(departures) or 1
    is_random = setting.network.traffic.laws.variance.any() or (
        incidents and incidents.random.per_second
    )
    if setting.conditions.recording and not is_random:
        return count
    return count * math.ceil(DEFAULT_TRIPS / count)

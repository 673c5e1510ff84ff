"""Conditions: all that makes traffic change while a vehicle drives."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from simroute.compiled import frozen
from simroute.laws import constant
from simroute.laws.table import arrays, concatenate
from simroute.traffic.calendar import Calendar
from simroute.traffic.incidents import ListedIncident, RandomIncidents
from simroute.traffic.paces import INCIDENT_COLUMNS, Paces
from simroute.traffic.profile import FLAT, Profile
from simroute.traffic.recording import Recording

_NO_ROWS, _NO_INDICES = frozen(np.empty((0, 2))), frozen(np.empty(0, np.int64))
_NO_EDGES = frozen(np.empty(0, np.int32))
# Not by `RandomIncidents.of`, which would run compiled code on import.
_NO_DURATION_OR_SLOWDOWN = arrays(concatenate([constant(0), constant(1)]))
NO_RANDOM_INCIDENTS = RandomIncidents(
    0.0, 0.0, True, *_NO_DURATION_OR_SLOWDOWN, frozen(np.ones(1)), _NO_INDICES
)


@dataclass(frozen=True)
class Incidents:
    """The incidents point into `felt_on`, which lists the edges that each slows."""

    felt_on: NDArray[np.int32]
    random: RandomIncidents = NO_RANDOM_INCIDENTS
    listed: tuple[ListedIncident, ...] = ()


@dataclass(frozen=True)
class Conditions:
    """Three sources of an edge's pace, which multiply. `description` puts them in words.

    Arrays are frozen again for compiled code, as they thaw on the way to a worker.
    """

    calendar: Calendar = field(default_factory=Calendar)
    profile: Profile = FLAT
    recording: Recording | None = None
    incidents: Incidents | None = None
    description: str = ""

    @property
    def are_steady(self) -> bool:
        return self.profile.is_flat and not self.surprises

    @property
    def surprises(self) -> str | None:
        """What no belief foresees, in words."""
        found = ["a recording"] * bool(self.recording) + ["incidents"] * bool(self.incidents)
        return " and ".join(found) or None

    def random_incidents(self) -> RandomIncidents:
        random = self.incidents.random if self.incidents else NO_RANDOM_INCIDENTS
        for array in (random.first, random.parts, random.cumulative, random.first_felt):
            frozen(array)
        return random

    def paces(self, zero: float) -> Paces:
        """From the instant `zero` on, before any incident is drawn."""
        (ahead, changes, *_), profile, recording = self.calendar, self.profile, self.recording
        hours = np.column_stack([profile.factors, profile.period_at])
        return Paces(
            clocks=frozen(np.column_stack([(-math.inf, *changes), ahead])),
            hours=_NO_ROWS if profile.is_flat else frozen(hours),
            levels=frozen(profile.levels),
            first_reading=frozen(recording.first) if recording else _NO_INDICES,
            readings=frozen(recording.readings) if recording else _NO_ROWS,
            felt_on=frozen(self.incidents.felt_on) if self.incidents else _NO_EDGES,
            incidents=np.empty((0, INCIDENT_COLUMNS)),
            zero=float(zero),
            until=math.inf,
        )


STEADY = Conditions()

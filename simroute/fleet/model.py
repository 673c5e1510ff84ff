"""What a fleet study is about: places, priorities, demand and rules."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.fleet.clock import Clock, Duty
from simroute.fleet.standby import Standby
from simroute.fleet.trip_spread import TripSpread
from simroute.laws import Laws
from simroute.network.network import Network, under
from simroute.traffic.conditions import Conditions
from simroute.traffic.profile import Forecast

#: The steps of a call that take a time of their own, whatever the roads.
STEPS = ("dispatch_delay", "turnout", "on_scene", "handover")
#: In place of a type of unit or a hospital, when it is left open.
ANY = -1


@dataclass(frozen=True)
class Town:
    """The roads with their true traffic, and what is believed of it.

    The fleet's time counts from the instant `zero`. `travel` puts the hours in words.
    """

    network: Network
    conditions: Conditions
    forecast: Forecast
    zero: float
    travel: str

    def independent(self) -> "Town":
        network = under(self.network, self.network.traffic.independent())
        return replace(self, network=network, forecast=self.forecast.independent())


class Handling(NamedTuple):
    """How a unit deals with a call. `transport` and `cancelled` are probabilities.

    `speed` divides the times on the way to the call, and `fixed_time` is added to that drive.
    """

    speed: float
    transport: float
    steps: Mapping[str, Laws]
    fixed_time: float = 0.0
    trip_spread: TripSpread | None = None
    transport_speed: float = 1.0
    #: By the hour of the week.
    turnout_factors: Floats | None = None
    cancelled: float = 0.0
    cancelled_after: Laws | None = None


class Response(NamedTuple):
    """The type of each unit that a share of a priority's calls needs."""

    types: Sequence[int]
    share: float


class Priority(NamedTuple):
    """`target` is for the first unit to arrive, and `full_target` for the last."""

    name: str
    share: float
    target: float
    handling: Handling
    by_type: Sequence[Handling] = ()
    needs: Sequence[Response] = ()
    full_target: float | None = None

    def handled_by(self, unit_type: int) -> Handling:
        return self.by_type[unit_type] if self.by_type and unit_type != ANY else self.handling


class UnitType(NamedTuple):
    """`answers` has the ranks of the priorities that it may be sent to unasked."""

    name: str
    answers: Sequence[int]
    transports: bool


class HospitalChoice(NamedTuple):
    """A hospital's share is halved for every `halving` seconds of the drive to it."""

    shares: Floats
    halving: float = math.inf

    def chances(self, drives: Floats) -> Floats:
        """The last axis runs over the hospitals."""
        drives = np.where(self.shares > 0, drives, drives.max(axis=-1, keepdims=True))
        further = drives - drives.min(axis=-1, keepdims=True)
        weights = self.shares * 0.5 ** (further / self.halving)
        return weights / weights.sum(axis=-1, keepdims=True)


class Places(NamedTuple):
    """Where calls come from: nodes, their shares of the calls, and the area of each."""

    nodes: Ints
    shares: Floats
    areas: Ints
    area_names: Sequence[str]


class Poisson(NamedTuple):
    """Calls per hour, for each hour of the week."""

    rates: Floats


class Log(NamedTuple):
    """Calls to replay, in order of time; the i-th is at the i-th of the places.

    `labels` are columns of the calls that go into the records as they are. `known` has an entry
    for each unit that was sent, with NaN where it is to be drawn. Its keys are some of the
    `STEPS`, ``priority``, ``type``, ``transport``, ``hospital``, ``cancelled`` and
    ``cancelled_after``.
    """

    times: Floats
    known: Mapping[str, Floats]
    labels: Mapping[str, Sequence[object]]
    #: Each unit's call, in rising order, unless every call has just one.
    of_call: Ints | None = None


class Stations(NamedTuple):
    names: Sequence[str]
    nodes: Ints
    capacities: Floats


class Posting(NamedTuple):
    """One vehicle's station, its shift unless it is always on duty, and its type."""

    station: int
    shift: Duty | None = None
    unit_type: int = 0


def stations_in(allocation: Sequence[int]) -> list[int]:
    """The station of each vehicle, from the number at each station."""
    return [station for station, count in enumerate(allocation) for _ in range(count)]


@dataclass(frozen=True)
class Service:
    """An emergency service, but for its policies and the vehicles that a study may vary.

    Those are the round-the-clock vehicles of the first type; `rostered` has all others.
    `priorities` run from the most urgent down. Calls come until the end of `window`, and count
    from its start. Patients go to the nearest hospital, unless there is a `hospital_choice`.
    """

    town: Town
    stations: Stations
    hospitals: Sequence[int]
    priorities: Sequence[Priority]
    places: Places
    demand: Poisson | Log
    window: tuple[float, float]
    clock: Clock = field(default_factory=Clock)
    rostered: Sequence[Posting] = ()
    divert: bool = False
    dispatch_returning: bool = True
    #: Empty if all vehicles are alike.
    types: Sequence[UnitType] = ()
    hospital_names: Sequence[str] = ()
    hospital_choice: HospitalChoice | None = None
    #: Those of the hospitals that have their own, by the hospital's number.
    handovers: Mapping[int, Laws] | None = None
    #: Where vehicles may stand by, besides the stations.
    posts: Stations | None = None
    standby: Standby = field(default=Standby())
    #: Seconds that are added to every handover, also to a logged one.
    handover_delays: Mapping[int, float] | None = None
    #: By area: the calls that come for each one of the demand.
    growth: Floats | None = None

    @property
    def type_count(self) -> int:
        return len(self.types) or 1

    @property
    def sends_several(self) -> bool:
        """Whether a call's full response can differ from its first."""
        in_log = isinstance(self.demand, Log) and self.demand.of_call is not None
        return in_log or any(own.needs or own.full_target is not None for own in self.priorities)

    @property
    def transports(self) -> bool:
        """Whether any patient may be taken to hospital."""
        able = [at for at, own in enumerate(self.types) if own.transports] if self.types else [0]
        logged = self.demand.known.get("transport", 0) if isinstance(self.demand, Log) else 0
        drawn = any(own.handled_by(at).transport for own in self.priorities for at in able)
        return drawn or bool(able and np.any(logged == 1))

    def postings(self, allocation: Sequence[int]) -> list[Posting]:
        """Every vehicle, given the number that is always on duty at each station."""
        return [*map(Posting, stations_in(allocation)), *self.rostered]

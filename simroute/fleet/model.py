"""What a fleet study is about: places, priorities, demand and rules."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from simroute.compiled import Floats, Ints
from simroute.fleet.clock import Clock, Shift
from simroute.laws import Laws
from simroute.network.network import Network, under
from simroute.traffic.conditions import Conditions
from simroute.traffic.profile import Forecast

#: The steps of a call that take a time of their own, whatever the roads.
STEPS = ("dispatch_delay", "turnout", "on_scene", "handover")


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


class Priority(NamedTuple):
    """`speed` divides the times on the way to the call; `transport` is a probability."""

    name: str
    share: float
    target: float
    speed: float
    transport: float
    steps: Mapping[str, Laws]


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
    """One vehicle's station, and its shift unless it is always on duty."""

    station: int
    shift: Shift | None = None


@dataclass(frozen=True)
class Service:
    """An emergency service, but for its round-the-clock vehicles and its policies.

    `priorities` run from the most urgent down. Calls come until the end of `window`, and count
    from its start.
    """

    town: Town
    stations: Stations
    hospitals: Sequence[int]
    priorities: Sequence[Priority]
    places: Places
    demand: Poisson | Log
    window: tuple[float, float]
    clock: Clock = field(default_factory=Clock)
    on_shifts: Sequence[Posting] = ()
    divert: bool = False
    dispatch_returning: bool = True

    def postings(self, allocation: Sequence[int]) -> list[Posting]:
        """Every vehicle, given the number that is always on duty at each station."""
        always = [Posting(at) for at, count in enumerate(allocation) for _ in range(count)]
        return [*always, *self.on_shifts]

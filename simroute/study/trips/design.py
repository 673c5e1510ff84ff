"""The design of a study of trips: the world, the belief, the cases and the policies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from simroute.compiled import Ints
from simroute.engine.simulation import Simulation
from simroute.engine.world import TRIPS_PER_PAIR, World, stream_key
from simroute.errors import InputError
from simroute.metrics.precision import Schedule
from simroute.metrics.true_risk import Bounding
from simroute.network.network import Network, under
from simroute.optimize.trip import Pair, Trip, with_prospect
from simroute.traffic.calendar import DAY, FIRST_MONDAY
from simroute.traffic.conditions import STEADY, Conditions
from simroute.traffic.profile import Forecast
from simroute.traffic.prospect import prospect_from

_MOST_CASES, _MOST_RECORDS = 100_000, 2_000_000_000


class Deadlines(NamedTuple):
    values: Sequence[float]
    unit: Literal["seconds", "times_least_mean"] = "seconds"


class Case(NamedTuple):
    """One pair at one deadline."""

    pair_number: int
    pair: Pair
    deadline: float

    def trip_numbers(self, start: int, stop: int) -> range:
        """Each pair has traffic of its own, which all its deadlines share."""
        first = self.pair_number * TRIPS_PER_PAIR
        return range(first + start, first + stop)


class Belief(NamedTuple):
    """What some policies plan on, in place of the study's common belief."""

    name: str
    forecast: Forecast
    policies: Sequence[str]


def check_size(cases: int, policies: int, schedule: Schedule) -> None:
    """Refuse a study that no machine would finish, before any time goes into it."""
    if cases > _MOST_CASES:
        raise InputError(
            f"the pairs and deadlines make {cases:,} cases, and the limit is {_MOST_CASES:,}. "
            "Use fewer, or split the study."
        )
    if (records := cases * policies * schedule.looks[0]) > _MOST_RECORDS:
        raise InputError(
            f"all cases and policies together make {records:,} trips, and the limit is "
            f"{_MOST_RECORDS:,}. Use fewer trips, or split the study."
        )


@dataclass(frozen=True)
class TripDesign:
    """Its fields tell it from other studies, in the manifest."""

    world: Network
    belief: Forecast
    pairs: Sequence[Pair]
    deadlines: Deadlines
    policies: Mapping[str, Any]
    schedule: Schedule
    seed: int
    title: str = ""
    other_beliefs: Sequence[Belief] = ()
    bounding: Bounding | None = None
    conditions: Conditions = STEADY
    #: Trip k leaves at the k-th of these instants, round and round.
    departures: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        check_size(len(self.pairs) * len(self.deadlines.values), len(self.policies), self.schedule)
        if self.conditions.recording and self.schedule.precision:
            raise InputError(
                "a recording's intervals come from its days, so more trips cannot reach a "
                "precision. Leave that out, and give departures on more days."
            )
        if self.bounding and not self.conditions.are_steady:
            raise InputError("bounds on the true risk need traffic that stays the same. Drop them.")

    def departure(self, trip: int) -> float:
        """By the trip's number within its case."""
        return self.departures[trip % len(self.departures)] if self.departures else FIRST_MONDAY

    @cached_property
    def days(self) -> Ints | None:
        """The number of each departure's day, if the trips of one day share their jams."""
        if self.conditions.recording is None:
            return None
        walls = np.array(list(map(self.conditions.calendar.wall, self.departures)))
        return np.unique(walls // DAY, return_inverse=True)[1]

    @property
    def most_trips(self) -> int:
        """For one policy on one case: a run to a precision stops short of the limit on all."""
        return _MOST_RECORDS // (len(self.cases) * len(self.policies))

    @cached_property
    def cases(self) -> list[Case]:
        relative = self.deadlines.unit == "times_least_mean"
        return [
            Case(pair_number, pair, value * pair.least_mean if relative else value)
            for pair_number, pair in enumerate(self.pairs)
            for value in self.deadlines.values
        ]

    def independent(self) -> Self:
        """Without the dependence between edges, in world and belief alike."""
        world = under(self.world, self.world.traffic.independent())
        others = [own._replace(forecast=own.forecast.independent()) for own in self.other_beliefs]
        return replace(self, world=world, belief=self.belief.independent(), other_beliefs=others)

    def own_belief(self, policy: str) -> Belief | None:
        return next((each for each in self.other_beliefs if policy in each.policies), None)

    def forecast(self, policy: str) -> Forecast:
        return own.forecast if (own := self.own_belief(policy)) else self.belief

    def new_world(self) -> World:
        return World(self.world, self.seed, self.conditions)

    def trip(self, case: Case, forecast: Forecast, departure: float) -> Trip:
        """A case as it looks to a policy with this belief."""
        seed, prospect = stream_key(self.seed, "planning"), None
        if not forecast.profile.is_flat:
            prospect = prospect_from(forecast, self.conditions.calendar, departure)
        believed = under(self.world, prospect.at_departure() if prospect else forecast.traffic)
        trip = Trip(believed, case.pair.origin, case.pair.destination, case.deadline, seed)
        return with_prospect(trip, prospect)

    def simulation(self, case: Case, name: str, departure: float, world: World) -> Simulation:
        """Plan one policy for one case. Policies share nothing, so their order cannot matter."""
        trip = self.trip(case, self.forecast(name), departure)
        return Simulation(world, trip, name, self.policies[name])

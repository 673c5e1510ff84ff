"""The design of a study of trips: the world, the belief, the cases and the policies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

from simroute.engine.simulation import Simulation
from simroute.engine.world import TRIPS_PER_PAIR, World, stream_key
from simroute.errors import InputError
from simroute.metrics.precision import Schedule
from simroute.metrics.true_risk import Bounding
from simroute.network import Network, Traffic
from simroute.optimize.trip import Pair, Trip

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
    traffic: Traffic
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
    belief: Traffic
    pairs: Sequence[Pair]
    deadlines: Deadlines
    policies: Mapping[str, Any]
    schedule: Schedule
    seed: int
    title: str = ""
    other_beliefs: Sequence[Belief] = ()
    bounding: Bounding | None = None

    def __post_init__(self) -> None:
        check_size(len(self.pairs) * len(self.deadlines.values), len(self.policies), self.schedule)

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
        world = self.world.with_traffic(self.world.traffic.independent())
        others = [each._replace(traffic=each.traffic.independent()) for each in self.other_beliefs]
        return replace(self, world=world, belief=self.belief.independent(), other_beliefs=others)

    def own_belief(self, policy: str) -> Belief | None:
        return next((each for each in self.other_beliefs if policy in each.policies), None)

    def simulation(self, case: Case, name: str) -> Simulation:
        """Plan one policy for one case. Policies share nothing, so their order cannot matter."""
        own, seed = self.own_belief(name), stream_key(self.seed, "planning")
        believed = self.world.with_traffic(own.traffic if own else self.belief)
        trip = Trip(believed, case.pair.origin, case.pair.destination, case.deadline, seed)
        return Simulation(World(self.world, self.seed), trip, name, self.policies[name])

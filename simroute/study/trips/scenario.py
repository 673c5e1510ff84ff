"""A scenario of single trips: its keys, and the study that they describe."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from simroute.engine.registry import Plugins
from simroute.engine.specs import make_policies
from simroute.errors import InputError
from simroute.io.options import ReadOptions
from simroute.metrics.precision import Schedule
from simroute.metrics.true_risk import NEEDS, Bounding, can_be_bounded
from simroute.network import Network
from simroute.network.spots import Spots
from simroute.optimize.ends import Ends
from simroute.study.incident_sections import IncidentsSection
from simroute.study.network_sections import BeliefSection, NetworkSection, load_roads
from simroute.study.sections import Heading, PolicyList, Section, at
from simroute.study.setting import TravelSection
from simroute.study.trips.departures import DeparturesSection, default_trips, trips_setting
from simroute.study.trips.design import Belief, Deadlines, check_size
from simroute.study.trips.pairs import read_pairs, sample_pairs
from simroute.study.trips.study import TripStudy
from simroute.units import seconds


def _multiple(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < math.inf:
        raise ValueError(f"{value!r} is not a multiple. Write a number above 0, such as 1.1")
    return float(value)


def _sweep(value: Any, read: Callable[[Any], float]) -> list[float]:
    """One value, a list, or ``{ from = ..., to = ..., count = ... }``; in rising order."""
    if isinstance(value, dict):
        count = value.get("count")
        if (
            set(value) != {"from", "to", "count"}
            or type(count) is not int
            or not 2 <= count <= 1000
        ):
            raise ValueError("write a sweep as { from = A, to = B, count = N }, N from 2 to 1000")
        value = np.linspace(read(value["from"]), read(value["to"]), count).round(9).tolist()
    if value == []:
        raise ValueError("the list is empty. Give at least one value")
    return sorted({read(item) for item in (value if isinstance(value, list) else [value])})


def _pair(value: Any) -> tuple[int | str, int | str]:
    if not isinstance(value, list) or [type(place) in (int, str) for place in value] != [True] * 2:
        raise ValueError('write each pair as [origin, destination], with node ids or "lat,lon"')
    return value[0], value[1]


def _range(value: Any) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) != 2 or seconds(value[0]) > seconds(value[1]):
        raise ValueError('write the shortest and then the longest, such as ["4min", "10min"]')
    return seconds(value[0]), seconds(value[1])


class PairsSection(Section):
    listed: Annotated[list[Annotated[Any, PlainValidator(_pair)]], Field(min_length=1)] | None = (
        None
    )
    file: str | None = None
    sample: Annotated[int, Field(ge=1)] | None = None
    least_mean: Annotated[tuple[float, float], PlainValidator(_range)] = (0.0, math.inf)

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        self.only_with("sample", "least_mean")
        return self.one_of("listed", "file", "sample")

    def found_in(self, world: Network, folder: Path, seed: int, options: ReadOptions) -> Ends:
        if self.file is not None:
            return read_pairs(world, folder / self.file, options)
        if self.sample is not None:
            pairs = sample_pairs(world, self.sample, self.least_mean, seed)
            return Ends(Spots.at(np.array([pair[end] for end in (0, 1) for pair in pairs])))
        return Ends.named(world, self.listed or ())


class DeadlinesSection(Section):
    absolute: Annotated[list[float], PlainValidator(lambda value: _sweep(value, seconds))] = []
    times_least_mean: Annotated[list[float], PlainValidator(lambda v: _sweep(v, _multiple))] = []

    @model_validator(mode="after")
    def _check_unit(self) -> Self:
        return self.one_of("absolute", "times_least_mean")

    @property
    def deadlines(self) -> Deadlines:
        if self.times_least_mean:
            return Deadlines(self.times_least_mean, "times_least_mean")
        return Deadlines(self.absolute)


class OwnBeliefSection(BeliefSection):
    """[beliefs.NAME]: further policies, and the belief that they plan on."""

    policies: PolicyList


class BoundsSection(Section, Bounding):
    pass


class TripsScenario(Heading):
    kind: Literal["trips"]
    trips: int | None = None
    precision: float | None = None
    network: NetworkSection
    belief: BeliefSection | None = None
    pairs: PairsSection
    deadlines: DeadlinesSection
    beliefs: dict[str, OwnBeliefSection] = {}
    bounds: BoundsSection | None = None
    departures: DeparturesSection | None = None
    travel: TravelSection = TravelSection()
    incidents: IncidentsSection | None = None

    def study(self, path: Path, plugins: Plugins) -> TripStudy:
        with at(path, "trips" if self.precision is None else "trips and precision"):
            schedule = Schedule.of(self.trips, self.precision)
        with at(path, "policies"):
            policies = make_policies(self.specs, plugins)
        sections = {f"beliefs.{name}": section for name, section in self.beliefs.items()}
        roads = load_roads(path, self.network, {"belief": self.belief, **sections})
        conditions = self.departures, self.travel, self.incidents
        setting, departures = trips_setting(roads, *conditions, self.network.timezone, path)
        if self.trips is None and self.precision is None:
            schedule = Schedule.of(default_trips(setting, departures), None)
        believers = {}
        for name, section in self.beliefs.items():
            with at(path, f"beliefs.{name}.policies"):
                made = make_policies(list(chain(*section.policies)), plugins)
            named = {f"{spec} [{name}]": policy for spec, policy in made.items()}
            policies |= named
            believers[name] = list(named)
        if self.bounds and not any(map(can_be_bounded, policies.values())):
            raise InputError(f"{path}, bounds: {NEEDS}. Add such a policy, or remove [bounds].")
        deadlines = self.deadlines.deadlines
        with at(path, "pairs"):
            check_size((self.pairs.sample or 1) * len(deadlines.values), len(policies), schedule)
            ends = self.pairs.found_in(setting.network, path.parent, self.seed, self.network)
            world, pairs = ends.built_into(setting.network)
        world, met, (belief, *others), warnings = setting.on(world)
        world = replace(world, warnings=(*world.warnings, *warnings, *ends.warnings))
        beliefs = list(map(Belief, believers, others, believers.values()))
        rest = schedule, self.seed, self.title, beliefs, self.bounds, met, departures
        return TripStudy(world, belief, pairs, deadlines, policies, *rest)

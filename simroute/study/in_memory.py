"""A study of trips over a network and policies that are given as Python objects."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from simroute.io.networks.networkx_graphs import as_network
from simroute.metrics.precision import Schedule
from simroute.network import Network, Traffic
from simroute.optimize.ends import Ends
from simroute.study.incident_sections import IncidentsSection
from simroute.study.setting import Loaded, Setting, TravelSection
from simroute.study.trips.departures import default_trips, departures_from, trips_setting
from simroute.study.trips.design import Deadlines
from simroute.study.trips.study import TripStudy
from simroute.units import seconds


class Circumstances(NamedTuple):
    """The arguments that say what one trip meets, and what its policies believe."""

    belief: Traffic | None
    independent: bool
    depart: object
    travel: Mapping[str, Any] | None
    incidents: Mapping[str, Any] | None = None


class Cases(NamedTuple):
    """The ends are found in the world. `arguments` are what the manifest shows of them."""

    ends: Callable[[Network], Ends]
    deadlines: Deadlines
    arguments: Mapping[str, Any]

    @classmethod
    def one(cls, places: tuple[Hashable, Hashable], deadline: float | str) -> "Cases":
        deadline = seconds(deadline)
        arguments = {"origin": places[0], "destination": places[1], "deadline": deadline}
        return cls(lambda world: Ends.named(world, [places]), Deadlines([deadline]), arguments)


def setting_from(network: Network, given: Circumstances) -> tuple[Setting, tuple[float, ...]]:
    """With the instants of departure, if any are given."""
    roads = Loaded.of(network, given.belief)
    departures = None if given.depart is None else departures_from(given.depart)
    travel = TravelSection(observed=bool(departures) and roads.has_every_hour)
    if given.travel is not None:
        travel = TravelSection.from_argument("travel", given.travel)
    incidents = None
    if given.incidents is not None:
        incidents = IncidentsSection.from_argument("incidents", given.incidents)
    return trips_setting(roads, departures, travel, incidents)


def study_between(
    setting: Setting,
    instants: tuple[float, ...],
    ends: Ends,
    deadlines: Deadlines,
    policies: dict[str, Any],
    schedule: Schedule | None,
    seed: int,
) -> TripStudy:
    """Without a `schedule`, it has the default number of trips."""
    world, pairs = ends.built_into(setting.network)
    world, conditions, (belief,), warnings = setting.on(world)
    if warnings or ends.warnings:
        world = replace(world, warnings=(*world.warnings, *warnings, *ends.warnings))
    schedule = schedule or Schedule.of(default_trips(setting, instants), None)
    design = world, belief, pairs, deadlines, policies, schedule, seed
    return TripStudy(*design, conditions=conditions, departures=instants)


def study_of(
    network: Network,
    cases: Cases,
    policies: dict[str, Any],
    schedule: Schedule | None,
    seed: int,
    given: Circumstances,
) -> TripStudy:
    setting, instants = setting_from(network := as_network(network), given)
    ends = cases.ends(network)
    study = study_between(setting, instants, ends, cases.deadlines, policies, schedule, seed)
    return study.independent() if given.independent else study


def one_case(
    network: Network,
    places: tuple[Hashable, Hashable],
    deadline: float | str,
    policies: dict[str, Any],
    schedule: Schedule | None,
    seed: int,
    given: Circumstances,
) -> TripStudy:
    return study_of(network, Cases.one(places, deadline), policies, schedule, seed, given)

"""The library's side of the commands `compare` and `run`."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, cast

from simroute.engine.registry import Plugins, is_policy, plugin_paths
from simroute.engine.specs import Policies, make_policies
from simroute.errors import InputError
from simroute.io.decoding import recording_inputs
from simroute.metrics.precision import Schedule
from simroute.network import Network, Traffic
from simroute.optimize.trip import find_pair
from simroute.study.catalogue import find_scenario
from simroute.study.conducting import conduct
from simroute.study.incident_sections import IncidentsSection
from simroute.study.provenance import Source, network_source
from simroute.study.results import FleetResults, Results
from simroute.study.scenario import read_scenario, validated
from simroute.study.setting import Loaded, TravelSection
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


def one_case(
    network: Network,
    places: tuple[Hashable, Hashable],
    deadline: float | str,
    policies: dict[str, Any],
    schedule: Schedule | None,
    seed: int,
    given: Circumstances,
) -> TripStudy:
    """Without a `schedule`, it has the default number of trips."""
    roads, deadlines = Loaded.of(network, given.belief), Deadlines([seconds(deadline)])
    departures = None if given.depart is None else departures_from(given.depart)
    travel = TravelSection(observed=bool(departures) and roads.has_every_hour)
    if given.travel is not None:
        travel = TravelSection.from_argument("travel", given.travel)
    incidents = None
    if given.incidents is not None:
        incidents = IncidentsSection.from_argument("incidents", given.incidents)
    setting, instants = trips_setting(roads, departures, travel, incidents)
    world, (belief,) = setting.network, setting.forecasts
    if setting.warnings:
        world = replace(world, warnings=(*world.warnings, *setting.warnings))
    schedule = schedule or Schedule.of(default_trips(setting, instants), None)
    design = world, belief, [find_pair(world, *places)], deadlines, policies, schedule, seed
    study = TripStudy(*design, conditions=setting.conditions, departures=instants)
    return study.independent() if given.independent else study


def _settled(policies: Any) -> Policies:
    """The policies in a form that can be gone through twice."""
    if isinstance(policies, str) or is_policy(policies) or not isinstance(policies, Iterable):
        return [policies]
    return policies if isinstance(policies, Mapping) else list(policies)


def compare(
    network: Network,
    origin: Hashable,
    destination: Hashable,
    deadline: float | str,
    policies: Policies,
    *,
    trips: int | None = None,
    precision: float | None = None,
    seed: int = 0,
    belief: Traffic | None = None,
    independent: bool = False,
    plugins: Plugins = (),
    out: str | PathLike[str] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    depart: object = None,
    travel: Mapping[str, Any] | None = None,
    incidents: Mapping[str, Any] | None = None,
) -> Results:
    """Drive one trip many times under each policy, all through the same traffic.

    Parameters
    ----------
    origin, destination
        Node ids, or ``"lat,lon"``.
    deadline
        Seconds, or a duration such as ``"8min"``.
    policies
        Specs such as ``"cvar:tail=0.05"`` or policy objects, in a list or by name in a dict.
        Differences are taken against the first.
    trips
        How many; 10,000 by default. With `precision`, the most allowed; 2,048,000 by default.
    precision
        Add trips until every paired interval is narrower than this, from end to end.
    belief
        The traffic that the policies plan on, if not the network's own.
    independent
        Drop the dependence between edges, in world and belief alike.
    plugins
        Python files whose policies the specs may name.
    out
        A results folder to write as the work goes on, with its report and plots. The same call
        resumes it if it was cut short, and opens it if it is finished.
    workers
        The number of processes to use. The results do not depend on it.
    scheduler
        The address of a Dask scheduler, whose workers then do the work.
    depart
        When the trips leave: a moment such as ``"08:00"``, ``"sat 08:00"`` or
        ``"2024-03-31 08:00"``, a list of them, or a dict with the keys of a scenario's
        ``[departures]``. A network with observations for every hour then follows the clock.
    travel, incidents
        Dicts with the keys of a scenario's ``[travel]`` and ``[incidents]``.
    """
    plugins, policies = plugin_paths(plugins), _settled(policies)
    made, places = make_policies(policies, plugins), (origin, destination)
    schedule = None if trips is None and precision is None else Schedule.of(trips, precision)
    circumstances = Circumstances(belief, independent, depart, travel, incidents)
    study = one_case(network, places, deadline, made, schedule, seed, circumstances)
    read_from = network_source()
    arguments = {
        **read_from.scenario,
        "origin": origin,
        "destination": destination,
        "deadline": study.deadlines.values[0],
        "policies": list(made),
        "trips": study.schedule.looks[-1],
        "precision": precision,
        "seed": seed,
        **circumstances._asdict(),
        "plugins": plugins,
    }
    given = list(policies.values() if isinstance(policies, Mapping) else policies)
    source = Source(arguments, read_from.inputs, plugins, policies=given)
    return cast(Results, conduct(study, source, out, workers, scheduler))


def run(
    scenario: str | PathLike[str] | Mapping[str, Any],
    *,
    out: str | PathLike[str] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    independent: bool = False,
    plugins: Plugins = (),
    depart: object = None,
) -> Results | FleetResults:
    """Run a scenario: a file, a built-in one by name, or a dict with a file's keys.

    The other parameters are those of `compare`. `depart` takes the place of its departures.
    """
    plugins = plugin_paths(plugins)
    if isinstance(scenario, Mapping):
        # Its files then lie in the working folder, and messages have something to call it.
        path, file = Path("the scenario"), None
        keys = validated(scenario, str(path))
    else:
        path = file = find_scenario(scenario)
        keys = read_scenario(path)
    if depart is not None:
        if keys.kind != "trips":
            raise InputError("a fleet's vehicles leave when calls come. Leave depart out.")
        keys = keys.model_copy(update={"departures": departures_from(depart)})
    with recording_inputs() as inputs:
        study = keys.study(path, plugins)
    resolved = keys.model_dump(warnings=False, by_alias=True) | {
        "policies": keys.specs,
        "independent": independent,
        "plugins": plugins,
    }
    source = Source(resolved, inputs, plugins, file, keys.specs)
    chosen = study.independent() if independent else study
    return cast(Results | FleetResults, conduct(chosen, source, out, workers, scheduler))

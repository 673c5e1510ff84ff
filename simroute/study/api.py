"""The library's side of the commands `compare` and `run`."""

from collections.abc import Hashable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, cast

from simroute.engine.registry import Plugins, is_policy, plugin_paths
from simroute.engine.specs import Policies, make_policies
from simroute.io.decoding import recording_inputs
from simroute.metrics.precision import Schedule
from simroute.network import Network, Traffic
from simroute.optimize.trip import find_pair
from simroute.study.catalogue import find_scenario
from simroute.study.conducting import conduct
from simroute.study.provenance import Source, network_source
from simroute.study.results import FleetResults, Results
from simroute.study.scenario import read_scenario, validated
from simroute.study.trips.design import Deadlines
from simroute.study.trips.study import TripStudy
from simroute.units import seconds


def one_case(
    network: Network,
    places: tuple[Hashable, Hashable],
    deadline: float | str,
    policies: dict[str, Any],
    schedule: Schedule,
    seed: int,
    belief: Traffic | None,
    independent: bool,
) -> TripStudy:
    belief = network.with_traffic(belief or network.traffic).traffic
    deadlines = Deadlines([seconds(deadline)])
    pairs = [find_pair(network, *places)]
    study = TripStudy(network, belief, pairs, deadlines, policies, schedule, seed)
    return study.independent() if independent else study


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
    """
    plugins, policies = plugin_paths(plugins), _settled(policies)
    made, schedule = make_policies(policies, plugins), Schedule.of(trips, precision)
    places = origin, destination
    study = one_case(network, places, deadline, made, schedule, seed, belief, independent)
    read_from = network_source()
    arguments = {
        **read_from.scenario,
        "origin": origin,
        "destination": destination,
        "deadline": study.deadlines.values[0],
        "policies": list(made),
        "trips": schedule.looks[-1],
        "precision": precision,
        "seed": seed,
        "belief": belief,
        "independent": independent,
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
) -> Results | FleetResults:
    """Run a scenario: a file, a built-in one by name, or a dict with a file's keys.

    The other parameters are those of `compare`.
    """
    plugins = plugin_paths(plugins)
    if isinstance(scenario, Mapping):
        # Its files then lie in the working folder, and messages have something to call it.
        path, file = Path("the scenario"), None
        keys = validated(scenario, str(path))
    else:
        path = file = find_scenario(scenario)
        keys = read_scenario(path)
    with recording_inputs() as inputs:
        study = keys.study(path, plugins)
    resolved = keys.model_dump(warnings=False) | {
        "policies": keys.specs,
        "independent": independent,
        "plugins": plugins,
    }
    source = Source(resolved, inputs, plugins, file, keys.specs)
    chosen = study.independent() if independent else study
    return cast(Results | FleetResults, conduct(chosen, source, out, workers, scheduler))

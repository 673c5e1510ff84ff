"""The library's side of the commands `compare` and `run`, and sweeps over many cases."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, cast

from simroute.engine.registry import Plugins, plugin_paths
from simroute.engine.specs import Policies
from simroute.errors import InputError
from simroute.io.decoding import recording_inputs
from simroute.io.networks.networkx_graphs import as_network
from simroute.network import Network, Observed, Traffic
from simroute.notices import Kind, Notice
from simroute.study.catalogue import find_scenario
from simroute.study.comparing import compared
from simroute.study.conducting import conduct
from simroute.study.in_memory import Cases, Circumstances
from simroute.study.results import FleetResults, Results
from simroute.study.scenario import read_scenario, validated
from simroute.study.sections import at
from simroute.study.source import Source
from simroute.study.swept_cases import DeadlinesArgument, PairsArgument, swept_cases
from simroute.study.trips.departures import departures_from

_IN_SAMPLE = Notice(
    "Some observations are both planned on and driven, which flatters the promises.", Kind.IN_SAMPLE
)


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
    return compared(
        network,
        Cases.one((origin, destination), deadline),
        policies,
        Circumstances(belief, independent, depart, travel, incidents),
        trips=trips,
        precision=precision,
        seed=seed,
        plugins=plugins,
        out=out,
        workers=workers,
        scheduler=scheduler,
    )


def sweep(
    network: Network,
    pairs: PairsArgument,
    deadlines: DeadlinesArgument,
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
    """Compare policies on every pair at every deadline. `trips` counts for each of these cases.

    The other parameters are those of `compare`. Dicts have the keys of a scenario's sections.

    Parameters
    ----------
    pairs
        Pairs of an origin and a destination; a frame with these two columns; a number of random
        pairs; or a dict such as ``{"sample": 100, "least_mean": ["4min", "15min"]}``.
    deadlines
        A duration or several, or a dict such as ``{"times_least_mean": [1.1, 1.2]}``.
    """
    return compared(
        network,
        swept_cases(pairs, deadlines, seed),
        policies,
        Circumstances(belief, independent, depart, travel, incidents),
        trips=trips,
        precision=precision,
        seed=seed,
        plugins=plugins,
        out=out,
        workers=workers,
        scheduler=scheduler,
    )


def _matching(observed: Observed, name: str, patterns: str | Iterable[str]) -> Observed:
    listed = [patterns] if isinstance(patterns, str) else list(patterns)
    with at(None, name):
        if not listed:
            raise InputError("it is empty. Name some observations, such as 't_week_*'.")
        return observed.select(*map(str, listed))


def backtest(
    network: Network,
    pairs: PairsArgument,
    deadlines: DeadlinesArgument,
    policies: Policies,
    *,
    plan_on: str | Iterable[str],
    drive: str | Iterable[str] | None = None,
    **options: Any,
) -> Results:
    """A `sweep` that plans on some of a network's joint observations, and drives others.

    The figure ``promises_broken`` and `simroute.report.plot_promises` show how the bounds fare.

    Parameters
    ----------
    plan_on, drive
        Names of observations, or patterns such as ``"t_week_*"``. By default, it drives all that
        it does not plan on.
    options
        Those of `sweep`, but for `belief`.
    """
    network = as_network(network)
    if not isinstance(observed := network.traffic, Observed):
        raise InputError(
            f"a back-test needs joint observations, but the network has {observed}. Read a table "
            "with t_ columns, or use sweep with a belief."
        )
    belief = _matching(observed, "plan_on", plan_on)
    if drive is None and not (drive := [n for n in observed.names if n not in belief.names]):
        raise InputError("plan_on leaves no observation to drive. Narrow it, or give drive.")
    world = network.with_traffic(driven := _matching(observed, "drive", drive))
    if set(belief.names).intersection(driven.names):
        world = replace(world, warnings=(*world.warnings, _IN_SAMPLE))
    return sweep(world, pairs, deadlines, policies, belief=belief, **options)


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

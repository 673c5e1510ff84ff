"""Comparing policies on a network that is in memory."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any, cast

from simroute.engine.registry import Plugins, is_policy, plugin_paths
from simroute.engine.specs import Policies, make_policies
from simroute.metrics.precision import Schedule
from simroute.network import Network
from simroute.study.conducting import conduct
from simroute.study.in_memory import Cases, Circumstances, study_of
from simroute.study.results import Results
from simroute.study.source import Source, network_source


def _settled(policies: Any) -> Policies:
    """The policies in a form that can be gone through twice."""
    if isinstance(policies, str) or is_policy(policies) or not isinstance(policies, Iterable):
        return [policies]
    return policies if isinstance(policies, Mapping) else list(policies)


def compared(
    network: Network,
    cases: Cases,
    policies: Policies,
    circumstances: Circumstances,
    *,
    trips: int | None,
    precision: float | None,
    seed: int,
    plugins: Plugins,
    out: str | PathLike[str] | None,
    workers: int,
    scheduler: str | None,
) -> Results:
    plugins, policies = plugin_paths(plugins), _settled(policies)
    made = make_policies(policies, plugins)
    schedule = None if trips is None and precision is None else Schedule.of(trips, precision)
    study = study_of(network, cases, made, schedule, seed, circumstances)
    read_from = network_source()
    arguments = {
        **read_from.scenario,
        **cases.arguments,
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

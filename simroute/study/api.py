"""The library's side of the commands `compare` and `run`."""

from collections.abc import Hashable
from os import PathLike
from typing import Any

from simroute.engine.registry import Plugins
from simroute.engine.specs import Policies, make_policies
from simroute.metrics.precision import Schedule
from simroute.network import Network, Traffic
from simroute.study.catalogue import find_scenario
from simroute.study.results import Results
from simroute.study.runner import run_study
from simroute.study.scenario import load_study
from simroute.study.study import Deadlines, Study, find_pair
from simroute.study.tabulation import tabulate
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
) -> Study:
    belief = network.with_traffic(belief or network.traffic).traffic
    deadlines = Deadlines([seconds(deadline)])
    pairs = [find_pair(network, *places)]
    study = Study(network, belief, pairs, deadlines, policies, schedule, seed)
    return study.independent() if independent else study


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
    """
    made, schedule = make_policies(policies, plugins), Schedule.of(trips, precision)
    places = origin, destination
    study = one_case(network, places, deadline, made, schedule, seed, belief, independent)
    return tabulate(run_study(study))


def run(
    scenario: str | PathLike[str],
    *,
    workers: int = 1,
    independent: bool = False,
    plugins: Plugins = (),
) -> Results:
    """Run a scenario file, or a built-in scenario by name.

    The results do not depend on `workers`, the number of processes.
    """
    study = load_study(find_scenario(scenario), plugins)
    return tabulate(run_study(study.independent() if independent else study, workers))

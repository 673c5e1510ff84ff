"""The library's side of the command `route`."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from simroute.compiled import Ints
from simroute.engine.policy import Policy
from simroute.engine.registry import Plugins
from simroute.engine.simulation import Simulation
from simroute.engine.specs import make_policies
from simroute.errors import InputError
from simroute.io.networks.networkx_graphs import as_network
from simroute.metrics.assessment import assess
from simroute.metrics.precision import Schedule
from simroute.metrics.true_risk import NEEDS, Bounding, bounding_from, can_be_bounded
from simroute.network import Network, Traffic
from simroute.network.network import portions_of, route_nodes
from simroute.results.summary import RouteSummary
from simroute.results.to_json import json_ready
from simroute.study.in_memory import Circumstances, one_case

_TRIPS_FOR_SD = 20_000


def _bounding(bounds: bool | Mapping[str, float], policy: object) -> Bounding | None:
    if bounds and not isinstance(bounds, Mapping | bool | np.bool_):
        raise InputError(
            f"bounds is {bounds!r}. Give True, or options such as {{'confidence': 0.9}}."
        )
    if not (isinstance(bounds, Mapping) or bounds):
        return None
    bounding = bounding_from(bounds if isinstance(bounds, Mapping) else {})
    if not can_be_bounded(policy):
        raise InputError(f"{NEEDS}. Choose such a policy, or leave the bounds out.")
    return bounding.in_full()


def _moments(simulation: Simulation, route: Ints, departure: float) -> tuple[float, float]:
    """Under conditions, the time when each edge takes its mean, and a sample's sd."""
    world, traffic = simulation.world, simulation.world.network.traffic
    if world.conditions.are_steady:
        return traffic.laws.mean[route].sum(), traffic.sd(route)
    times = world.route_times(route, range(_TRIPS_FOR_SD), departure)
    return simulation.time_at_means(route, departure), float((times - times[0]).std())


def route(
    network: Network,
    origin: Hashable,
    destination: Hashable,
    deadline: float | str,
    policy: str | Policy = "expected",
    *,
    seed: int = 0,
    belief: Traffic | None = None,
    independent: bool = False,
    plugins: Plugins = (),
    bounds: bool | Mapping[str, float] = False,
    depart: object = None,
    travel: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """One policy's route and promise, as ``simroute route --json`` prints them.

    An adaptive policy's route is the one it drives when every edge takes its mean time. The
    parameters are those of `compare`; `seed` matters to policies that plan on samples.

    `bounds` asks how far a `cvar` or `entropic` route is from the true optimum. Give True, or any
    of ``confidence`` (0.95), ``replications`` (20 solves, for the lower bound) and
    ``fresh_samples`` (100,000 scenarios, for the upper).
    """
    network = as_network(network)
    (name,) = made = make_policies([policy], plugins)
    bounding, places = _bounding(bounds, made[name]), (origin, destination)
    circumstances = Circumstances(belief, independent, depart, travel)
    study = one_case(network, places, deadline, made, Schedule.of(1, None), seed, circumstances)
    study = replace(study, bounding=bounding)
    if len(study.departures) > 1:
        raise InputError("depart: a route is for one departure. Give one, or use compare.")
    (case,), departure = study.cases, study.departure(0)
    simulation = study.simulation(case, name, departure, study.new_world())
    edges = np.array(simulation.drive_at_mean_times(departure), dtype=np.int64)
    assessment = assess(simulation, edges, bounding, departure)
    mean, sd = _moments(simulation, edges, departure)
    world, plan, risk = study.world, assessment.plan, assessment.risk
    found = RouteSummary(
        nodes=[world.node_ids[node] for node in route_nodes(world, case.pair.origin, edges)],
        policy=name,
        kind=assessment.kind,
        deadline=case.deadline,
        edges=world.road[edges].tolist(),
        shares=portions_of(world).share[edges].tolist(),
        mean=mean,
        sd=sd,
        objective=json_ready(plan.objective),
        gap=plan.gap,
        late_bound=plan.late_bound,
        bound_valid=assessment.bound_valid,
        on_time_estimate=plan.on_time_estimate,
        exact_on_time=assessment.exact_on_time,
        risk_lower=risk.lower,
        risk_estimate=risk.estimate,
        risk_upper=risk.upper,
        risk_gap=risk.gap,
        bounds=bounding,
        hindsight=assessment.hindsight,
        details=json_ready(plan.details or {}),
        notes=list(map(str, assessment.notes)),
        warnings=list(map(str, world.warnings)),
    )
    return json_ready(found) | {"nodes": found.nodes}

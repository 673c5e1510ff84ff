"""The library's side of the command `route`."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from simroute.engine.policy import Policy
from simroute.engine.registry import Plugins
from simroute.engine.specs import make_policies
from simroute.errors import InputError
from simroute.metrics.assessment import assess
from simroute.metrics.precision import Schedule
from simroute.metrics.true_risk import NEEDS, bounding_from, can_be_bounded
from simroute.network import Network, Traffic
from simroute.network.network import route_nodes
from simroute.study.api import one_case
from simroute.study.plain import json_ready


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
) -> dict[str, Any]:
    """One policy's route and promise, as ``simroute route --json`` prints them.

    An adaptive policy's route is the one it drives when every edge takes its mean time. The
    parameters are those of `compare`; `seed` matters to policies that plan on samples.

    `bounds` asks how far a `cvar` or `entropic` route is from the true optimum. Give True, or any
    of ``confidence`` (0.95), ``replications`` (20 solves, for the lower bound) and
    ``fresh_samples`` (100,000 scenarios, for the upper).
    """
    made, places = make_policies([policy], plugins), (origin, destination)
    bounding = None
    if bounds and not isinstance(bounds, Mapping | bool | np.bool_):
        raise InputError(
            f"bounds is {bounds!r}. Give True, or options such as {{'confidence': 0.9}}."
        )
    if isinstance(bounds, Mapping) or bounds:
        bounding = bounding_from(bounds if isinstance(bounds, Mapping) else {})
        if not all(map(can_be_bounded, made.values())):
            raise InputError(f"{NEEDS}. Choose such a policy, or leave the bounds out.")
    study = one_case(
        network, places, deadline, made, Schedule.of(1, None), seed, belief, independent
    )
    (case,), (name,), traffic = study.cases, made, study.world.traffic
    simulation = study.simulation(case, name)
    edges = np.array(simulation.drive_at_mean_times(), dtype=np.int64)
    assessment = assess(simulation, edges, bounding)
    plan = assessment.plan
    figures = {
        "policy": name,
        "kind": assessment.kind,
        "deadline": case.deadline,
        "edges": edges.tolist(),
        "mean": traffic.laws.mean[edges].sum(),
        "sd": traffic.sd(edges),
        "objective": plan.objective,
        "gap": plan.gap,
        "late_bound": plan.late_bound,
        "bound_valid": assessment.bound_valid,
        "on_time_estimate": plan.on_time_estimate,
        "exact_on_time": assessment.exact_on_time,
        **assessment.risk,
        "bounds": bounding.model_dump() if bounding else None,
        "hindsight": assessment.hindsight,
        "details": plan.details or {},
        "notes": assessment.notes,
        "warnings": network.warnings,
    }
    nodes = [network.node_ids[node] for node in route_nodes(network, case.pair.origin, edges)]
    return {"nodes": nodes, **json_ready(figures)}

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
from simroute.metrics.true_risk import NEEDS, Bounding, bounding_from, can_be_bounded
from simroute.network import Network, Traffic
from simroute.network.network import route_nodes
from simroute.results.summary import RouteSummary
from simroute.results.to_json import json_ready
from simroute.study.api import one_case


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
    (name,) = made = make_policies([policy], plugins)
    bounding, places = _bounding(bounds, made[name]), (origin, destination)
    once = Schedule.of(1, None)
    study = one_case(network, places, deadline, made, once, seed, belief, independent)
    (case,), traffic = study.cases, study.world.traffic
    simulation = study.simulation(case, name)
    edges = np.array(simulation.drive_at_mean_times(), dtype=np.int64)
    assessment = assess(simulation, edges, bounding)
    plan, risk = assessment.plan, assessment.risk
    found = RouteSummary(
        nodes=[network.node_ids[node] for node in route_nodes(network, case.pair.origin, edges)],
        policy=name,
        kind=assessment.kind,
        deadline=case.deadline,
        edges=edges.tolist(),
        mean=traffic.laws.mean[edges].sum(),
        sd=traffic.sd(edges),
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
        warnings=list(map(str, network.warnings)),
    )
    return json_ready(found) | {"nodes": found.nodes}

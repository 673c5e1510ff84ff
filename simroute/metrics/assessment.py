"""What can be said of a policy on a trip without simulating it."""

import hashlib
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

from simroute.compiled import Ints
from simroute.engine.policy import Plan
from simroute.engine.simulation import Simulation, sees_future
from simroute.metrics.true_risk import Bounding, can_be_bounded, risk_figures, true_risk
from simroute.network import Independent, Traffic
from simroute.traffic.joint import share_scenarios

Kind = Literal["fixed", "adaptive", "clairvoyant"]

SEES_FUTURE = "It is shown every time in advance: a ceiling, not a policy one could run."
HINDSIGHT = (
    "This is hindsight: it learns from the world's own scenarios, and a few edge times tell which "
    "one it is in. For a fair test, give the belief other observations than the world."
)
FIRST_ROUTE_ONLY = "it is for the first route, which the policy may leave"


@dataclass(frozen=True)
class Assessment:
    kind: Kind
    plan: Plan
    """An empty plan if the policy states none."""
    exact_on_time: float | None
    bound_valid: bool | None
    notes: tuple[str, ...]
    planning_seconds: float
    route: str
    """A hash of the route that it was assessed on."""
    hindsight: bool | None
    """Whether it learns from the world's own scenarios; None if it does not learn."""
    risk: dict[str, float | None]

    def as_facts(self) -> dict[str, Any]:
        """Its fields for JSON, without the plan's own route."""
        plan = {field.name: getattr(self.plan, field.name) for field in fields(Plan)}
        return vars(self) | {"plan": plan | {"route": ()}}

    @classmethod
    def from_facts(cls, facts: dict[str, Any]) -> "Assessment":
        return replace(cls(**facts), plan=Plan(**facts["plan"]), notes=tuple(facts["notes"]))


def broken_assumptions(world: Traffic, belief: Traffic) -> list[str]:
    broken = []
    if not isinstance(world, Independent):
        broken.append(f"it takes edges to be independent, but the world has {world}")
    if world.laws is not belief.laws and world.laws != belief.laws:
        broken.append("it rests on laws that are not the world's")
    return broken


def assess(simulation: Simulation, route: Ints, bounding: Bounding | None = None) -> Assessment:
    """`route` is one that the policy drove, and so the only one if it is fixed."""
    world, trip = simulation.world.network.traffic, simulation.trip
    plan = simulation.plan or Plan(())
    broken = broken_assumptions(world, trip.network.traffic)
    kind: Kind = "fixed" if simulation.fixed else "adaptive"
    notes, exact, bound_valid = list(plan.notes), None, None

    if simulation.fixed:
        exact = world.on_time(route, trip.deadline)
    elif plan.yardstick and not broken:
        exact = plan.on_time_estimate
    if plan.yardstick and broken:
        notes.append(f"It plans on the marginals and is no longer optimal: {'; '.join(broken)}.")
    if plan.late_bound is not None:
        if not (simulation.fixed or plan.survives_replanning):
            broken.append(FIRST_ROUTE_ONLY)
        bound_valid = not broken
        if broken:
            notes.append(f"The bound is not guaranteed: {'; '.join(broken)}.")
    if sees_future(simulation.policy):
        kind = "clairvoyant"
        notes.append(SEES_FUTURE)
    hindsight = share_scenarios(world, trip.network.traffic) if plan.learns else None
    if hindsight:
        notes.append(HINDSIGHT)
    bounds = None
    if bounding and can_be_bounded(simulation.policy):
        bounds = true_risk(simulation, route, bounding)
        notes += filter(None, [bounds.note])
    seconds, digest = simulation.planning_seconds, hashlib.sha256(route.tobytes()).hexdigest()
    risk = risk_figures(bounds)
    return Assessment(
        kind, plan, exact, bound_valid, tuple(notes), seconds, digest, hindsight, risk
    )

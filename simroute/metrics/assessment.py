"""What can be said of a policy on a trip without simulating it."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import zip_longest
from typing import Any

from simroute.compiled import Ints
from simroute.engine.policy import Plan
from simroute.engine.simulation import Simulation, sees_future
from simroute.metrics.figures import PolicyKind
from simroute.metrics.true_risk import Bounding, TrueRisk, can_be_bounded, true_risk
from simroute.notices import Kind, Notice
from simroute.traffic.joint import Independent, Traffic, share_scenarios

SEES_FUTURE = Notice(
    "It is shown every time in advance: a ceiling, not a policy one could run.", Kind.SEES_FUTURE
)
HINDSIGHT = Notice(
    "This is hindsight: it learns from the world's own scenarios, and a few edge times tell which "
    "one it is in. For a fair test, give the belief other observations than the world.",
    Kind.HINDSIGHT,
)
FIRST_ROUTE_ONLY = "it is for the first route, which the policy may leave"


@dataclass(frozen=True)
class Assessment:
    kind: PolicyKind
    plan: Plan
    """An empty plan if the policy states none."""
    exact_on_time: float | None
    bound_valid: bool | None
    notes: tuple[Notice, ...]
    planning_seconds: float
    route: str
    """A hash of the route that it was assessed on."""
    hindsight: bool | None
    """Whether it learns from the world's own scenarios; None if it does not learn."""
    risk: TrueRisk

    def as_facts(self) -> dict[str, Any]:
        """Its fields for a chunk's JSON, without the plan's own route."""
        plan = {field.name: getattr(self.plan, field.name) for field in fields(Plan)}
        nested = {"plan": plan | {"route": ()}, "risk": self.risk._asdict()}
        return vars(self) | nested | {"note_kinds": [note.kind for note in self.notes]}

    @classmethod
    def from_facts(cls, facts: dict[str, Any]) -> "Assessment":
        """A run that an earlier release began has chunks without the notes' kinds."""
        noted = zip_longest(facts["notes"], facts.pop("note_kinds", ()), fillvalue=Kind.OTHER)
        return replace(
            cls(**facts),
            plan=Plan(**facts["plan"]),
            notes=tuple(Notice(*note) for note in noted),
            risk=TrueRisk(*facts["risk"].values()),
        )


def broken_assumptions(world: Traffic, belief: Traffic) -> list[str]:
    broken = []
    if not isinstance(world, Independent):
        broken.append(f"it takes edges to be independent, but the world has {world}")
    if world.laws is not belief.laws and world.laws != belief.laws:
        broken.append("it rests on laws that are not the world's")
    return broken


def void_bound(broken: Sequence[str]) -> Notice:
    return Notice(f"The bound is not guaranteed: {'; '.join(broken)}.", Kind.VOID_BOUND)


def assess(simulation: Simulation, route: Ints, bounding: Bounding | None = None) -> Assessment:
    """`route` is one that the policy drove, and so the only one if it is fixed."""
    world, trip = simulation.world.network.traffic, simulation.trip
    plan = simulation.plan or Plan(())
    broken = broken_assumptions(world, trip.network.traffic)
    kind: PolicyKind = "fixed" if simulation.fixed else "adaptive"
    notes, exact, bound_valid = [Notice(note, Kind.PLAN) for note in plan.notes], None, None

    if simulation.fixed:
        exact = world.on_time(route, trip.deadline)
    elif plan.yardstick and not broken:
        exact = plan.on_time_estimate
    if plan.yardstick and broken:
        text = f"It plans on the marginals and is no longer optimal: {'; '.join(broken)}."
        notes.append(Notice(text, Kind.NOT_OPTIMAL))
    if plan.late_bound is not None:
        if not (simulation.fixed or plan.survives_replanning):
            broken.append(FIRST_ROUTE_ONLY)
        bound_valid = not broken
        if broken:
            notes.append(void_bound(broken))
    if sees_future(simulation.policy):
        kind = "clairvoyant"
        notes.append(SEES_FUTURE)
    hindsight = share_scenarios(world, trip.network.traffic) if plan.learns else None
    if hindsight:
        notes.append(HINDSIGHT)
    risk = TrueRisk()
    if bounding and can_be_bounded(simulation.policy):
        bounds = true_risk(simulation, route, bounding)
        risk = TrueRisk(bounds.lower, bounds.estimate, bounds.upper, bounds.gap)
        if bounds.note:
            notes.append(Notice(bounds.note, Kind.RISK_BOUNDS))
    seconds, digest = simulation.planning_seconds, hashlib.sha256(route.tobytes()).hexdigest()
    return Assessment(
        kind, plan, exact, bound_valid, tuple(notes), seconds, digest, hindsight, risk
    )

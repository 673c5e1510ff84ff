"""What can be said of a policy on a trip without simulating it."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import zip_longest
from typing import Any

import numpy as np

from simroute.compiled import Ints
from simroute.engine.planner import Planner
from simroute.engine.policy import Plan
from simroute.engine.sight import Sight, sees_future
from simroute.engine.simulation import Simulation
from simroute.metrics.figures import PolicyKind
from simroute.metrics.true_risk import Bounding, TrueRisk, can_be_bounded, true_risk
from simroute.notices import Kind, Notice
from simroute.optimize.trip import prospect_of
from simroute.traffic.calendar import FIRST_MONDAY
from simroute.traffic.conditions import Conditions
from simroute.traffic.joint import Independent, Traffic, share_scenarios
from simroute.traffic.profile import Forecast
from simroute.traffic.prospect import Prospect, prospect_from
from simroute.units import GRACE

SEES_FUTURE = Notice(
    "It is shown every time in advance: a ceiling, not a policy one could run.", Kind.SEES_FUTURE
)
HINDSIGHT = Notice(
    "This is hindsight: it learns from the world's own scenarios, and a few edge times tell which "
    "one it is in. For a fair test, give the belief other observations than the world.",
    Kind.HINDSIGHT,
)
FIRST_ROUTE_ONLY = "it is for the first route, which the policy may leave"
WITHOUT_SIGHT = "it is for the route that was planned without sight"
HOUR_OF_DEPARTURE = "it goes by the hour of departure, and traffic changes before the deadline"
LOOKS_ONCE = Notice(
    "In open loop it looks only at departure. Add loop=closed to look at every node.", Kind.SIGHT
)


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
    """A hash of the route, if it is fixed."""
    hindsight: bool | None
    """Whether it learns from the world's own scenarios; None if it does not learn."""
    risk: TrueRisk
    sight: Sight = field(default_factory=Sight)
    looks_once: bool = False
    """Whether it uses its sight at departure only."""

    def as_facts(self) -> dict[str, Any]:
        """Its fields for a chunk's JSON, without the plan's own route."""
        plan = {own.name: getattr(self.plan, own.name) for own in fields(Plan)}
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
            sight=Sight(*facts.get("sight", ())),
        )


def is_true(belief: Forecast, world: Traffic, conditions: Conditions) -> bool:
    """Whether it has the world's joint law and its profile, though not its incidents."""
    follows_hours = belief.profile.same_as(conditions.profile)
    return belief.traffic == world and follows_hours and conditions.recording is None


def _plans_jointly(policy: object, belief: Forecast) -> bool:
    return getattr(policy, "joint", None) is True and not isinstance(belief.traffic, Independent)


def broken_assumptions(
    policy: object, world: Traffic, conditions: Conditions, belief: Forecast
) -> list[str]:
    broken = [f"it does not foresee {conditions.surprises}"] * bool(conditions.surprises)
    if _plans_jointly(policy, belief):
        agree, wrong = world == belief.traffic, "a joint law that is not the world's"
    else:
        if not isinstance(world, Independent):
            broken.append(f"it takes edges to be independent, but the world has {world}")
        laws = belief.traffic.laws
        agree, wrong = world.laws is laws or world.laws == laws, "laws that are not the world's"
    if not ((agree and belief.profile.same_as(conditions.profile)) or conditions.recording):
        broken.append(f"it rests on {wrong}")
    return broken


def advice_on_dependence(policy: object, world: Traffic, belief: Forecast) -> str:
    """A further sentence for a note, if the world has dependence that the policy leaves out."""
    if isinstance(world, Independent) or _plans_jointly(policy, belief):
        return ""
    if isinstance(belief.traffic, Independent):
        return " To plan on the dependence takes joint=true, and a belief that has it."
    if hasattr(policy, "joint"):
        return " Add joint=true to plan on the dependence."
    return " A policy with the option joint=true plans on the dependence."


def void_bound(broken: Sequence[str], advice: str) -> Notice:
    return Notice(f"The bound is not guaranteed: {'; '.join(broken)}.{advice}", Kind.VOID_BOUND)


def looks_once(policy: object, sight: Sight) -> bool:
    return sight.sees != "past" and isinstance(policy, Planner) and policy.loop == "open"


def _exact_on_time(simulation: Simulation, route: Ints, hours: Prospect | None) -> float | None:
    """Of a fixed route, where it can be had."""
    traffic, deadline = simulation.world.network.traffic, simulation.trip.deadline
    if simulation.world.conditions.surprises:
        return None
    if hours is None:
        return traffic.on_time(route, deadline)
    if hours.is_even_within(deadline):
        return hours.at_departure().on_time(route, hours.steady_seconds(deadline))
    if traffic.laws.variance[route].any():
        return None
    return float(hours.mean_time(route, 0.0) <= deadline + GRACE)


def assess(
    simulation: Simulation,
    route: Ints,
    bounding: Bounding | None = None,
    departure: float = FIRST_MONDAY,
) -> Assessment:
    """`route` counts only if the policy drives no other."""
    world, conditions = simulation.world.network.traffic, simulation.world.conditions
    trip, sight, plan = simulation.trip, simulation.sight, simulation.plan or Plan(())
    prospect, hours = prospect_of(trip), None
    belief = prospect.forecast if prospect else Forecast(trip.network.traffic)
    broken = broken_assumptions(simulation.policy, world, conditions, belief)
    advice = advice_on_dependence(simulation.policy, world, belief)
    if not conditions.profile.is_flat:
        hours = prospect_from(Forecast(world, conditions.profile), conditions.calendar, departure)
        if hours.changes_within(trip.deadline) and not plan.spans_profile:
            broken.append(HOUR_OF_DEPARTURE)
    kind: PolicyKind = "fixed" if simulation.fixed else "adaptive"
    notes, exact, bound_valid = [Notice(note, Kind.PLAN) for note in plan.notes], None, None

    if simulation.fixed:
        exact = _exact_on_time(simulation, route, hours)
    elif plan.yardstick and not broken:
        exact = plan.on_time_estimate
    if plan.yardstick and broken:
        on_marginals = conditions.are_steady and not _plans_jointly(simulation.policy, belief)
        text = f"It {'plans on the marginals and ' * on_marginals}is no longer optimal"
        notes.append(Notice(f"{text}: {'; '.join(broken)}.{advice}", Kind.NOT_OPTIMAL))
        plan = replace(plan, yardstick=None)
    elif advice and plan.late_bound is None and hasattr(simulation.policy, "joint"):
        notes.append(Notice(f"It takes edges to be independent.{advice}", Kind.NOT_OPTIMAL))
    if plan.late_bound is not None:
        if sight.sees != "past":
            broken.append(WITHOUT_SIGHT)
        elif not (simulation.fixed or plan.survives_replanning):
            broken.append(FIRST_ROUTE_ONLY)
        bound_valid = not broken
        if broken:
            notes.append(void_bound(broken, advice))
    if sees_future(simulation.policy):
        kind = "clairvoyant"
        notes.append(SEES_FUTURE)
    if (once := looks_once(simulation.policy, sight)) and sight.sees == "next":
        notes.append(LOOKS_ONCE)
    hindsight = share_scenarios(world, belief.traffic) if plan.learns else None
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
        kind, plan, exact, bound_valid, tuple(notes), seconds, digest, hindsight, risk, sight, once
    )


def averaged(each: Sequence[Assessment], weights: Sequence[int]) -> Assessment:
    """One for several departures. It has a figure only if each of them has."""
    if len(each) == 1:
        return each[0]

    def mean(values: list[float | None]) -> float | None:
        return None if None in values else float(np.average(np.array(values), weights=weights))

    plans, details = [own.plan for own in each], each[0].plan.details or {}
    figures: dict[str, Any] = {
        name: mean([getattr(plan, name) for plan in plans])
        for name in ("objective", "gap", "late_bound", "on_time_estimate")
    }
    plan = replace(
        plans[0],
        **figures,
        yardstick=plans[0].yardstick if all(plan.yardstick for plan in plans) else None,
        details={
            k: v for k, v in details.items() if all((p.details or {}).get(k) == v for p in plans)
        },
    )
    counts = Counter(note for own in each for note in own.notes)
    some = {note: f"At some departures: {note}" for note, n in counts.items() if n < len(each)}
    return replace(
        each[0],
        plan=plan,
        exact_on_time=mean([own.exact_on_time for own in each]),
        bound_valid=None if plan.late_bound is None else all(own.bound_valid for own in each),
        notes=tuple(Notice(some.get(note, note), note.kind) for note in counts),
        planning_seconds=mean([own.planning_seconds for own in each]) or 0.0,
        route=_digest_of_routes([own.route for own in each]),
    )


def _digest_of_routes(digests: list[str]) -> str:
    is_one = len(set(digests)) == 1
    return digests[0] if is_one else hashlib.sha256("".join(digests).encode()).hexdigest()

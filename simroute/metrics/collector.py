"""The figures of a comparison: one row per policy, ready for JSON."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from simroute.metrics.intervals import Interval, wilson
from simroute.metrics.sample import Outcome, Sample
from simroute.metrics.shortfall import shortfall, value_of_adapting
from simroute.metrics.spill import Spill


def tightness(late: float, bound: float) -> float:
    """P(late) / bound: 1 is tight, and more than 1 is a broken promise."""
    if bound == 0:
        return math.inf if late > 0 else 1.0
    return late / bound


def verdict(interval: Interval) -> str:
    return (
        "better" if interval[0] > 0 else "worse" if interval[1] < 0 else "cannot be told from zero"
    )


def _promise(sample: Sample) -> dict[str, Any]:
    bound = sample.mean_of(lambda assessment: assessment.plan.late_bound)
    valid = all(outcome.assessment.bound_valid for outcome in sample.outcomes)
    return {
        "late_bound": bound,
        "bound_valid": None if bound is None else valid,
        "tightness": None if bound is None else tightness(1 - sample.best_known, bound),
        "on_time_estimate": sample.mean_of(lambda assessment: assessment.plan.on_time_estimate),
        "objective": sample.mean_of(lambda assessment: assessment.plan.objective),
        "gap": sample.mean_of(lambda assessment: assessment.plan.gap),
    }


def _true_risk(sample: Sample) -> dict[str, float | None]:
    def mean(key: str) -> float | None:
        return sample.mean_of(lambda assessment: assessment.risk[key])

    return {key: mean(key) for key in sample.outcomes[0].assessment.risk}


def _effort(sample: Sample) -> dict[str, Any]:
    outcomes = sample.outcomes
    deciding = sum(outcome.decision_seconds for outcome in outcomes)
    decisions = sum(outcome.edges for outcome in outcomes)
    return {
        "routes": sum(outcome.routes for outcome in outcomes) / len(outcomes),
        "reroutes": sum(outcome.reroutes for outcome in outcomes) / sample.trips,
        "edges_per_trip": decisions / sample.trips,
        "planning_seconds": sample.mean_of(lambda assessment: assessment.planning_seconds),
        "decision_seconds": deciding / max(decisions, 1),
    }


def _against(sample: Sample, first: Sample) -> dict[str, Any]:
    value, interval = sample.paired_with(first)
    lead = sample.lead_over(first)
    same = all(
        mine.assessment.kind == theirs.assessment.kind == "fixed"
        and mine.assessment.route == theirs.assessment.route
        for mine, theirs in zip(sample.outcomes, first.outcomes, strict=True)
    )
    return {
        "diff": value,
        "diff_ci": interval,
        "exact_diff": 0.0 if same else None if lead.interval else lead.value,
        "verdict": "baseline" if sample is first else verdict(interval),
        "same_route": same,
    }


def _breaks_bound(outcome: Outcome) -> bool:
    """Beyond doubt: by more than an exact figure's error, or than chance would explain."""
    bound, on_time = outcome.assessment.plan.late_bound, outcome.assessment.exact_on_time
    if bound is None:
        return False
    if on_time is None:
        on_time = wilson(outcome.on_time, outcome.trips, confidence=0.9999)[1]
    return 1 - on_time > bound + 1e-5


def _notes(sample: Sample) -> list[str]:
    cases = len(sample.outcomes)
    notes = [note for outcome in sample.outcomes for note in outcome.assessment.notes]
    # A mean over cases could hide that some of them break their bound.
    notes += ["It is late more often than its bound."] * sum(map(_breaks_bound, sample.outcomes))
    return [
        note if count == cases else f"In {count} of {cases} cases: {note}"
        for note, count in Counter(notes).items()
    ]


def collect(samples: Sequence[Sample], times: Spill) -> list[dict[str, Any]]:
    """Each policy's figures; differences are against the first."""
    return [
        {
            "policy": sample.name,
            "kind": sample.kind,
            "trips": sample.trips,
            "on_time": sample.share,
            "on_time_ci": sample.interval,
            "exact_on_time": sample.exact,
            **_promise(sample),
            **times.describe([outcome.times for outcome in sample.outcomes]),
            **_against(sample, samples[0]),
            **shortfall(sample, samples),
            **value_of_adapting(sample, samples),
            **_effort(sample),
            **_true_risk(sample),
            "hindsight": sample.hindsight,
            "details": _details(sample),
            "notes": _notes(sample),
        }
        for sample in samples
    ]


def _details(sample: Sample) -> dict[str, float | None]:
    """The plan's own figures, where all cases agree on them."""
    first, *others = (outcome.assessment.plan.details or {} for outcome in sample.outcomes)
    return {key: value for key, value in first.items() if all(o.get(key) == value for o in others)}

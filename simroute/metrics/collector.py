"""From each policy's outcomes in a study of trips to its figures."""

from collections import Counter
from collections.abc import Sequence

from simroute.metrics.figures import TripFigures
from simroute.metrics.intervals import Interval
from simroute.metrics.promises import broken_promises, tightness, tightness_interval
from simroute.metrics.sample import Sample
from simroute.metrics.shortfall import shortfall, value_of_adapting
from simroute.metrics.spill import Spill
from simroute.notices import Kind, Notice

_BROKEN_BOUND = Notice("It is late more often than its bound.", Kind.BROKEN_BOUND)


def verdict(interval: Interval | None) -> str:
    if interval is None:
        return "has no interval"
    low, high = interval
    return "better" if low > 0 else "worse" if high < 0 else "cannot be told from zero"


def _same_route(sample: Sample, other: Sample) -> bool:
    return all(
        mine.assessment.kind == theirs.assessment.kind == "fixed"
        and mine.assessment.route == theirs.assessment.route
        for mine, theirs in zip(sample.outcomes, other.outcomes, strict=True)
    )


def _notes(sample: Sample, broken: int) -> list[Notice]:
    cases = len(sample.outcomes)
    notes = [note for outcome in sample.outcomes for note in outcome.assessment.notes]
    # A mean over cases could hide that some of them break their bound.
    notes += [_BROKEN_BOUND] * broken
    return [
        note if count == cases else Notice(f"In {count} of {cases} cases: {note}", note.kind)
        for note, count in Counter(notes).items()
    ]


def _details(sample: Sample) -> dict[str, float | None]:
    """The plan's own figures, where all cases agree on them."""
    first, *others = (outcome.assessment.plan.details or {} for outcome in sample.outcomes)
    return {key: value for key, value in first.items() if all(o.get(key) == value for o in others)}


def collect(sample: Sample, samples: Sequence[Sample], times: Spill) -> TripFigures:
    """The figures of one of `samples`. Differences are against the first of them."""
    outcomes, first, mean_of = sample.outcomes, samples[0], sample.mean_of
    bound, broken = mean_of(lambda case: case.plan.late_bound), broken_promises(sample)
    notes = _notes(sample, sum(broken))
    (diff, diff_ci), lead = sample.paired_with(first), sample.lead_over(first)
    short, gain = shortfall(sample, samples), value_of_adapting(sample, samples)
    same, decisions = _same_route(sample, first), sum(outcome.edges for outcome in outcomes)
    if returns := sum(outcome.returns for outcome in outcomes) / sample.trips:
        text = (
            f"On {100 * returns:.3g}% of trips it came back to a node and drew its edges afresh. "
            "Short loops can so earn luck that real traffic would not give."
        )
        notes.append(Notice(text, Kind.SIGHT))
    return TripFigures(
        policy=sample.name,
        kind=sample.kind,
        trips=sample.trips,
        on_time=sample.share,
        on_time_ci=sample.interval,
        exact_on_time=sample.exact,
        late_bound=bound,
        bound_valid=None if bound is None else all(o.assessment.bound_valid for o in outcomes),
        tightness=tightness(1 - sample.best_known, bound),
        tightness_ci=tightness_interval(sample.late_interval, bound),
        promises_broken=sum(broken) / len(broken) if broken else None,
        on_time_estimate=mean_of(lambda case: case.plan.on_time_estimate),
        objective=mean_of(lambda case: case.plan.objective),
        gap=mean_of(lambda case: case.plan.gap),
        **times.describe([outcome.times for outcome in outcomes])._asdict(),
        diff=diff,
        diff_ci=diff_ci,
        exact_diff=0.0 if same else lead.value if lead.is_exact else None,
        verdict="baseline" if sample is first else verdict(diff_ci),
        same_route=same,
        shortfall=short.total.value if short.total else None,
        shortfall_ci=short.total.interval if short.total else None,
        shortfall_route=short.route,
        shortfall_adapting=short.adapting,
        adapting_gain=gain.value if gain else None,
        adapting_gain_ci=gain.interval if gain else None,
        routes=sum(outcome.routes for outcome in outcomes) / len(outcomes),
        reroutes=sum(outcome.reroutes for outcome in outcomes) / sample.trips,
        edges_per_trip=decisions / sample.trips,
        planning_seconds=mean_of(lambda case: case.planning_seconds) or 0.0,
        decision_seconds=sum(outcome.decision_seconds for outcome in outcomes) / max(decisions, 1),
        risk_lower=mean_of(lambda case: case.risk.lower),
        risk_estimate=mean_of(lambda case: case.risk.estimate),
        risk_upper=mean_of(lambda case: case.risk.upper),
        risk_gap=mean_of(lambda case: case.risk.gap),
        hindsight=sample.hindsight,
        sees=sample.sight.sees,
        delay=sample.sight.delay,
        returns=returns if sample.sight.sees == "next" else None,
        details=_details(sample),
        notes=list(map(str, notes)),
        note_kinds=[note.kind for note in notes],
    )

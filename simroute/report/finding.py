"""The finding in plain words: what did best, by how much, how surely, and on what assumptions."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from simroute.metrics.figures import TripFigures
from simroute.metrics.fleet_figures import FleetFigures
from simroute.metrics.fleet_tally import Standard
from simroute.metrics.intervals import Interval
from simroute.metrics.standings import (
    TIE,
    Row,
    competes,
    is_optimum,
    leader,
    of_same_size,
    sees_as_much,
)
from simroute.report import wording
from simroute.results.summary import FleetSummary, Summary, TripsSummary

_MOST_NAMED = 4


class Finding(NamedTuple):
    headline: str
    details: list[str]


class _Lead(NamedTuple):
    """The leader's, over `row`. If it is not `exact` and has no interval, it is untested."""

    row: Row
    value: float
    interval: Interval | None
    exact: bool

    @property
    def tied(self) -> bool:
        return self.exact and abs(self.value) < TIE

    @property
    def clear(self) -> bool:
        return self.value >= TIE if self.exact else bool(self.interval and self.interval[0] > 0)

    def __str__(self) -> str:
        return _amount(self.value, self.interval, "exact" if self.exact else "no interval")


def _amount(value: float, interval: Interval | None, otherwise: str = "exact") -> str:
    basis = otherwise
    if interval:
        basis = f"95% interval {100 * interval[0]:z.2f} to {100 * interval[1]:z.2f}"
    return f"{100 * value:z.2f} points ({basis})".replace("-", "−")


def _share(row: Row) -> str:
    share = row.best_known or 0
    # Rounding must not turn nearly always into always.
    return "over 99.9%" if 0.9995 <= share < 1 else f"{share:.1%}"


def _named(rows: Sequence[Row]) -> str:
    names = [f"“{row.policy}”" for row in rows]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} others"]
    return wording.listed(names)


def _lead(best: Row, row: Row) -> _Lead:
    if best.exact_on_time is not None and row.exact_on_time is not None:
        return _Lead(row, best.exact_on_time - row.exact_on_time, None, True)
    if is_optimum(best) and isinstance(row, TripFigures) and row.shortfall is not None:
        assert isinstance(best, TripFigures)
        if row.sees == best.sees:
            return _Lead(row, row.shortfall, row.shortfall_ci, False)
    if row.behind is not None:
        return _Lead(row, row.behind, row.behind_ci, False)
    # Format 1 pairs each policy only with the first. By way of that one, it is too wide.
    assert isinstance(best, TripFigures) and isinstance(row, TripFigures)
    assert best.diff_ci and row.diff_ci
    (low, high), (least, most) = best.diff_ci, row.diff_ci
    return _Lead(row, best.diff - row.diff, (low - most, high - least), False)


def _contest(rows: Sequence[Row], what: str) -> Finding:
    """Among rows that can be compared; `what` is "trips" or "calls"."""
    best = leader(rows)
    if best is None:
        return Finding("None of these is a policy that one could run.", [])
    name, level = _named([best]), f"on time for {_share(best)} of {what}"
    others = [row for row in rows if competes(row) and row is not best]
    leads = sorted((_lead(best, row) for row in others), key=lambda lead: lead.value)
    if not leads:
        return Finding(f"{name} is {level}.", [])
    tied = [lead.row for lead in leads if lead.tied]
    unsure = [lead for lead in leads if not (lead.tied or lead.clear)]
    beaten = [lead for lead in leads if lead.clear]
    top = _named([row for row in rows if row is best or row in tied])
    headline = f"{top} tie for best: {level}." if tied else f"{name} did best: {level}."
    details = [f"The exact figures of {top} differ by less than 0.01 points."] if tied else []
    if unsure:
        rivals, closest = _named([lead.row for lead in unsure]), unsure[0]
        if len(unsure) == len(leads) > 2:
            rivals = f"the other {len(leads)}"
        if not is_optimum(best):
            headline = f"No clear winner: {name} is {level}, but cannot be told from {rivals}."
        elif tied:
            details.append(f"The simulation cannot tell {rivals} from them.")
        else:
            headline = f"{name} is the optimum, {level}, but cannot be told from {rivals}."
        lone = "replication" if what == "calls" else "recorded day"
        doubt = "which may be chance" if closest.interval else f"which one {lone} cannot test"
        rival = _named([closest.row])
        if best.on_time == closest.row.on_time:
            details.append(f"{name} and {rival} were on time equally often.")
        else:
            details.append(f"The lead of {name} over {rival} is {closest}, {doubt}.")
    if beaten:
        nearest = f"{_named([beaten[0].row])} by {beaten[0]}"
        first = [f"{_named(rows[:1])} by {lead}" for lead in beaten[1:] if lead.row is rows[0]]
        sure = "These leads are" if first else "That lead is"
        sure += " more than chance would explain."
        details.append(f"{name} beats {', and '.join([nearest, *first])}.")
        details[-1] += f" {sure}" * (not beaten[0].exact)
    return Finding(headline, details)


def _optimum(summary: TripsSummary) -> Iterator[str]:
    best = leader(rows := summary.policies)
    if best is not None and is_optimum(best):
        alike = " that sees no more" * any(row.sees != "past" for row in rows)
        words = f"No policy{alike} can do better in this traffic than {_named([best])}"
        others = not alike and sum(map(competes, rows)) > 1
        yield f"{words}{', so its lead over another is the distance from the optimum' * others}."
    elif best is not None and any(is_optimum(row) and sees_as_much(row, best) for row in rows):
        yield "A fixed route beats the computed optimum, whose grid is too coarse. Lower its step."
    elif summary.surprises:
        yield f"Under {summary.surprises} the optimum cannot be computed."
    elif (
        summary.world != "independent edges"
        or summary.belief
        or any(row.shortfall is not None and not any(map(is_optimum, rows)) for row in rows)
    ):
        yield (
            "The distance from the optimum is not known: that can be computed only for "
            "independent travel times whose distributions the policy is told."
        )
    else:
        name = "optimal:sees=next" if best is not None and best.sees == "next" else "optimal"
        yield f"The distance from the optimum is not known. Add the policy “{name}” to measure it."
    if gaps := [row.risk_gap for row in rows if row.risk_gap is not None]:
        yield (
            "This ranks by arriving on time. By each one's own measure of risk, the bounded routes "
            f"are at most {max(gaps):.1%} from the best; the table of true risk has each."
        )


def _worth_of_knowledge(summary: TripsSummary) -> Iterator[str]:
    if not summary.information:
        return
    base, *others = summary.information
    gains, unsure = [], []
    for worth in others:
        gain = worth.gain if worth.exact_gain is None else worth.exact_gain
        verb = "loses" if round(100 * gain, 2) < 0 else "gains"
        gains.append(f"{wording.knowledge_text(worth)} {verb} {100 * abs(gain):.2f}")
        if worth.exact_gain is None and worth.gain_ci and worth.gain_ci[0] <= 0 <= worth.gain_ci[1]:
            unsure.append(wording.knowledge_text(worth))
    gains[0] += " points"
    doubt = f" For {wording.listed(unsure)}, that may be chance." * bool(unsure)
    yield f"Against {wording.knowledge_text(base)}, {wording.listed(gains)}.{doubt}"


def _ceilings(rows: Sequence[Row]) -> Iterator[str]:
    for row in (row for row in rows if not competes(row)):
        why = "learns from the very scenarios that it is tested on, which is hindsight"
        if row.is_ceiling:
            why = "is shown every travel time in advance: it is a ceiling, not a policy"
        yield f"{_named([row])} reaches {_share(row)}, but {why}, and is not ranked."
    redrawing = [row for row in rows if isinstance(row, TripFigures) and row.returns]
    if redrawing and any(row.is_ceiling for row in rows):
        yield (
            f"Hindsight knows only the first draws, so it is no ceiling for {_named(redrawing)}: "
            "coming back to a node draws its edges afresh."
        )


def _of_trips(summary: TripsSummary) -> Finding:
    rows, cases = summary.policies, len(summary.cases)
    headline, details = _contest(rows, "trips")
    details[:0] = _worth_of_knowledge(summary)
    if cases > 1:
        details.append(f"These are means over {cases:,} cases; on one case the order may differ.")
    best, upsets = leader(rows), []
    for group in summary.deadlines if best and len(summary.deadlines) > 1 else ():
        own, there = group.policies, leader(group.policies)
        if best and there and _lead(there, own[rows.index(best)]).clear:
            when = wording.deadline_text(group.deadline, summary.deadline_unit)
            upsets.append(f"{_named([there])} at {when}")
    if upsets:
        details.append(f"At some deadlines another does clearly better: {wording.listed(upsets)}.")
    return Finding(headline, [*details, *_optimum(summary), *_ceilings(rows)])


def _without_size(row: FleetFigures) -> FleetFigures:
    copy = row.model_copy()
    copy.policy = row.policy.removesuffix(f", {wording.vehicles_text(row.vehicles)}")
    return copy


def _sizing(summary: FleetSummary, standard: Standard) -> Finding:
    details = []
    goal = f"{wording.standard_text(standard)}, with {wording.confidence_text(standard.confidence)}"
    for found in summary.sizing:
        way = f"With “{found.routing}” and “{found.dispatch}” dispatch"
        failed = [test for test in found.confirmations if not test.holds]
        words = f"{way}, no fleet that was tried is shown to meet the standard."
        if found.allocation is not None:
            stations = ", ".join(map(str, found.allocation))
            words = (
                f"{way}, a fleet of {found.vehicles} ({stations} by station) reaches "
                f"{found.share:.1%} on fresh replications, and at least {found.at_least:.1%}."
            )
        if failed:
            words += f" A fleet of {failed[-1].vehicles} reaches {failed[-1].share or 0:.1%}"
            words += ", which is not enough to show that it meets the standard."
        details.append(words)
    sizes = [found.vehicles for found in summary.sizing if found.vehicles is not None]
    if not sizes:
        return Finding(f"No fleet that was tried is shown to reach {goal}.", details)
    fewest = wording.vehicles_text(min(sizes))
    return Finding(f"{fewest}: the smallest fleet found to reach {goal}.", details)


def _of_fleet(summary: FleetSummary) -> Finding:
    rows = [row for row in summary.policies if not row.what_if]
    if not rows[0].calls:
        return Finding("No call came after the warm-up, so there is nothing to compare.", [])
    sizes = sorted({row.vehicles for row in rows})
    groups = [of_same_size(rows, size) for size in sizes]
    contests = [_contest(list(map(_without_size, group)), "calls") for group in groups]
    (headline, details), bests = contests[0], list(filter(None, map(leader, groups)))
    if len(sizes) > 1 or summary.sizing:
        details = [
            " ".join([f"{wording.vehicles_text(size)}.", contest.headline, *contest.details])
            for size, contest, group in zip(sizes, contests, groups, strict=True)
            if len(group) > 1 or not summary.sizing
        ]
    if summary.standard:
        headline, answers = _sizing(summary, summary.standard)
        details = [*answers, *details]
    elif len(bests) > 1:
        ends = [f"{_share(row)} with {wording.vehicles_text(row.vehicles)}" for row in bests]
        headline = f"At best, the share of calls reached in time goes from {ends[0]} to {ends[-1]}."
    if overloaded := [row for row in rows if not row.stable]:
        if len(overloaded) == len(rows):
            headline, details = "The fleet is overloaded.", [headline, *details]
        details.insert(
            0,
            f"Calls come faster than they can be served under {_named(overloaded)}. The queue "
            "keeps growing, so those figures would be worse in a longer run.",
        )
    return Finding(headline, [*details, *_ceilings(rows)])


def finding_of(summary: Summary) -> Finding:
    return _of_fleet(summary) if summary.kind == "fleet" else _of_trips(summary)

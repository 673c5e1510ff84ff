"""What each what-if gains or loses, in a sentence for those who decide."""

from collections.abc import Iterator, Sequence

from simroute.metrics.fleet_figures import FleetFigures, PriorityEffect, Siting
from simroute.metrics.intervals import Interval
from simroute.report.contest import Finding, share_text
from simroute.report.fleets.areas import burden_of, has_many, surely_changed
from simroute.report.fleets.factors import Grid
from simroute.report.fleets.names import (
    area_text,
    calls_text,
    full_calls_text,
    kind_of_calls,
    leading_rank,
)
from simroute.report.wording import counted, listed, station_text
from simroute.results.summary import FleetSummary

_MOST_NAMED = 3


def _decimals(*shares: float) -> int:
    """One, unless all are under a point or that would show something as nothing."""
    points = [100 * abs(share) for share in shares if share] or [1]
    return 1 if min(points) >= 0.095 and max(points) >= 1 else 2 if min(points) >= 0.005 else 3


def is_clear(interval: Interval | None) -> bool:
    return interval is not None and (interval[0] > 0 or interval[1] < 0)


def _amount(diff: float, interval: Interval | None) -> str:
    """Such as "loses 1.2 points (0.9 to 1.5)", of a difference that is clear or untested."""
    ends = sorted(map(abs, interval or ()))
    digits = _decimals(diff, *ends)
    size, *ends_text = (f"{100 * own:.{digits}f}" for own in (abs(diff), *ends))
    within = f" ({' to '.join(ends_text)})" * bool(ends)
    return f"{'gains' if diff > 0 else 'loses'} {size} points{within}"


def _effect(summary: FleetSummary, own: PriorityEffect) -> str:
    """What follows the name of the what-if."""
    calls = calls_text(summary, own)
    if own.diff is None:
        return f"leaves no {kind_of_calls(summary, own.priority)} to compare"
    if own.diff_ci is None:
        change = f"{_amount(own.diff, None)} of" if own.diff else "changes nothing for"
        return f"{change} {calls}, but one replication cannot tell what is chance"
    if not is_clear(own.diff_ci):
        digits = _decimals(max(map(abs, own.diff_ci)))
        loss, gain = (f"{100 * abs(end):.{digits}f}" for end in own.diff_ci)
        return (
            f"cannot be told from no change for {calls}: it could lose up to {loss} points, or "
            f"gain up to {gain}"
        )
    words = f"{_amount(own.diff, own.diff_ci)} of {calls}"
    if burden := burden_of(own):
        words += f", {burden.extent} in {listed([area_text(summary, a) for a in burden.areas])}"
    return words


def _local(summary: FleetSummary, own: PriorityEffect) -> Iterator[str]:
    """The areas that surely gain or lose, unless the headline has named those that do."""
    for sign, verb in ((-1, "loses"), (1, "gains")):
        is_told = is_clear(own.diff_ci) and sign * (own.diff or 0) > 0 and burden_of(own)
        if len(own.by_area) > 1 and not is_told and (areas := surely_changed(own, sign)):
            names = [
                f"{area_text(summary, area.area)} ({100 * abs(area.diff or 0):.1f} points)"
                for area in areas[:_MOST_NAMED]
            ]
            more = [counted(len(areas) - len(names), "more area")] * (len(areas) > len(names))
            opening = "Even allowing for chance among so many areas, it" if has_many(own) else "It"
            yield f"{opening} {verb} in {listed(names + more)}."


def _other_ways(grid: Grid, rows: Sequence[FleetFigures], rank: int) -> Iterator[str]:
    diffs = [row.effect.by_priority[rank].diff or 0 for row in rows[1:] if row.effect]
    if diffs:
        ends = (f"{100 * own:+z.{_decimals(*diffs)}f}" for own in (min(diffs), max(diffs)))
        span = " to ".join(dict.fromkeys(ends)).replace("-", "−")
        others = f"“{grid.way(rows[1])}”" if len(diffs) == 1 else f"the other {len(diffs)} ways"
        yield f"That is with “{grid.way(rows[0])}”. With {others} the change is {span} points."


def _sited(siting: Siting) -> str:
    added = next(own.added for own in siting.race if own.what_if == siting.winner)
    kind = f"{siting.unit_type} " * bool(siting.unit_type)
    if siting.vehicles == 1:
        return f"The next {kind}vehicle does best at {station_text(next(iter(added)))}"
    places = [
        f"{station_text(site)}" + f" ({count})" * (count > 1) for site, count in added.items()
    ]
    return f"The next {siting.vehicles} {kind}vehicles do best at {listed(places)}"


def _race(siting: Siting) -> str:
    chosen = "It was the location model's only answer"
    if len(siting.race) > 1:
        chosen = f"It won a simulated race of the location model's {len(siting.race)} best answers"
    return f"{chosen}, and its gain was then measured on fresh replications."


def _clear_effects(effects: Sequence[tuple[PriorityEffect, str]]) -> list[str]:
    """A sentence on those that chance cannot explain, if any. Each comes with its calls' name."""
    clear = [
        f"{_amount(own.diff, own.diff_ci)} of {calls}"
        for own, calls in effects
        if own.diff and (own.diff_ci is None or is_clear(own.diff_ci))
    ]
    return [f"It {listed(clear)}."] * bool(clear)


def _is_without_effect(row: FleetFigures) -> bool:
    assert row.effect is not None
    return not any(
        own.diff or own.mean_diff or (own.full and own.full.diff) or (own.before and not own.calls)
        for own in row.effect.by_priority
    )


def _decision(summary: FleetSummary, grid: Grid, rows: Sequence[FleetFigures]) -> Finding:
    """It is about the first way to run the fleet under which the what-if has any effect."""
    rows = sorted(rows, key=_is_without_effect)
    row, rank, siting = rows[0], leading_rank(summary), summary.siting
    assert row.effect is not None
    own, subject = row.effect.by_priority[rank], f"“{row.what_if}”"
    details = list(row.effect.changes) or ["It leaves the fleet as it is."]
    if siting and siting.winner == row.what_if:
        subject, details = f"{_sited(siting)}. That", [*details, _race(siting)]
    if own.on_time is not None and own.before is not None:
        before, after = share_text(own.before), share_text(own.on_time)
        change = f"stays at {before}" if before == after else f"goes from {before} to {after}"
        details.append(f"The share{' for the first unit' * bool(own.full)} {change}.")
    details += _local(summary, own)
    rest = [other for other in row.effect.by_priority if other is not own]
    details += _clear_effects([(other, calls_text(summary, other)) for other in rest])
    details += _other_ways(grid, rows, rank)
    headline = f"{subject} {_effect(summary, own)}."
    if _is_without_effect(row):
        headline = f"{subject} changes no response at all in this simulation."
    fulls = [other.full for other in row.effect.by_priority if other.full]
    in_full = _clear_effects([(full, full_calls_text(summary, full)) for full in fulls])
    headline = " ".join([headline, *in_full])
    if not row.stable:
        headline += " The fleet is then overloaded, and would do worse in a longer run."
    return Finding(headline, [" ".join(details)])


def decisions_of(summary: FleetSummary) -> list[Finding]:
    """One for each what-if, in the scenario's order."""
    grid = Grid(summary.policies)
    names = dict.fromkeys(row.what_if for row in grid.rows if row.effect and grid.first.calls)
    return [
        _decision(summary, grid, [row for row in grid.rows if row.what_if == name])
        for name in names
    ]


def reading_note(summary: FleetSummary) -> str:
    ranges = " Ranges are 95% intervals." * (summary.replications > 1)
    return (
        "A point is one call in a hundred. Each what-if is set against the fleet as it is, on the "
        f"same days and in the same traffic.{ranges}"
    )

"""The finding of a fleet as it is: its share on time, its best way to run, or its size."""

from collections.abc import Iterator, Sequence

from simroute.metrics.fleet_figures import ByPriority, FleetFigures, Sizing
from simroute.metrics.fleet_tally import Standard
from simroute.metrics.standings import leader, of_same_size
from simroute.report import wording
from simroute.report.contest import Finding, ceilings, contest, named, share_text
from simroute.report.fleets.deployments import change_text, placing_text
from simroute.report.fleets.factors import Grid, way_of
from simroute.report.fleets.names import (
    all_calls_text,
    calls_text,
    leading_rank,
    pooling_note,
    pools_targets,
)
from simroute.results.summary import FleetSummary


def _called(row: FleetFigures, name: str) -> FleetFigures:
    return row.model_copy(update={"policy": name})


def _reach(summary: FleetSummary, own: ByPriority) -> str:
    ends = own.on_time_ci and " (95% interval {:.1%} to {:.1%})".format(*own.on_time_ci)
    return f"{share_text(own.on_time)} of {calls_text(summary, own)}{ends or ''}"


def _alone(summary: FleetSummary, row: FleetFigures, subject: str) -> Finding:
    first, *others = [_reach(summary, own) for own in row.by_priority if own.calls] or ["no calls"]
    details = [f"It reaches {wording.listed(others)}."] * bool(others)
    return Finding(f"{subject} reaches {first}.", details)


def _best_way(summary: FleetSummary, grid: Grid, rows: Sequence[FleetFigures]) -> Finding:
    ways = [_called(row, grid.way(row) or grid.name(row)) for row in rows]
    return contest(ways, all_calls_text(summary) if pools_targets(summary) else "calls")


def row_of(summary: FleetSummary, found: Sizing, allocation: Sequence[int]) -> FleetFigures:
    """The row of a fleet that was tested against the standard."""
    return next(
        row
        for row in summary.policies
        if (way_of(row), row.allocation, row.what_if) == (way_of(found), allocation, None)
    )


def _where(row: FleetFigures, first: FleetFigures) -> str:
    if change := change_text(row, first):
        return f"Against the fleet of {first.vehicles}, it {change}."
    return f"It has {placing_text(row)}."


def _sizing(summary: FleetSummary, grid: Grid, standard: Standard) -> Finding:
    details = []
    goal = f"{wording.standard_text(standard)}, with {wording.confidence_text(standard.confidence)}"
    for found in summary.sizing:
        way = grid.way(row_of(summary, found, found.confirmations[0].allocation))
        failed = [test for test in found.confirmations if not test.holds]
        words = "no fleet that was tried is shown to meet the standard."
        if found.allocation is not None:
            row = row_of(summary, found, found.allocation)
            words = (
                f"a fleet of {found.vehicles} reaches {found.share:.1%} on fresh replications, "
                f"and at least {found.at_least:.1%}. It has {placing_text(row)}."
            )
            words += f" {_where(row, grid.first)}" * bool(change_text(row, grid.first))
        if failed:
            words += f" A fleet of {failed[-1].vehicles} reaches {failed[-1].share or 0:.1%}"
            words += ", which is not enough to show that it meets the standard."
        details.append(f"With “{way}”, {words}" if way else wording.capitalised(words))
    if standard.priority is None and standard.within is None and pools_targets(summary):
        details.append(pooling_note(summary))
    sizes = [found.vehicles for found in summary.sizing if found.vehicles is not None]
    if not sizes:
        return Finding(f"No fleet that was tried is shown to reach {goal}.", details)
    fewest = wording.vehicles_text(min(sizes))
    return Finding(f"{fewest}: the smallest fleet found to reach {goal}.", details)


def _by_size(summary: FleetSummary, grid: Grid, groups: list[list[FleetFigures]]) -> Iterator[str]:
    for group in groups:
        size, is_tested = wording.vehicles_text(group[0].vehicles), bool(summary.sizing)
        where = [_where(leader(group) or group[0], grid.first)] * (not is_tested)
        if len(group) > 1:
            headline, details = _best_way(summary, grid, group)
            where = [own.replace("It has", "The fleet has", 1) for own in where]
            yield " ".join([f"{size}.", headline, *details, *where])
        elif where:
            headline = _alone(summary, group[0], f"A fleet of {group[0].vehicles}").headline
            yield " ".join([headline, *where])


def _range(summary: FleetSummary, grid: Grid, bests: Sequence[FleetFigures]) -> str:
    """Ways are ranked on all calls, so only a study of sizes alone tells the most urgent."""
    ends, rank = (bests[0], bests[-1]), leading_rank(summary)
    subject = f"The share of {calls_text(summary, ends[0].by_priority[rank])}"
    shares = [row.by_priority[rank].on_time for row in ends]
    if grid.ways:
        subject = f"At best, the share of {all_calls_text(summary)}" + "," * pools_targets(summary)
        shares = [row.on_time for row in ends]
    low, high = (
        f"{share_text(share)} with {wording.vehicles_text(row.vehicles)}"
        for share, row in zip(shares, ends, strict=True)
    )
    return f"{subject} goes from {low} to {high}."


def fleet_finding(summary: FleetSummary) -> Finding:
    grid, rows = Grid(summary.policies), [row for row in summary.policies if not row.what_if]
    if not rows[0].calls:
        return Finding("No call came after the warm-up, so there is nothing to compare.", [])
    groups = [of_same_size(rows, size) for size in sorted({row.vehicles for row in rows})]
    bests = list(filter(None, map(leader, groups)))
    if len(rows) > 1:
        headline, details = _best_way(summary, grid, groups[0])
    else:
        headline, details = _alone(summary, rows[0], "The fleet" + " as it is" * grid.fleets_vary)
    if len(groups) > 1 or summary.sizing:
        details = list(_by_size(summary, grid, groups))
    if summary.standard:
        headline, answers = _sizing(summary, grid, summary.standard)
        details = [*answers, *details]
    elif len(bests) > 1:
        headline = _range(summary, grid, bests)
    rows = [_called(row, grid.name(row)) for row in rows]
    if overloaded := [row for row in rows if not row.stable]:
        which = f" with {named(overloaded)}"
        if len(overloaded) == len(rows):
            headline, details, which = "The fleet is overloaded.", [headline, *details], ""
        details.insert(
            0,
            f"Calls come faster than they can be served{which}. The queue keeps growing, so those "
            "figures would be worse in a longer run.",
        )
    return Finding(headline, [*details, *ceilings(rows)])

"""The tables of a study of trips."""

from collections.abc import Callable, Iterator, Sequence

from simroute.metrics.figures import TripFigures
from simroute.metrics.information import Worth
from simroute.metrics.true_risk import Bounding
from simroute.report.tables import columns as shared
from simroute.report.tables.columns import NONE, Columns, Table, by_policy, number, percent
from simroute.report.wording import confidence_text, deadline_text, knowledge_text, time_text
from simroute.results.summary import AtDeadline, RouteSummary, TripsSummary


def risk_basis(bounds: Bounding, rows: Sequence[TripFigures | RouteSummary]) -> str:
    if all(row.risk_estimate == row.risk_upper for row in rows):
        return "exact"
    return (
        f"{confidence_text(bounds.confidence)}, from {bounds.replications:,} solves "
        f"and {bounds.fresh_samples:,} fresh scenarios"
    )


def _overview(summary: TripsSummary) -> Table:
    times: Columns[TripFigures] = {
        "Mean (s)": lambda row: number(row.mean),
        "p90 (s)": lambda row: number(row.p90),
    }
    return shared.overview(summary.policies, times)


def _by_deadline(summary: TripsSummary) -> Table:
    def share(row: TripFigures) -> str:
        return percent(row.best_known) + "*" * (row.exact_on_time is None)

    def line(group: AtDeadline) -> list[str]:
        return [deadline_text(group.deadline, summary.deadline_unit), *map(share, group.policies)]

    headers = ["Deadline", *(row.policy for row in summary.policies)]
    note = "* Simulated; the others are exact."
    return Table("On time by deadline (%)", headers, list(map(line, summary.deadlines)), note)


def _information(worths: Sequence[Worth]) -> Table:
    base = worths[0]
    columns: dict[str, Callable[[Worth], str]] = {
        "Knowledge": lambda own: knowledge_text(own).capitalize(),
        "On time (%)": lambda own: percent(own.on_time),
        "Gain (points)": lambda own: NONE if own is base else percent(own.gain, "+z.2f"),
        "95% interval": lambda own: NONE if own is base else shared.interval(own.gain_ci, "+z.2f"),
        "Exact gain": lambda own: percent(own.exact_gain, "+z.2f"),
        "Mean (s)": lambda own: number(own.mean),
        "Policy": lambda own: own.policy,
    }
    note = "Each row has the best of the compared policies that know so much, on the same trips."
    return shared.tabled("What knowledge is worth", worths, columns, note)


def _shortfalls(rows: Sequence[TripFigures]) -> Table:
    def basis(row: TripFigures) -> str:
        exact = row.shortfall is not None and row.shortfall_ci is None
        return "exact" if exact else shared.interval(row.shortfall_ci, "z.2f")

    columns: Columns[TripFigures] = {
        "Shortfall": lambda row: percent(row.shortfall),
        "95% interval": basis,
        "A better fixed route": lambda row: percent(row.shortfall_route),
        "Only adapting": lambda row: percent(row.shortfall_adapting),
    }
    measured = [row for row in rows if (row.shortfall, row.shortfall_route) != (None, None)]
    split = ", and what would gain it" * any(row.shortfall_route is not None for row in rows)
    sighted = any(row.sees == "next" for row in measured)
    note = "Each is measured against the optimum that sees as much as it does." * sighted
    return by_policy(f"Shortfall from optimal, in points{split}", measured, columns, note)


def _effort(rows: Sequence[TripFigures]) -> Table:
    columns: Columns[TripFigures] = {
        "Median (s)": lambda row: number(row.p50),
        "Worst 10% (s)": lambda row: number(row.cvar),
        "Re-routes per trip": lambda row: number(row.reroutes, ".2f"),
        "Planning": lambda row: time_text(row.planning_seconds),
        "Decision": lambda row: time_text(row.decision_seconds) if row.decision_seconds else NONE,
    }
    return by_policy("Travel time and computing time", rows, columns)


def _true_risk(rows: Sequence[TripFigures], bounds: Bounding) -> Table:
    columns: Columns[TripFigures] = {
        "As planned (s)": lambda row: number(row.objective),
        "Out of sample (s)": lambda row: number(row.risk_estimate),
        "Lower bound (s)": lambda row: number(row.risk_lower),
        "Upper bound (s)": lambda row: number(row.risk_upper),
        "Gap (%)": lambda row: shared.chance(row.risk_gap),
    }
    note = f"The least true risk lies between the bounds ({risk_basis(bounds, rows)})."
    return by_policy("True risk", [r for r in rows if r.risk_lower is not None], columns, note)


def trip_tables(summary: TripsSummary) -> Iterator[Table]:
    rows = summary.policies
    yield _overview(summary)
    if summary.information:
        yield _information(summary.information)
    if len(summary.deadlines) > 1:
        yield _by_deadline(summary)
    yield shared.differences(
        rows, lambda row: "same route" if row.same_route else percent(row.exact_diff, "+z.2f")
    )
    broken: Columns[TripFigures] = {"Cases broken (%)": lambda r: percent(r.promises_broken, ".1f")}
    yield shared.promises(rows, broken if len(summary.cases) > 1 else {})
    yield from (_shortfalls(rows), _effort(rows))
    if summary.bounds:
        yield _true_risk(rows, summary.bounds)

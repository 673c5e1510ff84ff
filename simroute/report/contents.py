"""All that is said of a study, in words and tables, whichever format sets it."""

from typing import NamedTuple

from simroute.notices import Notice
from simroute.report.agreement import agreement_of
from simroute.report.assumptions import assumptions_of
from simroute.report.finding import Finding, finding_of
from simroute.report.tables.columns import Table
from simroute.report.tables.fleet import fleet_tables
from simroute.report.tables.trips import trip_tables
from simroute.report.tables.validation import validation_tables
from simroute.report.wording import caption_of, notes_of
from simroute.results.base import AnyResults, summary_of


class Agreement(NamedTuple):
    """How the simulation compares with its log, which comes before all that rests on it."""

    finding: Finding
    tables: list[Table]


class Contents(NamedTuple):
    title: str
    caption: str
    agreement: Agreement | None
    finding: Finding
    assumptions: list[Notice]
    warnings: list[str]
    notes: list[str]
    tables: list[Table]
    """The first is the overview."""


def contents_of(results: AnyResults) -> Contents:
    summary = summary_of(results)
    caption = f"{caption_of(summary)}, seed {summary.seed}"
    agreement = None
    if summary.kind == "fleet":
        if summary.validation:
            agreement = Agreement(agreement_of(summary), list(validation_tables(summary)))
        untitled, tables = "A fleet study", fleet_tables(summary)
    else:
        untitled, tables = "A comparison of routing policies", trip_tables(summary)
        if summary.precision and summary.widest_interval is not None:
            caption += (
                f". Run to a precision of {100 * summary.precision:g} points; "
                f"the widest interval spans {100 * summary.widest_interval:.3f}"
            )
    return Contents(
        summary.title or untitled,
        caption,
        agreement,
        finding_of(summary),
        list(assumptions_of(results)),
        summary.warnings,
        notes_of(summary),
        [table for table in tables if len(table.headers) > 1],
    )

"""All that is said of a study, in words and tables, whichever format sets it."""

from collections.abc import Iterable
from typing import NamedTuple

from simroute.notices import Notice
from simroute.report.agreement import agreement_of
from simroute.report.assumptions import assumptions_of
from simroute.report.contest import Finding
from simroute.report.finding import finding_of
from simroute.report.fleets.decision import decisions_of, reading_note
from simroute.report.fleets.remarks import fleet_notes
from simroute.report.tables.calibration import calibration_tables
from simroute.report.tables.columns import Table
from simroute.report.tables.fleet import fleet_tables
from simroute.report.tables.trips import trip_tables
from simroute.report.tables.validation import validation_tables
from simroute.report.tables.what_ifs import what_if_tables
from simroute.report.wording import caption_of, notes_of
from simroute.results.base import AnyResults, summary_of
from simroute.results.fleet import BaseFleetResults


class Agreement(NamedTuple):
    """How the simulation compares with its log, which comes before all figures that rest on it."""

    finding: Finding
    tables: list[Table]


class Decision(NamedTuple):
    """What each what-if does, which opens the report. `verdict` is on the model, if it has one."""

    findings: list[Finding]
    verdict: str
    note: str
    tables: list[Table]

    @property
    def remarks(self) -> list[str]:
        return [own for own in (self.verdict, self.note) if own]


class Contents(NamedTuple):
    title: str
    caption: str
    finding: Finding
    assumptions: list[Notice]
    warnings: list[str]
    notes: list[str]
    tables: list[Table]
    decision: Decision | None = None
    agreement: Agreement | None = None


def _filled(tables: Iterable[Table]) -> list[Table]:
    return [table for table in tables if table.has_figures]


def _of_fleet(results: BaseFleetResults, caption: str) -> Contents:
    summary, agreement, decision = summary_of(results), None, None
    tables, fitted = _filled(fleet_tables(results)), _filled(calibration_tables(summary))
    if summary.validation:
        agreement = Agreement(agreement_of(summary), [*validation_tables(summary), *fitted])
    if findings := decisions_of(summary):
        verdict = agreement.finding.headline if agreement else ""
        detailed = _filled(what_if_tables(summary))
        decision = Decision(findings, verdict, reading_note(summary), detailed)
    return Contents(
        summary.title or "A fleet study",
        caption,
        finding_of(summary),
        list(assumptions_of(results)),
        summary.warnings,
        fleet_notes(summary),
        tables if agreement else tables + fitted,
        decision,
        agreement,
    )


def contents_of(results: AnyResults) -> Contents:
    summary = summary_of(results)
    caption = f"{caption_of(summary)}, seed {summary.seed}"
    if summary.kind == "fleet":
        assert isinstance(results, BaseFleetResults)
        return _of_fleet(results, caption)
    if summary.precision and summary.widest_interval is not None:
        caption += (
            f". Run to a precision of {100 * summary.precision:g} points; "
            f"the widest interval spans {100 * summary.widest_interval:.3f}"
        )
    return Contents(
        summary.title or "A comparison of routing policies",
        caption,
        finding_of(summary),
        list(assumptions_of(results)),
        summary.warnings,
        notes_of(summary),
        _filled(trip_tables(summary)),
    )

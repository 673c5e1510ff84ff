"""A study's results, as the terminal shows them."""

from collections.abc import Sequence
from pathlib import Path

from simroute.notices import Kind
from simroute.report.contents import contents_of
from simroute.report.contest import Finding
from simroute.report.names import PAGE
from simroute.report.tables.columns import Table
from simroute.report.terminal import Terminal
from simroute.results.base import AnyResults


def _tell(terminal: Terminal, finding: Finding, tables: Sequence[Table] = ()) -> None:
    terminal.heading(finding.headline)
    for detail in finding.details:
        terminal.say(detail)
    for table in tables:
        terminal.table(table)


def print_results(results: AnyResults, out: Path | None) -> None:
    """Of the assumptions, only those that a study's options decide."""
    terminal, contents = Terminal(), contents_of(results)
    terminal.say(contents.title, "bold")
    terminal.say(contents.caption)
    terminal.say(" ".join(a for a in contents.assumptions if a.kind in (Kind.TRAFFIC, Kind.BELIEF)))
    if decision := contents.decision:
        for finding in decision.findings:
            _tell(terminal, finding)
        terminal.say(decision.note, "dim")
    if contents.agreement:
        _tell(terminal, *contents.agreement)
    for table in decision.tables if decision else ():
        terminal.table(table)
    _tell(terminal, contents.finding, contents.tables)
    terminal.say()
    for note in contents.notes:
        terminal.say(note)
    if out:
        terminal.say(f"The report is {out / PAGE}, beside the plots and records.")
    else:
        terminal.say("Add --out DIR for a report, plots and records.")

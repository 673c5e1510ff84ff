"""Giving kinds to the warnings and notes of results that were stored without them.

Nothing else may tell a notice by its wording. These words are the stored ones, and stay as they
are when today's change. What is inferred does not count as stored, so `to_dict` leaves it out.
"""

import re

from simroute.metrics.standings import Row
from simroute.notices import AssumedSpread, Kind, Notice
from simroute.results.summary import Summary

_SEES_FUTURE = "It is shown every time in advance"


def _warning(text: str) -> Notice:
    if not text.startswith("Spread model"):
        return Notice(text, Kind.OTHER)
    brief = "see the report"
    if ratio := re.search(r"([\d.e+-]+) × that as its sd( \()?", text):
        brief = f"gamma, sd {ratio[1]} × mean" + " or by road class" * bool(ratio[2])
    statement = text.removesuffix(" Set the spread to change it.")
    return Notice(text, Kind.SPREAD, AssumedSpread(statement, brief))


def infer_kinds(summary: Summary) -> None:
    if "warning_kinds" in summary.model_fields_set:
        return
    summary.set_warnings(map(_warning, summary.warnings))
    summary.model_fields_set.difference_update({"warning_kinds", "assumed_spread"})
    rows: list[Row] = [*summary.policies]
    if summary.kind == "trips":
        rows += [row for group in summary.deadlines + summary.cases for row in group.policies]
    for row in rows:
        sees = [note.startswith(_SEES_FUTURE) for note in row.notes]
        row.note_kinds = [Kind.SEES_FUTURE if own else Kind.OTHER for own in sees]
        row.model_fields_set.discard("note_kinds")

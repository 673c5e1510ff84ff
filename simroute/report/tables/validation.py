"""The tables of simulated against observed."""

from collections.abc import Callable, Iterator, Sequence

from simroute.metrics.validation_figures import ANY_TYPE, AtDistance, Comparison, Validation
from simroute.report.misses import (
    SHARE_TOLERANCE,
    TIME_TOLERANCE,
    gap_of,
    leading_row,
    telling_median,
)
from simroute.report.tables.columns import NONE, Table, number, percent, tabled
from simroute.report.wording import drives_text, period_text, scope_text
from simroute.results.summary import FleetSummary

_MOST_ROWS = 12
_HEADERS = {
    "travel_p50": "Travel, median (s)",
    "travel_p90": "Travel, p90 (s)",
    "response_p50": "Response, median (s)",
    "response_p90": "Response, p90 (s)",
    "on_time": "On time (%)",
}
_NOTE = (
    "Each cell is simulated / observed. A * marks a miss: a gap that chance cannot explain, of "
    f"over {TIME_TOLERANCE:.0%} in a time or {100 * SHARE_TOLERANCE:g} points in a share."
)


def _cell(name: str, judged: bool) -> Callable[[Comparison], str]:
    def cell(group: Comparison) -> str:
        if not (gap := gap_of(group, name)):
            return NONE
        both = gap.simulated, gap.observed
        texts = (percent(own, ".1f") if name == "on_time" else number(own, ",.0f") for own in both)
        return "* " * (judged and gap.is_miss) + " / ".join(texts)

    return cell


def _columns(judged: Sequence[str]) -> dict[str, Callable[[Comparison], str]]:
    cells = {header: _cell(name, name in judged) for name, header in _HEADERS.items()}
    return {"Calls": lambda group: f"{group.calls:,}", **cells}


def _rows(summary: FleetSummary, lead: Validation) -> Table:
    def name(row: Validation) -> str:
        unit = "any unit" if row.unit_type == ANY_TYPE else row.unit_type
        parts = [period_text(summary, row), unit * several_types, row.priority]
        return ", ".join(filter(None, parts))

    rows = summary.validation
    several_types, shown, note = len({row.unit_type for row in rows}) > 1, rows, _NOTE
    if several_types and len(rows) > _MOST_ROWS:
        alike = lead.period, lead.priority
        shown = [
            row
            for row in rows
            if row.unit_type == lead.unit_type or (row.period, row.priority) == alike
        ]
        note += " The JSON has each type's other rows." * (len(shown) < len(rows))
    columns = {"First to arrive": name, **_columns(list(_HEADERS))}
    return tabled("Simulated against observed", shown, columns, note)


def validation_tables(summary: FleetSummary) -> Iterator[Table]:
    yield _rows(summary, lead := leading_row(summary.validation))
    if len(lead.by_distance) > 1:
        columns: dict[str, Callable[[AtDistance], str]] = {
            "Mean drive from the nearest station": drives_text,
            **_columns([median := telling_median(lead)]),
        }
        note = (
            f"{scope_text(summary, lead)}. Only median {median.partition('_')[0]} is judged here."
        )
        yield tabled("By distance", lead.by_distance, columns, note)

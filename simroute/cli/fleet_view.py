"""A fleet study as tables."""

from typing import Any

from simroute.cli.results_view import interval_text, show_notes, verdict_text
from simroute.cli.terminal import NONE, Terminal, figure, percent, points
from simroute.report.captions import STAGE_NAMES, fleet_caption, standard_text

Row = dict[str, Any]


def _interval(ends: list[float] | None, spec: str = ".2f") -> str:
    return NONE if ends is None else interval_text(ends, spec)


def _minutes(seconds: float | None) -> str:
    return figure(seconds, ".1f", 1 / 60)


def _overview(terminal: Terminal, rows: list[Row]) -> None:
    terminal.table(
        ["Policy", "On time", "95% interval", "Mean", "Median", "p90", "Queued", "Utilisation"],
        [
            [
                row["policy"],
                percent(row["on_time"]),
                _interval(row["on_time_ci"]),
                *(_minutes(row[key]) for key in ("mean", "p50", "p90")),
                figure(row["waited"], ".1%"),
                figure(row["utilisation"], ".1%") + " (!)" * (not row["stable"]),
            ]
            for row in rows
        ],
    )


def _differences(terminal: Terminal, rows: list[Row]) -> None:
    terminal.heading(f"Difference from {rows[0]['policy']} on the same calls, in points")
    terminal.table(
        ["Policy", "Points", "95% interval", "The difference"],
        [
            [
                row["policy"],
                points(row["diff"]),
                _interval(row["diff_ci"], "+z.2f"),
                verdict_text(row),
            ]
            for row in rows[1:]
        ],
        words=(0, 3),
    )


def _priorities(terminal: Terminal, rows: list[Row]) -> None:
    terminal.heading("On time by priority")
    groups = rows[0]["by_priority"]
    terminal.table(
        ["Policy", *(f"{own['priority']}, in {own['target'] / 60:g} min" for own in groups)],
        [[row["policy"], *(percent(own["on_time"]) for own in row["by_priority"])] for row in rows],
    )


def _late_calls(terminal: Terminal, rows: list[Row]) -> None:
    def cell(stage: Row) -> str:
        return f"{_minutes(stage['late'])} ({figure(stage['lost'], '+z.1f', 1 / 60)})"

    terminal.heading("Minutes that late calls spent (and how many more than calls on time)")
    terminal.table(
        ["Policy", *STAGE_NAMES.values()],
        [[row["policy"], *map(cell, row["by_stage"])] for row in rows],
    )


def _promises(terminal: Terminal, rows: list[Row]) -> None:
    terminal.heading("Promised against achieved")
    terminal.table(
        ["Policy", "Mean promised", "achieved", "Late bound", "late", "Estimate", "on time"],
        [
            [
                row["policy"],
                _minutes(row["promised_mean"]),
                _minutes(row["mean"]),
                percent(row["late_bound"]) + " (!)" * (row["bound_valid"] is False),
                percent(None if row["late_bound"] is None else 1 - row["on_time"]),
                percent(row["on_time_estimate"]),
                percent(row["on_time_where_estimated"]),
            ]
            for row in rows
        ],
    )


def _sizing(terminal: Terminal, standard: Row, sizing: list[Row]) -> None:
    confidence = f"{100 * standard['confidence']:g}% confidence"
    terminal.heading(f"The smallest fleet for {standard_text(standard)}, with {confidence}")
    terminal.table(
        ["Routing", "Dispatch", "Vehicles", "By station", "On fresh seeds", "At least"],
        [
            [
                found["routing"],
                found["dispatch"],
                found["vehicles"] or "none found",
                " ".join(map(str, found["allocation"] or NONE)),
                percent(found["share"]),
                percent(found["at_least"]),
            ]
            for found in sizing
        ],
        words=(0, 1, 3),
    )


def show_fleet(terminal: Terminal, summary: Row) -> None:
    rows = summary["policies"]
    if summary["title"]:
        terminal.say(summary["title"], "bold")
    terminal.say(f"{fleet_caption(summary)}, seed {summary['seed']}")
    belief = summary["belief"] and f" The policies plan on another belief: {summary['belief']}."
    terminal.say(f"Traffic: {summary['world']}, {summary['travel']}.{belief or ''}")
    for size, allocation in dict.fromkeys((r["vehicles"], tuple(r["allocation"])) for r in rows):
        shifts = f", and {size - sum(allocation)} on shifts" * (size > sum(allocation))
        terminal.say(f"Fleet of {size}: {' '.join(map(str, allocation))} by station{shifts}.")
    terminal.heading("Calls, with response times in minutes")
    _overview(terminal, rows)
    if len(rows) > 1:
        _differences(terminal, rows)
    if len(rows[0]["by_priority"]) > 1:
        _priorities(terminal, rows)
    _late_calls(terminal, rows)
    _promises(terminal, rows)
    if summary["standard"]:
        _sizing(terminal, summary["standard"], summary["sizing"])
    show_notes(terminal, summary)

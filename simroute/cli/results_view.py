"""A comparison as tables."""

from pathlib import Path
from typing import Any

from simroute.cli.risk_view import show_true_risk
from simroute.cli.terminal import NONE, Terminal, figure, percent, points
from simroute.report.captions import deadline_text, notes_of, study_caption, time_text
from simroute.report.names import PAGE

Row = dict[str, Any]


def interval_text(ends: list[float] | None, spec: str) -> str:
    return "exact" if ends is None else " to ".join(format(100 * end, spec) for end in ends)


def verdict_text(row: Row) -> str:
    verdict: str = row["verdict"]
    return {"better": "is a gain", "worse": "is a loss"}.get(verdict, verdict)


def _on_time(terminal: Terminal, rows: list[Row]) -> None:
    def bound(row: Row) -> str:
        return percent(row["late_bound"]) + " (!)" * (row["bound_valid"] is False)

    def tightness(row: Row) -> str:
        broken = row["late_bound"] is not None and row["tightness"] is None
        return "broken" if broken else figure(row["tightness"], ".2f")

    terminal.table(
        ["Policy", "On time", "95% interval", "Exact", "Late bound", "Tightness"],
        [
            [
                row["policy"],
                percent(row["on_time"]),
                interval_text(row["on_time_ci"], ".2f"),
                percent(row["exact_on_time"]),
                bound(row),
                tightness(row),
            ]
            for row in rows
        ],
    )


def _differences(terminal: Terminal, rows: list[Row]) -> None:
    terminal.heading(f"Difference from {rows[0]['policy']} on the same trips, in points")
    terminal.table(
        ["Policy", "Points", "95% interval", "Exact", "The difference"],
        [
            [
                row["policy"],
                points(row["diff"]),
                interval_text(row["diff_ci"], "+z.2f"),
                "same route" if row["same_route"] else points(row["exact_diff"]),
                verdict_text(row),
            ]
            for row in rows[1:]
        ],
        words=(0, 4),
    )


def _shortfalls(terminal: Terminal, rows: list[Row]) -> None:
    terminal.heading("Shortfall from optimal, in points, and what would gain it")
    terminal.table(
        ["Policy", "Shortfall", "95% interval", "A better fixed route", "Only adapting"],
        [
            [
                row["policy"],
                figure(row["shortfall"], "z.2f", 100),
                NONE if row["shortfall"] is None else interval_text(row["shortfall_ci"], "z.2f"),
                figure(row["shortfall_route"], "z.2f", 100),
                figure(row["shortfall_adapting"], "z.2f", 100),
            ]
            for row in rows
        ],
    )


def _times(terminal: Terminal, rows: list[Row]) -> None:
    terminal.heading("Travel time in seconds, and effort")
    terminal.table(
        ["Policy", "Mean", "Median", "p90", "Worst 10%", "Re-routes", "Planning", "Decision"],
        [
            [
                row["policy"],
                *(figure(row[key], ".1f") for key in ("mean", "p50", "p90", "cvar")),
                figure(row["reroutes"], ".2f"),
                time_text(row["planning_seconds"]),
                time_text(row["decision_seconds"]) if row["decision_seconds"] else NONE,
            ]
            for row in rows
        ],
    )


def _by_deadline(terminal: Terminal, summary: Row) -> None:
    terminal.heading("On time by deadline (* simulated; the others are exact)")
    unit = summary["deadline_unit"]
    cells = [
        [
            f"{row['on_time']:.2%}*"
            if row["exact_on_time"] is None
            else f"{row['exact_on_time']:.2%} "
            for row in group["policies"]
        ]
        for group in summary["deadlines"]
    ]
    deadlines = [
        deadline_text(group["deadline"], unit).partition(" the")[0]
        for group in summary["deadlines"]
    ]
    terminal.table(
        ["Deadline", *(row["policy"] + " " for row in summary["policies"])],
        [[deadline, *row] for deadline, row in zip(deadlines, cells, strict=True)],
        words=(),
    )


def show_notes(terminal: Terminal, summary: Row) -> None:
    terminal.say()
    for note in notes_of(summary):
        terminal.say(note)
    if summary["out"]:
        terminal.say(f"The report is {Path(summary['out'], PAGE)}, beside the plots and records.")
    else:
        terminal.say("Add --out DIR for a report, plots and records.")


def show_results(terminal: Terminal, summary: Row) -> None:
    rows = summary["policies"]
    if summary["title"]:
        terminal.say(summary["title"], "bold")
    terminal.say(f"{study_caption(summary)}, seed {summary['seed']}")
    belief = (
        f" The policies plan on another belief: {summary['belief']}." if summary["belief"] else ""
    )
    terminal.say(f"Traffic: {summary['world']}.{belief}")
    if summary["precision"]:
        terminal.say(
            f"Run to a precision of {100 * summary['precision']:g} points; "
            f"the widest interval spans {100 * summary['widest_interval']:.3f}."
        )
    terminal.say()
    _on_time(terminal, rows)
    measured = [row for row in rows if (row["shortfall"], row["shortfall_route"]) != (None, None)]
    if len(summary["deadlines"]) > 1:
        _by_deadline(terminal, summary)
    if len(rows) > 1:
        _differences(terminal, rows)
    if measured:
        _shortfalls(terminal, measured)
    _times(terminal, rows)
    show_true_risk(terminal, summary)
    show_notes(terminal, summary)

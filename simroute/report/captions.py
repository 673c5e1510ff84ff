"""Words that tables and plots share."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from simroute.metrics.assessment import SEES_FUTURE

STAGE_NAMES = {
    "dispatch_delay": "Dispatch delay",
    "queue": "Queue",
    "turnout": "Turnout",
    "travel": "Travel",
}


def fleet_caption(summary: dict[str, Any]) -> str:
    count, days = summary["replications"], (summary["window"][1] - summary["window"][0]) / 86_400
    length = f"{days:,.4g} day{'s' * (days != 1)}" if days >= 1 else f"{24 * days:.3g} h"
    source = " from a log" * (summary["demand"] == "log")
    calls = summary["policies"][0]["calls"]
    return f"{count} replication{'s' * (count > 1)} of {length}{source}, {calls:,} calls in all"


def standard_text(standard: dict[str, Any]) -> str:
    whose = f" of priority {standard['priority']}" * (standard["priority"] is not None)
    within = "their target" if standard["within"] is None else f"{standard['within'] / 60:g} min"
    return f"{100 * standard['share']:g}% of calls{whose} within {within}"


def deadline_text(value: float, unit: str) -> str:
    return f"{value:g} s" if unit == "seconds" else f"{value:g} × the least mean"


def case_caption(case: dict[str, Any]) -> str:
    return f"{case['origin']} to {case['destination']}, deadline {case['deadline']:.6g} s"


def study_caption(summary: dict[str, Any]) -> str:
    """The pairs, the deadlines and the number of trips."""
    first, unit = summary["cases"][0], summary["deadline_unit"]
    values = [group["deadline"] for group in summary["deadlines"]]
    places = f"{first['origin']} to {first['destination']}"
    if summary["pairs"] > 1:
        places = f"{summary['pairs']} pairs"
    deadlines = f"deadline {deadline_text(values[0], unit)}"
    if len(values) > 1:
        deadlines = (
            f"{len(values)} deadlines from {values[0]:g} to {deadline_text(values[-1], unit)}"
        )
    each = " each" * (len(summary["cases"]) > 1)
    return f"{places}, {deadlines}, {summary['trips']:,} trip{'s' * (summary['trips'] > 1)}{each}"


def caption_of(summary: dict[str, Any]) -> str:
    return fleet_caption(summary) if summary["kind"] == "fleet" else study_caption(summary)


def spread_in_brief(model: str) -> str:
    ratio = re.search(r"([\d.e+-]+) × that as its sd( \()?", model)
    if ratio is None:
        return "see the report"
    return f"gamma, sd {ratio[1]} × mean" + " or by road class" * bool(ratio[2])


def marked_name(row: dict[str, Any]) -> str:
    """A policy's name, with whatever keeps its figures from being taken as they stand."""
    if SEES_FUTURE in row["notes"]:
        return f"{row['policy']} (a ceiling)"
    mark = " (hindsight)" if row.get("hindsight") else " (overloaded)" * (not row.get("stable", 1))
    return f"{row['policy']}{mark}"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def notes_of(summary: dict[str, Any]) -> list[str]:
    """Each remark once, after the policies that it concerns."""
    policies_by_note = defaultdict(list)
    for row in summary["policies"]:
        notes = list(row["notes"])
        if row.get("details", {}).get("step"):
            notes.append(f"The grid's step is {row['details']['step']:g} s.")
        if (row.get("gap") or 0) > 1e-3:
            notes.append(f"Its objective may be up to {row['gap']:.2%} from the optimum.")
        for note in notes:
            policies_by_note[note].append(row["policy"])
    return [f"{', '.join(policies)}: {note}" for note, policies in policies_by_note.items()]


def time_text(seconds: float) -> str:
    """A computing time, to about two digits."""
    unit, size = ("s", 1.0) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    value = seconds / size
    return f"{value:.0f} {unit}" if value >= 10 else f"{value:.2g} {unit}"

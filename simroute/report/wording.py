"""Words that tables, sentences and plots share."""

from collections import defaultdict
from collections.abc import Sequence

from simroute.metrics.fleet_figures import FleetFigures
from simroute.metrics.fleet_tally import Standard
from simroute.metrics.information import Worth
from simroute.metrics.standings import Row
from simroute.metrics.validation_figures import ANY_TYPE, AtDistance, Validation
from simroute.results.summary import AtCase, FleetSummary, Summary, TripsSummary
from simroute.traffic.calendar import DAY
from simroute.units import duration_text

STAGE_NAMES = ("Dispatch delay", "Queue", "Turnout", "Travel")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def vehicles_text(count: int) -> str:
    """As it stands in the names of a fleet's rows."""
    return f"{count} vehicle{'s' * (count > 1)}"


def station_text(name: str) -> str:
    """A bare number is no name in a sentence."""
    return f"Station {name}" if name[:1].isdigit() and len(name) <= 4 else capitalised(name)


def priority_text(name: str) -> str:
    return name if name.casefold().startswith("priority") else f"priority {name}"


def area_name(area: str, of_station: bool) -> str:
    if of_station:
        return f"{station_text(area)}'s area"
    return f"area {area}" if area.isdigit() else "no named area" if area == "(none)" else area


def confidence_text(confidence: float) -> str:
    return f"{100 * confidence:g}% confidence"


def standard_text(standard: Standard) -> str:
    whose = "" if standard.priority is None else f" of {priority_text(standard.priority)}"
    within = "their target" if standard.within is None else f"{standard.within / 60:g} min"
    return f"{100 * standard.share:g}% of calls{whose} within {within}"


def deadline_text(value: float, unit: str) -> str:
    return f"{value:g} s" if unit == "seconds" else f"{value:g} × the least mean"


def knowledge_text(worth: Worth) -> str:
    feed = f"a feed {duration_text(worth.delay)} old" if worth.delay else "a live feed"
    words = {
        "fixed": "the best fixed route",
        "budget": "adapting to the budget",
        "next": "seeing the next edges",
        "feed": feed,
        "hindsight": "hindsight",
    }
    return words[worth.knowledge] + " at departure only" * worth.at_departure_only


def case_caption(case: AtCase) -> str:
    return f"{' to '.join(case.ends)}, deadline {case.deadline:.6g} s"


def _fleet_caption(summary: FleetSummary) -> str:
    days = (summary.window[1] - summary.window[0]) / DAY
    length = f"{days:,.4g} day{'s' * (days != 1)}" if days >= 1 else f"{24 * days:.3g} h"
    source, calls = " from a log" * (summary.demand == "log"), summary.policies[0].calls
    replications = counted(summary.replications, "replication")
    return f"{replications} of {length}{source}, {calls:,} calls in all"


def _trips_caption(summary: TripsSummary) -> str:
    first, values = summary.cases[0], [group.deadline for group in summary.deadlines]
    places = " to ".join(first.ends)
    if summary.pairs > 1:
        places = f"{summary.pairs} pairs"
    last = deadline_text(values[-1], summary.deadline_unit)
    deadlines = f"deadline {last}"
    if len(values) > 1:
        deadlines = f"{len(values)} deadlines from {values[0]:g} to {last}"
    each = " each" * (len(summary.cases) > 1)
    leaving = ""
    if len(departures := summary.departures) == 1:
        leaving = f", leaving {departures[0]}"
    elif departures:
        leaving = f" over {min(len(departures), summary.trips):,} departures"
    return f"{places}, {deadlines}, {counted(summary.trips, 'trip')}{each}{leaving}"


def caption_of(summary: Summary) -> str:
    """What was simulated, and how much of it."""
    return _fleet_caption(summary) if summary.kind == "fleet" else _trips_caption(summary)


def marks_of(row: Row) -> str:
    """Whatever keeps a row's figures from being taken as they stand."""
    if row.is_ceiling:
        return " (a ceiling)"
    overloaded = isinstance(row, FleetFigures) and not row.stable
    return " (hindsight)" if row.hindsight else " (overloaded)" * overloaded


def marked_name(row: Row) -> str:
    return row.policy + marks_of(row)


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def notes_of(summary: TripsSummary) -> list[str]:
    """Each remark once, after the policies that it concerns."""
    policies_by_note = defaultdict(list)
    for row in summary.policies:
        notes = list(row.notes)
        if step := row.details.get("step"):
            notes.append(f"The grid's step is {step:g} s.")
        if (row.gap or 0) > 1e-3:
            notes.append(f"Its objective may be up to {row.gap:.2%} from the optimum.")
        for note in notes:
            policies_by_note[note].append(row.policy)
    return [f"{', '.join(policies)}: {note}" for note, policies in policies_by_note.items()]


def seconds_text(seconds: float) -> str:
    return f"{seconds:,.0f} s" if seconds >= 10 else f"{seconds:.2g} s"


def drives_text(third: AtDistance) -> str:
    ends = (f"{end or 0:,.0f}" for end in (third.from_drive, third.to_drive))
    return f"{' to '.join(dict.fromkeys(ends))} s"


def period_text(summary: FleetSummary, row: Validation) -> str:
    """Nothing, if nothing was fitted."""
    return "Fitted" if row.period == "fit" else "Held out" * bool(summary.calibration)


def scope_text(summary: FleetSummary, row: Validation, whole_period: bool = False) -> str:
    """The calls that a comparison with the log covers."""
    unit = "unit" if whole_period or row.unit_type == ANY_TYPE else row.unit_type
    several = len(summary.policies[0].by_priority) > 1
    calls = counted(row.calls, "call") + f" of {priority_text(row.priority)}" * several
    period = period_text(summary, row) or "Nothing fitted"
    return f"{period}: the first {unit} at {'each call' if whole_period else calls}"


def time_text(seconds: float) -> str:
    """A computing time, to about two digits."""
    unit, size = ("s", 1.0) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    value = seconds / size
    return f"{value:.0f} {unit}" if value >= 10 else f"{value:.2g} {unit}"

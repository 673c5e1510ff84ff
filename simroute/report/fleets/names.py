"""What a service calls its stations, vehicles, areas and calls."""

import re
from collections import Counter
from typing import Protocol

from simroute.metrics.fleet_figures import FleetFigures, Station
from simroute.report.wording import area_name, counted, listed, station_text
from simroute.results.summary import FleetSummary

_MOST_IN_MARK = 3


class _Priority(Protocol):
    priority: str
    target: float


def target_text(seconds: float) -> str:
    minutes, rest = divmod(seconds, 60)
    if not rest or (rest == 30 and minutes > 1):
        return f"{seconds / 60:g} minute{'s' * (seconds != 60)}"
    whole = f"{counted(int(minutes), 'minute')} {rest:g}" if minutes > 1 else f"{seconds:g}"
    return f"{whole} seconds"


def kind_of_calls(summary: FleetSummary, priority: str) -> str:
    """A priority's name stands before the noun if it is a word, and after "priority" if not."""
    if len(summary.policies[0].by_priority) == 1:
        return "calls"
    name = re.sub(r"(?i)\s+calls?$", "", priority)
    return "priority " * (len(name) < 3 or name[0].isdigit()) + f"{name} calls"


def calls_text(summary: FleetSummary, own: _Priority) -> str:
    """Such as "emergency calls within 8 minutes"."""
    return f"{kind_of_calls(summary, own.priority)} within {target_text(own.target)}"


def full_calls_text(summary: FleetSummary, own: _Priority) -> str:
    calls = kind_of_calls(summary, own.priority)
    return f"{calls} with all units there within {target_text(own.target)}"


def leading_rank(summary: FleetSummary) -> int:
    """Of the most urgent priority that has calls."""
    return next((at for at, own in enumerate(summary.policies[0].by_priority) if own.calls), 0)


def pools_targets(summary: FleetSummary) -> bool:
    return len({own.target for own in summary.policies[0].by_priority if own.calls}) > 1


def all_calls_text(summary: FleetSummary) -> str:
    if pools_targets(summary):
        return "all calls, each against its own priority's target"
    return (
        f"calls within {target_text(summary.policies[0].by_priority[leading_rank(summary)].target)}"
    )


def pooling_note(summary: FleetSummary) -> str:
    """For any share of all calls. Nothing, if they have one target."""
    own = [own for own in summary.policies[0].by_priority if own.calls]
    targets = listed([f"{each.target / 60:.3g} min for {each.priority}" for each in own])
    return f"On time pools priorities with different targets: {targets}." * pools_targets(summary)


def pooling_caption(summary: FleetSummary) -> str:
    """The same in brief, to follow a plot's caption."""
    targets = sorted({own.target for own in summary.policies[0].by_priority if own.calls})
    minutes = listed([f"{own / 60:.3g}" for own in targets])
    return f". Pools targets of {minutes} min" * pools_targets(summary)


def area_text(summary: FleetSummary, area: str) -> str:
    """Without areas of their own, calls belong to their nearest stations."""
    areas = [own.area for own in summary.policies[0].by_area]
    return area_name(area, areas == [own.name for own in summary.stations])


def short_name(name: str) -> str:
    """What fits into a mark on a map: a number, a short name, or else nothing."""
    bare = re.sub(r"(?i)^(fire |ambulance )?(station|site)\s*#?", "", name)
    return bare if len(bare) <= _MOST_IN_MARK else ""


def initials(name: str) -> str:
    words = re.findall(r"\w+", name)
    letters = "".join(word[0] for word in words[:2]) if len(words) > 1 else name[:2]
    return short_name(name) or letters


def stations_of(summary: FleetSummary, row: FleetFigures) -> list[Station]:
    """With those that its what-if opened, and each where it then stands."""
    return list({own.name: own for own in (*summary.stations, *row.new_stations)}.values())


def vehicle_names(row: FleetFigures) -> list[str]:
    """By station and type, and with a number only where a station has several alike."""
    kinds = [(own.station, own.unit_type) for own in row.by_vehicle]
    alike, seen, names = Counter(kinds), Counter[tuple[str, str | None]](), []
    for kind in kinds:
        seen[kind] += 1
        number = f" {seen[kind]}" * (alike[kind] > 1)
        names.append(f"{station_text(kind[0])} {kind[1] or 'vehicle'}{number}")
    return names

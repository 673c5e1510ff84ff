"""Where a fleet's vehicles stand, in words."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from simroute.metrics.fleet_figures import FleetFigures
from simroute.report.wording import listed, station_text

_MOST_NAMED = 8

#: A station, and the type of unit if there are types.
Berth = tuple[str, str | None]


def deployment_of(row: FleetFigures) -> Counter[Berth]:
    return Counter((own.station, own.unit_type) for own in row.by_vehicle)


def _at_stations(counts: Mapping[Berth, int], preposition: str, most: float) -> str:
    """Stations with as many of one type are told together, and counted if over `most`."""
    alike = defaultdict[tuple[int, str | None], list[str]](list)
    for (station, unit_type), count in counts.items():
        alike[count, unit_type].append(station_text(station))
    parts = []
    for (count, unit_type), names in sorted(alike.items(), key=lambda own: -own[0][0]):
        where = listed(names) if len(names) <= most else f"{len(names)} stations"
        units = f"{count} {unit_type}" if unit_type else str(count)
        parts.append(f"{units} {preposition} {'each of ' * (len(names) > 1)}{where}")
    return ", and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def placing_text(row: FleetFigures) -> str:
    """Such as "2 at North, and 1 at each of 43 stations"."""
    return _at_stations(deployment_of(row), "at", _MOST_NAMED)


def change_text(row: FleetFigures, before: FleetFigures) -> str:
    """Such as "adds 1 at North, and takes 1 from South". Nothing, if they stand alike."""
    now, then = deployment_of(row), deployment_of(before)
    changes = [("adds", now - then, "at"), ("takes", then - now, "from")]
    return "; it ".join(
        f"{verb} {_at_stations(counts, preposition, 3 * _MOST_NAMED)}"
        for verb, counts, preposition in changes
        if counts
    )

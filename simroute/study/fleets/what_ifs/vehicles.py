"""What-ifs on stations and the vehicles at them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from simroute.errors import InputError
from simroute.fleet.clock import Shift
from simroute.fleet.coverage import share_on_duty
from simroute.fleet.model import Posting, Stations
from simroute.report.wording import counted, listed, station_text
from simroute.study.fleets.deployment import on_shifts, spread_out
from simroute.study.fleets.design import WhatIf
from simroute.study.fleets.inputs import Inputs
from simroute.study.fleets.priorities import number_of
from simroute.study.fleets.standby import compliance_table
from simroute.study.fleets.standby_sections import ShiftSection
from simroute.traffic.calendar import DAY, DAYS

Counts = int | Mapping[str, int]
_Value = TypeVar("_Value")


def _station(fleet: WhatIf, name: str) -> tuple[int, str]:
    """Its number, and its name as a sentence has it."""
    names = fleet.service.stations.names
    return (number := number_of("station", name, names)), station_text(names[number])


def _by_type(fleet: WhatIf, given: _Value | Mapping[str, _Value]) -> dict[int, _Value]:
    """Without a type, only a 0 can stand for all of them."""
    names = [own.name for own in fleet.service.types]
    if isinstance(given, Mapping):
        return {number_of("type", name, names): own for name, own in given.items()}
    if given and len(names) > 1:
        example = given if isinstance(given, int) else "[...]"
        raise InputError(f"say of which type, as in {{ {names[0]} = {example} }}.")
    return dict.fromkeys(range(fleet.service.type_count), given)


def _with_entry(entries: Sequence[_Value], at: int, entry: _Value) -> list[_Value]:
    return [*entries[:at], entry, *entries[at + 1 :]]


def _units_text(fleet: WhatIf, unit_type: int, count: int) -> str:
    kind = f"{fleet.service.types[unit_type].name} " if fleet.service.types else ""
    return counted(count, f"{kind}vehicle")


def _standing(fleet: WhatIf, station: int, unit_type: int, count: int, *changes: str) -> WhatIf:
    standing = fleet.crewing.standing
    stations = [own for own in standing[unit_type] if own != station] + [station] * count
    return fleet.with_crewing(*changes, standing=_with_entry(standing, unit_type, stations))


def with_vehicles(fleet: WhatIf, name: str, counts: Counts, add: bool = False) -> WhatIf:
    """So many round the clock at a station, or so many more. Those of shifts and rosters stay."""
    (station, called), before = _station(fleet, name), fleet
    wanted, kept = _by_type(fleet, counts), 0
    for unit_type, count in wanted.items():
        had, crewing = fleet.crewing.standing[unit_type].count(station), fleet.crewing
        others = [*crewing.shifts, *crewing.rosters[unit_type]]
        kept += (staying := sum((p.station, p.unit_type) == (station, unit_type) for p in others))
        if (count := count + add * had) != had:
            change = f"{called} has {_units_text(fleet, unit_type, count)} in place of {had}"
            change += f" round the clock, and keeps {staying} on shifts" * bool(staying)
            fleet = _standing(fleet, station, unit_type, count, f"{change}.")
    if fleet is before and kept and not any(wanted.values()):
        raise InputError(
            f"{called} has only vehicles of shifts or a roster, which this key leaves alone. To "
            f'take them away, write close = ["{name}"].'
        )
    return fleet


def _shut(fleet: WhatIf, station: int) -> WhatIf:
    """No vehicle is moved up to it, or given it by a roster."""
    stations = fleet.service.stations
    capacities = np.where(np.arange(len(stations.nodes)) == station, 0, stations.capacities)
    return fleet.with_service(stations=stations._replace(capacities=capacities))


def closed_if_emptied(fleet: WhatIf, before: WhatIf) -> WhatIf:
    manned_before, manned_now = ({own.station for own in f.postings} for f in (before, fleet))
    return reduce(_shut, manned_before - manned_now, fleet)


def closed(fleet: WhatIf, name: str) -> WhatIf:
    (station, called), (shifts, standing, rosters) = _station(fleet, name), fleet.crewing

    def others(postings: Iterable[Posting]) -> list[Posting]:
        return [own for own in postings if own.station != station]

    lost = counted(len(fleet.postings) - len(others(fleet.postings)), "vehicle")
    return _shut(fleet, station).with_crewing(
        f"{called} closes, and the fleet loses its {lost}.",
        shifts=others(shifts),
        standing=[[own for own in stations if own != station] for stations in standing],
        rosters=list(map(others, rosters)),
    )


def opened(fleet: WhatIf, name: str, node: int, counts: Counts, capacity: float = np.inf) -> WhatIf:
    (names, nodes, capacities), posts = fleet.service.stations, fleet.service.posts
    for kind, taken in (("station", names), ("post", posts.names if posts else ())):
        if name.casefold() in map(str.casefold, taken):
            raise InputError(f"there is a {kind} {name!r} already. Give the new one another name.")
    stations = Stations([*names, name], np.append(nodes, node), np.append(capacities, capacity))
    types = {kind: count for kind, count in _by_type(fleet, counts).items() if count}
    units = listed([_units_text(fleet, *own) for own in types.items()]) or "no vehicle of its own"
    changes = [f"{station_text(name)} opens with {units}."]
    rows = [row for table in fleet.service.standby.tables.values() for row in table]
    if rows and not any(name in row for row in rows):
        changes.append("The compliance table does not list it, and so draws its vehicles away.")
    fleet = fleet.with_service(*changes, stations=stations)
    for unit_type, count in types.items():
        fleet = _standing(fleet, len(names), unit_type, count)
    return fleet


def moved(fleet: WhatIf, name: str, node: int, place: int | str) -> WhatIf:
    (station, called), stations = _station(fleet, name), fleet.service.stations
    nodes = np.where(np.arange(len(stations.nodes)) == station, node, stations.nodes)
    where = place if "," in str(place) else f"node {place}"
    return fleet.with_service(
        f"{called} moves to {where}.", stations=stations._replace(nodes=nodes)
    )


def _hours_text(shift: Shift) -> str:
    start, end = (
        divmod(int(own % DAY // 60), 60) for own in (shift.start, shift.start + shift.length)
    )
    days = f" on {listed([DAYS[day].title() for day in shift.days])}" * (len(shift.days) < 7)
    return "from {:02}:{:02} to {:02}:{:02}".format(*start, *end) + days


def _shifts_text(fleet: WhatIf, postings: Counter[Posting]) -> str:
    stations, names = defaultdict[tuple[Shift, int], list[str]](list), fleet.service.stations.names
    for station, shift, unit_type in postings.elements():
        assert isinstance(shift, Shift)
        stations[shift, unit_type].append(station_text(names[station]))
    return "; ".join(
        f"{_units_text(fleet, unit_type, len(own))} at {listed(list(dict.fromkeys(own)))} "
        + _hours_text(shift)
        for (shift, unit_type), own in stations.items()
    )


def with_shifts(
    fleet: WhatIf, shifts: Sequence[ShiftSection], key: str, inputs: Inputs, add: bool
) -> WhatIf:
    """In place of the scenario's shifts, or beside them."""
    service, before = fleet.service, fleet.crewing.shifts
    new = on_shifts(shifts, service.stations, [own.name for own in service.types], inputs.path, key)
    then, now = Counter(before), Counter(new := [*before] * add + new)
    changes = [
        f"The shifts {verb} {_shifts_text(fleet, postings)}."
        for verb, postings in (("lose", then - now), ("gain", now - then))
        if postings
    ]
    return fleet.with_crewing(*changes, shifts=new) if changes else fleet


def with_roster(
    fleet: WhatIf, rosters: Sequence[int] | Mapping[str, Sequence[int]], inputs: Inputs
) -> WhatIf:
    for unit_type, on_duty in _by_type(fleet, rosters).items():
        shifts, standing, former = fleet.crewing
        beside = [own.station for own in shifts if own.unit_type == unit_type]
        beside += standing[unit_type]
        new = spread_out(on_duty, unit_type, beside, inputs, fleet.service.stations)
        if new != former[unit_type]:
            now, then = (sum(map(share_on_duty, own)) for own in (new, former[unit_type]))
            least = f"from {min(on_duty)} to " * (min(on_duty) < max(on_duty))
            change = (
                f"The roster has {least}{_units_text(fleet, unit_type, max(on_duty))} on duty, "
                f"and {now:.1f} on average in place of {then:.1f}. They are placed afresh."
            )
            fleet = fleet.with_crewing(change, rosters=_with_entry(former, unit_type, new))
    return fleet


def with_table(fleet: WhatIf, tables: Any, opening: Sequence[str], inputs: Inputs) -> WhatIf:
    """The compliance tables may name the stations that are `opening`."""
    standby, by_type = fleet.service.standby, _by_type(fleet, tables)
    new = {at: compliance_table(own, inputs, opening) for at, own in by_type.items()}
    standby = standby._replace(tables={**standby.tables, **new})
    return fleet.with_service("The compliance table is replaced.", standby=standby)

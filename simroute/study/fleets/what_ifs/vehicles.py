"""What-ifs on stations and the vehicles at them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from simroute.errors import InputError
from simroute.fleet.clock import Shift
from simroute.fleet.model import Posting, Stations
from simroute.report.wording import counted, listed, station_text
from simroute.study.fleets.deployment import on_shifts, spread_out
from simroute.study.fleets.design import WhatIf
from simroute.study.fleets.inputs import Inputs
from simroute.study.fleets.priorities import number_of
from simroute.study.fleets.standby_sections import ShiftSection

Counts = int | Mapping[str, int]


def postings_of(fleet: WhatIf) -> list[Posting]:
    return fleet.service.postings(fleet.allocation)


def manned(fleet: WhatIf, postings: Sequence[Posting], *changes: str) -> WhatIf:
    """With these vehicles in place of its own."""
    always = [own.station for own in postings if not (own.shift or own.unit_type)]
    allocation = np.bincount(always, minlength=len(fleet.service.stations.nodes))
    rostered = [own for own in postings if own.shift or own.unit_type]
    service = replace(fleet.service, rostered=rostered)
    return WhatIf(service, tuple(allocation.tolist()), [*fleet.changes, *changes])


def _with_stations(fleet: WhatIf, stations: Stations) -> WhatIf:
    return fleet._replace(service=replace(fleet.service, stations=stations))


def _station(fleet: WhatIf, name: str) -> tuple[int, str]:
    """Its number, and its name as a sentence has it."""
    names = fleet.service.stations.names
    return (number := number_of("station", name, names)), station_text(names[number])


def _types(fleet: WhatIf, counts: Counts) -> dict[int, int]:
    names = [own.name for own in fleet.service.types]
    if not isinstance(counts, int):
        return {number_of("type", name, names): count for name, count in counts.items()}
    if counts and len(names) > 1:
        raise InputError(f"say of which type, as in {{ {names[0]} = {counts} }}.")
    return dict.fromkeys(range(fleet.service.type_count), counts)


def _units_text(fleet: WhatIf, unit_type: int, count: int) -> str:
    kind = f"{fleet.service.types[unit_type].name} " if fleet.service.types else ""
    return f"{count} {kind}vehicle{'s' * (count != 1)}"


def with_vehicles(fleet: WhatIf, name: str, counts: Counts, add: bool = False) -> WhatIf:
    """So many round the clock at a station, or so many more. Those on shifts stay."""
    station, called = _station(fleet, name)
    for unit_type, count in _types(fleet, counts).items():
        own, postings = Posting(station, None, unit_type), postings_of(fleet)
        if (count := count + add * (before := postings.count(own))) != before:
            change = f"{called} has {_units_text(fleet, unit_type, count)} in place of {before}"
            if any(
                each.shift and (each.station, each.unit_type) == (station, unit_type)
                for each in postings
            ):
                change += ", and keeps those on shifts"
            others = [each for each in postings if each != own]
            fleet = manned(fleet, others + [own] * count, f"{change}.")
    return fleet


def _shut(fleet: WhatIf, station: int) -> WhatIf:
    """No vehicle is moved up to it, or given it by a roster."""
    stations = fleet.service.stations
    capacities = np.where(np.arange(len(stations.nodes)) == station, 0, stations.capacities)
    return _with_stations(fleet, stations._replace(capacities=capacities))


def closed_if_emptied(fleet: WhatIf, before: WhatIf) -> WhatIf:
    manned_before, manned_now = ({own.station for own in postings_of(f)} for f in (before, fleet))
    return reduce(_shut, manned_before - manned_now, fleet)


def closed(fleet: WhatIf, name: str) -> WhatIf:
    (station, called), postings = _station(fleet, name), postings_of(fleet)
    others = [own for own in postings if own.station != station]
    lost = counted(len(postings) - len(others), "vehicle")
    return manned(
        _shut(fleet, station), others, f"{called} closes, and the fleet loses its {lost}."
    )


def opened(fleet: WhatIf, name: str, node: int, counts: Counts, capacity: float = np.inf) -> WhatIf:
    names, nodes, capacities = fleet.service.stations
    if name.casefold() in map(str.casefold, names):
        raise InputError(f"there is a station {name!r} already. Give the new one another name.")
    stations = Stations([*names, name], np.append(nodes, node), np.append(capacities, capacity))
    types = {unit_type: count for unit_type, count in _types(fleet, counts).items() if count}
    added = [Posting(len(names), None, own) for own in types for _ in range(types[own])]
    units = listed([_units_text(fleet, *own) for own in types.items()]) or "no vehicle of its own"
    change = f"{station_text(name)} opens with {units}."
    return manned(_with_stations(fleet, stations), [*postings_of(fleet), *added], change)


def moved(fleet: WhatIf, name: str, node: int, place: int | str) -> WhatIf:
    (station, called), stations = _station(fleet, name), fleet.service.stations
    nodes = np.where(np.arange(len(stations.nodes)) == station, node, stations.nodes)
    fleet = _with_stations(fleet, stations._replace(nodes=nodes))
    where = place if "," in str(place) else f"node {place}"
    return manned(fleet, postings_of(fleet), f"{called} moves to {where}.")


def with_shifts(
    fleet: WhatIf, shifts: Sequence[ShiftSection], key: str, inputs: Inputs, add: bool
) -> WhatIf:
    """In place of the scenario's shifts, or beside them. A roster's vehicles stay."""
    service, postings = fleet.service, postings_of(fleet)
    kept = [own for own in postings if add or not isinstance(own.shift, Shift)]
    new = on_shifts(shifts, service.stations, [own.name for own in service.types], inputs.path, key)
    change = (
        f"The shifts have {counted(len(new), 'vehicle')} in place of {len(postings) - len(kept)}."
    )
    if add:
        change = f"New shifts add {counted(len(new), 'vehicle')}."
    return manned(fleet, kept + new, change)


def with_roster(
    fleet: WhatIf,
    rosters: Sequence[int] | Mapping[str, Sequence[int]],
    former: Sequence[Sequence[Posting]],
    inputs: Inputs,
) -> WhatIf:
    """In place of the `former` vehicles of each type's roster."""
    names = [own.name for own in fleet.service.types]
    if not isinstance(rosters, Mapping) and len(names) > 1:
        raise InputError(f"say of which type, as in {{ {names[0]} = [...] }}.")
    by_type = (
        {0: rosters}
        if not isinstance(rosters, Mapping)
        else {number_of("type", name, names): own for name, own in rosters.items()}
    )
    for unit_type, on_duty in by_type.items():
        kept = list((Counter(postings_of(fleet)) - Counter(former[unit_type])).elements())
        beside = [own.station for own in kept if own.unit_type == unit_type]
        new = spread_out(on_duty, unit_type, beside, inputs, fleet.service.stations)
        most = _units_text(fleet, unit_type, max(on_duty))
        change = f"The roster has from {min(on_duty)} to {most} on duty."
        fleet = manned(fleet, kept + new, change)
    return fleet

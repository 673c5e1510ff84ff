"""From a scenario's vehicles, shifts and rosters to where and when each vehicle is on duty."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from simroute.errors import InputError
from simroute.fleet.allocation import Allocation, Allocator, typical_places
from simroute.fleet.clock import Shift
from simroute.fleet.model import Posting, Service, Stations, stations_in
from simroute.fleet.roads import least_means
from simroute.fleet.roster import rostered, stations_in_turn
from simroute.study.fleets.design import Crewing
from simroute.study.fleets.inputs import Inputs
from simroute.study.fleets.priorities import number_of
from simroute.study.fleets.sections import FleetKeys, FleetSection, TypeSection
from simroute.study.fleets.standby_sections import ShiftSection
from simroute.study.fleets.values import MOST_VEHICLES
from simroute.study.sections import at
from simroute.traffic.calendar import DAY, DAYS

_MISSING = "it is missing. Give a number for each station, or a total."


def crewed_by(fleet: FleetSection) -> list[tuple[str, FleetSection | TypeSection]]:
    """For each type, the section that has its vehicles and roster, and that section's key."""
    typed = [(f"fleet.types[{number}]", own) for number, own in enumerate(fleet.types, start=1)]
    return [*typed] or [("fleet", fleet)]


def per_station(counts: Any, stations: Stations) -> Allocation:
    if isinstance(counts, dict):
        by_number = {number_of("station", name, stations.names): counts[name] for name in counts}
        return tuple(by_number.get(station, 0) for station in range(len(stations.names)))
    if isinstance(counts, int):
        raise InputError("give a number for each station, such as [2, 0, 1], or by name.")
    if len(counts) != len(stations.nodes):
        raise InputError(
            f"it has {len(counts)} numbers, and there are {len(stations.nodes)} stations. "
            "Give one for each, in their order."
        )
    return tuple(counts)


def round_the_clock(fleet: FleetSection, unit_type: int, inputs: Inputs) -> Allocation | int | None:
    """A type's vehicles by station, or their total. A roster takes the place of the table's."""
    key, own = crewed_by(fleet)[unit_type]
    if own.vehicles is not None:
        with at(inputs.path, f"{key}.vehicles"):
            is_total = isinstance(own.vehicles, int)
            return own.vehicles if is_total else per_station(own.vehicles, inputs.stations)
    columns = [own.name] if isinstance(own, TypeSection) else []
    with at(inputs.path, "fleet.stations"):
        return (
            None
            if own.roster
            else inputs.tables.vehicles(*columns, *["vehicles"] * (not unit_type))
        )


def on_shifts(
    shifts: Sequence[ShiftSection], stations: Stations, types: Sequence[str], path: Path, key: str
) -> list[Posting]:
    postings = []
    for number, own in enumerate(shifts, start=1):
        days = tuple(sorted({DAYS.index(day) for day in own.days}))
        shift = Shift(own.start % DAY, own.length, days)
        with at(path, f"{key}[{number}].type"):
            unit_type = 0 if own.type is None else number_of("type", own.type, types)
        with at(path, f"{key}[{number}].vehicles"):
            for station, count in enumerate(per_station(own.vehicles, stations)):
                postings += [Posting(station, shift, unit_type)] * count
    return postings


def spread_out(
    on_duty: Sequence[int],
    unit_type: int,
    beside: Sequence[int],
    inputs: Inputs,
    stations: Stations,
) -> list[Posting]:
    """`beside` has the station of each vehicle of the type that has one already."""
    (nodes, shares), room = typical_places(inputs.places), stations.capacities
    drives = least_means(inputs.network, stations.nodes, nodes)
    turns = stations_in_turn(drives, shares, np.bincount(beside, minlength=len(room)), room)
    if len(chosen := list(islice(turns, max(on_duty)))) < max(on_duty):
        raise InputError(
            f"the stations' capacity leaves room for {len(chosen)} of these {max(on_duty)} "
            "vehicles. Raise it in their table, or give fewer."
        )
    return rostered(on_duty, chosen, unit_type)


def crewing_of(fleet: FleetSection, inputs: Inputs) -> Crewing:
    """A total of the first type has no stations yet, as it takes a service to spread it."""
    names, stations = [own.name for own in fleet.types], inputs.stations
    shifts = on_shifts(fleet.shifts, stations, names, inputs.path, "fleet.shifts")
    standing, rosters = list[list[int]](), list[list[Posting]]()
    for unit_type, (key, own) in enumerate(crewed_by(fleet)):
        given = round_the_clock(fleet, unit_type, inputs)
        beside = [each.station for each in shifts if each.unit_type == unit_type]
        standing.append(stations_in(given) if isinstance(given, tuple) else [])
        with at(inputs.path, f"{key}.vehicles"):
            if unit_type and given is None and not (own.roster or beside):
                raise InputError(_MISSING)
            if unit_type and isinstance(given, int):
                others = [max(given - len(beside), 0)]
                spread = spread_out(others, unit_type, beside, inputs, stations)
                standing[-1] = [each.station for each in spread]
        with at(inputs.path, f"{key}.roster"):
            beside += standing[-1]
            rosters.append(
                spread_out(own.roster, unit_type, beside, inputs, stations) if own.roster else []
            )
    return Crewing(shifts, standing, rosters)


def _spread(allocator: Allocator, size: int) -> Allocation:
    if size < allocator.fewest:
        raise InputError(
            f"{size} vehicles are too few. Give {allocator.fewest} or more, counting any on shifts."
        )
    if size > allocator.most:
        raise InputError(
            f"the stations' capacity is {allocator.most:.0f} vehicles, not {size}. Raise it in "
            "their table, or give fewer."
        )
    return allocator.spread(size)


def kept_deployment(fleet: FleetSection, inputs: Inputs) -> Allocation | None:
    """The one that other sizes add to and take from, if any."""
    given = round_the_clock(fleet, 0, inputs)
    return given if isinstance(given, tuple) and not fleet.spread_afresh else None


def allocations_of(keys: FleetKeys, inputs: Inputs, service: Service) -> list[Allocation]:
    """The first type's round-the-clock vehicles: as they are given, and for each further size."""
    fleet, allocations = keys.fleet, []
    given = round_the_clock(fleet, 0, inputs)
    on_shifts = sum(not posting.unit_type for posting in service.rostered)
    with at(inputs.path, f"{crewed_by(fleet)[0][0]}.vehicles"):
        if isinstance(given, int):
            allocations.append(_spread(Allocator(service), given))
        elif given is not None:
            allocations.append(given)
        elif crewed_by(fleet)[0][1].roster or not (fleet.sizes or keys.sizing):
            if not on_shifts:
                raise InputError(_MISSING)
            allocations.append((0,) * len(service.stations.nodes))
        if allocations and not 0 < sum(allocations[0]) + len(service.rostered) <= MOST_VEHICLES:
            raise InputError(f"give from 1 to {MOST_VEHICLES:,} vehicles in all.")
    taken = [sum(own) + on_shifts for own in allocations if not fleet.spread_afresh]
    if sizes := [size for size in dict.fromkeys(fleet.sizes) if size not in taken]:
        with at(inputs.path, "fleet.sizes"):
            allocator = Allocator(service, kept_deployment(fleet, inputs))
            allocations += [_spread(allocator, size) for size in sizes]
    return list(dict.fromkeys(allocations))

"""From a scenario's keys on posts, moves and breaks to a service's arrangements."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from simroute.errors import InputError
from simroute.fleet.clock import Shift
from simroute.fleet.roads import metres_of
from simroute.fleet.standby import HOME, MealBreak, MoveLimits, Standby
from simroute.io.tables.headers import column_name
from simroute.io.tables.table import Table
from simroute.study.fleets.deployment import crewed_by
from simroute.study.fleets.inputs import Inputs
from simroute.study.fleets.priorities import number_of
from simroute.study.fleets.sections import FleetKeys, FleetSection
from simroute.study.fleets.standby_sections import BreakSection, MoveLimitsSection
from simroute.study.fleets.values import MOST_VEHICLES
from simroute.study.sections import at
from simroute.traffic.calendar import DAY

_NUMBERS, _SITES = ("free", "available", "vehicles"), ("site", "station", "post", "name")


def _limits(own: MoveLimitsSection, inputs: Inputs) -> MoveLimits:
    if own.km is not None and metres_of(inputs.network) is None:
        raise InputError(
            "km needs distances, and the network has none. Give its edges a length_m column or "
            "its nodes coordinates, or limit driving instead."
        )
    given = own.moves, own.km and 1000 * own.km, own.driving
    return MoveLimits(*(math.inf if most is None else most for most in given))


def _break(own: BreakSection, priorities: Sequence[str], longest_shift: float) -> MealBreak:
    named = own.interrupted_by if isinstance(own.interrupted_by, list) else [own.interrupted_by]
    ranks = {number_of("priority", str(name), priorities) for name in named}
    for rank in set(range(len(ranks))) - ranks:
        raise InputError(
            f"interrupted_by lacks {priorities[rank]!r}, which is more urgent than one that it "
            "has. Add it."
        )
    window: Shift | tuple[float, float] = own.after or 0.0, own.before or 0.0
    if own.earliest is not None and own.latest is not None:
        window = Shift(own.earliest % DAY, (own.latest - own.earliest) % DAY, tuple(range(7)))
    elif window[0] >= longest_shift:
        raise InputError("after is as long as a shift, so it would never be due. Shorten it.")
    return MealBreak(own.duration, window, len(ranks), own.at_once or math.inf)


def _rows_in(table: Table, sites: Sequence[str]) -> list[list[str]]:
    """A line for each site to man, or a line for each number with a column for each site."""
    if (numbers := table.first_of(*_NUMBERS)) is None:
        raise table.missing("free", hint="It holds the number of free vehicles.")
    rows, free = defaultdict[float, list[str]](list), table.amounts(numbers).tolist()
    if column := table.first_of(*_SITES):
        for line, name in enumerate(table.columns[column].to_pylist()):
            try:
                rows[free[line]].append(sites[number_of("site", name, sites)])
            except InputError as error:
                raise table.error(line, str(error)) from None
    for header in () if column else (own for own in table.columns if own != numbers):
        site = sites[number_of("site", header, list(map(column_name, sites)))]
        for line, count in enumerate(table.amounts(header, required=False).tolist()):
            if count % 1 > 0 or count > MOST_VEHICLES:
                raise table.error(line, f"{header} is not a number of vehicles. Give a whole one.")
            rows[free[line]] += [site] * int(count if count > 0 else 0)
    for line, number in enumerate(free):
        if len(rows[number]) != number:
            raise table.error(
                line,
                f"{len(rows[number])} sites are listed for {number:g} free vehicles. List one "
                "for each, and a site twice to put two there.",
            )
    return [row for row in rows.values() if row]


def compliance_table(
    given: str | list[list[str | int]], inputs: Inputs, further_sites: Sequence[str] = ()
) -> list[list[str]]:
    kinds = [own for own in (inputs.stations, inputs.posts) if own]
    sites = [*(name for own in kinds for name in own.names), *further_sites]
    if isinstance(given, str):
        return _rows_in(inputs.tables.plain(given, (*_NUMBERS, *_SITES)), sites)
    for number, rows in Counter(map(len, given)).items():
        if rows > 1:
            raise InputError(f"{rows} rows are for {number} free vehicles. Keep one of them.")
    return [[sites[number_of("site", str(name), sites)] for name in row] for row in given]


def standby_of(keys: FleetKeys, inputs: Inputs) -> Standby:
    fleet, priorities = keys.fleet, [own.name for own in keys.calls.priorities]
    lengths = [own.length for own in fleet.shifts]
    lengths += [DAY for _, own in crewed_by(fleet) if own.roster]
    longest_shift = max([fleet.shift_length, *lengths])
    with at(inputs.path, "fleet.move_limits"):
        limits = _limits(fleet.move_limits, inputs)
    breaks, tables = [], {}
    for number, terms in enumerate(fleet.breaks, start=1):
        with at(inputs.path, f"fleet.breaks[{number}]"):
            breaks.append(_break(terms, priorities, longest_shift))
    for unit_type, (key, own) in enumerate(crewed_by(fleet)):
        if own.compliance_table is not None:
            with at(inputs.path, f"{key}.compliance_table"):
                tables[unit_type] = compliance_table(own.compliance_table, inputs)
    return Standby(fleet.post_turnout, limits, fleet.shift_length, tuple(breaks), tables)


def unused_keys(fleet: FleetSection) -> Iterator[str]:
    given = fleet.model_fields_set.union(*(own.model_fields_set for own in fleet.types))
    unused = sorted(given & {"posts", "move_limits", "compliance_table"})
    if unused and fleet.redeploy == [HOME]:
        yield (
            f"Every vehicle returns to its own station, which makes no use of {' or '.join(unused)}"
            '. Name a rule under [fleet], such as redeploy = "compliance-table".'
        )

"""From a scenario's keys to its priorities and types of unit, and how each handles each."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from simroute.errors import InputError, unknown
from simroute.fleet.model import ANY, STEPS, Handling, Log, Poisson, Priority, Response, UnitType
from simroute.fleet.trip_spread import TripSpread
from simroute.network.names import plain_name
from simroute.study.fleets.sections import CallsSection, PrioritySection, StepsSection, TypeSection
from simroute.study.values import law_of
from simroute.traffic.calendar import whole_week


def number_of(kind: str, name: str, names: Sequence[str]) -> int:
    """Of the name as it is written, or else in any case and spelling."""
    if name in names:
        return names.index(name)
    folded = [plain_name(own).casefold() for own in names]
    plain = plain_name(name).strip().casefold()
    # A report calls the station 14 "Station 14".
    for wanted in (plain, plain.removeprefix(f"{kind} ")):
        if wanted in folded:
            return folded.index(wanted)
    if not names:
        raise InputError(f"there is no {kind} {name!r}, as [fleet] lists none. Add it there.")
    hint = " They are numbered unless their table gives each a name of its own."
    raise InputError(unknown(kind, name, names) + hint * (names[0] == f"{kind} 1"))


def _handling(*sections: StepsSection | None) -> Handling:
    """Each key comes from the first section that sets it."""

    def value(key: str) -> Any:
        setting = (own for own in sections if own and key in own.model_fields_set)
        return getattr(next(setting, sections[-1]), key)

    spread, factors, after = map(value, ("trip_spread", "turnout_factors", "cancelled_after"))
    return Handling(
        value("speed"),
        value("transport"),
        {step: law_of(value(step)) for step in STEPS},
        value("fixed_time"),
        spread
        and TripSpread(spread.at_1min, spread.at_10min, spread.degrees_of_freedom or math.inf),
        value("transport_speed"),
        factors and whole_week(factors),
        value("cancelled"),
        law_of(after) if after else None,
    )


def _whole(shares: Sequence[float], of_what: str) -> list[float]:
    if abs(sum(shares) - 1) > 1e-3 * len(shares):
        raise InputError(f"the shares{of_what} add up to {sum(shares):g}. Make them add up to 1.")
    return [share / sum(shares) for share in shares]


def _shares(calls: CallsSection, demand: Poisson | Log) -> list[float]:
    """A log's own, unless it has calls without a priority and the scenario has shares for them."""
    shares = [priority.share for priority in calls.priorities]
    given = [share for share in shares if share is not None]
    if shares == [None]:
        return [1.0]
    if isinstance(demand, Log) and (ranks := demand.known.get("priority")) is not None:
        if demand.of_call is not None:
            ranks = ranks[np.unique(demand.of_call, return_index=True)[1]]
        logged = ranks[~np.isnan(ranks)].astype(int)
        if len(logged) == len(ranks) or (len(logged) and not given):
            given = (np.bincount(logged, minlength=len(shares)) / len(logged)).tolist()
    if len(given) < len(shares):
        raise InputError("give each priority its share of the calls, such as share = 0.4.")
    return _whole(given, "")


def _needs(priority: PrioritySection, type_names: Sequence[str]) -> list[Response]:
    def types(units: int | dict[str, int]) -> list[int]:
        if isinstance(units, int):
            return [ANY] * units
        return [number_of("type", name, type_names) for name in units for _ in range(units[name])]

    if not priority.needs:
        return []
    shares = _whole([own.share for own in priority.needs], f" of what {priority.name} needs")
    return list(map(Response, (types(own.units) for own in priority.needs), shares))


def priorities_of(
    calls: CallsSection, types: Sequence[TypeSection], demand: Poisson | Log
) -> list[Priority]:
    names, priorities = [own.name for own in types], []
    for own, share in zip(calls.priorities, _shares(calls, demand), strict=True):
        special = {number_of("type", name, names): keys for name, keys in own.types.items()}
        by_type = [_handling(special.get(at), kind, own, calls) for at, kind in enumerate(types)]
        # With one type, a request for any type is a request for that one.
        handling = by_type[0] if len(types) == 1 else _handling(own, calls)
        needs = _needs(own, names)
        priorities.append(
            Priority(own.name, share, own.target, handling, by_type, needs, own.full_target)
        )
    return priorities


def types_of(types: Sequence[TypeSection], calls: CallsSection) -> list[UnitType]:
    names = [own.name for own in calls.priorities]
    found = [
        UnitType(
            own.name,
            [number_of("priority", name, names) for name in own.answers or names],
            own.transports,
        )
        for own in types
    ]
    for rank, priority in enumerate(calls.priorities if types else ()):
        if not (priority.needs or any(rank in own.answers for own in found)):
            raise InputError(f"no type answers {priority.name!r}. Add it to the answers of one.")
    return found

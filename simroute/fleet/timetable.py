"""Which traffic holds at each hour of the week."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from simroute import laws
from simroute.errors import InputError
from simroute.fleet.clock import DAYS, HOURS_PER_WEEK, whole_week
from simroute.network import Independent, Network, Observed, Traffic

_HOURLY_NAME = re.compile(r"t_(?:([a-z]+)_?)?(\d\d?)")
_FULL_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAYS_NAMED: dict[str | None, Sequence[int]] = {
    **dict.fromkeys((None, "h", "hour", "all"), range(7)),
    **dict.fromkeys(("week", "weekday"), range(5)),
    "weekend": (5, 6),
    **{name: (day,) for names in (DAYS, _FULL_DAYS) for day, name in enumerate(names)},
}


class Period(NamedTuple):
    world: Traffic
    belief: Traffic


@dataclass(frozen=True)
class Timetable:
    """At hour `h` of the week, times are `factors[h]` times those of ``periods[period_at[h]]``."""

    network: Network
    periods: Sequence[Period]
    period_at: Sequence[int]
    factors: Sequence[float]
    description: str

    def independent(self) -> "Timetable":
        periods = [Period(*(traffic.independent() for traffic in pair)) for pair in self.periods]
        network = self.network.with_traffic(self.network.traffic.independent())
        return replace(self, network=network, periods=periods)


def by_factors(network: Network, belief: Traffic, factors: Sequence[float]) -> Timetable:
    description = "the same at all hours"
    if len(set(factors)) > 1 or factors[0] != 1:
        description = f"times {min(factors):g} to {max(factors):g}, by the hour"
    period, hourly = Period(network.traffic, belief), whole_week(factors).tolist()
    return Timetable(network, [period], [0] * HOURS_PER_WEEK, hourly, description)


def names_by_hour(traffic: Traffic) -> list[tuple[str, ...]]:
    """For each hour of the week, the observations that are named after it."""
    names: list[tuple[str, ...]] = [()] * HOURS_PER_WEEK
    for name in traffic.names if isinstance(traffic, Observed) else ():
        match = _HOURLY_NAME.fullmatch(name)
        if match and int(match[2]) < 24:
            for day in _DAYS_NAMED.get(match[1], ()):
                names[24 * day + int(match[2])] += (name,)
    return names


def _during(traffic: Traffic, names: tuple[str, ...], spread: float) -> Traffic:
    if not names or not isinstance(traffic, Observed):
        return traffic
    chosen = traffic.select(*names)
    if spread:
        return Independent(laws.gamma(chosen.laws.mean, spread * chosen.laws.mean))
    return chosen.independent() if len(names) == 1 else chosen


def by_observations(network: Network, belief: Traffic, spread: float) -> Timetable:
    """Each hour has the times observed at it, as the means of gamma times if there is a `spread`.

    A belief without observations of an hour stays as it is then.
    """
    world = network.traffic
    in_world = names_by_hour(world)
    if not all(in_world):
        day, hour = divmod(in_world.index(()), 24)
        raise InputError(
            f"the network has no observation for {_FULL_DAYS[day].title()} at {hour:02}:00. Name "
            f"its columns by the hour, such as t_{hour:02}, t_week_{hour:02} or t_sat_{hour:02}; "
            'for a long table of observations, set fit = "hourly" under [network].'
        )
    hours = list(zip(in_world, names_by_hour(belief), strict=True))
    distinct, periods = list(dict.fromkeys(hours)), []
    for own, believed in distinct:
        traffic = _during(world, own, spread)
        periods.append(
            Period(traffic, traffic if belief is world else _during(belief, believed, spread))
        )
    description = "as observed at each hour"
    description += f", with an assumed sd of {spread:g} × the mean" if spread else ", exactly"
    period_at = [distinct.index(hour) for hour in hours]
    return Timetable(network, periods, period_at, [1.0] * HOURS_PER_WEEK, description)

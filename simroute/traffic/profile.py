"""Traffic by the hour of the week: a profile, and a belief that follows one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from simroute import laws
from simroute.compiled import Floats, frozen
from simroute.errors import InputError
from simroute.traffic.calendar import DAYS, FULL_DAYS, HOURS_PER_WEEK, whole_week
from simroute.traffic.joint import Independent, Observed, Traffic, stretched, with_means

_HOURLY_NAME = re.compile(r"t_(?:([a-z]+)_?)?(\d\d?)")
_DAYS_NAMED: dict[str | None, Sequence[int]] = {
    **dict.fromkeys((None, "h", "hour", "all"), range(7)),
    **dict.fromkeys(("week", "weekday"), range(5)),
    "weekend": (5, 6),
    **{name: (day,) for names in (DAYS, FULL_DAYS) for day, name in enumerate(names)},
}


class Profile(NamedTuple):
    """At hour ``h`` of the week, edge ``e`` has the pace ``factors[h] × levels[period_at[h], e]``.

    `levels` is empty if all edges have the same pace.
    """

    factors: tuple[float, ...] = (1.0,) * HOURS_PER_WEEK
    period_at: tuple[int, ...] = (0,) * HOURS_PER_WEEK
    levels: Floats = frozen(np.empty((0, 0)))

    @property
    def is_flat(self) -> bool:
        return not len(self.levels) and set(self.factors) == {1}

    @property
    def changes(self) -> bool:
        return len(set(zip(self.factors, self.period_at, strict=True))) > 1

    def paces(self, hour: int) -> Floats | float:
        return self.factors[hour] * (self.levels[self.period_at[hour]] if len(self.levels) else 1)

    def same_as(self, other: "Profile") -> bool:
        return self[:2] == other[:2] and np.array_equal(self.levels, other.levels)

    def times(self, factors: Sequence[float]) -> "Profile":
        return self._replace(factors=tuple(whole_week(factors).tolist()))


FLAT = Profile()


class HourlyMeans(Observed):
    """Fitted to observations. `spread` is each edge's sd within an hour, over that hour's mean."""

    def __init__(self, times: Floats, names: Sequence[str], spread: Floats) -> None:
        super().__init__(times, names)
        self.spread = spread


@dataclass(frozen=True)
class Forecast:
    """What is believed at each hour: `traffic` at the pace of `profile`.

    `unobserved` holds in place of that in one period, for the hours that have no observation.
    `label` says what it was fitted to, if the world is a recording.
    """

    traffic: Traffic
    profile: Profile = FLAT
    unobserved: tuple[int, Traffic] | None = None
    label: str = ""

    def __str__(self) -> str:
        return self.label or f"{self.traffic}{', by the hour' * bool(len(self.profile.levels))}"

    def during(self, period: int, stretch: float) -> Traffic:
        """The belief in one period, with all times multiplied by `stretch`."""
        traffic = self.traffic
        if self.unobserved and self.unobserved[0] == period:
            traffic = self.unobserved[1]
        elif len(self.profile.levels):
            traffic = with_means(traffic, traffic.laws.mean * self.profile.levels[period])
        return stretched(traffic, stretch)

    def times(self, factors: Sequence[float]) -> "Forecast":
        return replace(self, profile=self.profile.times(factors))

    def independent(self) -> "Forecast":
        unobserved = self.unobserved and (self.unobserved[0], self.unobserved[1].independent())
        return replace(self, traffic=self.traffic.independent(), unobserved=unobserved)


def names_by_hour(traffic: Traffic) -> list[tuple[str, ...]]:
    """For each hour of the week, the observations that are named after it."""
    names: list[tuple[str, ...]] = [()] * HOURS_PER_WEEK
    for name in traffic.names if isinstance(traffic, Observed) else ():
        match = _HOURLY_NAME.fullmatch(name)
        if match and int(match[2]) < 24:
            for day in _DAYS_NAMED.get(match[1], ()):
                names[24 * day + int(match[2])] += (name,)
    return names


def require_every_hour(traffic: Traffic) -> None:
    if not all(names := names_by_hour(traffic)):
        day, hour = divmod(names.index(()), 24)
        raise InputError(
            f"the network has no observation for {FULL_DAYS[day].title()} at {hour:02}:00. Name "
            f"its columns by the hour, such as t_{hour:02}, t_week_{hour:02} or t_sat_{hour:02}; "
            'for a long table of observations, set fit = "hourly" under [network].'
        )


def by_observations(traffic: Traffic, spread: float | Floats) -> Forecast:
    """Each hour has the mean of its observations, and a gamma around that if there is a `spread`.

    Traffic without observations of an hour stays as it is then.
    """
    hours = names_by_hour(traffic)
    if not isinstance(traffic, Observed) or not any(hours):
        return Forecast(traffic)
    periods, mean = list(dict.fromkeys(hours)), traffic.laws.mean
    means = np.array([traffic.select(*own).laws.mean if own else mean for own in periods])
    levels = frozen(np.divide(means, mean, out=np.ones_like(means), where=mean > 0))
    profile = Profile(period_at=tuple(map(periods.index, hours)), levels=levels)
    unobserved = (periods.index(()), traffic) if () in periods else None
    return Forecast(Independent(laws.gamma(mean, spread * mean)), profile, unobserved)

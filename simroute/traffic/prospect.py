"""The hours that lie ahead of one departure, under a profile."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from simroute.compiled import Floats, Ints, Monomorphic, kernel
from simroute.traffic.calendar import WEEK, Calendar
from simroute.traffic.conditions import Conditions
from simroute.traffic.joint import Traffic
from simroute.traffic.paces import Paces, crossing, hour_at
from simroute.traffic.profile import Forecast

_hour_at = Monomorphic(hour_at)


def hour_of(paces: Paces, now: float) -> int:
    return _hour_at(paces, float(now))[0]


class MeanTimes(NamedTuple):
    """Search weights: mean times, times `stretch`, for a vehicle that leaves at `start`."""

    paces: Paces
    mean: Floats
    stretch: float
    start: float

    def weigh_at(self, edge: int, cost: float) -> float:
        return crossing(self.paces, edge, self.start + cost, self.stretch * self.mean[edge])


@kernel
def _time_along(times: MeanTimes, route: Ints) -> float:
    total = 0.0
    for edge in route:
        total += crossing(times.paces, edge, times.start + total, times.stretch * times.mean[edge])
    return total


_along = Monomorphic(_time_along)


class Spell(NamedTuple):
    """From `begins` seconds after departure, traffic is as at this hour of the week."""

    begins: float
    hour: int
    period: int
    factor: float
    #: How long the vehicle would have driven by then, at the factor of its departure.
    steady: float


class Prospect:
    """`paces` are those of the forecast's profile, and the vehicle leaves at `start` by them.

    All its times are multiplied by `stretch`.
    """

    def __init__(self, forecast: Forecast, paces: Paces, start: float, stretch: float) -> None:
        self.forecast, self.paces = forecast, paces
        self.start, self.stretch = float(start), float(stretch)
        self._spells: list[Spell] = []
        self._begins: list[float] = []
        self._known_until = -math.inf

    def spells(self, seconds: float) -> list[Spell]:
        """Those that begin within so many seconds."""
        if seconds > self._known_until:
            self._known_until = max(2 * seconds, 1.0)
            self._spells = list(self._spells_until(min(self._known_until, 53 * WEEK)))
            self._begins = [spell.begins for spell in self._spells]
        return self._spells[: max(bisect_right(self._begins, seconds), 1)]

    def _spells_until(self, seconds: float) -> Iterator[Spell]:
        profile, (hour, ends) = self.forecast.profile, _hour_at(self.paces, self.start)
        yield (first := Spell(0.0, hour, profile.period_at[hour], profile.factors[hour], 0.0))
        last = first
        while (begins := ends - self.start) <= seconds:
            hour, ends = _hour_at(self.paces, ends)
            period, factor = profile.period_at[hour], profile.factors[hour]
            if (period, factor) != (last.period, last.factor):
                steady = last.steady + (begins - last.begins) * first.factor / last.factor
                yield (last := Spell(begins, hour, period, factor, steady))

    def at_departure(self) -> Traffic:
        first = self.spells(0)[0]
        return self.forecast.during(first.period, first.factor * self.stretch)

    def changes_within(self, seconds: float) -> bool:
        return len(self.spells(math.nextafter(seconds, 0))) > 1

    def is_even_within(self, seconds: float) -> bool:
        """Whether all edges slow down alike, so that only the clock's speed seems to change."""
        first, *later = self.spells(seconds)
        return all(spell.period == first.period for spell in later)

    def steady_seconds(self, elapsed: float) -> float:
        """What the same drive would have taken if the factor had stayed as it was at departure."""
        spells = self.spells(elapsed)
        first, last = spells[0], spells[-1]
        return last.steady + (elapsed - last.begins) * (first.factor / last.factor)

    def mean_times(self, elapsed: float) -> MeanTimes:
        mean = self.forecast.traffic.laws.mean
        return MeanTimes(self.paces, mean, self.stretch, self.start + elapsed)

    def mean_time(self, route: Ints, elapsed: float) -> float:
        return _along(self.mean_times(elapsed), route)


def prospect_from(forecast: Forecast, calendar: Calendar, departure: float) -> Prospect:
    return Prospect(forecast, Conditions(calendar, forecast.profile).paces(departure), 0.0, 1.0)

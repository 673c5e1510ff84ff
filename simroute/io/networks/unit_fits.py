"""The units in which lengths agree with a map, and times with lengths and speeds.

Every test goes by medians and quartiles, so that a few odd roads decide nothing.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats
from simroute.io.networks.free_flow import KMH
from simroute.io.tables.table import Unit

#: The km/h that no road vehicle keeps under or exceeds, and those that a whole network has.
POSSIBLE_KMH, USUAL_KMH = (1, 250), (15, 160)
WALKING_KMH = 4
#: A typical edge is this long and takes this long, in any reading that is to replace another.
USUAL_METRES, _USUAL_SECONDS = (15, 200_000), (2.5, 20_000)
#: A road's length over that of its line on the map.
_WINDING = (0.8, 1.5)
#: With fewer roads than this, a fit may be chance, and the lengths may well be made up.
MANY_ROADS = 10


class Measure(NamedTuple):
    """A column's numbers, NaN unless above 0; the unit said or assumed; and those it may have."""

    column: str
    values: Floats
    unit: Unit | None
    choices: Sequence[Unit]

    def settled(self, unit: Unit) -> "Measure":
        return self._replace(unit=unit, choices=(unit,))


class Reading(NamedTuple):
    """A unit for each measure, and the median time over length over speed that results."""

    length: Unit
    speed: Unit | None
    time: Unit
    ratio: float


def quantile(values: Floats, share: float = 0.5) -> float:
    """Of the values that are known; NaN if none is."""
    known = values[np.isfinite(values)]
    return float(np.quantile(known, share, method="lower")) if len(known) else np.nan


def within(value: float, bounds: tuple[float, float]) -> bool:
    return bounds[0] <= value <= bounds[1]


class LengthFit:
    """How the lengths compare with the metres `drawn` on the map."""

    def __init__(self, length: Measure, drawn: Floats) -> None:
        ratios = length.values / np.where(drawn > 0, drawn, np.nan)
        self._length, self._lower_quartile = length, quantile(ratios, 0.25)
        self._many = len(np.unique(drawn[np.isfinite(ratios)].round())) >= MANY_ROADS
        self.median = quantile(ratios)

    def fits(self, unit: Unit) -> bool:
        return within(self.median * unit.size, _WINDING)

    def fits_closely(self, unit: Unit) -> bool:
        """No road is shorter than its line, and the straighter ones are hardly longer."""
        if self._many:
            return self.fits(unit) and within(self._lower_quartile * unit.size, (0.95, 1.25))
        return all(
            within(ratio * unit.size, (0.97, 1.05)) for ratio in (self._lower_quartile, self.median)
        )

    def fits_loosely(self, unit: Unit) -> bool:
        factor = 3 if self._many else 5
        return within(self.median * unit.size, (1 / factor, factor))

    def units(self) -> list[Unit]:
        """The units that fit. One that was said or assumed yields only to good evidence."""
        own, choices = self._length.unit, self._length.choices
        if own and self.fits_closely(own):
            return [own]
        if close := list(filter(self.fits_closely, choices)):
            return close
        return [own] if own and self.fits_loosely(own) else list(filter(self.fits, choices))


def readings(length: Measure, speed: Measure | None, time: Measure) -> list[Reading]:
    """The units in which these are ordinary roads, whose times agree with their speeds."""
    paces = length.values / time.values
    slow, quick = quantile(paces, 0.25), quantile(paces, 0.75)
    typical_length, typical_time = quantile(length.values), quantile(time.values)
    pairs = [
        (metres, seconds)
        for metres, seconds in product(length.choices, time.choices)
        if (len(length.choices) == 1 or within(typical_length * metres.size, USUAL_METRES))
        and within(typical_time * seconds.size, _USUAL_SECONDS)
    ]
    if speed is None:
        return [
            Reading(metres, None, seconds, 1)
            for metres, seconds in pairs
            if all(within(p * metres.size / seconds.size / KMH, USUAL_KMH) for p in (slow, quick))
        ]
    ratios = speed.values / paces
    if quantile(ratios, 0.75) > 4 * quantile(ratios, 0.25):
        return []  # The times are not length over speed in any unit.
    typical_speed, ratio = quantile(speed.values), quantile(ratios)
    found = (
        Reading(metres, unit, seconds, ratio * seconds.size * unit.size / metres.size)
        for (metres, seconds), unit in product(pairs, speed.choices)
        if len(speed.choices) == 1 or within(typical_speed * unit.size / KMH, USUAL_KMH)
    )
    # Junctions and traffic add to a time, but far less than the factor of 60 between its units.
    return [reading for reading in found if within(reading.ratio, (0.5, 3))]

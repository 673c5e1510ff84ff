"""Incidents: random ones as a pure function of (key, number, time), and listed ones.

Time is cut into blocks that each have a random stream, so any span can be drawn by itself.
Looking back by the longest duration finds those under way, which makes the process stationary.
"""

import math
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints, as_rows, frozen, kernel_allocating
from simroute.laws import Laws, constant
from simroute.laws.sampling import sample, substream, unit
from simroute.laws.table import arrays, concatenate
from simroute.traffic.calendar import HOUR, Calendar, Moment
from simroute.traffic.paces import END, INCIDENT_COLUMNS, START

#: Durations are cut off where a longer one is this unlikely.
_NEVER = 1e-6
_INCIDENTS_PER_BLOCK = 4
_DURATION, _SLOWDOWN = 0, 1


class RandomIncidents(NamedTuple):
    """One that begins on edge ``e`` is felt on ``felt_on[first_felt[e]:first_felt[e + 1]]``."""

    per_second: float
    longest: float
    closes: bool
    #: The laws of the duration and of the slowdown.
    first: Ints
    parts: Floats
    #: The running sum of the edges' shares of the incidents.
    cumulative: Floats
    first_felt: Ints

    @classmethod
    def of(
        cls,
        per_hour: float,
        duration: Laws,
        slowdown: Laws | None,
        weights: Floats,
        first_felt: Ints,
    ) -> "RandomIncidents":
        """Without a `slowdown`, they close the road."""
        first, parts = arrays(concatenate([duration, slowdown or constant(1)]))
        longest, running = (
            duration.quantile(1 - _NEVER).item(),
            np.cumsum(weights, dtype=np.float64),
        )
        shares = frozen(running / running[-1])
        return cls(per_hour / HOUR, longest, slowdown is None, first, parts, shares, first_felt)


class ListedIncident(NamedTuple):
    """It is felt on ``felt_on[first:last]``. If `start` repeats, so does the incident."""

    start: Moment
    duration: float
    slowdown: float
    first: int
    last: int


def listed_between(
    listed: tuple[ListedIncident, ...], calendar: Calendar, start: float, end: float
) -> Floats:
    """Rows for at least those that are under way between two instants."""
    rows, (opening, closing) = [], map(calendar.wall, (start, end))
    for (wall, repeats), duration, *effect in listed:
        turns = range(1)
        if repeats:
            first_turn = math.floor((opening - duration - wall) / repeats)
            turns = range(first_turn, math.ceil((closing - wall) / repeats) + 1)
        for began in (wall + turn * repeats for turn in turns):
            rows.append([calendar.instant(began), calendar.instant(began + duration), *effect])
    return np.array(rows, np.float64).reshape(-1, INCIDENT_COLUMNS)


@kernel_allocating
def incidents_between(
    random: RandomIncidents,
    key: int,
    number: int,
    listed: Floats,
    zero: float,
    start: float,
    end: float,
) -> Floats:
    """Rows for those under way from `start` to `end`. All times count from the instant `zero`."""
    found = [
        (own[START] - zero, own[END] - zero, own[2], own[3], own[4])
        for own in listed
        if own[START] - zero <= end and own[END] - zero > start
    ]
    if random.per_second > 0:
        length, blocks = _INCIDENTS_PER_BLOCK / random.per_second, substream(np.uint64(key), number)
        earliest = math.floor((zero + start - random.longest) / length)
        for block in range(earliest, math.floor((zero + end) / length) + 1):
            stream, into, count = substream(blocks, block), 0.0, 0
            while True:
                own, count = substream(stream, count), count + 1
                into -= math.log(unit(own, 0)) / random.per_second
                began = (block * length - zero) + into
                if into >= length or began > end:
                    break
                lasts = sample(random.first, random.parts, _DURATION, substream(own, 1))
                ended = began + min(lasts, random.longest)
                if ended > start:
                    slowdown = sample(random.first, random.parts, _SLOWDOWN, substream(own, 2))
                    slowdown = math.inf if random.closes else max(slowdown, 1.0)
                    edge = np.searchsorted(random.cumulative, unit(own, 3))
                    first, last = random.first_felt[edge], random.first_felt[edge + 1]
                    found.append((began, ended, slowdown, float(first), float(last)))
    return as_rows(found, INCIDENT_COLUMNS)

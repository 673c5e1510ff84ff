"""How long an edge takes when its pace changes under way.

A vehicle that has drawn the time W leaves the edge when ∫ dτ / pace reaches W. So entering later
never means leaving earlier, and on a closed road, whose pace is infinite, the vehicle waits.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simroute.compiled import Floats, Ints, as_rows, kernel, kernel_allocating
from simroute.traffic.calendar import FIRST_MONDAY, HOUR, HOURS_PER_WEEK, WEEK

#: The columns of an incident. It is felt on the edges ``felt_on[FIRST:LAST]``, in rising order.
START, END, SLOWDOWN, FIRST, LAST = range(5)
INCIDENT_COLUMNS = 5


class Paces(NamedTuple):
    """Conditions as compiled code sees them. A source that is not used has empty arrays.

    Times are seconds after the instant `zero`. The incidents are complete up to `until`.
    """

    #: Rows of the instant from which the wall clock is so far ahead, and that lead.
    clocks: Floats
    #: For each hour of the week, its factor and its row of `levels`, which has a column per edge.
    hours: Floats
    levels: Floats
    #: Edge ``e`` has the rows ``first_reading[e]:first_reading[e + 1]`` of an instant and a pace.
    first_reading: Ints
    readings: Floats
    felt_on: NDArray[np.int32]
    incidents: Floats
    zero: float
    until: float


@kernel
def hour_at(paces: Paces, now: float) -> tuple[int, float]:
    """The hour of the week, and when it ends."""
    clocks, row = paces.clocks, 0
    while row + 1 < len(clocks) and clocks[row + 1, 0] - paces.zero <= now:
        row += 1
    shift = (paces.zero + clocks[row, 1] - FIRST_MONDAY) % WEEK
    hour = math.floor((now + shift) / HOUR)
    until = (hour + 1) * HOUR - shift
    if until <= now:  # by rounding
        hour, until = hour + 1, until + HOUR
    if row + 1 < len(clocks):
        until = min(until, clocks[row + 1, 0] - paces.zero)
    return hour % HOURS_PER_WEEK, until


@kernel
def _usual_pace(paces: Paces, edge: int, now: float) -> tuple[float, float]:
    """By the profile and the recording, and until when that holds."""
    pace, until = 1.0, math.inf
    if len(paces.hours):
        hour, until = hour_at(paces, now)
        pace = paces.hours[hour, 0]
        if len(paces.levels):
            pace *= paces.levels[int(paces.hours[hour, 1]), edge]
    if len(paces.first_reading):
        first, end = paces.first_reading[edge], paces.first_reading[edge + 1]
        low, high = first, end
        while low < high:
            middle = (low + high) // 2
            is_later = paces.readings[middle, 0] - paces.zero > now
            low, high = (low, middle) if is_later else (middle + 1, high)
        pace *= paces.readings[low - 1, 1] if low > first else math.nan
        if low < end:
            until = min(until, paces.readings[low, 0] - paces.zero)
    return pace, until


@kernel
def _is_felt(paces: Paces, incident: int, edge: int) -> bool:
    low, high = int(paces.incidents[incident, FIRST]), int(paces.incidents[incident, LAST]) - 1
    if not paces.felt_on[low] <= edge <= paces.felt_on[high]:
        return False
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if paces.felt_on[middle] < edge else (low, middle)
    return paces.felt_on[low] == edge


@kernel
def _slowed(pace: float, slowdown: float) -> float:
    """Even an edge that takes no time can be closed."""
    return slowdown if slowdown == math.inf else pace * slowdown


@kernel
def pace_at(paces: Paces, edge: int, now: float) -> tuple[float, float]:
    """An edge's pace, NaN where it is not recorded, and until when that holds.

    The sources multiply. Of several incidents at once, the worst counts.
    """
    (pace, until), slowdown = _usual_pace(paces, edge, now), 1.0
    for incident in range(len(paces.incidents)):
        start, end = paces.incidents[incident, START], paces.incidents[incident, END]
        if now < end and start < until and _is_felt(paces, incident, edge):
            until = min(until, start if now < start else end)
            if start <= now:
                slowdown = max(slowdown, paces.incidents[incident, SLOWDOWN])
    return _slowed(pace, slowdown), until


@kernel
def crossing(paces: Paces, edge: int, entered: float, drawn: float) -> float:
    """The seconds on an edge: infinite if they pass `until`, and NaN if they are not recorded."""
    now = entered
    while now <= paces.until:
        pace, until = pace_at(paces, edge, now)
        if math.isnan(pace):
            return pace
        if pace < math.inf:
            if drawn * pace <= until - now:
                seconds = (now - entered) + drawn * pace
                return seconds if entered + seconds <= paces.until else math.inf
            drawn = max(drawn - (until - now) / pace, 0.0)
        now = until
    return math.inf


@kernel_allocating
def usual_means(paces: Paces, mean: Floats, now: float) -> tuple[Floats, float]:
    """Every edge's mean time if no incident were under way, and until when those hold."""
    means, until = np.empty(len(mean)), math.inf
    for edge in range(len(mean)):
        pace, own = _usual_pace(paces, edge, now)
        means[edge], until = mean[edge] * pace, min(until, own)
    return means, until


@kernel_allocating
def slowed_means(paces: Paces, usual: Floats, now: float) -> tuple[Floats, float]:
    """The same under the incidents."""
    means, until = usual.copy(), paces.until
    for incident in paces.incidents:
        if now < incident[END]:
            until = min(until, incident[START] if now < incident[START] else incident[END])
        if incident[START] <= now < incident[END]:
            for edge in paces.felt_on[int(incident[FIRST]) : int(incident[LAST])]:
                means[edge] = max(means[edge], _slowed(usual[edge], incident[SLOWDOWN]))
    return means, until


@kernel
def jam_at(paces: Paces, edge: int, now: float) -> float:
    """The pace without the factor of the hour, which slows no edge more than another."""
    pace = pace_at(paces, edge, now)[0]
    return pace / paces.hours[hour_at(paces, now)[0], 0] if len(paces.hours) else pace


@kernel_allocating
def slow_spells(paces: Paces, edge_count: int, start: float, end: float, slow: float) -> Floats:
    """Rows of an edge, a start, an end and `jam_at`, wherever that is `slow` or more."""
    spells = []
    for edge in range(edge_count):
        now = start
        while now < end:
            pace, until = jam_at(paces, edge, now), pace_at(paces, edge, now)[1]
            if pace >= slow:
                spells.append((float(edge), now, min(until, end), pace))
            now = until
    return as_rows(spells, 4)

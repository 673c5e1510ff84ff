"""A recording: the time that each edge took, from one reading to the next."""

from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints, frozen, offsets
from simroute.laws import gamma
from simroute.traffic.calendar import Calendar
from simroute.traffic.joint import Independent

#: A step between readings is a gap if it is this many times the usual one, or more.
_GAP = 1.5


class Gaps(NamedTuple):
    """How many were bridged and how many were too long, and the usual step in seconds."""

    bridged: int
    unbridged: int
    step: float


class Recording(NamedTuple):
    """Edge ``e`` has the rows ``first[e]:first[e + 1]`` of `readings`.

    A row is an instant, and from then on the edge's time over its `mean`; NaN if that is not known.
    `spread` is the sd of a crossing over the reading that holds.
    """

    first: Ints
    readings: Floats
    mean: Floats
    start: float
    end: float
    calendar: Calendar
    spread: float

    def __str__(self) -> str:
        return (
            f"a recording from {self.calendar.text(self.start)} to {self.calendar.text(self.end)}"
        )

    def draws(self) -> Independent:
        """What its paces multiply."""
        return Independent(gamma(self.mean, self.spread * self.mean))


def record(
    edge: Ints,
    instant: Floats,
    seconds: Floats,
    calendar: Calendar,
    longest_gap: float,
    spread: float,
) -> tuple[Recording, Gaps]:
    """From readings in order of edge and then of instant, with no two at the same of both.

    A gap is the time for which readings are missing: before an edge's first, between two, or
    after its last. A short one is bridged by the reading before it, or else by that after it.
    """
    counts = np.bincount(edge)
    first, mean = offsets(counts), np.bincount(edge, seconds) / counts
    firsts, lasts = first[:-1], first[1:] - 1
    steps = np.diff(instant)[np.diff(edge) == 0]
    step = float(np.median(steps if len(steps) else np.diff(np.unique(instant))))
    start, end = float(instant.min()), float(instant.max()) + step

    following = np.append(instant[1:], end)
    following[lasts] = end
    missing = np.concatenate([following - instant - step, instant[firsts] - start])
    is_gap = missing >= (_GAP - 1) * step
    too_long = is_gap & (missing > longest_gap)
    broken_off, begins_late = too_long[: len(edge)], too_long[len(edge) :]

    holds_until = np.where(broken_off, instant + step, following)
    ends = np.union1d(np.flatnonzero(broken_off), lasts)
    paces = np.divide(seconds, mean[edge], out=np.ones(len(edge)), where=mean[edge] > 0)
    rows = np.column_stack([instant, paces])
    rows[firsts[~begins_late], 0] = start
    unknown = np.column_stack([holds_until[ends], np.full(len(ends), np.nan)])
    readings = frozen(np.insert(rows, ends + 1, unknown, axis=0))
    first = frozen(offsets(counts + np.bincount(edge[ends], minlength=len(counts))))
    gaps = Gaps(int((is_gap & ~too_long).sum()), int(too_long.sum()), step)
    return Recording(first, readings, frozen(mean), start, end, calendar, spread), gaps

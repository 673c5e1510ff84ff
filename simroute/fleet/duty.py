"""When units were on duty, inferred from a log that shows them only when they are sent."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simroute.compiled import Floats, Ints
from simroute.fleet.clock import Clock
from simroute.fleet.rests import Silences, find_rests, spells_of_duty, times_of_week
from simroute.fleet.runs import MOMENTS, UNNAMED, Runs
from simroute.traffic.calendar import HOUR, HOURS_PER_WEEK

#: A crew that forgot to clear was not at work for days.
_LONGEST_RUN = 9 * HOUR


class _Hours(NamedTuple):
    """The window, cut at each full hour of the wall clock."""

    edges: Floats
    of_week: Ints

    @classmethod
    def of(cls, clock: Clock, window: tuple[float, float]) -> "_Hours":
        start, end = window
        phases = {(-offset - start) % HOUR for offset in clock.offsets}
        full = np.concatenate([np.arange(start + phase, end, HOUR) for phase in phases])
        edges = np.unique(np.r_[start, full, end])
        return cls(
            edges, (times_of_week(clock, (edges[1:] + edges[:-1]) / 2) // HOUR).astype(np.int64)
        )

    def shares(self, starts: Floats, ends: Floats) -> Floats:
        """How much of each hour of the week some spells in order cover."""
        lengths = ends - starts
        so_far = np.cumsum(np.column_stack([np.zeros(len(starts)), lengths]))
        covered = np.diff(np.interp(self.edges, np.column_stack([starts, ends]).ravel(), so_far))
        on, seen = (
            np.bincount(self.of_week, seconds, HOURS_PER_WEEK).reshape(7, 24)
            for seconds in (covered, np.diff(self.edges))
        )
        daily = _ratio(on.sum(axis=0), seen.sum(axis=0), on.sum() / seen.sum())
        return _ratio(on, seen, daily).ravel().clip(0, 1).round(9)


def hours_on_duty(runs: Runs, clock: Clock, window: tuple[float, float]) -> Floats:
    """The share of each hour of the week for which each named unit was on duty in the window."""
    duty = np.zeros((len(runs.unit_names), HOURS_PER_WEEK))
    moments = [getattr(runs, moment) for moment in MOMENTS]
    sent, done = np.fmin.reduce(moments), np.fmax.reduce(moments)
    rows = np.flatnonzero((runs.unit != UNNAMED) & (sent >= window[0]) & (sent < window[1]))
    if not len(rows):
        return duty
    hours = _Hours.of(clock, window)
    demand = _demand(hours, times_of_week(clock, sent[rows]))
    so_far = np.r_[0, np.cumsum(demand[hours.of_week % 24] * np.diff(hours.edges))]

    cleared = rows[runs.cleared[rows] < window[1]]
    usual = np.median(done[cleared] - sent[cleared]) if len(cleared) else HOUR / 2
    done = np.where(np.isnan(runs.cleared), np.maximum(done, sent + usual), done)
    done = np.minimum(done, np.minimum(sent + _LONGEST_RUN, window[1]))

    rows = rows[np.lexsort((sent[rows], runs.unit[rows]))]
    types: dict[int, dict[int, Silences]] = {}
    for own in np.split(rows, np.flatnonzero(np.diff(runs.unit[rows])) + 1):
        ends = np.r_[sent[own], window[1]]
        starts = np.minimum(np.r_[window[0], np.maximum.accumulate(done[own])], ends)
        kind = int(np.bincount(runs.unit_type[own] - UNNAMED).argmax())
        types.setdefault(kind, {})[int(runs.unit[own[0]])] = Silences(starts, ends)

    for units in types.values():
        peers = list(units.values())
        expected = [np.diff(np.interp(np.array(u), hours.edges, so_far), axis=0)[0] for u in peers]
        rests = find_rests(peers, expected, clock, demand)
        for number, spells in zip(units, spells_of_duty(peers, rests), strict=True):
            duty[number] = hours.shares(*spells)
    return duty


def roster_of(duty: Floats) -> list[int]:
    """The whole number on duty at each hour of the week, or of the day if the days are alike."""
    totals = duty.sum(axis=0)
    days = totals.reshape(7, 24)
    excess = totals - np.tile(np.median(days, axis=0), 7)
    by_half_day = np.abs(np.convolve(np.r_[excess, excess[:11]], np.ones(12) / 12, "valid"))
    # Each shift's ends are uncertain, so the noise grows as the root of the number on shifts.
    # It also shows in how much most days differ.
    on_shifts = duty[duty.min(axis=1) < 1].sum() / HOURS_PER_WEEK
    if by_half_day.max() <= max(0.4, 0.7 * np.sqrt(on_shifts), 7 * np.median(by_half_day)):
        totals = days.mean(axis=0)
    # The largest remainders are rounded up, which keeps the vehicle-hours.
    whole = np.floor(totals).astype(int)
    hours = max(round(totals.sum()), int(totals.any()))
    whole[np.argsort(whole - totals, kind="stable")[: hours - whole.sum()]] += 1
    return [int(count) for count in whole]


def _ratio(part: NDArray[Any], whole: NDArray[Any], otherwise: Floats | float) -> Floats:
    return np.where(whole > 0, part / np.where(whole > 0, whole, 1), otherwise)


def _demand(hours: _Hours, sent: Floats) -> Floats:
    """How busy each hour of the day is, so that a quiet night is not taken for a rest."""
    counts = np.bincount((sent // HOUR).astype(int) % 24, minlength=24)
    seen = np.bincount(hours.of_week % 24, np.diff(hours.edges), 24)
    counts, seen = (np.roll(each, 1) + each + np.roll(each, -1) for each in (counts, seen))
    # Calls never stop altogether: hours without runs are those at which nobody works.
    return np.maximum(_ratio(counts, seen, 0.0) / (counts.sum() / seen.sum()), 1 / 3)

"""Which of a unit's silences in a log are time off duty, and where its shifts start and end.

A free unit on duty is sent at random moments, so a silence too long for chance is a rest.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc, gammaln

from simroute.compiled import Flags, Floats
from simroute.fleet.clock import Clock
from simroute.traffic.calendar import DAY, HOUR, WEEK

#: Silences are time off duty if chance would give them less often than this. A hint is enough
#: for a unit whose type mostly works shifts.
_PROOF, _HINT = 1e-3, 0.2
_SHORTEST_REST, _SURE_REST, _LONGEST_SHIFT = 3 * HOUR, 9 * HOUR, 16 * HOUR
#: A unit with fewer runs cannot show its own habits, and is taken to have those of its type.
_FEW_RUNS = 12
#: The logarithm of the evidence, per run, that uneven demand alone can give.
_UNEVEN = 0.08
#: A unit's mean wait leans on its type's as if that had been seen this many times.
_BORROWED_WAITS = 8


class Silences(NamedTuple):
    """A unit's times without a run: before each of its runs, and after the last."""

    starts: Floats
    ends: Floats

    @property
    def lengths(self) -> Floats:
        return self.ends - self.starts

    @property
    def runs(self) -> Floats:
        return self.starts[1:] - self.ends[:-1]


def find_rests(
    units: list[Silences], expected: list[Floats], clock: Clock, demand: Floats
) -> list[Flags]:
    """Which silences of a type's units hold time off duty."""

    def found(bar: float) -> list[Flags]:
        return [
            _too_long(own, unit.lengths, bar) | _daily_rests(unit, clock, demand, bar)
            for unit, own in zip(units, expected, strict=True)
        ]

    counts = np.array([len(unit.runs) for unit in units])
    rests = found(_HINT)
    shifts = np.array(list(map(_works_shifts, units, rests)))
    if shifts.sum() > 2 and counts[shifts].sum() > counts.sum() / 2:
        shifts |= counts < _FEW_RUNS
    else:
        rests = found(_PROOF)
        shifts = np.array(list(map(_works_shifts, units, rests)))
    shifts |= [_stood_in(unit, float(np.median(counts))) for unit in units]
    rests = [
        own | (resting & (unit.lengths > _SURE_REST))
        for unit, own, resting in zip(units, rests, shifts, strict=True)
    ]
    # Next to true rests, a merely long wait looks like one more.
    least = min(7 * _usual_wait(units, rests)[0], _SURE_REST)
    return [own & (unit.lengths > least) for unit, own in zip(units, rests, strict=True)]


def times_of_week(clock: Clock, times: Floats) -> Floats:
    return (times + np.take(clock.offsets, np.searchsorted(clock.changes, times, "right"))) % WEEK


def _too_long(expected: Floats, lengths: Floats, bar: float) -> Flags:
    """The silences that chance explains least, given in proportion to the runs expected in them.

    Among n silences between random moments, any k leave a share of the whole that has a beta law.
    """
    # A run that starts before the last has ended was not waited for.
    long, n = np.zeros(len(expected), dtype=bool), int(np.count_nonzero(lengths))
    order = np.flatnonzero(lengths >= _SHORTEST_REST)
    # With more rests than waits, the spells would be no shifts but single bursts of runs.
    order = order[np.argsort(-expected[order], kind="stable")][: n // 2]
    if not len(order):
        return long
    k = np.arange(1, len(order) + 1)
    left = (1 - np.cumsum(expected[order]) / expected.sum()).clip(1e-9, 1 - 1e-9)
    tail = betainc(n - k, k, left)
    # Where the tail underflows, the first term of its series is as good.
    term = gammaln(n) - gammaln(n - k + 1) - gammaln(k)
    term += (n - k) * np.log(left) + (k - 1) * np.log1p(-left)
    chance = np.where(tail > 1e-200, np.log(np.maximum(tail, 1e-200)), term)
    chance += gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
    # Real calls come in bursts, and a long log would prove that mere unevenness is no chance.
    if (chance + np.minimum(_UNEVEN * max(n - _FEW_RUNS, 0), 3 * k)).min() < np.log(bar):
        long[order[: chance.argmin() + 1]] = True
    return long


def _daily_rests(unit: Silences, clock: Clock, demand: Floats, bar: float) -> Flags:
    """The silences that cover a time of day at which the unit is never sent."""
    sent = np.sort(times_of_week(clock, unit.ends[:-1]) % DAY)
    sent = np.r_[sent, sent[0] + DAY]
    so_far = np.interp(sent, np.arange(49) * HOUR, np.r_[0, np.cumsum(np.tile(demand, 2))])
    middles = ((sent[1:] + sent[:-1]) / 2)[_too_long(np.diff(so_far), np.diff(sent), bar)]
    until = (middles[:, None] - times_of_week(clock, unit.starts)) % DAY
    return np.asarray((until < unit.lengths).any(axis=0))


def _works_shifts(unit: Silences, rests: Flags) -> bool:
    spells = unit.starts[rests][1:] - unit.ends[rests][:-1]
    return len(spells) > 0 and bool(np.median(spells) < _LONGEST_SHIFT)


def _stood_in(unit: Silences, usual_runs: float) -> bool:
    """Whether it has hardly any runs for its type, or few and all within two days of many."""
    seen, window = unit.ends[-2] - unit.ends[0], unit.ends[-1] - unit.starts[0]
    return len(unit.runs) < usual_runs / (2 if seen < 2 * DAY < window / 3 else 12)


def _waits(unit: Silences, rests: Flags, free: float) -> tuple[float, float]:
    """The seconds seen waiting, and the runs that those should bring.

    A spell's last wait is seen only because a run ended it in time, so that run counts only as
    far as the spell would have ended on a run anyway.
    """
    waits = ~rests
    return unit.lengths[waits].sum(), waits[:-1].sum() - free * (waits[:-1] & rests[1:]).sum()


def _usual_wait(units: list[Silences], rests: list[Flags]) -> tuple[float, Floats]:
    """The mean wait for a run among the units that rest, and how long their runs take."""
    peers = [pair for pair in zip(units, rests, strict=True) if pair[1].any()]
    runs, wait = np.concatenate([[HOUR / 2], *(unit.runs for unit, _ in peers)]), 2 * HOUR
    for _ in range(5):
        free = wait / (wait + runs.mean())
        seconds, sent = np.sum([(2 * HOUR, 1), *(_waits(*peer, free) for peer in peers)], axis=0)
        wait = seconds / sent
    return wait, runs


def spells_of_duty(units: list[Silences], rests: list[Flags]) -> list[tuple[Floats, Floats]]:
    """When the spells of duty of a type's units start and end, with their unseen parts."""
    usual, runs = _usual_wait(units, rests)
    run, overtime = runs.mean(), (runs**2).mean() / (2 * runs.mean())
    spells = []
    for unit, own in zip(units, rests, strict=True):
        seconds, sent = _waits(unit, own, usual / (usual + run))
        wait = (seconds + _BORROWED_WAITS * usual) / (sent + _BORROWED_WAITS)
        if own.any():
            # Only part of a rest shows at either end of the window.
            own[[0, -1]] |= unit.lengths[[0, -1]] > 2.5 * wait
        # A shift starts with a wait, and ends during a wait or a run, which is then overtime.
        after = (wait * wait - run * overtime) / (wait + run)
        lone = np.where(own[:-1] & own[1:], 0.5, 1)
        starts = np.r_[unit.starts[0], (unit.ends[:-1] - wait * lone)[own[:-1]]]
        last = np.maximum(unit.starts[1:] + after * lone, unit.ends[:-1])
        ends = np.r_[last[own[1:]], unit.ends[-1]]
        bounds = np.column_stack([starts[int(own[0]) :], ends[: len(ends) - int(own[-1])]]).ravel()
        bounds = np.maximum.accumulate(bounds)
        spells.append((bounds[::2], bounds[1::2]))
    return spells

"""The part of a log that is fitted to, with its runs sorted into groups that are handled alike."""

from typing import NamedTuple

import numpy as np

from simroute.compiled import Flags, Floats, Ints
from simroute.errors import InputError
from simroute.fleet.model import ANY, Log
from simroute.fleet.runs import MOMENTS, UNNAMED, Runs
from simroute.study.fleets.inputs import Inputs
from simroute.study.fleets.sections import FleetKeys
from simroute.traffic.calendar import read_moment

#: In place of a priority, when a log does not give one.
EVERY = -1
#: A group with fewer values than this borrows those of its type, or else of all runs.
ENOUGH = 30


class Group(NamedTuple):
    rank: int
    unit_type: int


class Sample(NamedTuple):
    """`received` is by call, and the arrays after it by run. The period lasts until `end`."""

    received: Floats
    end: float
    runs: Runs
    known: dict[str, Floats]
    ranks: Ints
    types: Ints
    #: Of the week, when the call came.
    hours: Ints

    @property
    def groups(self) -> list[Group]:
        pairs = np.unique((self.ranks + 1) * 64 + self.types + 1)
        return [Group(pair // 64 - 1, pair % 64 - 1) for pair in pairs.tolist()]

    def members(self, group: Group) -> Flags:
        return (self.ranks == group.rank) & (self.types == group.unit_type)

    def pool(self, group: Group, usable: Flags) -> Flags:
        """The usable runs that stand for a group: its own, if they are enough."""
        for own in (self.members(group), self.types == group.unit_type):
            if np.count_nonzero(own & usable) >= ENOUGH:
                return own & usable
        own = usable & (self.types == group.unit_type)
        return own if own.any() else usable

    @property
    def steps_within_travel(self) -> list[str]:
        before = ("dispatch_delay", "turnout") if np.isnan(self.runs.departed).all() else ()
        return [step for step in before if step not in self.known]

    @property
    def travel(self) -> Floats:
        """If the log has no departures, this runs from the last moment that it can tell."""
        runs = self.runs
        if not np.isnan(runs.departed).all():
            return runs.arrived - runs.departed
        before = (np.nan_to_num(self.known.get(step, 0)) for step in ("dispatch_delay", "turnout"))
        return runs.arrived - self.received[runs.call] - sum(before)


def evenly(rows: Ints, most: int) -> Ints:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(np.int64)]


def _end(keys: FleetKeys, inputs: Inputs, log: Log) -> float:
    if keys.calibration is None or keys.calibration.until is None:
        return inputs.window[1]
    (calendar, zero), moment = inputs.dates, read_moment(keys.calibration.until)
    end = calendar.instant(moment.wall) - zero
    if moment.repeats or not log.times[0] < end <= log.times[-1]:
        first, last = (calendar.text(zero + time) for time in log.times[[0, -1]])
        raise InputError(
            f"{inputs.path}, calibration.until: the log's calls run from {first} to {last}. Give "
            "a date between those, or remove it to fit on all calls."
        )
    return end


def sample_of(keys: FleetKeys, inputs: Inputs) -> Sample:
    log, runs = inputs.demand, inputs.runs
    assert isinstance(log, Log)
    if runs is None:
        call = np.arange(len(log.times)) if log.of_call is None else log.of_call
        unnamed, unknown = np.full(len(call), UNNAMED), np.full(len(call), np.nan)
        runs = Runs(
            call,
            unnamed,
            [],
            unnamed,
            [],
            unnamed,
            np.full(len(call), np.inf),
            *[unknown] * len(MOMENTS),
        )
    received = log.times[log.times < (end := _end(keys, inputs, log))]
    runs = runs.rows(rows := slice(runs.call.searchsorted(len(received))))
    known = {name: values[rows] for name, values in log.known.items()}

    def numbers(name: str, otherwise: int) -> Ints:
        values = known.get(name, np.full(len(runs.call), np.nan))
        return np.nan_to_num(values, nan=otherwise).astype(np.int64)

    ranks = numbers("priority", EVERY if len(keys.calls.priorities) > 1 else 0)
    hours = inputs.clock.hours_of_week(received)[runs.call]
    return Sample(received, end, runs, known, ranks, numbers("type", ANY), hours)

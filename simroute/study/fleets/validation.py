"""Simulated against observed: which calls of a log make each row, and each of its breakdowns."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from simroute.compiled import Flags, Floats, Ints
from simroute.fleet.clock import DIGITS
from simroute.fleet.homes import Nearness
from simroute.fleet.model import Log, Priority, Service
from simroute.fleet.replication import Option
from simroute.fleet.runs import Record
from simroute.metrics.spill import Spill
from simroute.metrics.validation import Grouping, Outcomes
from simroute.metrics.validation_figures import (
    UNKNOWN_PRIORITY,
    AtDistance,
    AtHours,
    AtStation,
    Period,
    Times,
    Validation,
)
from simroute.running.runner import Runner
from simroute.study.fleets.arrivals import Arrivals, Units, units_of
from simroute.study.fleets.design import FleetDesign
from simroute.study.fleets.jobs import jobs_of

_PERIODS: tuple[Period, Period] = ("fit", "check")
#: The hours of the day are taken in the shortest blocks that hold so many calls on average.
_BLOCKS, _CALLS_PER_BLOCK = (1, 2, 3, 4, 6), 100


class _Calls(NamedTuple):
    """What each call of the log is grouped by. A rank beyond the priorities is unknown."""

    counted: Flags
    period: Ints
    rank: Ints
    hour: Ints
    drive: Floats
    station: Ints


def _ranks(log: Log, priorities: Sequence[Priority]) -> Ints:
    drawn = [rank for rank, own in enumerate(priorities) if own.share]
    ranks = np.full(len(log.times), drawn[0] if len(drawn) == 1 else len(priorities))
    if "priority" in log.known:
        logged = np.flatnonzero(~np.isnan(log.known["priority"]))
        ranks[logged if log.of_call is None else log.of_call[logged]] = log.known["priority"][
            logged
        ]
    return ranks


def _calls_of(service: Service, log: Log, record: Record) -> _Calls:
    nearness = Nearness.of(service.town.network, service.stations.nodes, service.places.nodes)
    return _Calls(
        log.times >= service.window[0],
        (np.arange(len(log.times)) >= record.fitted_calls).astype(np.int64),
        _ranks(log, service.priorities),
        service.clock.hours_of_week(log.times) % 24,
        nearness.seconds,
        nearness.stations[:, 0],
    )


class _Rows:
    """Those of one type of unit, for each period and priority."""

    def __init__(self, service: Service, units: Units, calls: _Calls, spill: Spill) -> None:
        self._service, self.units, self._kept = service, units, calls.counted[units.calls]
        own = _Calls._make(column[units.calls[self._kept]] for column in calls)
        self._ranks, rank_count = own.rank, len(service.priorities) + 1
        keys, rows = np.unique(own.period * rank_count + own.rank, return_inverse=True)
        self._keys = [divmod(key, rank_count) for key in keys.tolist()]
        self._blocks, self._limits, thirds = list[int](), list[Floats](), np.zeros_like(rows)
        for row in range(len(keys)):
            drives = own.drive[rows == row]
            enough = (size for size in _BLOCKS if len(drives) * size / 24 >= _CALLS_PER_BLOCK)
            self._blocks.append(next(enough, _BLOCKS[-1]))
            self._limits.append(np.quantile(drives, np.arange(4) / 3))
            thirds[rows == row] = np.searchsorted(self._limits[-1][1:3], drives)
        labels = np.zeros_like(rows), own.hour // np.take(self._blocks, rows), thirds, own.station
        observed = self._outcomes(units.observed)
        self._groupings = [Grouping(rows, each, observed, spill) for each in labels]

    def _outcomes(self, arrivals: Arrivals) -> Outcomes:
        """A call of unknown priority is held to each target, by the priorities' shares."""
        travel, response = (own[self._kept] for own in arrivals)
        priorities, on_time = self._service.priorities, np.zeros(len(response))
        for rank, own in enumerate(priorities):
            weights = np.where(self._ranks == len(priorities), own.share, self._ranks == rank)
            on_time += weights * (response <= round(own.target, DIGITS))
        return Outcomes(travel, response, on_time)

    def add(self, simulated: Arrivals) -> None:
        outcomes = self._outcomes(simulated)
        for grouping in self._groupings:
            grouping.add(outcomes)

    def __len__(self) -> int:
        return len(self._keys)

    def _breakdowns(self, row: int) -> dict[str, Any]:
        _, *parts = self._groupings
        looks = sum(len(own.groups_of(row)) for own in parts)
        hours, thirds, stations = (
            [(at, dict(own.compare(group, looks))) for at, group in own.groups_of(row).items()]
            for own in parts
        )
        block, limits, names = self._blocks[row], self._limits[row], self._service.stations.names
        return {
            "by_hour": [
                AtHours(from_hour=at * block, to_hour=(at + 1) * block, **own) for at, own in hours
            ],
            "by_distance": [
                AtDistance(from_drive=limits[at], to_drive=limits[at + 1], **own)
                for at, own in thirds
            ],
            "by_station": [AtStation(station=names[at], **own) for at, own in stations],
        }

    def figures(self, rows_in_all: int) -> Iterator[Validation]:
        whole, priorities = self._groupings[0], self._service.priorities
        for row, (period, rank) in enumerate(self._keys):
            priority = priorities[rank] if rank < len(priorities) else None
            yield Validation(
                period=_PERIODS[period],
                unit_type=self.units.name,
                priority=priority.name if priority else UNKNOWN_PRIORITY,
                target=priority.target if priority else None,
                **dict(whole.compare(row, rows_in_all * len(Times.model_fields))),
                unreached=whole.unreached(row),
                **self._breakdowns(row),
                travel_percentiles=whole.travel.percentiles(row),
                response_percentiles=whole.response.percentiles(row),
            )


def validate(study: FleetDesign, option: Option, runner: Runner) -> list[Validation]:
    """No rows, unless a log has an arrival after the warm-up."""
    service, log, record = study.service, study.service.demand, study.record
    if record is None or not isinstance(log, Log) or np.isnan(record.runs.arrived).all():
        return []
    calls, spill = _calls_of(service, log, record), runner.spill()
    counted = (own for own in units_of(log, record.runs) if calls.counted[own.calls].any())
    by_type = [_Rows(service, units, calls, spill) for units in counted]
    for job in jobs_of([option], range(study.replications)):
        dispatches = runner.result(job).table("dispatches")
        for rows in by_type:
            rows.add(rows.units.simulated(dispatches))
    return [row for rows in by_type for row in rows.figures(sum(map(len, by_type)))]

"""Comparing groups of calls as they were observed with the same calls in every replication."""

import math
from bisect import bisect_left
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints, offsets
from simroute.metrics.intervals import Interval
from simroute.metrics.spill import Spill
from simroute.metrics.validation_figures import Comparison, Percentiles, Times

_LEVELS, _PERCENTILES = np.array([0.5, 0.9]), np.arange(1, 100) / 100
#: How often chance alone may pass for a miss, among all the figures that are looked at together.
_FALSE_ALARMS = 0.05


class Outcomes(NamedTuple):
    """An entry per call. A time is NaN where there is none, and `on_time` is a probability."""

    travel: Floats
    response: Floats
    on_time: Floats


def _quantiles(values: Floats, levels: Floats) -> Floats:
    return np.quantile(values, levels) if len(values) else levels * np.nan


def _quantile_interval(ordered: Floats, level: float, tail: float) -> Interval:
    """From order statistics, so it holds for any distribution and for a handful of calls."""
    from scipy.special import bdtr

    count = len(ordered)
    below, above = (
        bisect_left(range(count), tail, key=lambda rank: bdtr(rank, count, share))
        for share in (level, 1 - level)
    )
    return ordered[below - 1] if below else math.nan, ordered[-above] if above else math.nan


def _share_variance(share: float, calls: int) -> float:
    """Agresti and Caffo's, which stays above 0 when all of a few calls are on time."""
    share = (share * calls + 1) / (calls + 2)
    return share * (1 - share) / (calls + 2)


def _times(*figures: float) -> Times:
    return Times(**dict(zip(Times.model_fields, figures, strict=True)))


class _Pool:
    """One time of each group's calls: as observed, and on disk for all replications."""

    def __init__(self, groups: Ints, count: int, observed: Floats, spill: Spill) -> None:
        known = np.flatnonzero(~np.isnan(observed))
        self._order = known[np.argsort(groups[known], kind="stable")]
        self._bounds = offsets(np.bincount(groups[known], minlength=count))
        self._observed, self._spill, self._starts = observed, spill, list[Ints]()

    def add(self, simulated: Floats) -> None:
        values = simulated[self._order]
        reached = np.flatnonzero(~np.isnan(values))
        self._starts.append(len(self._spill) + np.searchsorted(reached, self._bounds))
        self._spill.append(values[reached])

    def observed(self, group: int) -> Floats:
        return np.sort(self._observed[self._order[self._bounds[group] : self._bounds[group + 1]]])

    def ranges(self, group: int) -> list[range]:
        return [range(own[group], own[group + 1]) for own in self._starts]

    def simulated(self, group: int, levels: Floats) -> Floats:
        """Quantiles that lie between two neighbouring values, as NumPy's do."""
        ranges = self.ranges(group)
        if not (count := sum(map(len, ranges))):
            return levels * np.nan
        positions = levels * (count - 1)
        ranks = np.concatenate([np.floor(positions), np.ceil(positions)])
        below, above = np.split(self._spill.quantiles((ranks + 0.5) / count, ranges), 2)
        return below + (above - below) * (positions % 1)

    def percentiles(self, group: int) -> Percentiles:
        both = _quantiles(self.observed(group), _PERCENTILES), self.simulated(group, _PERCENTILES)
        observed, simulated = (own[~np.isnan(own)].round(2).tolist() for own in both)
        return Percentiles(observed=observed, simulated=simulated)


class Grouping:
    """Calls with a row each and a label within it. Each such pair that occurs is a group."""

    def __init__(self, rows: Ints, labels: Ints, observed: Outcomes, spill: Spill) -> None:
        size = int(labels.max()) + 1
        keys, self._groups = np.unique(rows * size + labels, return_inverse=True)
        self._rows, self._labels = np.divmod(keys, size)
        self.travel = _Pool(self._groups, len(keys), observed.travel, spill)
        self.response = _Pool(self._groups, len(keys), observed.response, spill)
        self._were_on_time = np.bincount(self._groups, observed.on_time)
        self._on_time, self._replications = np.zeros(len(keys)), 0

    def add(self, simulated: Outcomes) -> None:
        """One replication's."""
        self.travel.add(simulated.travel)
        self.response.add(simulated.response)
        self._on_time += np.bincount(self._groups, simulated.on_time)
        self._replications += 1

    def groups_of(self, row: int) -> dict[int, int]:
        """By their labels."""
        return {int(self._labels[own]): int(own) for own in np.flatnonzero(self._rows == row)}

    def unreached(self, group: int) -> float:
        reached = sum(map(len, self.response.ranges(group)))
        return 1 - reached / (self._replications * len(self.response.observed(group)))

    def compare(self, group: int, looks: int) -> Comparison:
        """`looks` is the number of figures among which a reader will look for a miss."""
        travel, response = self.travel.observed(group), self.response.observed(group)
        calls, pooled = len(response), len(response) * self._replications
        seen, made = self._were_on_time[group] / calls, self._on_time[group] / pooled
        errors = -NormalDist().inv_cdf(_FALSE_ALARMS / 2 / looks)
        reach = errors * math.sqrt(_share_variance(seen, calls) + _share_variance(made, pooled))
        # Each replication is as uncertain as the log is, which adds to the standard error.
        tail = NormalDist().cdf(-errors * math.sqrt(1 + 1 / self._replications))
        ends = [_quantile_interval(own, at, tail) for own in (travel, response) for at in _LEVELS]
        low, high = zip(*ends, (max(seen - reach, 0), min(seen + reach, 1)), strict=True)
        return Comparison(
            calls=calls,
            travel_calls=len(travel),
            observed=_times(*_quantiles(travel, _LEVELS), *_quantiles(response, _LEVELS), seen),
            simulated=_times(
                *self.travel.simulated(group, _LEVELS),
                *self.response.simulated(group, _LEVELS),
                made,
            ),
            low=_times(*low),
            high=_times(*high),
        )

"""Shares and means from replications, which are independent though the calls in one are not."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from simroute.compiled import Floats
from simroute.metrics.intervals import Interval, wilson


class Ratio(NamedTuple):
    """A total over a count, pooled from each replication's own."""

    totals: Floats
    counts: Floats

    @property
    def value(self) -> float:
        return float(self.totals.sum() / self.counts.sum()) if self.counts.any() else math.nan

    @property
    def _pulls(self) -> Floats:
        """How far each replication pulls the ratio, to first order."""
        return (self.totals - self.value * self.counts) / self.counts.mean()

    @property
    def varies(self) -> bool:
        return len(self.counts) > 1 and bool(self.counts.any())

    @property
    def standard_error(self) -> float:
        return _standard_error(self._pulls) if self.varies else math.nan

    def interval(self, confidence: float = 0.95) -> Interval | None:
        return _around(self.value, self._pulls, confidence) if self.varies else None

    def share_interval(self, confidence: float = 0.95) -> Interval | None:
        """Never narrower than if the calls were independent, as when none at all is late."""
        if (interval := self.interval(confidence)) is None:
            return None
        low, high = wilson(float(self.totals.sum()), float(self.counts.sum()), confidence)
        if 0 < self.value < 1 and interval[1] - interval[0] >= high - low:
            low, high = interval
        return max(low, 0.0), min(high, 1.0)

    def less(self, other: "Ratio") -> tuple[float, Interval | None]:
        """The difference, paired by replication."""
        difference = self.value - other.value
        if not (self.varies and other.varies):
            return difference, None
        return difference, _around(difference, self._pulls - other._pulls, 0.95)


def _standard_error(pulls: Floats) -> float:
    return float(np.std(pulls, ddof=1)) / math.sqrt(len(pulls))


def _around(value: float, pulls: Floats, confidence: float) -> Interval:
    reach = float(stdtrit(len(pulls) - 1, (1 + confidence) / 2)) * _standard_error(pulls)
    return value - reach, value + reach

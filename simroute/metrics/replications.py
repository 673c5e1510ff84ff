"""Shares and means from replications, which are independent though the calls in one are not."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, stdtrit

from simroute.compiled import Floats
from simroute.metrics.intervals import Interval, paired, wilson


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

    def interval(self, confidence: float = 0.95) -> Interval | None:
        return _around(self.value, self._pulls, confidence) if self.varies else None

    def share_interval(self, confidence: float = 0.95) -> Interval | None:
        """Taken on the logit scale, as a bad day moves a high share more than a good one.

        It holds Wilson's, which still has a width when no call at all is late.
        """
        if (interval := self.interval(confidence)) is None:
            return None
        low, high = wilson(float(self.totals.sum()), float(self.counts.sum()), confidence)
        if 0 < (share := self.value) < 1:
            reach = (interval[1] - share) / (share * (1 - share))
            low = min(low, float(expit(logit(share) - reach)))
            high = max(high, float(expit(logit(share) + reach)))
        return low, high

    def less(self, other: "Ratio") -> tuple[float, Interval | None]:
        """The difference, paired by replication."""
        difference = self.value - other.value
        if not (self.varies and other.varies):
            return difference, None
        return difference, _around(difference, self._pulls - other._pulls, 0.95)

    def share_less(self, other: "Ratio") -> tuple[float, Interval | None]:
        """The same, never narrower than if the fewest calls possible had disagreed."""
        difference, interval = self.less(other)
        if interval is None:
            return difference, None
        scale = self.counts.sum() / other.counts.sum()  # A what-if may have more calls.
        lead = float(self.totals.sum() - scale * other.totals.sum())
        low, high = paired(max(lead, 0), max(-lead, 0), float(self.counts.sum()))
        return difference, (min(low, interval[0]), max(high, interval[1]))


def _around(value: float, pulls: Floats, confidence: float) -> Interval:
    error = float(np.std(pulls, ddof=1)) / math.sqrt(len(pulls))
    reach = float(stdtrit(len(pulls) - 1, (1 + confidence) / 2)) * error
    return value - reach, value + reach

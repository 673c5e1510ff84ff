"""Adding trips until the intervals are narrow enough, without spoiling them.

The numbers of trips at which a run may stop are fixed beforehand, and share the 5% chance of
error equally (Bonferroni). The intervals then hold at all of them at once, so also at whichever
the data leads to.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from simroute.errors import InputError
from simroute.metrics.sample import Sample

_ERROR = 0.05
_FIRST_LOOK = 1000
DEFAULT_TRIPS, _DEFAULT_MOST_TRIPS = 10_000, 2_048_000
_MOST_TRIPS = 100_000_000


@dataclass(frozen=True)
class Schedule:
    looks: tuple[int, ...]
    precision: float | None

    @classmethod
    def of(cls, trips: int | None, precision: float | None) -> "Schedule":
        if trips is not None and not (1 <= trips <= _MOST_TRIPS and trips == int(trips)):
            raise InputError(f"trips is {trips}. Give a whole number from 1 to {_MOST_TRIPS:,}.")
        if precision is None:
            return cls((int(trips or DEFAULT_TRIPS),), None)
        if not 0 < precision < 1:
            raise InputError(
                f"precision is {precision}. Give the widest interval to accept as a share, "
                "such as 0.002 for ±0.1 points."
            )
        most, looks = int(trips or _DEFAULT_MOST_TRIPS), [_FIRST_LOOK]
        while looks[-1] < most:
            looks.append(2 * looks[-1])
        return cls((*looks[:-1], most), precision)

    @property
    def confidence(self) -> float:
        return 1 - _ERROR / len(self.looks)

    def after(self, trips: int, width: float, most: int = _MOST_TRIPS) -> int | None:
        """How many trips to have next, or None to stop."""
        if self.precision is None or width < self.precision:
            return None
        # Widths fall at least as fast as 1 / √trips; aiming low avoids overshooting.
        needed = trips * (width / self.precision) ** 1.5
        reach = min(max(needed, 2 * trips), most)
        return max((look for look in self.looks if trips < look <= reach), default=None)


def widest_interval(samples: Sequence[Sample]) -> float:
    """Among the paired intervals; a lone policy's own interval otherwise."""
    intervals = [sample.paired_with(samples[0])[1] for sample in samples[1:]]
    return max(own[1] - own[0] if own else math.inf for own in intervals or [samples[0].interval])

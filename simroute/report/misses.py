"""Where a simulation misses what was observed, by more than chance and by enough to matter."""

from collections.abc import Sequence
from typing import NamedTuple

from simroute.metrics.validation_figures import Comparison, Period, Times, Validation

#: A smaller gap is no miss, however sure it is. Few logs tell less than a second.
TIME_TOLERANCE, SHARE_TOLERANCE, _LEAST_SECONDS = 0.1, 0.03, 1.0
_ENOUGH_TO_LEAD = 100


class Gap(NamedTuple):
    """Between the two values of the figure `name`. It is `real` if chance cannot explain it."""

    name: str
    observed: float
    simulated: float
    real: bool

    @property
    def excess(self) -> float:
        return self.simulated - self.observed

    @property
    def size(self) -> float:
        """In tolerances, so that times and shares can be ranked together."""
        if self.name == "on_time":
            return abs(self.excess) / SHARE_TOLERANCE
        return abs(self.excess) / max(TIME_TOLERANCE * self.observed, _LEAST_SECONDS)

    @property
    def is_large(self) -> bool:
        return self.size > 1

    @property
    def is_miss(self) -> bool:
        return self.real and self.is_large


def gap_of(group: Comparison, name: str) -> Gap | None:
    sides = group.observed, group.simulated, group.low, group.high
    observed, simulated, low, high = (getattr(side, name) for side in sides)
    if observed is None or simulated is None:
        return None
    real = (low is not None and simulated < low) or (high is not None and simulated > high)
    return Gap(name, observed, simulated, real)


def gaps_of(row: Validation) -> list[Gap]:
    return [gap for name in Times.model_fields if (gap := gap_of(row, name))]


def main_miss(row: Validation) -> Gap | None:
    """Travel comes first, since a miss in it causes the others."""
    return next((gap for gap in gaps_of(row) if gap.is_miss), None)


def telling_median(row: Validation) -> str:
    """The figure that a row's breakdowns are judged by: travel, if most departures are logged."""
    return "travel_p50" if 2 * row.travel_calls >= row.calls else "response_p50"


def leading_row(rows: Sequence[Validation], period: Period | None = None) -> Validation:
    """Of the first type, held out if any is, and of the most urgent priority with many calls."""
    periods = {row.period for row in rows}
    period = period or ("check" if "check" in periods else "fit")
    own = [row for row in rows if row.period == period]
    own = [row for row in own if row.unit_type == own[0].unit_type]
    return max(own, key=lambda row: min(row.calls, _ENOUGH_TO_LEAD))

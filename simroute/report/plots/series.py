"""A policy's name, look and figures, as Matplotlib takes them."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from simroute.compiled import Floats
from simroute.metrics.intervals import Interval
from simroute.report.palette import looks
from simroute.report.wording import marked_name
from simroute.results.base import AnyResults, summary_of


def look(results: AnyResults, policy: str, **changes: Any) -> dict[str, Any]:
    """A policy's colour, dashes and marker, the same in every plot."""
    return looks(summary_of(results))[policy]._asdict() | changes


def colour(results: AnyResults, policy: str) -> str:
    return looks(summary_of(results))[policy].color


def shown(results: AnyResults, policy: str) -> str:
    """A policy's name, marked if it is a ceiling, hindsight or overloaded."""
    return next(marked_name(row) for row in summary_of(results).policies if row.policy == policy)


def points(shares: Iterable[float | None]) -> Floats:
    """In per cent, with NaN where there is none."""
    return 100 * np.array(list(shares), np.float64)


def interval_points(intervals: Iterable[Interval | None]) -> Floats:
    """The same, as a row of lower ends and a row of upper ends."""
    return 100 * np.array([ends or (np.nan, np.nan) for ends in intervals]).T


def whiskers(value: float, ends: Floats) -> Floats:
    return np.maximum([[value - ends[0]], [ends[1] - value]], 0)


def bound_label(policy: str, valid: object) -> str:
    return policy if valid else f"{policy} (bound not guaranteed)"

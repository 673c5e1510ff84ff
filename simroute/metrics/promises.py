"""How tight a bound on lateness is, and whether it is broken."""

import math
from dataclasses import replace

from simroute.metrics.intervals import Interval
from simroute.metrics.sample import Sample

#: An exact probability may be off by this much.
_EXACT_ERROR = 1e-5


def tightness(late: float, bound: float | None) -> float | None:
    """P(late) / bound: 1 is tight."""
    if bound == 0:
        return math.inf if late > 0 else 1.0
    return None if bound is None else late / bound


def tightness_interval(late: Interval | None, bound: float | None) -> Interval | None:
    """None also where it has no finite end, as for a bound of 0 that may be broken."""
    if late is None or bound is None:
        return None
    low, high = (tightness(end, bound) or 0.0 for end in late)
    return (low, high) if high < math.inf else None


def broken_promises(sample: Sample) -> list[bool]:
    """For each case with a bound, whether all of the interval for its lateness lies above that."""
    broken = []
    for outcome in sample.outcomes:
        if (bound := outcome.assessment.plan.late_bound) is not None:
            case = replace(sample, outcomes=[outcome], repeats=1)
            late, error = case.late_interval, _EXACT_ERROR * (case.exact is not None)
            broken.append(late is not None and late[0] > bound + error)
    return broken

"""A user's own figure for each policy, with intervals that are paired across policies."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints, joined_ranges, offsets
from simroute.metrics.figures import Figures, Finite
from simroute.metrics.intervals import Interval
from simroute.metrics.replications import Ratio

Statistic = Callable[[Floats], float]

_RESAMPLES = 1000


class Measured(NamedTuple):
    """One policy's values. Groups are independent of each other, and all policies share them."""

    policy: str
    values: Floats
    groups: Ints


class OwnFigures(Figures):
    policy: str
    value: Finite
    value_ci: Interval | None
    diff: Finite
    diff_ci: Interval | None


def _means(each: Sequence[Measured], groups: int) -> list[OwnFigures]:
    ratios = [
        Ratio(*np.array([np.bincount(own, values, groups), np.bincount(own, None, groups)], float))
        for _, values, own in each
    ]
    rows = []
    for (policy, _, _), ratio in zip(each, ratios, strict=True):
        diff, diff_ci = ratio.less(ratios[0])
        value, value_ci = ratio.value, ratio.interval()
        rows.append(
            OwnFigures(policy=policy, value=value, value_ci=value_ci, diff=diff, diff_ci=diff_ci)
        )
    return rows


def _resampled(measured: Measured, groups: int, statistic: Statistic) -> Floats:
    """The generator starts alike for every policy, so that they get the same groups."""
    values, rng = measured.values[measured.groups.argsort(kind="stable")], np.random.default_rng(0)
    sizes = np.bincount(measured.groups, minlength=groups)
    starts, found = offsets(sizes), np.full(_RESAMPLES, np.nan)
    for resample in range(_RESAMPLES):
        chosen = rng.integers(groups, size=groups)
        if len(rows := joined_ranges(starts[chosen], sizes[chosen])):
            found[resample] = statistic(values[rows])
    return found


def _bootstrapped(each: Sequence[Measured], groups: int, statistic: Statistic) -> list[OwnFigures]:
    """Efron's percentile intervals."""

    def interval(resampled: Floats) -> Interval | None:
        is_known = groups > 1 and np.isfinite(resampled).all()
        return tuple(np.quantile(resampled, [0.025, 0.975])) if is_known else None

    values = [float(statistic(own.values.copy())) if len(own.values) else np.nan for own in each]
    resampled = [_resampled(own, groups, statistic) for own in each]
    return [
        OwnFigures(
            policy=own.policy,
            value=value,
            value_ci=interval(again),
            diff=value - values[0],
            diff_ci=interval(again - resampled[0]),
        )
        for own, value, again in zip(each, values, resampled, strict=True)
    ]


def own_figures(
    each: Sequence[Measured], groups: int, statistic: Statistic | None
) -> list[OwnFigures]:
    """The mean, unless there is a `statistic`. Differences are against the first policy."""
    return _means(each, groups) if statistic is None else _bootstrapped(each, groups, statistic)

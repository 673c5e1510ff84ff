"""Fitting how many calls come, when and where, and which units they need."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simroute.compiled import Floats
from simroute.fleet.clock import Clock
from simroute.fleet.model import ANY
from simroute.study.fleets.calibration.laws import rounded
from simroute.study.fleets.calibration.sample import EVERY, Sample
from simroute.traffic.calendar import HOUR, HOURS_PER_WEEK, WEEK

_MOST_RESPONSES, _STEP = 12, HOUR / 12
#: With fewer calls in each hour of the week, its profile would be mostly chance.
_CALLS_AN_HOUR = 100


def _rates(counts: NDArray[Any], hours: NDArray[Any], overall: float) -> Floats:
    return np.divide(counts, hours, out=np.full(len(hours), overall), where=hours > 0)


def fitted_rates(sample: Sample, clock: Clock) -> dict[str, Any]:
    """By the hour of the day; of the week too, if there are weeks enough to tell the days apart."""
    start = sample.received[0]
    cuts = np.linspace(start, sample.end, int((sample.end - start) / _STEP) + 2)
    hours = np.bincount(
        clock.hours_of_week(cuts[:-1] / 2 + cuts[1:] / 2), np.diff(cuts) / HOUR, HOURS_PER_WEEK
    )
    counts = np.bincount(clock.hours_of_week(sample.received), None, HOURS_PER_WEEK).astype(float)
    overall, by_day = counts.sum() / hours.sum(), [own.reshape(7, 24) for own in (counts, hours)]
    rates = _rates(by_day[0].sum(axis=0), by_day[1].sum(axis=0), overall)
    if hours.sum() * HOUR >= 3.9 * WEEK and counts.mean() >= _CALLS_AN_HOUR:
        rates = _rates(counts, hours, overall)
    elif hours.sum() * HOUR >= 3.9 * WEEK:
        rates = np.outer(by_day[0].sum(axis=1) / (by_day[1] @ rates), rates).ravel()
    return {
        "per_hour": rounded(rates.mean(), 4),
        "profile": (rates / rates.mean()).round(2).tolist(),
    }


def _shares(counts: Sequence[int]) -> list[float]:
    return [rounded(count / sum(counts), 4) for count in counts]


def fitted_shares(sample: Sample, priorities: int) -> list[float] | None:
    ranks = sample.ranks[np.unique(sample.runs.call, return_index=True)[1]]
    counts = np.bincount(ranks[ranks != EVERY], minlength=priorities)
    return _shares(counts.tolist()) if counts.any() else None


def fitted_needs(sample: Sample, rank: int, type_names: Sequence[str]) -> list[dict[str, Any]]:
    """The commonest responses to a priority. There are none if each call got any one unit."""
    own = np.isin(sample.ranks, (rank, EVERY))
    calls, width = np.unique(sample.runs.call[own], return_inverse=True)[1], len(type_names) + 1
    size = width * (calls.max(initial=-1) + 1)
    sent = np.bincount(calls * width + sample.types[own] % width, minlength=size).reshape(-1, width)
    responses = Counter(map(tuple, sent.tolist())).most_common(_MOST_RESPONSES)

    def units(counts: tuple[int, ...]) -> int | dict[str, int]:
        named = {name: count for name, count in zip(type_names, counts, strict=False) if count}
        return sum(counts) if counts[ANY] else named

    shares = _shares([count for _, count in responses])
    needs = [{"units": units(r), "share": s} for (r, _), s in zip(responses, shares, strict=True)]
    return [] if [need["units"] for need in needs] == [1] else needs

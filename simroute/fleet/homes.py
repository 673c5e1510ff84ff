"""Which station each unit of a log belongs to, which few logs say."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.fleet.roads import least_means
from simroute.fleet.runs import UNNAMED, Runs
from simroute.network import Network

_NEAR, _FEWEST_RUNS = 3, 10


class Nearness(NamedTuple):
    """For each call, its few nearest stations in order, and the mean drive from the first."""

    stations: Ints
    seconds: Floats

    @classmethod
    def of(cls, network: Network, stations: Ints, places: Ints) -> "Nearness":
        distinct, positions = np.unique(places, return_inverse=True)
        drives = least_means(network, stations, distinct).T
        order = np.argsort(drives, axis=1, kind="stable")[:, :_NEAR]
        return cls(order[positions], drives.min(axis=1)[positions])


def _number_in(name: str) -> int | None:
    numbers = re.findall(r"\d{1,9}", name)
    return int(numbers[0]) if numbers else None


def _commonest(stations: Ints) -> tuple[int, float]:
    counts = np.bincount(stations)
    return int(counts.argmax()), counts.max() / len(stations)


def homes_of(runs: Runs, names: Sequence[str], nearness: Nearness) -> Ints:
    """By unit: the log's word, or the station that shares its number, or the one amid its calls.

    A number counts only if the unit's calls bear it out. A unit that roams is `UNNAMED`.
    """
    numbers = list(map(_number_in, names))
    homes, order = np.full(len(runs.unit_names), UNNAMED), np.argsort(runs.unit, kind="stable")
    bounds = np.searchsorted(runs.unit[order], np.arange(len(homes) + 1))
    for unit, name in enumerate(runs.unit_names):
        rows, number = order[bounds[unit] : bounds[unit + 1]], _number_in(name)
        logged, near = runs.station[rows], nearness.stations[runs.call[rows]]
        has_namesake = len(rows) and number is not None and numbers.count(number) == 1
        if (logged != UNNAMED).any():
            homes[unit] = _commonest(logged[logged != UNNAMED])[0]
        elif has_namesake and (near == numbers.index(number)).any(axis=1).mean() >= 0.5:
            homes[unit] = numbers.index(number)
        elif len(rows) >= _FEWEST_RUNS and (usual := _commonest(near[:, 0]))[1] > 0.5:
            homes[unit] = usual[0]
    return homes

"""An edge's time as a pure function of (key, trip, edge, visit)."""

import math
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints, frozen, kernel
from simroute.laws.distribution import quantile
from simroute.laws.layout import FAMILY, LOGNORMAL, SHIFT, A, B
from simroute.laws.sampling import sample, substream, unit
from simroute.laws.special import ndtri, normal_cdf

_SHARED, _OWN = 0, 1


class Source(NamedTuple):
    """Traffic as compiled code sees it. The last three arrays are empty when unused.

    `cumulative` holds the observations' running probabilities, unless they are equally likely.
    """

    first: Ints
    parts: Floats
    loadings: Floats
    observed: Floats
    cumulative: Floats


class Portions(NamedTuple):
    """Edge ``e`` takes ``share[e]`` of the time of the own edge ``road[e]``, plus ``delay[e]``."""

    road: Ints
    share: Floats
    delay: Floats

    @classmethod
    def whole(cls, count: int) -> "Portions":
        return cls(frozen(np.arange(count)), frozen(np.ones(count)), frozen(np.zeros(count)))


@kernel
def _factor(key: int, trip: int, factor: int) -> float:
    return ndtri(unit(substream(substream(np.uint64(key), trip), _SHARED), factor), 0)


@kernel
def _own_stream(key: int, trip: int, edge: int, visit: int) -> np.uint64:
    return substream(substream(substream(substream(np.uint64(key), trip), _OWN), edge), visit)


@kernel
def _observation(key: int, trip: int, count: int, cumulative: Floats) -> int:
    level = unit(substream(substream(np.uint64(key), trip), _SHARED), 0)
    if not len(cumulative):
        return int(level * count)
    low, high = 0, count - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if level < cumulative[middle] else (middle + 1, high)
    return low


@kernel
def _joined_time(
    first: Ints, parts: Floats, edge: int, shared_score: float, unexplained: float, own: np.uint64
) -> float:
    """An edge's time under a copula. A lognormal's needs no detour through its probability."""
    score = shared_score + math.sqrt(max(unexplained, 0.0)) * ndtri(unit(own, 0), 0)
    row = first[edge]
    if first[edge + 1] == row + 1 and parts[row, FAMILY] == LOGNORMAL:
        return parts[row, SHIFT] + math.exp(parts[row, A] + parts[row, B] * score)
    return quantile(first, parts, edge, min(max(normal_cdf(score), 1e-16), 1 - 1e-16))


@kernel
def edge_time(  # The source comes unpacked because Python passes plain arrays faster than a tuple.
    first: Ints,
    parts: Floats,
    loadings: Floats,
    observed: Floats,
    cumulative: Floats,
    key: int,
    trip: int,
    edge: int,
    visit: int,
) -> float:
    if observed.shape[1]:
        return observed[edge, _observation(key, trip, observed.shape[1], cumulative)]
    own = _own_stream(key, trip, edge, visit)
    if not loadings.shape[1]:
        return sample(first, parts, edge, own)
    score, unexplained = 0.0, 1.0
    for factor in range(loadings.shape[1]):
        score += loadings[edge, factor] * _factor(key, trip, factor)
        unexplained -= loadings[edge, factor] ** 2
    return _joined_time(first, parts, edge, score, unexplained, own)


@kernel
def add_times(
    source: Source, key: int, first_trip: int, edge: int, visit: int, out: Floats
) -> None:
    """Add to `out` one edge's times on consecutive trips."""
    first, parts, loadings, observed, cumulative = source
    for index in range(len(out)):
        out[index] += edge_time(
            first, parts, loadings, observed, cumulative, key, first_trip + index, edge, visit
        )


@kernel
def fill_factors(key: int, trips: Ints, out: Floats) -> None:
    """A copula's factors, as trips × factors."""
    for row, trip in enumerate(trips):
        for factor in range(out.shape[1]):
            out[row, factor] = _factor(key, trip, factor)


@kernel
def fill_observations(key: int, first_trip: int, count: int, cumulative: Floats, out: Ints) -> None:
    """Which of `count` observations each of some consecutive trips meets."""
    for index in range(len(out)):
        out[index] = _observation(key, first_trip + index, count, cumulative)


@kernel
def fill_own_scores(key: int, edges: Ints, out: Floats) -> None:
    """The part of each edge's normal score that no factor explains, as edges × trips."""
    for row, edge in enumerate(edges):
        for trip in range(out.shape[1]):
            out[row, trip] = ndtri(unit(_own_stream(key, trip, edge, 0), 0), 0)


@kernel
def fill_times(
    source: Source, key: int, trips: Ints, factors: Floats, edges: Ints, out: Floats
) -> None:
    """`edge_time` at first visits, as edges × trips, without drawing the factors for each edge."""
    first, parts, loadings = source.first, source.parts, source.loadings
    for row, edge in enumerate(edges):
        unexplained = 1.0
        for factor in range(loadings.shape[1]):
            unexplained -= loadings[edge, factor] ** 2
        for column, trip in enumerate(trips):
            own = _own_stream(key, trip, edge, 0)
            if loadings.shape[1]:
                score = 0.0
                for factor in range(loadings.shape[1]):
                    score += loadings[edge, factor] * factors[column, factor]
                out[row, column] = _joined_time(first, parts, edge, score, unexplained, own)
            else:
                out[row, column] = sample(first, parts, edge, own)

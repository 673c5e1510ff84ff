"""An edge's time as a pure function of (key, trip, edge, visit)."""

import math
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints, kernel
from simroute.laws.distribution import quantile
from simroute.laws.sampling import sample, substream, unit
from simroute.laws.special import ndtri, normal_cdf

_SHARED, _OWN = 0, 1


class Source(NamedTuple):
    """Traffic as compiled code sees it. `loadings` and `observed` have no columns when unused."""

    first: Ints
    parts: Floats
    loadings: Floats
    observed: Floats


@kernel
def edge_time(  # The source comes unpacked because Python passes plain arrays faster than a tuple.
    first: Ints,
    parts: Floats,
    loadings: Floats,
    observed: Floats,
    key: int,
    trip: int,
    edge: int,
    visit: int,
) -> float:
    of_trip = substream(np.uint64(key), trip)
    if observed.shape[1]:
        return observed[edge, int(unit(substream(of_trip, _SHARED), 0) * observed.shape[1])]
    own = substream(substream(substream(of_trip, _OWN), edge), visit)
    if not loadings.shape[1]:
        return sample(first, parts, edge, own)
    score, unexplained = 0.0, 1.0
    for factor in range(loadings.shape[1]):
        score += loadings[edge, factor] * ndtri(unit(substream(of_trip, _SHARED), factor), 0)
        unexplained -= loadings[edge, factor] ** 2
    score += math.sqrt(max(unexplained, 0.0)) * ndtri(unit(own, 0), 0)
    return quantile(first, parts, edge, min(max(normal_cdf(score), 1e-16), 1 - 1e-16))


@kernel
def add_times(
    source: Source, key: int, first_trip: int, edge: int, visit: int, out: Floats
) -> None:
    """Add to `out` one edge's times on consecutive trips."""
    first, parts, loadings, observed = source
    for index in range(len(out)):
        out[index] += edge_time(
            first, parts, loadings, observed, key, first_trip + index, edge, visit
        )


class DrawnTimes(NamedTuple):
    """Search weights: an edge's mean time over some consecutive trips, at its first visit."""

    source: Source
    key: int
    first_trip: int
    trips: int

    def weigh(self, edge: int) -> float:
        first, parts, loadings, observed = self.source
        total = 0.0
        for trip in range(self.first_trip, self.first_trip + self.trips):
            total += edge_time(first, parts, loadings, observed, self.key, trip, edge, 0)
        return total / self.trips

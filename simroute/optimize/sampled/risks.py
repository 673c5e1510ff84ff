"""CVaR and entropic risk of weighted scenarios, and the linear bounds under them.

Both are a maximum, over scenario weights q, of the q-weighted mean plus an offset: 0 for the q
that a tail could have, and −alpha × KL(q‖p) for entropic risk. Any one q therefore gives a *cut*:
a lower bound on every route's risk that is a sum over the route's edges.
"""

import math
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints, kernel

#: A route counts as better only if it is so by more than this share.
ROUNDING = 1e-10
_NEGLIGIBLE = 1e-15


class Cut(NamedTuple):
    """No route's risk is below ``offset + shares @ totals[scenarios]``; one route's is `risk`."""

    risk: float
    scenarios: Ints
    shares: Floats
    offset: float


class Risk(NamedTuple):
    """Entropic risk if `alpha` is above 0, and otherwise the CVaR of `tail`."""

    tail: float = 1.0
    alpha: float = 0.0

    def cut(self, totals: Floats, probabilities: Floats) -> Cut:
        """The cut that is exact for the route with these times."""
        order, shares = np.arange(len(totals)), np.empty(len(totals))
        risk, offset, count = tilt(self, totals, probabilities, order, shares)
        return Cut(risk, order[:count], shares[:count], offset)

    def of(self, totals: Floats, probabilities: Floats) -> float:
        return self.cut(totals, probabilities).risk


@kernel
def _partition(
    totals: Floats, probabilities: Floats, order: Ints, low: int, high: int, pivot: float
) -> tuple[int, float]:
    """Move the scenarios above `pivot` to the front; return where they end, and their mass."""
    split, mass = np.uint64(low), 0.0
    for position in range(np.uint64(low), np.uint64(high)):  # unsigned, and without a branch
        scenario = np.uint64(order[position])
        above = totals[scenario] > pivot
        order[position] = order[split]
        order[split] = scenario
        split += np.uint64(above)
        mass += above * probabilities[scenario]
    return int(np.int64(split)), mass


@kernel
def _worst(tail: float, totals: Floats, probabilities: Floats, order: Ints, shares: Floats) -> int:
    """Quickselect by mass. The scenario on the tail's edge counts in part."""
    low, high, missing = 0, len(totals), tail
    while high - low > 1:
        aim = min(low + 1 + int(1.5 * missing * len(totals)), (low + high) // 2)
        a, b, c = totals[order[low]], totals[order[aim]], totals[order[high - 1]]
        pivot = max(min(a, b), min(max(a, b), c))
        split, mass = _partition(totals, probabilities, order, low, high, pivot)
        if split == low:
            pivot = np.nextafter(pivot, -math.inf)
            split, mass = _partition(totals, probabilities, order, low, high, pivot)
            if mass >= missing or split == high:
                high = split
                break  # what is left ties
        if mass >= missing:
            high = split
        else:
            low, missing = split, missing - mass
    for position in range(low):
        shares[position] = probabilities[order[position]] / tail
    while low < high and missing > 0:
        taken = min(probabilities[order[low]], missing)
        shares[low] = taken / tail
        low, missing = low + 1, missing - taken
    return low


@kernel
def _exponential(
    alpha: float, totals: Floats, probabilities: Floats, order: Ints, shares: Floats
) -> tuple[float, int]:
    """Times are measured down from the longest, so that nothing overflows."""
    longest = shortest = totals[0]
    for total in totals:
        longest, shortest = max(longest, total), min(shortest, total)
    mass, count = 0.0, 0
    if longest - shortest < alpha:  # the mean of the exponentials is near 1: keep its digits
        for scenario in range(len(totals)):
            change = probabilities[scenario] * math.expm1((totals[scenario] - longest) / alpha)
            order[scenario], shares[scenario] = scenario, probabilities[scenario] + change
            mass += change
        for scenario in range(len(totals)):
            shares[scenario] /= 1 + mass
        return longest + alpha * math.log1p(mass), len(totals)
    for scenario in range(len(totals)):
        shares[scenario] = probabilities[scenario] * math.exp((totals[scenario] - longest) / alpha)
        mass += shares[scenario]
    for scenario in range(len(totals)):
        share = shares[scenario] / mass
        order[count], shares[count] = scenario, share
        count += share > _NEGLIGIBLE
    return longest + alpha * math.log(mass), count


@kernel
def tilt(
    risk: Risk, totals: Floats, probabilities: Floats, order: Ints, shares: Floats
) -> tuple[float, float, int]:
    """The risk of `totals`, and the offset and size of the cut that fills `order` and `shares`.

    `order` starts as a permutation of the scenarios.
    """
    if risk.alpha > 0:
        value, count = _exponential(risk.alpha, totals, probabilities, order, shares)
    else:
        value, count = 0.0, _worst(risk.tail, totals, probabilities, order, shares)
    mean = 0.0
    for position in range(count):
        mean += shares[position] * totals[order[position]]
    return (value, value - mean, count) if risk.alpha > 0 else (mean, 0.0, count)

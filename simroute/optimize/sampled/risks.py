"""Measures of the risk of weighted scenarios, and the linear bounds under them.

Each is a maximum, over scenario weights q, of the q-weighted mean plus an offset: for CVaR, 0 for
the q that a tail could have, and for entropic risk, −alpha × KL(q‖p). Any one q therefore gives a
*cut*: a lower bound on every route's risk that is a sum over the route's edges.
"""

import math
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints, kernel, kernel_inner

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
    """The CVaR of `tail`, unless one of the other fields is above 0.

    All must be floats, as the search is compiled for the types of its first call.
    """

    tail: float = 1.0
    #: Entropic risk.
    alpha: float = 0.0
    #: The mean plus so many sds. Its cuts can have negative shares.
    price: float = 0.0
    #: Ahmadi-Javid's entropic value at risk: the deadline whose Chernoff bound is exp(−exponent).
    exponent: float = 0.0
    #: The mean of the greater of the time and this.
    threshold: float = 0.0

    def cut(self, totals: Floats, probabilities: Floats) -> Cut:
        """The cut that is exact for the route with these times."""
        order, shares = np.arange(len(totals)), np.empty(len(totals))
        risk, offset, count = tilt(self, totals, probabilities, order, shares)
        return Cut(risk, order[:count], shares[:count], offset)

    def of(self, totals: Floats, probabilities: Floats) -> float:
        return self.cut(totals, probabilities).risk

    def value_at_risk(self, totals: Floats, probabilities: Floats) -> float:
        """The time at which CVaR's tail begins."""
        return float(totals[self.cut(totals, probabilities).scenarios].min())


@kernel_inner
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


@kernel_inner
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


@kernel_inner
def _drop_negligible(order: Ints, shares: Floats) -> int:
    """From a share for each scenario to a cut's list, which is never empty."""
    count = 0
    for scenario in range(len(shares)):
        order[count], shares[count] = scenario, shares[scenario]
        count += abs(shares[count]) > _NEGLIGIBLE
    return max(count, 1)


@kernel_inner
def _exponential(
    alpha: float, totals: Floats, probabilities: Floats, order: Ints, shares: Floats
) -> tuple[float, int]:
    """Times are measured down from the longest, so that nothing overflows."""
    longest = shortest = totals[0]
    for total in totals:
        longest, shortest = max(longest, total), min(shortest, total)
    mass = 0.0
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
        shares[scenario] /= mass
    return longest + alpha * math.log(mass), _drop_negligible(order, shares)


@kernel
def moments(totals: Floats, probabilities: Floats) -> tuple[float, float]:
    """The mean and the sd."""
    mean = variance = 0.0
    for scenario in range(len(totals)):
        mean += probabilities[scenario] * totals[scenario]
    for scenario in range(len(totals)):
        variance += probabilities[scenario] * (totals[scenario] - mean) ** 2
    return mean, math.sqrt(variance)


@kernel_inner
def _mean_plus_sds(price: float, totals: Floats, probabilities: Floats, shares: Floats) -> float:
    mean, sd = moments(totals, probabilities)
    slope = price / sd if sd > ROUNDING * mean else 0.0
    for scenario in range(len(totals)):
        shares[scenario] = probabilities[scenario] * (1 + slope * (totals[scenario] - mean))
    return mean + slope * sd * sd


@kernel_inner
def _tilt_until(exponent: float, totals: Floats, probabilities: Floats, shares: Floats) -> float:
    """Weigh by exp(t × time), with the t at which KL(q‖p) is `exponent`; return the q-mean."""
    longest, at_longest = totals[0], 0.0
    for total in totals:
        longest = max(longest, total)
    for scenario in range(len(totals)):
        shares[scenario] = probabilities[scenario] * (totals[scenario] >= longest * (1 - 1e-14))
        at_longest += shares[scenario]
    mass, mean = at_longest, 0.0
    if exponent < -math.log(at_longest):
        low, high, t = 0.0, math.inf, math.sqrt(2 * exponent) / moments(totals, probabilities)[1]
        for _ in range(200):
            mass = mean = square = 0.0
            for scenario in range(len(totals)):
                below = totals[scenario] - longest
                shares[scenario] = share = probabilities[scenario] * math.exp(t * below)
                mass, mean, square = mass + share, mean + share * below, square + share * below**2
            mean, square = mean / mass, square / mass
            miss = exponent - (t * mean - math.log(mass))
            low, high = (t, high) if miss > 0 else (low, t)
            if abs(miss) < 1e-12 or high - low < 1e-14 * low:
                break
            t += miss / (t * (square - mean * mean))
            if not low < t < min(high, 4 * low if low else high):
                t = min((low + high) / 2, 4 * low if low else high)
    for scenario in range(len(totals)):
        shares[scenario] /= mass
    return longest + mean


@kernel_inner
def _beyond(threshold: float, totals: Floats, probabilities: Floats, shares: Floats) -> float:
    value = threshold
    for scenario in range(len(totals)):
        shares[scenario] = probabilities[scenario] * (totals[scenario] > threshold)
        value += shares[scenario] * (totals[scenario] - threshold)
    return value


@kernel
def tilt(
    risk: Risk, totals: Floats, probabilities: Floats, order: Ints, shares: Floats
) -> tuple[float, float, int]:
    """The risk of `totals`, and the offset and size of the cut that fills `order` and `shares`.

    For CVaR, `order` starts as a permutation of the scenarios.
    """
    value = math.nan
    if risk.alpha > 0:
        value, count = _exponential(risk.alpha, totals, probabilities, order, shares)
    elif risk.price > 0:
        value = _mean_plus_sds(risk.price, totals, probabilities, shares)
        count = _drop_negligible(order, shares)
    elif risk.exponent > 0:
        value = _tilt_until(risk.exponent, totals, probabilities, shares)
        count = _drop_negligible(order, shares)
    elif risk.threshold > 0:
        value = _beyond(risk.threshold, totals, probabilities, shares)
        count = _drop_negligible(order, shares)
    else:
        count = _worst(risk.tail, totals, probabilities, order, shares)
    mean = 0.0
    for position in range(count):
        mean += shares[position] * totals[order[position]]
    return (mean, 0.0, count) if math.isnan(value) else (value, value - mean, count)


@kernel
def lift_negative_weights(weights: Floats, offset: float, means: Floats, gain: float) -> float:
    """Make a cut fit for a shortest-path search, in place, and return its new offset.

    No simple route takes an edge twice, so a negative weight can move into the offset. Where that
    costs more than the `gain` that the cut has over the `means`, it first moves toward them.
    """
    low, high, share = 0.0, 1.0, 1.0
    for _ in range(8):
        slope = gain
        for edge in range(len(weights)):
            change = weights[edge] - means[edge]
            slope += change * (means[edge] + share * change < 0)
        low, high = (share, high) if slope >= 0 else (low, share)
        if low == 1:
            break
        share = (low + high) / 2
    offset *= low
    for edge in range(len(weights)):
        weight = means[edge] + low * (weights[edge] - means[edge])
        weights[edge], offset = max(weight, 0.0), offset + min(weight, 0.0)
    return offset

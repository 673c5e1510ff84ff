"""Intervals for a share, and for the difference of two shares measured on the same trips.

Counts may be fractional: see `simroute.metrics.sample` on trips that share their traffic.
"""

import math
from statistics import NormalDist

Interval = tuple[float, float]


def _critical(confidence: float) -> float:
    return NormalDist().inv_cdf((1 + confidence) / 2)


def wilson(successes: float, trips: float, confidence: float = 0.95) -> Interval:
    z, share = _critical(confidence), successes / trips
    centre = share + z * z / (2 * trips)
    reach = z * math.sqrt(share * (1 - share) / trips + (z / (2 * trips)) ** 2)
    low, high = ((centre + side * reach) / (1 + z * z / trips) for side in (-1, 1))
    return (low if successes > 0 else 0.0), (high if successes < trips else 1.0)


def clopper_pearson(events: float, trips: float, confidence: float = 0.95) -> Interval:
    """Wider than Wilson's, which misses too often when there are only a few events."""
    from scipy.special import betaincinv

    error = (1 - confidence) / 2
    low = betaincinv(events, trips - events + 1, error) if events > 0 else 0.0
    high = betaincinv(events + 1, trips - events, 1 - error) if events < trips else 1.0
    return float(low), float(high)


def complement(interval: Interval | None) -> Interval | None:
    return interval and (1 - interval[1], 1 - interval[0])


def paired(wins: float, losses: float, trips: float, confidence: float = 0.95) -> Interval:
    """Bonett and Price's interval.

    It adds one win and one loss, so it keeps its width when few trips disagree.
    """
    up, down = (wins + 1) / (trips + 2), (losses + 1) / (trips + 2)
    reach = _critical(confidence) * math.sqrt((up + down - (up - down) ** 2) / (trips + 2))
    return max(up - down - reach, -1.0), min(up - down + reach, 1.0)

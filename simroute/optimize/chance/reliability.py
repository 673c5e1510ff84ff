"""A route's reliability, or chance of being on time: read quickly off its cdf, or exact."""

from abc import ABC, abstractmethod
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from simroute.compiled import Floats, Ints
from simroute.optimize.chance.propositions import ROUNDING
from simroute.optimize.trip import Trip
from simroute.units import GRACE, LONGEST

_CURVES_KEPT = 1024


class Reliability(ABC):
    """Judges routes against a trip's deadline and a confidence."""

    #: Seconds by which each edge can put a curve off.
    step = 0.0
    #: Whether a route that does not qualify is known to fall short.
    decisive = True

    def __init__(self, trip: Trip, confidence: float) -> None:
        self._trip, self._laws, self.confidence = trip, trip.network.traffic.laws, confidence
        self.deadline = min(trip.deadline, LONGEST)
        self._curves = lru_cache(_CURVES_KEPT)(
            lambda key: self._curve(np.frombuffer(key, np.int64))
        )
        self._needed: dict[bytes, float] = {}
        self._level = confidence - ROUNDING

    @abstractmethod
    def _curve(self, route: Ints) -> tuple[Floats, Floats]:
        """Rising times, and the chance of taking no longer than each."""

    @abstractmethod
    def _variance_added(self, route: Ints) -> Floats:
        """What each edge adds to the variance of routes like this one."""

    def sd(self, route: Ints) -> float:
        return self._trip.network.traffic.sd(route)

    def margins(self, route: Ints, caution: float = 1.0) -> Floats:
        """Each edge's share in the budget that routes like this one need: a tangent of the sd."""
        score, sd = caution * float(ndtri(self.confidence)), self.sd(route)
        slope = score / (2 * (sd or self.deadline / 100 or 1))
        return np.maximum(self._laws.mean + slope * self._variance_added(route), self._laws.least)

    def chance(self, route: Ints, budget: float) -> float:
        """Read off the route's curve."""
        times, chances = self._curves(route.tobytes())
        reached = times.searchsorted(budget + GRACE, "right")
        return float(chances[reached - 1]) if reached else 0.0

    def needed(self, route: Ints) -> float:
        """The least budget at which the route's curve reaches the confidence."""
        if (key := route.tobytes()) not in self._needed:
            times, chances = self._curves(key)
            time, laws = times[chances[:-1].searchsorted(self._level)], self._laws
            if self.step:  # A grid blurs the ends of the support.
                time = min(max(time, laws.least[route].sum()), laws.greatest[route].sum())
            self._needed[key] = float(time)
        return self._needed[key]

    def on_time(self, route: Ints) -> float:
        """The chance of meeting the deadline, as exactly as it can be had."""
        return self.chance(route, self.deadline)

    def estimate(self, route: Ints) -> float:
        """The same, but more roughly where that saves time and the verdict is clear."""
        return self.on_time(route)

    def qualifies(self, route: Ints) -> bool:
        return self.on_time(route) >= self._level

    def necessary(self) -> tuple[Floats, float]:
        """Edge weights, and the most that they add up to on any route that qualifies."""
        return self._laws.least, self.deadline + GRACE

    def surest(self, best: Ints) -> tuple[Ints, float]:
        """`best` or a more reliable route, and a ceiling on the chance of any."""
        return best, 1.0

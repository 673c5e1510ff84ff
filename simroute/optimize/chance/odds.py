"""A route's chance of being on time under each kind of traffic, quickly and then for certain."""

import math
from abc import ABC, abstractmethod
from functools import lru_cache
from typing import Any

import numpy as np
from numpy import fft
from scipy.special import ndtri

from simroute.compiled import Floats, Ints
from simroute.laws.grid import discretise, has_density
from simroute.laws.sums import on_time_probability
from simroute.laws.table import arrays
from simroute.network.traffic import Copula, Observed, scenarios
from simroute.optimize.chance.propositions import ROUNDING
from simroute.optimize.on_time import OnTimeSearch
from simroute.optimize.search import Weights, trace, tree_from, weigh_all
from simroute.optimize.trip import Trip, router_of
from simroute.optimize.weights import Haste, plain
from simroute.units import GRACE

_CURVES_KEPT = 1024
#: The transform's length, the points of it that are read, and the most up to the deadline.
_LENGTH, _READ, _TO_DEADLINE = 2048, 1200, 1024
#: Damping by this much over the length keeps long times from wrapping round to short ones.
_DAMPING = 1e-11 ** (np.arange(_READ) / _LENGTH)
_TRANSFORM_ERROR = 1e-8
#: What the table of on-time probabilities may be off by, and its megabytes.
_TABLE_ERROR, _TABLE_MEMORY = 1e-3, 1000
_FEWEST_SAMPLES, _LATE_SAMPLES, _MOST_SAMPLES = 4000, 100, 100_000
#: How likely a route that falls just short is to pass on the sample.
_FALSE_PASS = 1e-3


class Odds(ABC):
    """Judges routes against a trip's deadline and a confidence."""

    #: Seconds by which each edge can put a curve off.
    step = 0.0
    #: Whether a route that does not qualify is known to fall short.
    decisive = True

    def __init__(self, trip: Trip, confidence: float) -> None:
        self._trip, self._laws, self.confidence = trip, trip.network.traffic.laws, confidence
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
        slope = score / (2 * (sd or self._trip.deadline / 100 or 1))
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
        return self.chance(route, self._trip.deadline)

    def estimate(self, route: Ints) -> float:
        """The same, but more roughly where that saves time and the verdict is clear."""
        return self.on_time(route)

    def qualifies(self, route: Ints) -> bool:
        return self.on_time(route) >= self._level

    def necessary(self) -> tuple[Floats, float]:
        """Edge weights, and the most that they add up to on any route that qualifies."""
        return self._laws.least, self._trip.deadline + GRACE

    def surest(self) -> tuple[list[Ints], float]:
        """Routes that may be the most reliable, and a ceiling on the chance of any."""
        return [], 1.0


class _Convolved(Odds):
    """Independent edges: each edge's spectrum is kept, so a curve costs one product."""

    def __init__(self, trip: Trip, confidence: float) -> None:
        super().__init__(trip, confidence)
        # A power of two keeps whole seconds on the grid.
        self.step = 2.0 ** math.ceil(math.log2(max(trip.deadline, 1e-3) / _TO_DEADLINE))
        self._times: Floats = self.step * np.arange(_READ + 1, dtype=np.float64)
        self._spectra: dict[int, Any] = {}
        self._on_time: dict[bytes, float] = {}

    def _transform(self, edges: list[int]) -> None:
        masses = discretise(self._laws[edges], self.step, self._times[-1])
        both = masses.exact + masses.smeared
        for law, edge in enumerate(edges):
            own = both[masses.start[law] : masses.start[law + 1]]
            placed = np.concatenate([np.zeros(min(masses.first_point[law], _READ)), own])[:_READ]
            self._spectra[edge] = fft.rfft(placed * _DAMPING[: len(placed)], _LENGTH)

    def _curve(self, route: Ints) -> tuple[Floats, Floats]:
        edges = route.tolist()
        if new := [edge for edge in edges if edge not in self._spectra]:
            self._transform(new)
        spectrum = np.ones(_LENGTH // 2 + 1, np.complex128)
        for edge in edges:
            spectrum *= self._spectra[edge]
        masses = np.maximum(fft.irfft(spectrum)[:_READ] / _DAMPING, 0)
        # The last time stands for all later ones.
        return self._times, np.append(masses.cumsum() + _TRANSFORM_ERROR, 1.0)

    def _variance_added(self, route: Ints) -> Floats:
        return self._laws.variance

    def on_time(self, route: Ints) -> float:
        if (key := route.tobytes()) not in self._on_time:
            self._on_time[key] = on_time_probability(self._laws[route], self._trip.deadline)
        return self._on_time[key]

    def _surely_qualifies(self, route: Ints) -> bool:
        """Hoeffding's inequality bounds how often the grid makes a late trip look early."""
        times, chances = self._curves(route.tobytes())
        early = times < self._trip.deadline
        steps = (self._trip.deadline - times[early]) / self.step
        seen = -np.expm1(-2 * steps**2 / len(route))
        late = 1 - chances[early] + 3 * _TRANSFORM_ERROR
        return bool((late < (1 - self.confidence) * seen).any())

    def qualifies(self, route: Ints) -> bool:
        return self._surely_qualifies(route) or super().qualifies(route)

    def estimate(self, route: Ints) -> float:
        rough = route.tobytes() not in self._on_time and has_density(self._laws[route])
        short = self.needed(route) > self._trip.deadline + len(route) * self.step
        if not (rough and (short or self._surely_qualifies(route))):
            return self.on_time(route)
        # Mass that was shared between grid points reaches half a step past its own.
        times, chances = self._curves(route.tobytes())
        return min(float(np.interp(self._trip.deadline - self.step / 2, times, chances)), 1.0)

    def necessary(self) -> tuple[Floats, float]:
        """Chernoff's bound on the lower tail, at a t that suits the least-mean route."""
        trip, laws, surprise = self._trip, self._laws, -math.log(self.confidence)
        variance = laws.variance[trip.least_mean_route(trip.origin)].sum()
        t = math.sqrt(2 * surprise / max(variance, self.step**2))
        haste: Weights = Haste(*arrays(laws), t, 0.0)
        return weigh_all(haste, len(laws)), t * (trip.deadline + GRACE) + surprise

    def surest(self) -> tuple[list[Ints], float]:
        best = OnTimeSearch(self._trip, None, _TABLE_MEMORY).fixed()
        ceiling = best.on_time / (1 - best.gap) if best.gap < 1 else 1.0
        return [best.route], ceiling + best.grid_error + _TABLE_ERROR


class _Counted(Odds):
    """Observed scenarios, each counted with its probability."""

    def __init__(self, trip: Trip, confidence: float, traffic: Observed) -> None:
        super().__init__(trip, confidence)
        self._times, self._shares = traffic.times, traffic.probabilities

    def _curve(self, route: Ints) -> tuple[Floats, Floats]:
        totals = self._times[route].sum(axis=0)
        order = totals.argsort()
        return totals[order], self._shares[order].cumsum()

    def _variance_added(self, route: Ints) -> Floats:
        totals = self._times[route].sum(axis=0)
        return 2 * self._times @ (self._shares * (totals - self._shares @ totals))

    def surest(self) -> tuple[list[Ints], float]:
        """No route does better than the fastest one of each scenario."""
        trip, graph, routes, ceiling = self._trip, router_of(self._trip).graph, [], 0.0
        for times, share in zip(self._times.T, self._shares.tolist(), strict=True):
            tree = tree_from(
                graph,
                plain(times.copy()),
                trip.origin,
                goal=trip.destination,
                limit=trip.deadline + GRACE,
            )
            if (route := trace(tree, trip.destination, True)) is not None:
                routes.append(route)
                ceiling += share
        return routes, ceiling


class _Sampled(Odds):
    """A copula: a route must pass on a sample by more than luck would explain."""

    decisive = False

    def __init__(self, trip: Trip, confidence: float, traffic: Copula) -> None:
        from scipy.stats import binom

        super().__init__(trip, confidence)
        samples = int(np.clip(_LATE_SAMPLES / (1 - confidence), _FEWEST_SAMPLES, _MOST_SAMPLES))
        self._level = (binom.isf(_FALSE_PASS, samples, confidence) + 0.5) / samples
        self._traffic, self._chances = traffic, np.arange(1, samples + 1) / samples
        self._draws: dict[int, Floats] = {}

    def _curve(self, route: Ints) -> tuple[Floats, Floats]:
        edges = route.tolist()
        if new := [edge for edge in edges if edge not in self._draws]:
            drawn = scenarios(self._traffic, self._trip.seed, len(self._chances), np.array(new))
            self._draws.update(zip(new, drawn, strict=True))
        return np.sort(np.sum([self._draws[edge] for edge in edges], axis=0)), self._chances

    def _variance_added(self, route: Ints) -> Floats:
        shared = self._laws.sd[:, None] * self._traffic.loadings
        own = self._laws.variance - (shared**2).sum(axis=1)
        return own + 2 * shared @ shared[route].sum(axis=0)

    def sd(self, route: Ints) -> float:
        return float(self._curves(route.tobytes())[0].std())


def odds_for(trip: Trip, confidence: float) -> Odds:
    traffic = trip.network.traffic
    if isinstance(traffic, Observed):
        return _Counted(trip, confidence, traffic)
    if isinstance(traffic, Copula):
        return _Sampled(trip, confidence, traffic)
    return _Convolved(trip, confidence)

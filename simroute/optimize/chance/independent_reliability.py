"""The reliability of a route whose edges are independent, by convolution."""

import math
from typing import Any

import numpy as np
from numpy import fft

from simroute.compiled import Floats, Ints
from simroute.laws import Laws
from simroute.laws.grid import discretise, has_density
from simroute.laws.layout import FAMILY, POISSON, WEIGHT
from simroute.laws.sums import on_time_probability
from simroute.laws.table import arrays
from simroute.optimize.chance.reliability import Reliability
from simroute.optimize.mean_risk.search import MeanRiskSearch, Tail
from simroute.optimize.on_time.best_path import FixedRouteSearch
from simroute.optimize.on_time.search import OnTimeSearch
from simroute.optimize.on_time.state_space import find_states
from simroute.optimize.on_time.value_table import OnTimeTable
from simroute.optimize.paths.astar import Weights, weigh_all
from simroute.optimize.paths.weights import LowerTail
from simroute.optimize.trip import Trip, router_of
from simroute.units import GRACE

#: The transform's length, the points of it that are read, and the most up to the deadline.
_LENGTH, _READ, _TO_DEADLINE = 2048, 1200, 1024
#: Damping by this much over the length keeps long times from wrapping round to short ones.
_DAMPING = 1e-11 ** (np.arange(_READ) / _LENGTH)
_TRANSFORM_ERROR = 1e-8
#: What the table of on-time probabilities may be off by, and its megabytes.
_TABLE_ERROR, _TABLE_MEMORY = 1e-3, 1000
#: Coarse tables are tried first. Their grids add these shares to a good route's variance.
_BLURS = (0.12, 0.015)
#: A reading may stand as the estimate if its error is bounded by this; it is mostly far less.
_ROUGH = 0.02


def _is_smooth(laws: Laws) -> bool:
    """Whether no sum of these has a comb of peaks, which a grid would blur out of sight."""
    parts = arrays(laws)[1]
    return np.count_nonzero(parts[:, WEIGHT]) == len(laws) and POISSON not in parts[:, FAMILY]


class IndependentReliability(Reliability):
    """Independent edges: each edge's spectrum is kept, so a curve costs one product."""

    def __init__(self, trip: Trip, confidence: float) -> None:
        super().__init__(trip, confidence)
        # A power of two keeps whole seconds on the grid.
        self.step = 2.0 ** math.ceil(math.log2(max(self.deadline, 1e-3) / _TO_DEADLINE))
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
            self._on_time[key] = on_time_probability(self._laws[route], self.deadline)
        return self._on_time[key]

    def _surely_qualifies(self, route: Ints) -> bool:
        """Hoeffding's inequality bounds how often the grid makes a late trip look early."""
        times, chances = self._curves(route.tobytes())
        early = times < self.deadline
        steps = (self.deadline - times[early]) / self.step
        seen = -np.expm1(-2 * steps**2 / len(route))
        late = 1 - chances[early] + 3 * _TRANSFORM_ERROR
        return bool((late < (1 - self.confidence) * seen).any())

    def _reading(self, route: Ints) -> tuple[float, float]:
        """The curve at the deadline, and how far off that can be for a smooth sum.

        The grid adds about step² / 6 per edge to the variance, which moves the curve by half as
        much times its curvature. That is taken out; six times it covers even an atom nearby.
        """
        times, chances = self._curves(route.tobytes())
        at, reach = int(self.deadline / self.step), math.ceil(2 * math.sqrt(len(route))) + 2
        near = np.pad(chances[:-1], (reach, 0))[at : at + 2 * reach + 1]
        curvature = np.diff(near, 2)
        error = (len(route) / 2 + 2) * np.abs(curvature).max() + 3 * _TRANSFORM_ERROR
        # Mass that was shared between grid points reaches half a step past its own.
        chance = np.interp(self.deadline - self.step / 2, times, chances)
        chance -= len(route) / 12 * curvature[reach - 1]
        return float(np.clip(chance, 0, 1)), float(error)

    def qualifies(self, route: Ints) -> bool:
        chance, error = self._reading(route)
        if abs(chance - self.confidence) > error and _is_smooth(self._laws[route]):
            return chance > self.confidence
        return self._surely_qualifies(route) or super().qualifies(route)

    def estimate(self, route: Ints) -> float:
        chance, error = self._reading(route)
        clear = error < min(abs(chance - self.confidence), _ROUGH)
        rough = clear and route.tobytes() not in self._on_time and has_density(self._laws[route])
        return chance if rough else self.on_time(route)

    def necessary(self) -> tuple[Floats, float]:
        """Chernoff's bound on the lower tail, at a t that suits the least-mean route."""
        trip, laws, surprise = self._trip, self._laws, -math.log(self.confidence)
        variance = laws.variance[trip.least_mean_route(trip.origin)].sum()
        t = math.sqrt(2 * surprise / max(variance, self.step**2))
        lower_tail: Weights = LowerTail(*arrays(laws), t, 0.0, np.empty(0))
        return weigh_all(lower_tail, len(laws)), t * (self.deadline + GRACE) + surprise

    def surest(self, best: Ints) -> tuple[Ints, float]:
        """The search of `best-path`, on ever finer grids until one settles the verdict."""
        trip = self._trip
        scored = MeanRiskSearch(trip).solve(trip.origin, Tail(self.deadline)).point.route
        best = max(best, scored, key=self.estimate)
        for blur in _BLURS:
            best, ceiling = self._surest_roughly(best, blur)
            if ceiling < self.confidence or self.qualifies(best):
                return best, ceiling
        found = OnTimeSearch(trip, None, _TABLE_MEMORY).fixed()
        self._on_time[found.route.tobytes()] = found.on_time
        ceiling = found.on_time / (1 - found.gap) if found.gap < 1 else 1.0
        return max(found.route, best, key=self.estimate), ceiling + found.grid_error + _TABLE_ERROR

    def _surest_roughly(self, best: Ints, blur: float) -> tuple[Ints, float]:
        trip = self._trip
        step = self.sd(best) * math.sqrt(6 * blur / max(len(best), 20))
        if step < self.step / 100:
            return best, 1.0
        states = find_states(router_of(trip), self._laws, self.deadline, step)
        if states is None:
            return best, _TABLE_ERROR
        if states.megabytes > _TABLE_MEMORY or not _is_smooth(states.laws):
            return best, 1.0
        table = OnTimeTable(states, trip.origin, trip.destination, self.deadline)
        search = FixedRouteSearch(table)
        route, gap = search.improve(table.origin, 0.0, best)
        best = max(best, route, key=self.estimate)
        on_grid = search.on_time(table.origin, 0.0, route) or 0.0
        # The blur moves a Gaussian's chance by an eighth of itself at most; allow for twice that.
        return best, max(on_grid, self.estimate(best)) + gap + blur / 4 + _TABLE_ERROR

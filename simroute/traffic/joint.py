"""Traffic: the joint law of all edge times."""

from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simroute.compiled import Floats, Ints, frozen
from simroute.errors import InputError, unknown
from simroute.laws import Laws, discrete
from simroute.laws.conversion import as_laws
from simroute.laws.families import require
from simroute.laws.scaling import CLOSED, ScaledTo, factors_to, scaled
from simroute.laws.sums import on_time_probability
from simroute.laws.table import arrays
from simroute.traffic.draws import (
    Portions,
    Source,
    add_times,
    fill_factors,
    fill_observations,
    fill_times,
)
from simroute.traffic.gaussian import Gaussian
from simroute.units import GRACE

_UNUSED = frozen(np.empty((0, 0)))
_EQUALLY_LIKELY = frozen(np.empty(0))
_TRIPS_FOR_SD, _TRIPS_AT_ONCE = 20_000, 1000


def as_numbers(name: str, values: ArrayLike, most_axes: int) -> Floats:
    """A copy of what a user gave, in C order."""
    wanted = "a row" if most_axes == 1 else "a matrix, with rows of one length"
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} cannot be read as numbers. Give {wanted}.") from None
    if array.ndim > most_axes:
        raise InputError(f"{name} has the shape {array.shape}. Give {wanted}.")
    return array


class Traffic:
    """The base of `Independent`, `Copula` and `Observed`.

    Attributes
    ----------
    laws
        Each edge's own law.
    """

    def __init__(
        self,
        laws: Laws,
        loadings: Floats = _UNUSED,
        observed: Floats = _UNUSED,
        cumulative: Floats = _EQUALLY_LIKELY,
    ) -> None:
        self.laws, self._dependence = laws, (loadings, observed, cumulative)

    @cached_property
    def _source(self) -> Source:
        return Source(*arrays(self.laws), *self._dependence)

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Traffic) and all(map(np.array_equal, self._source, other._source))
        )

    def independent(self) -> "Independent":
        """The same laws without the dependence between edges."""
        return Independent(self.laws)

    def on_time(self, route: Ints, deadline: float) -> float | None:
        """The probability that a fixed route meets a deadline, where it can be had exactly."""
        return None

    def sd(self, route: Ints) -> float:
        """The standard deviation of a route's time; sampled if it has no closed form."""
        return float(route_times(self, 0, range(_TRIPS_FOR_SD), route).std())


class Independent(Traffic):
    """Every crossing of every edge draws its own time.

    `laws` come from `simroute.laws` or `scipy.stats`, or as text: in one table, or in a list.
    """

    def __init__(self, laws: Laws | Any) -> None:
        super().__init__(as_laws(laws))

    def __reduce__(self) -> tuple[Any, ...]:
        return Independent, (self.laws,)

    def __str__(self) -> str:
        return "independent edges"

    def on_time(self, route: Ints, deadline: float) -> float:
        return on_time_probability(self.laws[route], deadline) if len(route) else 1.0

    def sd(self, route: Ints) -> float:
        return float(np.sqrt(self.laws.variance[route].sum()))


class Copula(Traffic):
    """Laws joined by a Gaussian copula with a few factors, drawn once per trip.

    Parameters
    ----------
    laws
        Each edge's own law, as for `Independent`.
    loadings
        One number, one per edge, or a matrix of edges × factors. The correlation of two edges'
        normal scores is the dot product of their rows.
    """

    def __init__(self, laws: Laws | Any, loadings: ArrayLike) -> None:
        laws, matrix = as_laws(laws), as_numbers("loadings", loadings, 2)
        if matrix.ndim == 0:
            matrix = np.full(len(laws), matrix)
        if len(matrix) != len(laws):
            raise InputError(
                f"{len(matrix)} rows of loadings for {len(laws)} edges. Give one each."
            )
        self.loadings = frozen(matrix.reshape(len(laws), -1))
        explained = (self.loadings**2).sum(axis=1)
        message = "the squares of an edge's loadings add up to {}. Keep that at most 1."
        require(explained <= 1 + 1e-9, message, explained)
        super().__init__(laws, loadings=self.loadings)

    def __reduce__(self) -> tuple[Any, ...]:
        return Copula, (self.laws, self.loadings)

    def __str__(self) -> str:
        factors = self.loadings.shape[1]
        return f"a Gaussian copula with {factors} factor{'s' * (factors != 1)}"

    def on_time(self, route: Ints, deadline: float) -> float | None:
        normal = normal_total(self, route)
        return normal.on_time(deadline) if normal else None

    def sd(self, route: Ints) -> float:
        normal = normal_total(self, route)
        return normal.total_sd if normal else super().sd(route)

    @cached_property
    def _gaussian(self) -> Gaussian | None:
        return Gaussian.of(self.laws, self.loadings)


def gaussian_of(traffic: Traffic) -> Gaussian | None:
    """All edges' times, if they are jointly normal but for censoring."""
    return traffic._gaussian if isinstance(traffic, Copula) else None


def normal_total(copula: Copula, route: Ints) -> Gaussian | None:
    """A route's times, if they are jointly normal and hardly ever censored."""
    normal = Gaussian.of(copula.laws[route], copula.loadings[route])
    return normal if normal and normal.is_uncensored else None


class Observed(Traffic):
    """Joint observations of the whole network; each trip meets one of them.

    Parameters
    ----------
    times
        A matrix of edges × observations, in seconds.
    names
        The observations' names; ``t_0``, ``t_1`` and so on by default.
    weights
        How likely each observation is, in any unit, such as a count of days; equal by default.

    Attributes
    ----------
    probabilities
        The weights, scaled to add up to 1.
    """

    def __init__(
        self, times: ArrayLike, names: Sequence[str] | None = None, weights: ArrayLike | None = None
    ) -> None:
        self.times = frozen(np.atleast_2d(as_numbers("times", times, 2)))
        count = self.times.shape[1]
        given = () if names is None else tuple(map(str, names))
        self.names = given or tuple(f"t_{index}" for index in range(count))
        if len(self.names) != count:
            raise InputError(f"{len(self.names)} names for {count} observations. Give one each.")
        self._weights = _checked_weights(weights, count)
        self.probabilities = frozen(self._weights / self._weights.sum())
        if (self._weights == 1).all():
            super().__init__(discrete(self.times), observed=self.times)
        else:
            laws, cumulative = discrete(self.times, self.probabilities), self.probabilities.cumsum()
            super().__init__(laws, observed=self.times, cumulative=frozen(cumulative))

    def __reduce__(self) -> tuple[Any, ...]:
        return Observed, (self.times, self.names, self._weights)

    def __str__(self) -> str:
        weighted = " weighted" * bool(len(self._source.cumulative))
        return f"{len(self.names)}{weighted} observed scenario{'s' * (len(self.names) != 1)}"

    def select(self, *patterns: str) -> "Observed":
        """The observations whose names match any of the patterns, such as ``t_week_*``."""
        chosen = sorted({index for pattern in patterns for index in self._matches(pattern)})
        names = [self.names[index] for index in chosen]
        return Observed(self.times[:, chosen], names, self._weights[chosen])

    def _matches(self, pattern: str) -> list[int]:
        matches = [
            index
            for index, name in enumerate(self.names)
            if name == pattern or fnmatchcase(name, pattern)
        ]
        if not matches:
            raise InputError(unknown("observation", pattern, self.names))
        return matches

    def on_time(self, route: Ints, deadline: float) -> float:
        in_time = self.times[route].sum(axis=0) <= deadline + GRACE
        return float(np.average(in_time, weights=self._weights))

    def sd(self, route: Ints) -> float:
        totals = self.times[route].sum(axis=0)
        squares = (totals - np.average(totals, weights=self._weights)) ** 2
        return float(np.sqrt(np.average(squares, weights=self._weights)))


def _checked_weights(weights: ArrayLike | None, count: int) -> Floats:
    """The weights as shares of the greatest."""
    if weights is None:
        return np.ones(count)
    given = np.atleast_1d(as_numbers("weights", weights, 1))
    if given.shape != (count,):
        raise InputError(f"{given.size} weights for {count} observations. Give one each.")
    message = "an observation's weight is {}. Give a finite number above 0, or leave it out."
    require((given > 0) & np.isfinite(given), message, given)
    return given / given.max(initial=0)


def weighted(observed: Observed, weights: Sequence[tuple[str, float]]) -> Observed:
    """The same observations, each with the weight of the one pattern that matches its name."""
    found = np.full(len(observed.names), np.nan)
    for pattern, weight in weights:
        for index in observed._matches(pattern):
            if not np.isnan(found[index]):
                raise InputError(f"two weights match {observed.names[index]}. Keep one of them.")
            found[index] = weight
    if np.isnan(found).any():
        raise InputError(f"no weight matches {observed.names[np.isnan(found).argmax()]}. Add one.")
    return Observed(observed.times, observed.names, found)


def stretched(traffic: Traffic, factor: float) -> Traffic:
    """Slower or quicker by one factor throughout."""
    if factor == 1:
        return traffic
    if isinstance(traffic, Observed):
        return Observed(traffic.times * factor, traffic.names, traffic.probabilities)
    return with_laws(traffic, scaled(traffic.laws, factor))


def with_means(traffic: Traffic, means: Floats) -> Traffic:
    """Each edge stretched to a mean of its own, which is infinite for a closed road."""
    means = np.minimum(means, CLOSED)
    if isinstance(traffic, Observed):
        factors = factors_to(traffic.laws.mean, means)[:, None]
        times = np.where(factors > 0, traffic.times * factors, means[:, None])
        return Observed(times, traffic.names, traffic.probabilities)
    return with_laws(traffic, ScaledTo(traffic.laws, means))


def with_laws(traffic: Traffic, laws: Laws) -> Traffic:
    """Other laws, joined by the same copula if there is one."""
    return Copula(laws, traffic.loadings) if isinstance(traffic, Copula) else Independent(laws)


def share_scenarios(one: Traffic, other: Traffic) -> bool:
    """Whether some joint observation belongs to both, whatever its name."""
    if not (isinstance(one, Observed) and isinstance(other, Observed)):
        return False
    own = {hash(column.tobytes()) for column in one.times.T}
    return any(hash(column.tobytes()) in own for column in other.times.T)


def source_of(traffic: Traffic) -> Source:
    return traffic._source


def times_met(traffic: Traffic, key: int, trips: range, edges: Ints) -> Floats:
    """As edges × consecutive trips. An edge that is listed again is crossed again."""
    source = traffic._source
    if observations := source.observed.shape[1]:
        met = np.empty(len(trips), np.int64)
        fill_observations(key, trips.start, observations, source.cumulative, met)
        return source.observed[edges[:, None], met]
    times = drawn_times(traffic, key, np.arange(trips.start, trips.stop), edges)
    visits: Counter[int] = Counter()
    for row, edge in enumerate(edges.tolist()):
        if visits[edge]:
            times[row] = 0
            add_times(source, key, trips.start, edge, visits[edge], times[row])
        visits[edge] += 1
    return times


def route_times(
    traffic: Traffic, key: int, trips: range, route: Ints, portions: Portions | None = None
) -> Floats:
    """The time that a fixed route takes on each trip, added in the order it is driven."""
    totals = np.zeros(len(trips))
    for start in range(0, len(trips), _TRIPS_AT_ONCE):
        some = slice(start, start + _TRIPS_AT_ONCE)
        met = times_met(traffic, key, trips[some], portions.road[route] if portions else route)
        if portions:
            met = portions.share[route, None] * met + portions.delay[route, None]
        for times in met:
            totals[some] += times
    return totals


def drawn_factors(traffic: Traffic, key: int, trips: Ints) -> Floats:
    """A copula's factors, as trips × factors. Other traffic has none."""
    factors = np.empty((len(trips), traffic._source.loadings.shape[1]))
    fill_factors(key, trips, factors)
    return factors


def drawn_times(traffic: Traffic, key: int, trips: Ints, edges: Ints) -> Floats:
    """Joint times drawn from independent edges or a copula, as edges × trips."""
    times = np.empty((len(edges), len(trips)))
    factors = drawn_factors(traffic, key, trips)
    fill_times(traffic._source, key, trips, factors, np.array(edges, dtype=np.int64), times)
    return times


def scenarios(traffic: Traffic, key: int, samples: int, edges: Ints) -> Floats:
    """Joint times, as edges × scenarios. Observations are used whole."""
    if isinstance(traffic, Observed):
        return traffic.times[edges]
    return drawn_times(traffic, key, np.arange(samples), edges)

"""The laws of many edges, held as one table."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from simroute.compiled import Flags, Floats, Ints, frozen, joined_ranges, offsets
from simroute.errors import InputError
from simroute.laws.cgf import fill_cgf
from simroute.laws.distribution import fill_cdf, fill_quantile
from simroute.laws.layout import FAMILY, LOGNORMAL, POISSON, SHIFT, WEIBULL, WEIGHT, A
from simroute.laws.moments import part_ceilings, part_moments


class Laws:
    """Travel-time laws, one per edge, in seconds. The families may be mixed.

    Make them with the functions of `simroute.laws`. Every property and method gives an array
    with one entry per law; a method's argument is one number, or one per law.
    """

    def __init__(self, first: Ints, parts: Floats) -> None:
        self._first = frozen(np.ascontiguousarray(first, dtype=np.int64))
        self._parts = frozen(np.ascontiguousarray(parts, dtype=np.float64))

    def __reduce__(self) -> tuple[type["Laws"], tuple[Ints, Floats]]:
        return Laws, arrays(self)

    def __len__(self) -> int:
        return len(self._first) - 1

    def __repr__(self) -> str:
        return f"<Laws of {len(self)} edges>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Laws) and all(map(np.array_equal, arrays(self), arrays(other)))

    def __getitem__(self, edges: ArrayLike) -> "Laws":
        """The laws of the edges with these indices, in their order."""
        chosen = np.atleast_1d(np.asarray(edges, dtype=np.int64))
        starts = self._first[:-1][chosen]
        sizes = self._first[1:][chosen] - starts
        return Laws(offsets(sizes), self._parts.take(joined_ranges(starts, sizes), axis=0))

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        means, variances = part_moments(self._parts)
        weights, starts = self._parts[:, WEIGHT], self._first[:-1]
        # Rounding in the weights must not give a constant a spread.
        mean = np.clip(np.add.reduceat(weights * means, starts), self.least, self.greatest)
        offset = means - np.repeat(mean, np.diff(self._first))
        return frozen(mean), frozen(np.add.reduceat(weights * (variances + offset**2), starts))

    @property
    def mean(self) -> Floats:
        """Each law's mean."""
        return self._moments[0]

    @property
    def variance(self) -> Floats:
        """Each law's variance, in seconds squared."""
        return self._moments[1]

    @cached_property
    def sd(self) -> Floats:
        """Each law's standard deviation."""
        return frozen(np.sqrt(self.variance))

    @cached_property
    def least(self) -> Floats:
        """The lower end of the support."""
        return frozen(self._parts[self._first[:-1], SHIFT])

    @cached_property
    def greatest(self) -> Floats:
        """The upper end of the support, infinite where there is none."""
        return frozen(np.maximum.reduceat(part_ceilings(self._parts), self._first[:-1]))

    @cached_property
    def _lacks_cgf(self) -> bool:
        return bool(((self._parts[:, FAMILY] == LOGNORMAL) | heavy_weibulls(self._parts)).any())

    @cached_property
    def _has_poisson(self) -> bool:
        return bool((self._parts[:, FAMILY] == POISSON).any())

    def cgf(self, t: ArrayLike) -> Floats:
        """ln E exp(tC) for t ≥ 0, infinite where the expectation is."""
        if not np.all(np.asarray(t) >= 0):
            raise InputError("the cgf takes t of 0 or more.")
        return self._evaluate(fill_cgf, t)

    def cdf(self, time: ArrayLike) -> Floats:
        """P(C ≤ time)."""
        return self._evaluate(fill_cdf, time)

    def quantile(self, p: ArrayLike) -> Floats:
        """The least time whose cdf reaches p."""
        level = np.asarray(p, dtype=np.float64)
        if not np.all((level >= 0) & (level <= 1)):
            raise InputError("a quantile takes a probability between 0 and 1.")
        inner = self._evaluate(fill_quantile, np.where((level > 0) & (level < 1), level, 0.5))
        return np.select([level == 0, level == 1], [self.least, self.greatest], inner)

    def _evaluate(
        self, fill: Callable[[Ints, Floats, Floats, Floats], None], at: ArrayLike
    ) -> Floats:
        out = np.empty(len(self))
        fill(self._first, self._parts, np.full(len(self), at, dtype=np.float64), out)
        return out


def arrays(laws: Laws) -> tuple[Ints, Floats]:
    """The arrays `first` and `parts` that `simroute.laws.layout` describes."""
    return laws._first, laws._parts


def lacks_cgf(laws: Laws) -> bool:
    """Whether some law's cgf is infinite for every t > 0."""
    return laws._lacks_cgf


def heavy_weibulls(parts: Floats) -> Flags:
    """The Weibull parts that, like lognormal ones, have no cgf."""
    return (parts[:, FAMILY] == WEIBULL) & (parts[:, A] < 1)


def has_poisson(laws: Laws) -> bool:
    return laws._has_poisson


def owners(laws: Laws) -> Ints:
    """The law that each part belongs to."""
    return np.repeat(np.arange(len(laws)), np.diff(laws._first))


def from_parts(count: int, owner: Ints, parts: Floats) -> Laws:
    """Gather parts, given in any order, into `count` laws."""
    order = np.lexsort((parts[:, SHIFT], owner))
    return Laws(offsets(np.bincount(owner, minlength=count)), parts[order])


def concatenate(tables: Sequence[Laws]) -> Laws:
    """The laws of several tables, one table after another."""
    sizes = np.concatenate([np.diff(table._first) for table in tables])
    return Laws(offsets(sizes), np.concatenate([table._parts for table in tables]))


def assemble(groups: Sequence[tuple[Ints, Laws]]) -> Laws:
    """One table from groups of (edge indices, their laws) that cover each edge once."""
    order = np.argsort(np.concatenate([edges for edges, _ in groups]), kind="stable")
    return concatenate([laws for _, laws in groups])[order]

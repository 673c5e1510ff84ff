"""Laws of times that are stretched: all by one factor, or each to a mean of its own."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from simroute.compiled import Floats, Ints, frozen, kernel_allocating
from simroute.laws import layout
from simroute.laws.grid import poisson_atoms
from simroute.laws.layout import COLUMNS, FAMILY, SHIFT, WEIGHT, A, B
from simroute.laws.table import Laws, arrays, from_parts, has_poisson, lacks_cgf, owners

#: The seconds that planners allow for a closed road, as they cannot weigh an infinite time.
CLOSED = 1e7

_A_IN_SECONDS = (layout.NORMAL, layout.UNIFORM, layout.STAGES, layout.NEXT_STAGE)
_B_IN_SECONDS = (layout.NORMAL, layout.GAMMA, layout.WEIBULL)


def _without_poisson(laws: Laws) -> Laws:
    """A multiple of a Poisson time is no Poisson time, so it is written out as its atoms."""
    if not has_poisson(laws):
        return laws
    parts, owner = arrays(laws)[1], owners(laws)
    rows, counts, chances = poisson_atoms(parts)
    atoms = np.zeros((len(rows), COLUMNS))
    atoms[:, SHIFT], atoms[:, WEIGHT] = counts, parts[rows, WEIGHT] * chances
    return from_parts(
        len(laws),
        np.concatenate([np.delete(owner, rows), owner[rows]]),
        np.concatenate([np.delete(parts, rows, axis=0), atoms]),
    )


@kernel_allocating
def _stretched_parts(first: Ints, parts: Floats, factors: Floats, constants: Floats) -> Floats:
    """A law whose factor is 0 becomes its constant."""
    parts = parts.copy()
    for law, factor in enumerate(factors):
        for row in range(first[law], first[law + 1] if factor != 1 else first[law]):
            family = int(parts[row, FAMILY])
            parts[row, SHIFT] *= factor
            if factor == 0:
                parts[row, FAMILY], parts[row, SHIFT] = layout.CONSTANT, constants[law]
                parts[row, A] = parts[row, B] = 0.0
            elif family == layout.LOGNORMAL:
                parts[row, A] += math.log(factor)
            if family in _A_IN_SECONDS:
                parts[row, A] *= factor
            if family in _B_IN_SECONDS:
                parts[row, B] *= factor
    return parts


def scaled(laws: Laws, factors: float | Floats, constants: float | Floats = 0.0) -> Laws:
    """The laws of each time multiplied by its factor, or made its constant where that is 0."""
    first, parts = arrays(_without_poisson(laws))
    each, fixed = (np.full(len(laws), own, np.float64) for own in (factors, constants))
    return Laws(first, _stretched_parts(first, parts, each, fixed))


def delayed(laws: Laws, seconds: Floats) -> Laws:
    """The laws of each time with its seconds added."""
    first, parts = arrays(_without_poisson(laws))
    parts = parts.copy()
    parts[:, SHIFT] += seconds.repeat(np.diff(first))
    return Laws(first, parts)


@kernel_allocating
def factors_to(mean: Floats, wanted: Floats) -> Floats:
    """0 where no factor would do: for a mean of 0, or a road that is closed."""
    factors = np.ones(len(mean))
    for law in range(len(mean)):
        if wanted[law] != mean[law]:
            factors[law] = wanted[law] / mean[law] if mean[law] > 0 and wanted[law] < CLOSED else 0
    return factors


class ScaledTo(Laws):
    """Each law stretched to a new mean, or else that constant. All but the means is put off."""

    def __init__(self, laws: Laws, means: Floats) -> None:
        self._laws, self._means = laws, frozen(means)

    def __len__(self) -> int:
        return len(self._means)

    @property
    def mean(self) -> Floats:
        return self._means

    @cached_property
    def _factors(self) -> Floats:
        return factors_to(self._laws.mean, self._means)

    @cached_property
    def _scaled(self) -> Laws:
        return scaled(self._laws, self._factors, self._means)

    def __getattr__(self, name: str) -> Any:
        """The arrays `_first` and `_parts`, which other laws are made with."""
        if name not in ("_first", "_parts"):
            raise AttributeError(name)
        return vars(self._scaled)[name]

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        return self._means, frozen(self._laws.variance * self._factors**2)

    @cached_property
    def greatest(self) -> Floats:
        factors, out = self._factors, self._means.copy()
        return frozen(np.multiply(self._laws.greatest, factors, out=out, where=factors > 0))

    @cached_property
    def _lacks_cgf(self) -> bool:
        return lacks_cgf(self._laws)

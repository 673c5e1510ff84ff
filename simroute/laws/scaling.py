"""Laws of times that are all stretched by one factor."""

import math

import numpy as np

from simroute.laws import layout
from simroute.laws.grid import poisson_atoms
from simroute.laws.layout import COLUMNS, FAMILY, SHIFT, WEIGHT, A, B
from simroute.laws.table import Laws, arrays, from_parts, owners

_IN_SECONDS = {
    A: (layout.NORMAL, layout.UNIFORM, layout.STAGES, layout.NEXT_STAGE),
    B: (layout.NORMAL, layout.GAMMA),
}


def _without_poisson(laws: Laws) -> Laws:
    """A multiple of a Poisson time is no Poisson time, so it is written out as its atoms."""
    parts, owner = arrays(laws)[1], owners(laws)
    rows, counts, chances = poisson_atoms(parts)
    if not len(rows):
        return laws
    atoms = np.zeros((len(rows), COLUMNS))
    atoms[:, SHIFT], atoms[:, WEIGHT] = counts, parts[rows, WEIGHT] * chances
    return from_parts(
        len(laws),
        np.concatenate([np.delete(owner, rows), owner[rows]]),
        np.concatenate([np.delete(parts, rows, axis=0), atoms]),
    )


def scaled(laws: Laws, factor: float) -> Laws:
    """The laws of `factor` times each time, for a factor above 0."""
    first, parts = arrays(_without_poisson(laws))
    parts = parts.copy()
    parts[:, SHIFT] *= factor
    for column, families in _IN_SECONDS.items():
        parts[np.isin(parts[:, FAMILY], families), column] *= factor
    parts[parts[:, FAMILY] == layout.LOGNORMAL, A] += math.log(factor)
    return Laws(first, parts)

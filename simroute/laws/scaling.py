"""Laws of times that are all stretched by one factor."""

import math

import numpy as np
from scipy.special import gammaln, xlogy

from simroute.compiled import spans
from simroute.laws import layout
from simroute.laws.layout import COLUMNS, FAMILY, SHIFT, WEIGHT, A, B
from simroute.laws.table import Laws, arrays, from_parts, owners

_IN_SECONDS = {
    A: (layout.NORMAL, layout.UNIFORM, layout.STAGES, layout.NEXT_STAGE),
    B: (layout.NORMAL, layout.GAMMA),
}


def _without_poisson(laws: Laws) -> Laws:
    """A multiple of a Poisson time is no Poisson time, so it is written out as its atoms."""
    parts, owner = arrays(laws)[1], owners(laws)
    rows = np.flatnonzero(parts[:, FAMILY] == layout.POISSON)
    if not len(rows):
        return laws
    reach = 8 * np.sqrt(parts[rows, A]) + 12
    low = np.maximum(parts[rows, A] - reach, 0).astype(np.int64)
    sizes = (parts[rows, A] + reach).astype(np.int64) - low
    counts, of = spans(low, sizes), np.repeat(rows, sizes)
    mean, atoms = parts[of, A], np.zeros((len(of), COLUMNS))
    atoms[:, SHIFT] = counts
    atoms[:, WEIGHT] = parts[of, WEIGHT] * np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))
    return from_parts(
        len(laws),
        np.concatenate([np.delete(owner, rows), owner[of]]),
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

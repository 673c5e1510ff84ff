"""Jointly normal or lognormal traffic from the means and the covariances of the times."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from simroute.compiled import Floats, Ints
from simroute.errors import InputError
from simroute.laws import Laws, lognormal, normal
from simroute.traffic.joint import Copula, Independent, Traffic, as_numbers

_ROUNDING = 1e-9
_MEND = (
    "Change the matrix, or use a near one that can be realised with repair=True "
    "(repair = true in a scenario)."
)


def _checked(mean: ArrayLike, covariance: ArrayLike) -> tuple[Floats, Floats]:
    means = np.atleast_1d(as_numbers("mean", mean, 1))
    matrix = np.atleast_2d(as_numbers("covariance", covariance, 2))
    if matrix.shape != means.shape * 2:
        raise InputError(
            f"the means have shape {means.shape} and the covariances {matrix.shape}. "
            "Give one mean, one row and one column per edge."
        )
    variance, finite = matrix.diagonal(), np.isfinite(matrix)
    slack = _ROUNDING * np.abs(matrix[finite]).max(initial=0)
    faults = {
        "is not a finite number": ~finite,
        "is a negative variance": np.diag(variance < 0),
        "differs from its mirror image": ~np.isclose(matrix, matrix.T, atol=slack),
        "is not 0, though that row's variance is": (variance == 0)[:, None] & (matrix != 0),
    }
    for fault, found in faults.items():
        if found.any():
            row, column = np.argwhere(found)[0]
            raise InputError(f"covariance[{row}, {column}] {fault}. Correct the matrix.")
    return means, (matrix + matrix.T) / 2


def _why_impossible(correlation: Floats, edges: Ints) -> str | None:
    beyond = np.argwhere(np.abs(correlation) > 1 + _ROUNDING)
    if len(beyond):
        one, other = beyond[0]
        side = "negative" if correlation[one, other] < 0 else "large"
        return f"that of edges {edges[one]} and {edges[other]} is too {side} for their spreads"
    least = np.linalg.eigvalsh(correlation)[0]
    if least < -_ROUNDING * len(correlation):
        return f"the normal scores' correlations would have the negative eigenvalue {least:.3g}"
    return None


def _repaired(correlation: Floats) -> Floats:
    """Drop the negative eigenvalues, and scale back to a unit diagonal."""
    values, vectors = np.linalg.eigh(correlation.clip(-1, 1))
    root = vectors * np.sqrt(values.clip(0))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root @ root.T


def _loadings(correlation: Floats) -> Floats:
    """The least eigenvalue is left to each edge's own noise, which often saves most factors."""
    values, vectors = np.linalg.eigh(correlation)
    shared = values - max(values[0], 0)
    needed = shared > _ROUNDING * len(values)
    loadings = (vectors[:, needed] * np.sqrt(shared[needed]))[:, ::-1]
    return loadings / np.maximum(np.linalg.norm(loadings, axis=1, keepdims=True), 1)


def _joined(
    family: str, laws: Laws, correlation: Floats, repair: bool, of_times: Callable[[Floats], Floats]
) -> Traffic:
    """`correlation` is that of the normal scores of the edges that vary.

    `of_times` turns such a matrix into the correlations of their times.
    """
    edges = np.flatnonzero(laws.variance > 0)
    if not len(edges):
        return Independent(laws)
    if reason := _why_impossible(correlation, edges):
        problem = f"no {family} times have these covariances: {reason}"
        if not repair:
            raise InputError(f"{problem}. {_MEND}")
        wanted, correlation = correlation, _repaired(correlation)
        moved = np.abs(of_times(correlation) - of_times(wanted)).max()
        warnings.warn(
            f"The matrix was repaired, since {problem}. Means and variances are as given, and "
            f"the times' correlations moved by up to {moved:.3g}.",
            stacklevel=3,
        )
    own = _loadings(correlation)
    loadings = np.zeros((len(laws), own.shape[1]))
    loadings[edges] = own
    return Copula(laws, loadings) if own.size else Independent(laws)


def correlated_normal(mean: ArrayLike, covariance: ArrayLike, *, repair: bool = False) -> Traffic:
    """Multivariate normal times with these means (s) and covariances (s²), one row per edge.

    A time below zero counts as zero. Where that is negligible, a fixed route's probability is
    exact. A matrix with a negative eigenvalue is refused, unless `repair` is set: the variances
    are then kept, the correlations move, and a warning says how far.
    """
    means, matrix = _checked(mean, covariance)
    sd = np.sqrt(matrix.diagonal())
    edges = np.flatnonzero(sd)
    correlation = matrix[np.ix_(edges, edges)] / np.outer(sd[edges], sd[edges])
    return _joined("normal", normal(means, sd), correlation, repair, np.asarray)


def correlated_lognormal(
    mean: ArrayLike, covariance: ArrayLike, *, repair: bool = False
) -> Traffic:
    """Jointly lognormal times with these means (s) and covariances (s²), one row per edge.

    Not every covariance matrix belongs to lognormal times. One that does not is refused, unless
    `repair` is set: means and variances are then kept, the correlations move, and a warning says
    how far. The result can have a factor per edge, so for a city give `Copula` a few factors.
    """
    means, matrix = _checked(mean, covariance)
    laws = lognormal(means, np.sqrt(matrix.diagonal()))
    edges = np.flatnonzero(laws.variance > 0)
    relative = matrix[np.ix_(edges, edges)] / np.outer(means[edges], means[edges])
    log_covariance = np.log(np.finfo(float).tiny) * np.ones_like(relative)
    np.log1p(relative, out=log_covariance, where=relative > -1)
    scale = np.sqrt(np.outer(log_covariance.diagonal(), log_covariance.diagonal()))
    spreads = np.sqrt(np.outer(relative.diagonal(), relative.diagonal()))
    return _joined(
        "lognormal",
        laws,
        log_covariance / scale,
        repair,
        lambda own: np.expm1(own * scale) / spreads,
    )

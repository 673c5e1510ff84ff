"""What the laws alone say about a route's entropic risk under a copula, where samples mislead."""

import math

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.laws import Laws
from simroute.optimize.sampled.independent import entropic_risks
from simroute.optimize.sampled.risks import ROUNDING
from simroute.traffic.joint import Copula


def _varying(copula: Copula, route: Ints) -> tuple[Laws, Floats]:
    """The laws of the route's edges that vary, and the correlations of their normal scores."""
    edges = route[copula.laws.sd[route] > 0]
    correlation = copula.loadings[edges] @ copula.loadings[edges].T
    np.fill_diagonal(correlation, 1)
    return copula.laws[edges], correlation


def _tail_scales(laws: Laws, alpha: float) -> Floats:
    """The alpha at which each risk turns infinite, from below; at most this `alpha`."""
    low, high = np.zeros(len(laws)), np.full(len(laws), alpha)
    for _ in range(24):
        middle = (low + high) / 2
        with np.errstate(over="ignore"):
            is_finite = laws.cgf(1 / middle) < math.inf
        low, high = np.where(is_finite, low, middle), np.where(is_finite, middle, high)
    return low


def is_infinite(copula: Copula, route: Ints, alpha: float) -> bool:
    """Whether the edges' exponential tails are sure to add up to too much. False proves nothing.

    Far out, a time is its tail's scale × score² / 2, and the scores are jointly normal.
    """
    laws, correlation = _varying(copula, route)
    roots = np.sqrt(_tail_scales(laws, alpha))
    if roots @ roots < alpha:
        return False
    form = correlation * np.outer(roots, roots)
    steepest = np.linalg.eigh(form)[1][:, -1]
    # Only the scores that rise together count.
    sides = (np.maximum(sign * steepest, 0) for sign in (1, -1))
    return any(side @ form @ side > alpha * (side @ side) for side in sides)


def risk_at_most(copula: Copula, route: Ints, alpha: float) -> float:
    """A sure bound, by Hölder's inequality for Gaussian vectors (Chen, Dafnis and Paouris).

    The risk is at most the sum of each edge's at alpha / p, for any p whose diagonal matrix is no
    smaller than the correlations. Gershgorin's theorem gives such p from any positive sizes.
    """
    laws, correlation = _varying(copula, route)
    constant = float(copula.laws.mean[route].sum() - laws.mean.sum())
    if not len(laws):
        return constant
    sizes = laws.sd, np.sqrt(_tail_scales(laws, alpha) + 1e-6 * alpha)
    powers = [np.abs(correlation) @ size / size for size in sizes]
    powers.append(np.full(len(laws), np.linalg.eigvalsh(correlation)[-1]))
    least = min(float(entropic_risks(laws, alpha / p).sum()) for p in powers)
    return constant + least * (1 + ROUNDING)  # For normal times, it has no other slack.

"""A stand-in for lognormal times, which have no cumulant generating function.

Non-negative times add up to a deadline exactly when the times capped at that deadline do, so
Chernoff's bound may use the capped law. Its mass between two knots is moved out to those knots,
keeping the mean. That can only raise E exp(tC), so the bound stays a bound.
"""

import numpy as np
from scipy.special import ndtr

from simroute.compiled import Floats, Ints, frozen
from simroute.laws.layout import COLUMNS, FAMILY, LOGNORMAL, SHIFT, WEIGHT, A, B
from simroute.laws.moments import part_moments
from simroute.laws.table import Laws, arrays, from_parts, owners
from simroute.units import GRACE

_KNOTS = 128
_LOWEST_SCORE = -4.5
#: Added to the mass at the cap, which must not underflow to nothing.
_LEAST_MASS = 1e-300


def _lognormal_rows(laws: Laws) -> Ints:
    return np.flatnonzero(arrays(laws)[1][:, FAMILY] == LOGNORMAL)


def _room(cap: float, shift: Floats) -> Floats:
    return np.maximum(cap - shift, GRACE)


def capped_means(laws: Laws, cap: float) -> Floats:
    """The mean of each law once its lognormal parts are capped."""
    rows = _lognormal_rows(laws)
    parts = arrays(laws)[1][rows]
    room = _room(cap, parts[:, SHIFT])
    score = (parts[:, A] - np.log(room)) / parts[:, B]
    unshifted_mean = part_moments(parts)[0] - parts[:, SHIFT]
    excess = unshifted_mean * ndtr(score + parts[:, B]) - room * ndtr(score)
    lost = np.bincount(owners(laws)[rows], parts[:, WEIGHT] * excess, len(laws))
    return frozen(np.maximum(laws.mean - lost, 0))


def _between(scores: Floats) -> Floats:
    """The standard normal mass between neighbouring scores, accurate in both tails."""
    return np.where(scores[:, :-1] > 0, -np.diff(ndtr(-scores)), np.diff(ndtr(scores)))


def _knots_and_masses(log_mean: Floats, log_sd: Floats, room: Floats) -> tuple[Floats, Floats]:
    top = (np.log(room) - log_mean) / log_sd
    bottom = np.minimum(_LOWEST_SCORE, top - 1)
    # Dense where the mass is, and sparse far out in the tail.
    scores = 3 * np.sinh(np.linspace(np.arcsinh(bottom / 3), np.arcsinh(top / 3), _KNOTS)).T[0]
    scores = np.hstack([np.full_like(top, -np.inf), scores])
    knots = np.exp(log_mean + log_sd * scores)
    knots[:, -1:] = room
    mass = _between(scores)
    moment = np.exp(log_mean + log_sd**2 / 2) * _between(scores - log_sd)
    width = np.maximum(np.diff(knots), np.finfo(float).tiny)
    upper = np.clip(moment - knots[:, :-1] * mass, 0, mass * width) / width
    masses = np.zeros_like(knots)
    masses[:, :-1] += np.maximum(mass - upper, 0)
    masses[:, 1:] += upper
    masses[:, -1:] += ndtr(-top) + _LEAST_MASS
    return knots, masses


def capped(laws: Laws, cap: float, edges: Ints) -> Laws:
    """`laws` with the lognormal parts of `edges` replaced by their capped stand-ins."""
    parts, owner = arrays(laws)[1], owners(laws)
    rows = _lognormal_rows(laws)
    rows = rows[np.isin(owner[rows], edges)]
    shift = parts[rows, SHIFT, None]
    knots, masses = _knots_and_masses(parts[rows, A, None], parts[rows, B, None], _room(cap, shift))
    atoms = np.zeros((knots.size, COLUMNS))
    atoms[:, SHIFT] = (shift + knots).ravel()
    atoms[:, WEIGHT] = (parts[rows, WEIGHT, None] * masses).ravel()
    return from_parts(
        len(laws),
        np.concatenate([np.delete(owner, rows), np.repeat(owner[rows], _KNOTS + 1)]),
        np.concatenate([np.delete(parts, rows, axis=0), atoms]),
    )

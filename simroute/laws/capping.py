"""A stand-in for times with no cgf: lognormal ones, and Weibull ones with a shape under 1.

Non-negative times add up to a deadline exactly when the times capped at that deadline do, so
Chernoff's bound may use the capped law. Its mass between two knots is moved out to those knots,
keeping the mean. That can only raise E exp(tC), so the bound stays a bound.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import gammainc, gammaincc, log_ndtr, ndtr, ndtri_exp

from simroute.compiled import Floats, Ints, frozen
from simroute.laws.layout import (
    COLUMNS,
    CONSTANT,
    FAMILY,
    LOGNORMAL,
    SHIFT,
    UNIFORM,
    WEIBULL,
    WEIGHT,
    A,
    B,
)
from simroute.laws.moments import part_moments
from simroute.laws.table import Laws, arrays, from_parts, heavy_weibulls, owners
from simroute.laws.weibull_moments import weibull_moments
from simroute.units import GRACE

_KNOTS = 128
_LOWEST_SCORE = -4.5
#: Added to the mass at the cap, which must not underflow to nothing.
_LEAST_MASS = 1e-300


def _room(cap: float, shift: Floats) -> Floats:
    return np.maximum(cap - shift, GRACE)


def _with_tables_cut(laws: Laws, cap: float) -> Laws:
    """The bins and values of a law with a heavy Weibull part, cut off at the cap.

    That is how a heavy tail is tabulated, and its far bins would swamp the cgf.
    """
    parts = arrays(laws)[1]
    if not (heavy := heavy_weibulls(parts)).any():
        return laws
    parts, owner = parts.copy(), owners(laws)
    chosen = np.isin(owner, owner[heavy]) & np.isin(parts[:, FAMILY], (CONSTANT, UNIFORM, WEIBULL))
    room = cap - parts[:, SHIFT]
    past = chosen & (room <= 0)
    parts[past, FAMILY], parts[past, SHIFT], parts[past, A], parts[past, B] = CONSTANT, cap, 0, 0
    across = chosen & (parts[:, FAMILY] == UNIFORM) & (room < parts[:, A])
    below = room[across] / parts[across, A]
    rest = np.zeros((len(below), COLUMNS))
    rest[:, SHIFT], rest[:, WEIGHT] = cap, parts[across, WEIGHT] * (1 - below)
    parts[across, WEIGHT], parts[across, A] = parts[across, WEIGHT] * below, room[across]
    return from_parts(len(laws), np.append(owner, owner[across]), np.concatenate([parts, rest]))


def capped_means(laws: Laws, cap: float) -> Floats:
    """The mean of each law once its parts without a cgf are capped."""
    laws = _with_tables_cut(laws, cap)
    parts = arrays(laws)[1]
    excess, room = np.zeros(len(parts)), _room(cap, parts[:, SHIFT])

    rows = parts[:, FAMILY] == LOGNORMAL
    score = (parts[rows, A] - np.log(room[rows])) / parts[rows, B]
    unshifted_mean = part_moments(parts[rows])[0] - parts[rows, SHIFT]
    excess[rows] = unshifted_mean * ndtr(score + parts[rows, B]) - room[rows] * ndtr(score)

    rows = heavy_weibulls(parts)
    shape, scale = parts[rows, A], parts[rows, B]
    beyond = gammaincc(1 / shape, (room[rows] / scale) ** shape)
    excess[rows] = weibull_moments(shape, scale)[0] * beyond

    lost = np.bincount(owners(laws), parts[:, WEIGHT] * excess, len(laws))
    return frozen(np.maximum(laws.mean - lost, 0))


def _between(scores: Floats) -> Floats:
    """The standard normal mass between neighbouring scores, accurate in both tails."""
    return np.where(scores[:, :-1] > 0, -np.diff(ndtr(-scores)), np.diff(ndtr(scores)))


def _scores_up_to(top: Floats) -> Floats:
    """The knots' normal scores: dense where the mass is, and sparse far out in the tail."""
    bottom = np.minimum(_LOWEST_SCORE, top - 1)
    scores = 3 * np.sinh(np.linspace(np.arcsinh(bottom / 3), np.arcsinh(top / 3), _KNOTS)).T[0]
    return np.hstack([np.full_like(top, -np.inf), scores])


def _lognormal_knots(log_mean: Floats, log_sd: Floats, room: Floats) -> tuple[Floats, ...]:
    """The knots, their scores, and the part of the mean that lies between each two."""
    scores = _scores_up_to((np.log(room) - log_mean) / log_sd)
    moment = np.exp(log_mean + log_sd**2 / 2) * _between(scores - log_sd)
    return np.exp(log_mean + log_sd * scores), scores, moment


def _weibull_knots(shape: Floats, scale: Floats, room: Floats) -> tuple[Floats, ...]:
    scores = _scores_up_to(-ndtri_exp(-((room / scale) ** shape)))
    hazard, order = -log_ndtr(-scores), 1 + 1 / shape
    below, above = gammainc(order, hazard), gammaincc(order, hazard)
    share = np.where(below[:, :-1] > 0.5, -np.diff(above), np.diff(below))
    mean = weibull_moments(shape.ravel(), scale.ravel())[0]
    return scale * hazard ** (1 / shape), scores, mean[:, None] * share


def _stand_ins(parts: Floats, cap: float, knots_of: Callable[..., tuple[Floats, ...]]) -> Floats:
    """The atoms that take the place of each of these parts."""
    shift = parts[:, SHIFT, None]
    knots, scores, moment = knots_of(parts[:, A, None], parts[:, B, None], _room(cap, shift))
    knots[:, -1:] = _room(cap, shift)
    mass = _between(scores)
    width = np.maximum(np.diff(knots), np.finfo(float).tiny)
    upper = np.clip(moment - knots[:, :-1] * mass, 0, mass * width) / width
    masses = np.zeros_like(knots)
    masses[:, :-1] += np.maximum(mass - upper, 0)
    masses[:, 1:] += upper
    masses[:, -1] += ndtr(-scores[:, -1]) + _LEAST_MASS
    atoms = np.zeros((knots.size, COLUMNS))
    atoms[:, SHIFT] = (shift + knots).ravel()
    atoms[:, WEIGHT] = (parts[:, WEIGHT, None] * masses).ravel()
    return atoms


def capped(laws: Laws, cap: float, edges: Ints) -> Laws:
    """`laws` with the parts of `edges` that have no cgf replaced by their capped stand-ins."""
    laws = _with_tables_cut(laws, cap)
    parts, owner = arrays(laws)[1], owners(laws)
    chosen = np.isin(owner, edges)
    lognormal, weibull = chosen & (parts[:, FAMILY] == LOGNORMAL), chosen & heavy_weibulls(parts)
    kept = ~(lognormal | weibull)
    all_owners, all_parts = [owner[kept]], [parts[kept]]
    for rows, knots_of in ((lognormal, _lognormal_knots), (weibull, _weibull_knots)):
        all_owners.append(np.repeat(owner[rows], _KNOTS + 1))
        all_parts.append(_stand_ins(parts[rows], cap, knots_of))
    return from_parts(len(laws), np.concatenate(all_owners), np.concatenate(all_parts))

"""Means, variances and supports of the parts of laws."""

import numpy as np
from scipy.special import ndtr

from simroute.compiled import Floats
from simroute.laws.layout import (
    CONSTANT,
    FAMILY,
    GAMMA,
    LOGNORMAL,
    NEXT_STAGE,
    NORMAL,
    POISSON,
    SHIFT,
    STAGES,
    UNIFORM,
    WEIBULL,
    A,
    B,
)
from simroute.laws.weibull_moments import weibull_moments


def _censored_normal(mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
    z = mean / sd
    above, below = ndtr(z), ndtr(-z)
    density = np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)
    # Arranged so that nothing cancels when the censoring is negligible.
    variance = above + z * z * above * below + z * density * (below - above) - density**2
    return mean * above + sd * density, sd * sd * variance


def _lognormal(log_mean: Floats, log_sd: Floats) -> tuple[Floats, Floats]:
    mean = np.exp(log_mean + log_sd**2 / 2)
    return mean, mean**2 * np.expm1(log_sd**2)


def part_moments(parts: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of each part."""
    mean, variance = np.zeros(len(parts)), np.zeros(len(parts))
    for family, formula in (
        (NORMAL, _censored_normal),
        (GAMMA, lambda shape, scale: (shape * scale, shape * scale**2)),
        (LOGNORMAL, _lognormal),
        (UNIFORM, lambda width, _: (width / 2, width**2 / 12)),
        (POISSON, lambda count, _: (count, count)),
        (STAGES, lambda stage, _: (stage, stage**2)),
        (WEIBULL, weibull_moments),
    ):
        if len(rows := np.flatnonzero(parts[:, FAMILY] == family)):
            mean[rows], variance[rows] = formula(parts[rows, A], parts[rows, B])
    further = np.flatnonzero(parts[:, FAMILY] == NEXT_STAGE)
    heads = np.flatnonzero(parts[:, FAMILY] == STAGES)
    owners = heads[np.searchsorted(heads, further) - 1]
    np.add.at(mean, owners, parts[further, A])
    np.add.at(variance, owners, parts[further, A] ** 2)
    return mean + parts[:, SHIFT], variance


def part_ceilings(parts: Floats) -> Floats:
    """The greatest time each part can take."""
    bounded = np.isin(parts[:, FAMILY], (CONSTANT, UNIFORM))
    return np.where(bounded, parts[:, SHIFT] + parts[:, A], np.inf)

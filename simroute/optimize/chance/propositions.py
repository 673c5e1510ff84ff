"""The laws under which a sum's chance of staying within a limit depends on one total weight."""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gdtrib, ndtr, ndtri

from simroute.compiled import Floats
from simroute.errors import InputError
from simroute.laws import Laws, layout
from simroute.laws.layout import CONSTANT, FAMILY, GAMMA, NORMAL, SHIFT, WEIGHT, A, B
from simroute.laws.sums import on_time_probability
from simroute.laws.table import arrays
from simroute.units import GRACE

#: Parameters that differ by this share are the same, and so are probabilities.
_SAME, ROUNDING = 1e-9, 1e-12
#: With a mean this many sds above 0, censoring moves less than 1e-9 of a normal's mass.
_UNCENSORED = 6.0


class Additive(NamedTuple):
    """P(sum ≤ b) ≥ p exactly when the sum's weights add up to at most ``limit(b, p)``."""

    name: str
    weights: Floats
    chance: Callable[[float, float], float]
    """P(sum ≤ b) from the total weight, if that is above 0, and b."""
    non_negative_limit: Callable[[float, float], float]
    most_below_zero: Callable[[float], float] = lambda b: 0.0
    """No sum is more likely than this to stay within a negative b."""

    def limit(self, b: float, p: float) -> float:
        if b >= 0:
            return self.non_negative_limit(b, p)
        if p <= (most := self.most_below_zero(b)):
            raise InputError(
                f"a limit of {b:g} at confidence {p:g} has no linear equivalent for {self.name}. "
                f"Give a limit of 0 or more, or a confidence above {most:.3g}."
            )
        # Not even the empty sum qualifies.
        return -float(self.weights.max()) or -1.0


class NoProposition(InputError):
    def __init__(self, what: str) -> None:
        super().__init__(
            f"{what} have no linear equivalent. Give identical laws that are positive or strictly "
            "stable, normal laws with variance proportional to the mean, "
            "or gamma laws with one scale."
        )


def all_same(values: Floats) -> bool:
    return bool(np.ptp(values) <= _SAME * np.abs(values).max())


def identical(name: str, weights: Floats, chance: Callable[[float, float], float]) -> Additive:
    """Propositions 1 and 2: ``chance(count, b)`` falls as the count grows."""
    most = int(weights.sum())

    def limit(b: float, p: float) -> float:
        def fails(count: int) -> bool:
            return count > most or chance(count, b) < p - ROUNDING

        beyond = 1
        while not fails(beyond):
            beyond *= 2
        return bisect_left(range(beyond), True, lo=beyond // 2 + 1, key=fails) - 1

    return Additive(name, weights, chance, limit)


def proportional_normal(mean: Floats, sd: Floats) -> Additive:
    """Proposition 3. Laws with a mean and sd of 0 are allowed."""
    varies = sd > 0
    if not (mean[varies] > 0).all() or not all_same(ratios := sd[varies] ** 2 / mean[varies]):
        raise NoProposition("normal laws whose variance is not proportional to a positive mean")

    ratio = float(ratios.mean())

    def chance(total: float, b: float) -> float:
        return float(ndtr((b - total) / math.sqrt(ratio * total)))

    def limit(b: float, p: float) -> float:
        half = float(ndtri(p)) * math.sqrt(ratio) / 2
        root = math.sqrt(half * half + b)
        return (b / (root + half) if half > 0 else root - half) ** 2 * (1 + ROUNDING)

    name = "normal laws with variance proportional to the mean"
    # Below a negative b, the likeliest sum is one whose mean is −b.
    return Additive(name, mean, chance, limit, lambda b: chance(min(-b, mean.sum()), b))


def one_scale_gamma(shape: Floats, scale: Floats) -> Additive:
    """Proposition 4. Laws with a shape of 0 are allowed."""
    if not all_same(scales := scale[shape > 0]):
        raise NoProposition(
            f"gamma laws with scales from {scales.min():.10g} to {scales.max():.10g}"
        )

    common = float(scales.mean())

    def chance(total: float, b: float) -> float:
        return float(gammainc(total, b / common))

    def limit(b: float, p: float) -> float:
        return float(gdtrib(1.0, p, b / common)) * (1 + ROUNDING) if b else 0.0

    return Additive("gamma laws with one scale", shape, chance, limit)


def _sum_within(law: Laws, count: float, b: float) -> float:
    return on_time_probability(law[np.zeros(round(count), np.int64)], b)


def _names(laws: Laws) -> str:
    first, parts = arrays(laws)
    heads, several = first[:-1], np.add.reduceat(parts[:, WEIGHT] > 0, first[:-1]) > 1
    continuous = np.maximum.reduceat(parts[:, FAMILY], heads) > CONSTANT
    names = {layout.NAMES[int(family)] for family in np.unique(parts[heads[~several], FAMILY])}
    names |= {"mixture" if kind else "discrete" for kind in np.unique(continuous[several])}
    return " and ".join(sorted(names))


def additive_laws(laws: Laws) -> Additive:
    """The proposition that `laws` meet. Those that are always 0 go with any."""
    if not laws.variance.any():
        return Additive(
            "constants",
            laws.mean,
            lambda total, b: float(total <= b + GRACE),
            lambda b, p: b + GRACE,
        )
    first, parts = arrays(laws)
    counts = laws.greatest > 0
    refusal = None
    if len(parts) == len(laws) and not parts[:, SHIFT].any():
        family, a, b = (parts[:, column].copy() for column in (FAMILY, A, B))
        try:
            if (family[counts] == GAMMA).all():
                return one_scale_gamma(a, b)
            if (family[counts] == NORMAL).all():
                if (a < _UNCENSORED * b).any():
                    raise NoProposition("normal laws whose censoring at zero matters")
                return proportional_normal(a, b)
        except NoProposition as error:
            refusal = error
    if all_same(laws.mean[counts]) and not np.ptp(np.diff(first)[counts]):
        rest = laws[np.flatnonzero(counts)]
        rows = arrays(rest)[1].reshape(len(rest), -1)
        if all(map(all_same, rows.T)):
            return identical("identical laws", counts.astype(float), partial(_sum_within, rest[0]))
    shifted = " or are shifted" * bool(parts[parts[:, FAMILY] == GAMMA, SHIFT].any())
    raise refusal or NoProposition(f"{_names(laws)} laws that differ{shifted}")

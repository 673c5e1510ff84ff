"""The linear equivalent of one chance constraint on 0/1 variables."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simroute.compiled import Floats, frozen
from simroute.errors import InputError
from simroute.optimize.arguments import checked_confidence, number, numbers
from simroute.optimize.chance.coefficients import Coefficients, additive, count_of

_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class LinearEquivalent:
    """``weights @ x ≤ limit + gains @ y``, where at most one y is 1.

    `grounds` names the kind of laws that makes it exact.
    """

    weights: Floats
    limit: float
    gains: Floats
    grounds: str

    def rows(self) -> tuple[Floats, Floats]:
        """A matrix and the most that it may make of x followed by y, for any solver."""
        matrix, most = [np.concatenate([self.weights, -self.gains])], [self.limit]
        if len(self.gains) > 1:
            matrix.append(np.concatenate([np.zeros_like(self.weights), np.ones_like(self.gains)]))
            most.append(1)
        return np.array(matrix), np.array(most)

    def accepts(self, x: ArrayLike, y: ArrayLike = 0) -> bool:
        """Whether these 0/1 values meet the constraint."""
        values = np.append(numbers("x", x, len(self.weights)), numbers("y", y, len(self.gains)))
        if not np.isin(values, (0, 1)).all():
            raise InputError("the equivalent holds for 0/1 values only. Round x and y.")
        matrix, most = self.rows()
        return bool((matrix @ values <= most + _ROUNDING * np.abs(most)).all())


def linearise(
    laws: Coefficients, limit: float, confidence: float, extensions: ArrayLike = ()
) -> LinearEquivalent:
    """The linear form of ``P(a @ x ≤ limit + extensions @ y) ≥ confidence`` (Fortz and Poss).

    Parameters
    ----------
    laws
        Those of the independent coefficients a: from `simroute.laws`, or a list of frozen
        distributions from `scipy.stats`. Laws that meet no proposition are refused.
    extensions
        What each of some facilities would add to the limit. At most one is built.
    """
    count_of(laws)
    limit, confidence = number("limit", limit, -math.inf), checked_confidence(confidence)
    extended = limit + numbers("extensions", extensions, least=-math.inf)
    family = additive(laws)
    base, *others = (float(family.limit(b, confidence)) for b in (limit, *extended.tolist()))
    weights, gains = frozen(family.weights.copy()), frozen(np.array(others) - base)
    return LinearEquivalent(weights, base, gains, family.name)

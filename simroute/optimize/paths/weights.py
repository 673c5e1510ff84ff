"""Edge weights for the search kernel, and comparisons between them."""

import math
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints, frozen, kernel
from simroute.laws.cgf import cumulants


class Linear(NamedTuple):
    """``base + slope × extra``. An infinite slope bars the edges that have any extra."""

    base: Floats
    extra: Floats
    slope: float

    def weigh(self, edge: int) -> float:
        if self.slope == 0 or self.extra[edge] == 0:
            return self.base[edge]
        return self.base[edge] + self.slope * self.extra[edge]


def plain(weights: Floats) -> Linear:
    """One given weight per edge."""
    view = frozen(weights.view())
    return Linear(view, view, 0.0)


def sum_along(weights: Floats, route: Ints) -> float:
    """As ``weights[route].sum()``, without its detour through Python."""
    return float(np.add.reduce(weights.take(route)))


class Tangent(NamedTuple):
    """The cgf's tangent at `low`, read at `high`; on the edges of `route`, the cgf at `high`.

    ``position[e]`` is where edge ``e`` stands in `route`, and anything at all for other edges.
    """

    first: Ints
    parts: Floats
    low: float
    high: float
    route: Ints
    position: Ints

    def weigh(self, edge: int) -> float:
        t = self.low
        if len(self.route):
            position = self.position[edge]
            if 0 <= position < len(self.route) and self.route[position] == edge:
                t = self.high
        value, slope, _ = cumulants(self.first, self.parts, edge, t)
        return max(value + (self.high - t) * slope, 0.0) if value < math.inf else value


class LowerTail(NamedTuple):
    """−ln E exp(−tC), less an allowance: how hard it is to cross an edge unusually fast.

    `choices` is empty, or has for each edge the number among which it may be picked for its time.
    """

    first: Ints
    parts: Floats
    t: float
    allowance: float
    choices: Floats

    def weigh(self, edge: int) -> float:
        allowance = self.allowance + (math.log(self.choices[edge]) if len(self.choices) else 0.0)
        return max(-cumulants(self.first, self.parts, edge, -self.t)[0] - allowance, 0.0)


#: Means that differ by a smaller share are the same.
ROUNDING = 1e-9


@kernel
def is_less_anywhere(weights: Floats, others: Floats) -> bool:
    count = 0
    for edge in range(len(weights)):
        count += weights[edge] < (1 - ROUNDING) * others[edge]
    return count > 0


@kernel
def is_more_on(route: Ints, weights: Floats, others: Floats) -> bool:
    count = 0
    for edge in route:
        count += weights[edge] > (1 + ROUNDING) * others[edge]
    return count > 0

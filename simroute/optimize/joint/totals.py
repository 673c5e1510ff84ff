"""The law of one route's total time over scenarios, and what can be said of it."""

from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, frozen
from simroute.laws.layout import COLUMNS, SHIFT, WEIGHT
from simroute.optimize.chernoff.route_bound import minimise_over_t
from simroute.optimize.mean_risk.search import Tail
from simroute.optimize.sampled.risks import moments
from simroute.units import GRACE

_ONE_EDGE = np.zeros(1, np.int64)
#: A smaller sd, as a share of the mean, is rounding. It may come from a root of rounding.
_NO_SPREAD = 1e-8


class Totals(NamedTuple):
    times: Floats
    probabilities: Floats

    @property
    def mean_and_variance(self) -> tuple[float, float]:
        mean, sd = moments(self.times, self.probabilities)
        return mean, sd * sd if sd > _NO_SPREAD * mean else 0.0

    def score(self, budget: float) -> float:
        """How many sds the mean lies below the budget."""
        return Tail(budget).claims(*self.mean_and_variance)[0]

    def on_time(self, budget: float) -> float:
        late = self.times > budget + GRACE
        return min(float(self.probabilities @ ~late), 1.0) if late.any() else 1.0

    def exponent(self, budget: float) -> float:
        """Minus the logarithm of the least Chernoff bound on lateness."""
        parts = np.zeros((len(self.times), COLUMNS))
        parts[:, SHIFT], parts[:, WEIGHT] = self.times, self.probabilities
        first, greatest = np.array([0, len(parts)]), self.times.max(keepdims=True)
        log_bound, _ = minimise_over_t(
            frozen(first), frozen(parts), frozen(greatest), _ONE_EDGE, float(budget), 0.0
        )
        return -log_bound

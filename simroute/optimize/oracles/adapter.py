"""A user's linear oracle in the form that the route searches call."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from simroute.compiled import Floats, Ints
from simroute.errors import InputError
from simroute.optimize.arguments import number
from simroute.optimize.paths.astar import Weights, weigh_all
from simroute.optimize.paths.router import LinearOracle

#: From finite weights of 0 or more to the 0/1 vector of the lightest solution. It may state its
#: number of items as `size`, and as `factor` how many times too heavy its answer can be.
Oracle = Callable[[Floats], ArrayLike]

_NOT_WHOLE = 1e-5


class OracleAdapter(LinearOracle):
    def __init__(self, oracle: Oracle, mean: Floats) -> None:
        if (size := getattr(oracle, "size", len(mean))) != len(mean):
            raise InputError(f"{len(mean)} costs for the oracle's {size} items. Give one each.")
        self._oracle, self.mean, self.searches = oracle, mean, 0
        self.factor = number("the oracle's factor", getattr(oracle, "factor", 1), least=1)
        self._least_mean: Ints | None = None

    def _ask(self, weights: Floats) -> Ints:
        self.searches += 1
        answer = np.asarray(self._oracle(weights))
        if (
            answer.shape != self.mean.shape
            or answer.dtype.kind not in "biuf"
            or not (np.abs(answer - 1.0 * (answer > 0.5)) <= _NOT_WHOLE).all()
        ):
            raise InputError(
                f"the oracle returned {np.array2string(answer, threshold=8)}. "
                f"Return a 0 or a 1 for each of the {len(self.mean)} items."
            )
        return np.flatnonzero(answer > 0.5)

    def least_mean(self, node: int) -> Ints:
        if self._least_mean is None:
            self._least_mean = self._ask(self.mean.copy())
        return self._least_mean

    def shortest(
        self, node: int, weights: Weights, per_mean: float, limit: float = math.inf
    ) -> tuple[float, Ints | None]:
        dense = weigh_all(weights, len(self.mean))
        # Oracles need finite weights, and any that far past the limit bars its item as well.
        chosen = self._ask(np.minimum(dense, 2 * self.factor * limit or 1.0))
        total = float(dense[chosen].sum())
        return (total, chosen) if total <= limit else (math.inf, None)

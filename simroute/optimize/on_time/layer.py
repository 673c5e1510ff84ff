"""One layer of the on-time table: a value and a choice for each node and level of elapsed time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simroute.compiled import Flags, Floats, Ints, kernel_inner, kernel_vectorised, offsets

NO_CHOICE = -1


class Layer(NamedTuple):
    """Node ``v`` at level ``k`` has ``value[origin[v] + k]``, for first[v] ≤ k ≤ last[v]."""

    first: Ints
    last: Ints
    origin: Ints
    value: Floats
    choice: NDArray[np.int32]

    @classmethod
    def blank(cls, first: Ints, last: Ints, used: Flags) -> "Layer":
        start = offsets(np.where(used, last - first + 1, 0))
        value, choice = np.zeros(start[-1]), np.full(start[-1], NO_CHOICE, np.int32)
        return cls(first, np.where(used, last, -1), start[:-1] - first, value, choice)

    def values(self, node: int) -> Floats:
        start = self.origin[node] + self.first[node]
        return self.value[start : start + max(self.last[node] - self.first[node] + 1, 0)]


@kernel_inner
def value_of(layer: Layer, node: int, level: int) -> float:
    if level > layer.last[node]:
        return 0.0
    return layer.value[layer.origin[node] + max(level, layer.first[node])]


@kernel_vectorised
def expected(layer: Layer, node: int, level: int, mass: Floats) -> float:
    """The mean value of reaching `node` at ``level + k`` with probability ``mass[k]``."""
    count = min(len(mass), layer.last[node] - level + 1)
    if count <= 0:
        return 0.0
    early = min(max(layer.first[node] - level, 0), count)
    total = 0.0
    for k in range(early):
        total += mass[k]
    total *= value_of(layer, node, level)
    shares, values = mass[early:count], layer.value[layer.origin[node] + level + early :]
    for k in range(len(shares)):
        total += shares[k] * values[k]
    return total

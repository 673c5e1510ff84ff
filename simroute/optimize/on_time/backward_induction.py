"""The compiled sweep that fills the on-time table, from the deadline back to the start."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simroute.compiled import (
    Flags,
    Floats,
    Ints,
    kernel,
    kernel_allocating,
    kernel_vectorised,
    offsets,
)
from simroute.network.graph import Adjacency

NO_CHOICE = -1

#: A later edge replaces an earlier one only if it is better by this much. So a zero-time move
#: leads only to a node whose value was there first, and a vehicle never circles.
TIE = 1e-10
CONVERGED = 1e-14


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


@kernel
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


@kernel_allocating
def fill(
    layer: Layer,
    adjacency: Adjacency,
    order: Ints,
    first_point: Ints,
    start: Ints,
    mass: Floats,
    other: Layer,
    mass_to_other: Floats,
    top: int,
    bottom: int,
) -> None:
    """Fill `layer` for the nodes in `order`, from level `top` down to `bottom`.

    `mass_to_other` leads to a layer that is filled already.
    """
    later = np.empty(len(first_point))  # an edge's value but for its chance of taking no time
    later_level = np.full(len(first_point), -1)
    pending = np.empty(len(order), np.int64)

    for level in range(top, bottom - 1, -1):
        count = 0
        for node in order:
            if layer.first[node] <= level <= layer.last[node]:
                pending[count] = node
                count += 1
        # Edges that may take no time tie a level to itself: iterate up from 0 to the fixed point.
        changed = True
        while changed:
            changed, coupled = False, 0
            for position in range(count):
                node = pending[position]
                state = layer.origin[node] + level
                is_coupled = False
                for slot in range(adjacency.start[node], adjacency.start[node + 1]):
                    edge, head = adjacency.edge[slot], int(adjacency.neighbour[slot])
                    soonest = level + first_point[edge]
                    instant = int(soonest == level)
                    is_coupled |= soonest == level
                    margin = CONVERGED if edge == layer.choice[state] else TIE
                    to_beat = layer.value[state] + margin
                    at_head = value_of(layer, head, soonest)
                    if max(at_head, value_of(other, head, soonest)) <= to_beat:
                        continue
                    begin, end = start[edge], start[edge + 1]
                    if later_level[edge] != level:
                        later_level[edge] = level
                        later[edge] = expected(
                            layer, head, soonest + instant, mass[begin + instant : end]
                        ) + expected(other, head, soonest, mass_to_other[begin:end])
                    value = later[edge] + instant * mass[begin] * at_head
                    if value > to_beat:
                        layer.value[state], layer.choice[state], changed = value, edge, True
                if is_coupled:
                    pending[coupled] = node
                    coupled += 1
            count = coupled

"""One search under tangents: on roads in compiled code, and through any oracle in Python."""

import math
from typing import Any

import numpy as np
from numba.extending import overload

from simroute.compiled import KERNEL_OPTIONS, Ints
from simroute.optimize.paths.astar import SearchSpace, grow_compiled
from simroute.optimize.paths.weights import Tangent

NO_ROUTE = -1


def least_weight(
    oracle: Any, node: int, weights: Tangent, limit: float, out: Ints
) -> tuple[float, int]:
    """The least weight, or `limit` if that is less, and the number of its route's edges.

    They are written to `out`, unless that is empty. `oracle` is a `LinearOracle` in Python, and a
    `SearchSpace` in compiled code.
    """
    cost, route = oracle.shortest(node, weights, weights.high, limit)
    if route is None:
        return limit, NO_ROUTE
    if len(out):
        out[: len(route)] = route
    return cost, len(route)


def _on_roads(
    oracle: SearchSpace, node: int, weights: Tangent, limit: float, out: Ints
) -> tuple[float, int]:
    scratch, forward, goal, guide, stretch = oracle
    scale = weights.high * stretch
    cost = grow_compiled(scratch, forward, weights, node, goal, limit, guide, scale, math.inf)
    if cost == math.inf:
        return limit, NO_ROUTE
    length = 0
    label = last = np.int64(scratch.label[goal])
    while label:
        length, label = length + 1, scratch.parent[label]
    for position in range(length if len(out) else 0):
        out[length - 1 - position], last = scratch.via[last], scratch.parent[last]
    return min(cost, limit), length


overload(least_weight, jit_options=KERNEL_OPTIONS, strict=False)(
    lambda oracle, node, weights, limit, out: _on_roads
)

"""The tail of a sum of exponential stages.

The textbook formula divides by differences of rates. Squaring the transition matrix adds only
non-negative numbers, so it stays accurate when rates are equal, nearly equal or far apart.
"""

import math

import numpy as np

from simroute.compiled import Floats, kernel, kernel_allocating
from simroute.laws.layout import A, B

_TAYLOR_TERMS = 14


@kernel
def _square_upper_triangle(matrix: Floats) -> None:
    # In this order each entry is overwritten only after its last use.
    for i in range(len(matrix)):
        for j in range(len(matrix) - 1, i - 1, -1):
            total = 0.0
            for k in range(i, j + 1):
                total += matrix[i, k] * matrix[k, j]
            matrix[i, j] = total


@kernel_allocating
def stages_tail(parts: Floats, row: int, x: float) -> tuple[float, float]:
    """P(C > x) and E max(C − x, 0) for the stages that start at `row`, without their shift."""
    count = int(parts[row, B])
    fastest = 0.0
    for i in range(count):
        fastest = max(fastest, 1 / parts[row + i, A])
    squarings = max(0, math.ceil(math.log2(max(fastest * x, 1e-9) * 4)))
    span = x / 2.0**squarings

    # Horner's rule for exp((generator + fastest) × span), whose entries are all non-negative.
    move = np.zeros((count, count))
    for term in range(_TAYLOR_TERMS, 0, -1):
        for i in range(count):
            rate = 1 / parts[row + i, A]
            for j in range(i, count):
                onward = move[i + 1, j] if i < j else 0.0
                move[i, j] = ((fastest - rate) * move[i, j] + rate * onward) * span / term
            move[i, i] += 1
    for i in range(count):
        for j in range(i, count):
            move[i, j] *= math.exp(-fastest * span)
    for _ in range(squarings):
        _square_upper_triangle(move)
        span *= 2
        # Squaring would double the diagonal's rounding error each time.
        for i in range(count):
            move[i, i] = math.exp(-span / parts[row + i, A])

    survival = excess = mean_to_go = 0.0
    for j in range(count - 1, -1, -1):
        mean_to_go += parts[row + j, A]
        survival += move[0, j]
        excess += move[0, j] * mean_to_go
    return min(survival, 1.0), excess

"""Counter-based random numbers, and draws from laws.

A stream is one 64-bit word. Its n-th number is a hash of the word and n (the SplitMix64 mixer of
Steele, Lea and Flood), so a draw depends on its address alone and never on earlier draws.
"""

import math

import numpy as np

from simroute.compiled import Floats, Ints, kernel
from simroute.laws.distribution import least_draw, part_quantile
from simroute.laws.layout import FAMILY, GAMMA, SHIFT, STAGES, WEIGHT, A, B
from simroute.laws.special import ndtri

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@kernel
def substream(stream: np.uint64, index: int) -> np.uint64:
    word = stream + np.uint64(index + 1) * _GOLDEN
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@kernel
def unit(stream: np.uint64, index: int) -> float:
    """A uniform number strictly between 0 and 1."""
    return (int(substream(stream, index) >> np.uint64(12)) + 0.5) / 2.0**52


@kernel
def _standard_gamma(shape: float, stream: np.uint64) -> float:
    """Marsaglia and Tsang's method, which is many times faster than the quantile."""
    boost = 1.0
    if shape < 1:
        boost = unit(stream, 1) ** (1 / shape)
        shape += 1
    centre = shape - 1 / 3
    spread = 1 / math.sqrt(9 * centre)
    index = 2
    while True:
        z, u = ndtri(unit(stream, index), 0), unit(stream, index + 1)
        cube = (1 + spread * z) ** 3
        if cube > 0 and (
            u < 1 - 0.0331 * z**4 or math.log(u) < z * z / 2 + centre * (1 - cube + math.log(cube))
        ):
            return boost * centre * cube
        index += 2


@kernel
def sample(first: Ints, parts: Floats, law: int, stream: np.uint64) -> float:
    """One draw from a law."""
    row = first[law]
    if first[law + 1] - row > 1:
        left = unit(stream, 0)
        for candidate in range(row, first[law + 1]):
            if parts[candidate, WEIGHT] > 0:
                row = candidate
                left -= parts[candidate, WEIGHT]
                if left < 0:
                    break
    if parts[row, FAMILY] == GAMMA:
        time = parts[row, SHIFT] + parts[row, B] * _standard_gamma(parts[row, A], stream)
    elif parts[row, FAMILY] == STAGES:
        time = parts[row, SHIFT]
        for stage in range(int(parts[row, B])):
            time -= parts[row + stage, A] * math.log(unit(stream, stage + 1))
    else:
        time = part_quantile(parts, row, unit(stream, 1))
    return max(time, least_draw(parts, row))

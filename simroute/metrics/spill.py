"""Exact quantiles and moments of more numbers than memory should hold."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simroute.compiled import Floats, Ints

_BLOCK, _BITS_PER_PASS = 2**18, 16
_SIGN = np.uint64(1 << 63)

Blocks = Callable[[], Iterable[Floats]]


class Description(NamedTuple):
    mean: float
    sd: float
    p50: float
    p90: float
    p95: float
    cvar: float
    """The mean of the worst tenth."""


def _keys(values: Floats) -> NDArray[np.uint64]:
    """Integers in the same order as the numbers."""
    keys = (values.view(np.int64) >> 63).view(np.uint64)
    keys |= _SIGN
    keys ^= values.view(np.uint64)
    return keys


def _select(blocks: Blocks, ranks: Ints) -> Floats:
    """The values with these ranks in sorted blocks, a few bits at each pass (radix selection)."""
    found, shift = np.zeros(len(ranks), np.uint64), 64
    while shift:
        starts = np.unique(found)
        width = min(max(_BITS_PER_PASS - (len(starts) - 1).bit_length(), 1), shift)
        shift -= width
        cuts = (starts[:, None] | np.arange(2**width, dtype=np.uint64) << np.uint64(shift)).ravel()
        below = np.zeros(len(cuts), np.int64)
        for block in blocks():
            below += np.searchsorted(_keys(block), cuts)
        found = cuts[np.searchsorted(below, ranks, side="right") - 1]
    return np.where(found >= _SIGN, found ^ _SIGN, ~found).view(np.float64)


class Spill:
    """Numbers in a file. `ranges` picks some by position; no figure depends on how they came."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._count = file, 0

    def __len__(self) -> int:
        return self._count

    def append(self, values: ArrayLike) -> None:
        numbers = np.asarray(values, np.float64)
        self._file.seek(0, os.SEEK_END)
        self._file.write(numbers.tobytes())
        self._count += numbers.size

    def _blocks(self, ranges: Sequence[range]) -> Iterator[Floats]:
        held = bytearray()
        for part in ranges:
            while part:
                taken = min(len(part), _BLOCK - len(held) // 8)
                self._file.seek(8 * part.start)
                held += self._file.read(8 * taken)
                part = part[taken:]
                if len(held) == 8 * _BLOCK:
                    yield np.frombuffer(held)
                    held = bytearray()
        if held:
            yield np.frombuffer(held)

    def quantiles(self, levels: ArrayLike, ranges: Sequence[range] | None = None) -> Floats:
        """The least values whose shares reach the levels."""
        chosen = [range(len(self))] if ranges is None else ranges
        count = sum(map(len, chosen))
        ranks = np.maximum(np.ceil(count * np.asarray(levels)).astype(np.int64) - 1, 0)
        if count <= _BLOCK:
            return np.sort(next(self._blocks(chosen)))[ranks]
        end = len(self)
        for block in self._blocks(chosen):
            self.append(np.sort(block + 0.0))  # which makes -0.0 the same as 0.0
        found = _select(lambda: self._blocks([range(end, len(self))]), ranks)
        self._file.truncate(8 * end)
        self._count = end
        return found

    def describe(self, ranges: Sequence[range] | None = None) -> Description:
        chosen = [range(len(self))] if ranges is None else ranges
        count = sum(map(len, chosen))
        p50, p90, p95 = self.quantiles((0.5, 0.9, 0.95), chosen).tolist()
        mean = math.fsum(block.sum() for block in self._blocks(chosen)) / count
        squares = excess = 0.0
        for block in self._blocks(chosen):
            squares += float(np.square(block - mean).sum())
            excess += float(np.maximum(block - p90, 0).sum())
        sd, cvar = math.sqrt(squares / count), p90 + 10 * excess / count
        return Description(mean, sd, p50, p90, p95, cvar)

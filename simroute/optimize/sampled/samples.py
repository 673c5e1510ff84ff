"""Scenarios to plan on, made only for the edges that are asked for."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from simroute.compiled import Floats, Ints, frozen, kernel
from simroute.optimize import shared_work
from simroute.traffic.joint import Observed, Traffic, drawn_times

_USUAL_BYTES = 64_000_000
_NUMBERS_PER_BATCH = 4_000_000


class Sample(Protocol):
    """Joint times of all edges. No probability is 0."""

    @property
    def probabilities(self) -> Floats: ...

    def times(self, edges: Ints, scenarios: Ints | None = None) -> Floats:
        """Edges × scenarios, for all scenarios or for some."""


def mean_times(sample: Sample, edges: Ints, scenarios: Ints, shares: Floats) -> Floats:
    """Each edge's weighted mean over some scenarios, without holding all their times at once."""
    step = max(_NUMBERS_PER_BATCH // len(scenarios), 1)
    batches = (edges[start : start + step] for start in range(0, len(edges), step))
    if isinstance(sample, Drawn):
        return np.concatenate([sample.means(batch, scenarios, shares) for batch in batches])
    return np.concatenate([sample.times(batch, scenarios) @ shares for batch in batches])


class EdgeRows:
    """A row of numbers per edge, made on demand. When they fill their room, it starts afresh."""

    def __init__(self, edges: int, width: int, most_bytes: int = _USUAL_BYTES) -> None:
        self.rows = np.empty((min(edges, most_bytes // (8 * width)) + 1, width))
        self.slot = np.zeros(edges, np.int32)  # row 0 stands for none
        self.rows[0], self._used = 0, 0

    @property
    def nbytes(self) -> int:
        return self._used * self.rows.strides[0] + self.slot.nbytes

    def keep(self, edges: Ints, make: Callable[[Ints], Floats]) -> bool:
        """Whether there is room for them all. If not, none is added."""
        if len(edges) >= len(self.rows):
            return bool(self.slot[edges].all())
        new = edges[self.slot[edges] == 0]
        if self._used + len(new) >= len(self.rows):
            self.slot[:], self._used, new = 0, 0, edges
        if len(new):
            start, end = self._used + 1, self._used + 1 + len(new)
            self.rows[start:end] = make(new)
            self.slot[new], self._used = np.arange(start, end), end - 1
        return True

    def of(self, edges: Ints, make: Callable[[Ints], Floats]) -> Floats:
        return self.rows[self.slot[edges]] if self.keep(edges, make) else make(edges)


class _Means(NamedTuple):
    """Search weights: an edge's weighted mean over some columns of a table."""

    times: Floats
    columns: Ints
    shares: Floats

    def weigh(self, edge: int) -> float:
        total = 0.0
        for position in range(len(self.columns)):
            total += self.shares[position] * self.times[edge, np.uint64(self.columns[position])]
        return total


class Table:
    """Observed scenarios, less those whose probability is 0."""

    def __init__(self, times: Floats, probabilities: Floats) -> None:
        self._times, self._possible = times, np.flatnonzero(probabilities)
        self.probabilities = probabilities[self._possible]

    def times(self, edges: Ints, scenarios: Ints | None = None) -> Floats:
        if scenarios is None and len(self._possible) == self._times.shape[1]:
            return self._times[edges]
        columns = self._possible if scenarios is None else self._possible[scenarios]
        return self._times.take(edges[:, None] * self._times.shape[1] + columns)

    def means(self, scenarios: Ints, shares: Floats) -> _Means:
        return _Means(frozen(self._times.view()), self._possible[scenarios], shares)


@kernel
def _fill_means(times: Floats, rows: Ints, columns: Ints, shares: Floats, out: Floats) -> None:
    for index in range(len(out)):
        row, total = np.uint64(rows[index]), 0.0
        for position in range(len(columns)):
            total += shares[position] * times[row, np.uint64(columns[position])]
        out[index] = total


class _Draws(EdgeRows):
    def __init__(self, edges: int, samples: int) -> None:
        super().__init__(edges, samples, shared_work.MOST_BYTES)
        #: How many single draws each edge has been asked for since it was last drawn in full.
        self.asked = np.zeros(edges, np.int32)


class Drawn:
    """Equally likely draws from independent edges or a copula. All trips with a key share them."""

    def __init__(self, traffic: Traffic, key: int, samples: int) -> None:
        self._traffic, self._key = traffic, key
        self.probabilities = np.full(samples, 1 / samples)
        self._in_full = partial(drawn_times, traffic, key, np.arange(samples))

    def _draws(self) -> _Draws:
        size = len(self._traffic.laws), len(self.probabilities)
        return shared_work.shared(self._traffic, (self._key, size), partial(_Draws, *size))

    def _slots(self, draws: _Draws, edges: Ints, asked: int) -> Ints:
        """0 for the edges that are not held. One that is asked for again and again is kept."""
        missing = edges[draws.slot[edges] == 0]
        draws.asked[missing] += asked
        wanted = missing[2 * draws.asked[missing] > len(self.probabilities)]
        draws.asked[wanted] = 0
        draws.keep(wanted, self._in_full)
        return draws.slot[edges].astype(np.int64)

    def times(self, edges: Ints, scenarios: Ints | None = None) -> Floats:
        draws = self._draws()
        if scenarios is None:
            return draws.of(edges, self._in_full)
        slots = self._slots(draws, edges, len(scenarios))
        times = draws.rows.take(slots[:, None] * len(self.probabilities) + scenarios)
        if not slots.all():
            times[slots == 0] = drawn_times(self._traffic, self._key, scenarios, edges[slots == 0])
        return times

    def means(self, edges: Ints, scenarios: Ints, shares: Floats) -> Floats:
        """Held or not, an edge's times are added in one order: the one that they lie in."""
        draws, order = self._draws(), scenarios.argsort()
        scenarios, shares = scenarios[order], shares[order]
        slots, means = self._slots(draws, edges, len(scenarios)), np.empty(len(edges))
        _fill_means(draws.rows, slots, scenarios, shares, means)
        if len(missing := np.flatnonzero(slots == 0)):
            times = drawn_times(self._traffic, self._key, scenarios, edges[missing])
            fresh = np.empty(len(missing))
            _fill_means(times, np.arange(len(missing)), np.arange(len(scenarios)), shares, fresh)
            means[missing] = fresh
        return means


def sample_of(traffic: Traffic, key: int, samples: int) -> Sample:
    """Observations are used whole."""
    if isinstance(traffic, Observed):
        return Table(traffic.times, traffic.probabilities)
    return Drawn(traffic, key, samples)

"""Scenarios to plan on, made only for the edges that are asked for."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from simroute.compiled import Flags, Floats, Ints, frozen
from simroute.traffic.joint import Observed, Traffic, drawn_times

_MOST_KEPT = 8_000_000  # numbers: 64 MB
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
    return np.concatenate([sample.times(batch, scenarios) @ shares for batch in batches])


class EdgeRows:
    """A row of numbers per edge, made on demand and kept while there is room."""

    def __init__(self, make: Callable[[Ints], Floats], edges: int, width: int) -> None:
        self._make, self._used = make, 0
        self._rows = np.empty((min(edges, _MOST_KEPT // width) + 1, width))
        self._slot = np.zeros(edges, np.int32)  # row 0 stands for none

    def holds(self, edges: Ints) -> Flags:
        return self._slot[edges] > 0

    def keep(self, edges: Ints) -> bool:
        """Whether there is room for them all. If not, none is added."""
        new = edges[self._slot[edges] == 0]
        if self._used + len(new) >= len(self._rows):
            return False
        if len(new):
            slots = self._used + 1 + np.arange(len(new))
            self._rows[slots], self._slot[new] = self._make(new), slots
            self._used += len(new)
        return True

    def __getitem__(self, edges: Ints) -> Floats:
        return self._rows[self._slot[edges]] if self.keep(edges) else self._make(edges)

    def some_of(self, held: Ints, columns: Ints) -> Floats:
        starts = self._slot[held, None].astype(np.int64) * self._rows.shape[1]
        return self._rows.take(starts + columns)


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


class Drawn:
    """Equally likely draws from independent edges or a copula."""

    def __init__(self, traffic: Traffic, key: int, samples: int) -> None:
        self._traffic, self._key = traffic, key
        self._asked = np.zeros(len(traffic.laws), np.int64)
        self.probabilities, everyone = np.full(samples, 1 / samples), np.arange(samples)
        self._rows = EdgeRows(
            lambda edges: drawn_times(traffic, key, everyone, edges), len(traffic.laws), samples
        )

    def times(self, edges: Ints, scenarios: Ints | None = None) -> Floats:
        if scenarios is None:
            return self._rows[edges]
        # An edge that is asked for again and again is drawn in full, and kept.
        self._asked[edges] += len(scenarios)
        self._rows.keep(edges[2 * self._asked[edges] > len(self.probabilities)])
        held, times = self._rows.holds(edges), np.empty((len(edges), len(scenarios)))
        times[held] = self._rows.some_of(edges[held], scenarios)
        if not held.all():
            times[~held] = drawn_times(self._traffic, self._key, scenarios, edges[~held])
        return times


def sample_of(traffic: Traffic, key: int, samples: int) -> Sample:
    """Observations are used whole."""
    if isinstance(traffic, Observed):
        return Table(traffic.times, traffic.probabilities)
    return Drawn(traffic, key, samples)

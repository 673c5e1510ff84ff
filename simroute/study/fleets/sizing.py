"""The smallest fleet that meets a standard: searched for on some seeds, confirmed on others."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from simroute.fleet.allocation import Allocation, Allocator
from simroute.fleet.replication import Option
from simroute.metrics.fleet_collector import is_stable, per_call
from simroute.metrics.fleet_figures import ConfirmedFleet, SearchedFleet, Sizing
from simroute.metrics.fleet_tally import Standard, Tally

_MOVES_TRIED, _MOST_MOVES = 5, 3

#: Simulates each allocation, and returns its replications' tallies.
Simulate = Callable[[Sequence[Allocation]], list[Tally]]


class Trial(NamedTuple):
    size: int
    allocation: Allocation
    tally: Tally

    @property
    def share(self) -> float:
        return per_call(self.tally.standard).value


class Search:
    """Finds good allocations. Its figures flatter them, as they were chosen for those figures."""

    def __init__(self, allocator: Allocator, standard: Standard, simulate: Simulate) -> None:
        self._allocator, self._standard, self._simulate = allocator, standard, simulate
        self.best: dict[int, Trial] = {}
        self._improved: set[int] = set()

    def _trials(self, size: int, allocations: Sequence[Allocation]) -> list[Trial]:
        tallies = self._simulate(allocations)
        return [Trial(size, *pair) for pair in zip(allocations, tallies, strict=True)]

    def modelled(self, size: int) -> Trial:
        if size not in self.best:
            (self.best[size],) = self._trials(size, [self._allocator.spread(size)])
        return self.best[size]

    def improved(self, size: int) -> Trial:
        """Move one vehicle at a time, for as long as that gains on the same calls."""
        best = self.modelled(size)
        for _ in range(0 if size in self._improved else _MOST_MOVES):
            rivals = self._trials(size, self._allocator.neighbours(best.allocation, _MOVES_TRIED))
            best = max([best, *rivals], key=lambda trial: trial.share)
            if best is self.best[size]:
                break
            self.best[size] = best
        self._improved.add(size)
        return best

    def _passes(self, trial: Trial) -> bool:
        return is_stable(trial.tally) and trial.share >= self._standard.share

    def smallest(self, most: int) -> int | None:
        """The least size whose share reaches the standard; None if `most` vehicles do not."""
        failing = self._allocator.fewest - 1
        size = min(max(math.ceil(1.5 * self._allocator.load), failing + 1), most)
        while not self._passes(self.modelled(size)):
            if size == most:
                return size if self._passes(self.improved(size)) else None
            failing, size = size, min(2 * size, most)
        while size - failing > 1:
            middle = (size + failing) // 2
            failing, size = (
                (failing, middle) if self._passes(self.modelled(middle)) else (middle, size)
            )
        while size > self._allocator.fewest and self._passes(self.improved(size - 1)):
            size -= 1
        return size


def size_fleet(
    way: Option,
    allocator: Allocator,
    standard: Standard,
    most: int,
    search_on: Simulate,
    confirm_on: Simulate,
) -> Sizing:
    """The search's answer is tested with half of the allowed error.

    If it holds, smaller fleets are tested in turn until one fails, which spends no more error.
    If not, each larger fleet gets half of what is left.
    """
    search, tests = Search(allocator, standard, search_on), dict[int, ConfirmedFleet]()
    found = search.smallest(most)

    def holds(size: int, error: float) -> bool:
        allocation = (search.improved(size) if found else search.modelled(size)).allocation
        (tally,) = confirm_on([allocation])
        share = per_call(tally.standard)
        at_least = (share.share_interval(1 - 2 * error) or (0.0, 1.0))[0]
        tests[size] = ConfirmedFleet(
            vehicles=size,
            allocation=allocation,
            share=share.value,
            share_ci=share.share_interval(),
            at_least=at_least,
            holds=is_stable(tally) and at_least >= standard.share,
        )
        return tests[size].holds

    size, error = found or most, (1 - standard.confidence) / 2
    if holds(size, error):
        while size > allocator.fewest and holds(size - 1, error):
            size -= 1
    else:
        while size < most and not tests[size].holds:
            size, error = size + 1, error / 2
            holds(size, error)
    answer = tests[size] if tests[size].holds else None
    return Sizing(
        routing=way.routing,
        dispatch=way.dispatch,
        redeploy=way.redeploy,
        vehicles=answer.vehicles if answer else None,
        allocation=answer.allocation if answer else None,
        share=answer.share if answer else None,
        at_least=answer.at_least if answer else None,
        confirmations=[tests[size] for size in sorted(tests)],
        search=[
            SearchedFleet(vehicles=size, allocation=trial.allocation, share=trial.share)
            for size, trial in sorted(search.best.items())
        ],
    )

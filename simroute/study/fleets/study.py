"""A fleet study: routing × dispatch × fleet, all on the same calls, service times and traffic."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any, ClassVar

from simroute.fleet.allocation import Allocation, Allocator
from simroute.fleet.clock import HOUR
from simroute.fleet.model import Service
from simroute.fleet.records import replicate
from simroute.fleet.replication import Named, Variant
from simroute.fleet.roads import Roads
from simroute.metrics.fleet_tally import Standard, Tally, tally
from simroute.study.fleets.jobs import FIRST_OF_SEARCH, Option, Replicating, jobs_of, tallies_of
from simroute.study.fleets.sizing import size_fleet
from simroute.study.fleets.tabulation import tabulate_fleet
from simroute.study.running.jobs import Chunk
from simroute.study.running.runner import Runner

#: The first replication's moves are kept for this long after the warm-up, to be replayed.
REPLAYED_SECONDS = 3 * HOUR
_FEWEST_IN_SEARCH = 4


def _fresh(name: str, made: Mapping[str, Any]) -> Named:
    """A copy, since state that it keeps must not depend on the replications that came before."""
    try:
        return Named(name, copy.deepcopy(made[name]))
    except TypeError:  # It holds an open file, say.
        return Named(name, made[name])


@dataclass(frozen=True)
class FleetStudy:
    """`most` is the largest fleet that the search for one that meets `standard` may try."""

    kind: ClassVar[str] = "fleet"
    unit: ClassVar[str] = "replications"

    service: Service
    policies: Mapping[str, Any]
    dispatch: Mapping[str, Any]
    allocations: Sequence[Allocation]
    replications: int
    seed: int
    standard: Standard | None = None
    most: int = 0
    title: str = ""
    warnings: Sequence[str] = ()

    def independent(self) -> "FleetStudy":
        timetable = self.service.timetable.independent()
        return replace(self, service=replace(self.service, timetable=timetable))

    def performer(self) -> Callable[[Replicating], Chunk]:
        return partial(self._perform, Roads(self.service.timetable, self.seed))

    def _perform(self, roads: Roads, task: Replicating) -> Chunk:
        (routing, dispatch, allocation), number = task
        fresh = _fresh(routing, self.policies), _fresh(dispatch, self.dispatch)
        variant = Variant(*fresh, allocation)
        until = self.service.window[0] + REPLAYED_SECONDS if number == 0 else -math.inf
        records = replicate(self.service, roads, variant, self.seed, number, until)
        kept = records._asdict() if number < FIRST_OF_SEARCH else {}
        return Chunk(kept, tally(records, self.standard))

    def _size(self, runner: Runner, routing: str, dispatch: str) -> tuple[Any, list[Option]]:
        def simulate(numbers: range, allocations: Sequence[Allocation]) -> list[Tally]:
            options = [Option(routing, dispatch, allocation) for allocation in allocations]
            runner.do(jobs_of(options, numbers))
            return [tallies_of(runner, option, numbers) for option in options]

        assert self.standard is not None
        searched = min(self.replications, max(_FEWEST_IN_SEARCH, self.replications // 4))
        figures, confirmed = size_fleet(
            Allocator(self.service),
            self.standard,
            self.most,
            partial(simulate, range(FIRST_OF_SEARCH, FIRST_OF_SEARCH + searched)),
            partial(simulate, range(self.replications)),
        )
        options = [Option(routing, dispatch, allocation) for allocation in confirmed]
        return {"routing": routing, "dispatch": dispatch} | figures, options

    def conduct(self, runner: Runner) -> dict[str, Any]:
        options = [
            Option(routing, dispatch, allocation)
            for allocation, dispatch, routing in product(
                self.allocations, self.dispatch, self.policies
            )
        ]
        runner.do(jobs_of(options, range(self.replications)))
        sizing = []
        for dispatch, routing in product(self.dispatch, self.policies) if self.standard else ():
            figures, confirmed = self._size(runner, routing, dispatch)
            sizing.append(figures)
            options += [option for option in confirmed if option not in options]
        return tabulate_fleet(self, options, sizing, runner)

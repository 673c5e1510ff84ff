"""A fleet study, as the runner conducts it."""

import copy
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar

from simroute.fleet.allocation import Allocation, Allocator
from simroute.fleet.records import replicate
from simroute.fleet.replication import Option, Variant
from simroute.fleet.roads import Roads
from simroute.metrics.fleet_figures import Sizing
from simroute.metrics.fleet_tally import Tally, tally
from simroute.results.fleet import REPLAYED_SECONDS
from simroute.results.summary import FleetSummary
from simroute.running.chunks import Chunk
from simroute.running.runner import Runner
from simroute.study.fleets.design import FleetDesign
from simroute.study.fleets.jobs import FIRST_OF_SEARCH, Replicating, jobs_of, tallies_of
from simroute.study.fleets.sizing import size_fleet
from simroute.study.fleets.tabulation import tabulate_fleet

_FEWEST_IN_SEARCH = 4


def _fresh(policy: Any) -> Any:
    """A copy, since state that it keeps must not depend on the replications that came before."""
    try:
        return copy.deepcopy(policy)
    except TypeError:  # It holds an open file, say.
        return policy


class FleetStudy(FleetDesign):
    kind: ClassVar[str] = "fleet"
    unit: ClassVar[str] = "replications"

    def performer(self) -> Callable[[Replicating], Chunk]:
        return partial(self._perform, Roads(self.service.town, self.seed))

    def _perform(self, roads: Roads, task: Replicating) -> Chunk:
        option, number = task
        made = self.policies[option.routing], self.dispatch[option.dispatch]
        variant = Variant(option, *map(_fresh, made))
        until = self.service.window[0] + REPLAYED_SECONDS if number == 0 else -math.inf
        records = replicate(self.service, roads, variant, self.seed, number, until)
        kept = records._asdict() if number < FIRST_OF_SEARCH else {}
        return Chunk(kept, tally(records, self.standard)._asdict())

    def _size(self, runner: Runner, routing: str, dispatch: str) -> Sizing:
        def simulate(numbers: range, allocations: Sequence[Allocation]) -> list[Tally]:
            options = [Option(routing, dispatch, allocation) for allocation in allocations]
            runner.do(jobs_of(options, numbers))
            return [tallies_of(runner, option, numbers) for option in options]

        assert self.standard is not None
        searched = min(self.replications, max(_FEWEST_IN_SEARCH, self.replications // 4))
        return size_fleet(
            routing,
            dispatch,
            Allocator(self.service, self.kept),
            self.standard,
            self.most,
            partial(simulate, range(FIRST_OF_SEARCH, FIRST_OF_SEARCH + searched)),
            partial(simulate, range(self.replications)),
        )

    def conduct(self, runner: Runner) -> FleetSummary:
        ways = [(routing, dispatch) for dispatch in self.dispatch for routing in self.policies]
        options = [Option(*way, allocation) for allocation in self.allocations for way in ways]
        runner.do(jobs_of(options, range(self.replications)))
        sizing = []
        for routing, dispatch in ways if self.standard else ():
            sizing.append(found := self._size(runner, routing, dispatch))
            confirmed = [Option(routing, dispatch, test.allocation) for test in found.confirmations]
            options += [option for option in confirmed if option not in options]
        return tabulate_fleet(self, options, sizing, runner)

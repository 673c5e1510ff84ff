"""A fleet study, as the runner conducts it."""

import copy
import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import lru_cache, partial
from typing import Any, ClassVar

from simroute.fleet.allocation import Allocation, Allocator
from simroute.fleet.records import replicate
from simroute.fleet.replication import Option, Variant
from simroute.fleet.roads import Roads
from simroute.fleet.standby import HOME
from simroute.metrics.fleet_collector import targets_met
from simroute.metrics.fleet_figures import Siting, Sizing
from simroute.metrics.fleet_tally import Tally, tally
from simroute.results.fleet import REPLAYED_SECONDS
from simroute.results.summary import FleetSummary
from simroute.running.chunks import Chunk
from simroute.running.runner import Runner
from simroute.study.fleets.design import FleetDesign, Race
from simroute.study.fleets.jobs import FIRST_OF_SEARCH, Replicating, jobs_of, tallies_of
from simroute.study.fleets.sizing import size_fleet
from simroute.study.fleets.tabulation import tabulate_fleet
from simroute.study.sections import at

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
        towns = self.towns()
        # What-ifs on one town share its searches. Memory allows for those of two towns.
        return partial(self._perform, lru_cache(2)(lambda town: Roads(towns[town], self.seed)))

    def _perform(self, roads_of: Callable[[int], Roads], task: Replicating) -> Chunk:
        (option, number), service = task, self.service_in(task.option)
        made = self.policies[option.routing], self.dispatch[option.dispatch]
        variant = Variant(option, *map(_fresh, (*made, self.redeploy.get(option.redeploy))))
        until = self.service.window[0] + REPLAYED_SECONDS if number == 0 else -math.inf
        roads = roads_of(id(service.town))
        with at(None, f"the what-if {option.what_if!r}") if option.what_if else nullcontext():
            records = replicate(service, roads, variant, self.seed, number, until)
        kept = records.frames() if number < FIRST_OF_SEARCH else {}
        return Chunk(
            kept, tally(records, self.standard, bool(self.what_ifs or self.race))._asdict()
        )

    @property
    def _searched(self) -> range:
        """The replications on which fleets are chosen, so that all others are fresh to them."""
        count = min(self.replications, max(_FEWEST_IN_SEARCH, self.replications // 4))
        return range(FIRST_OF_SEARCH, FIRST_OF_SEARCH + count)

    def _changed(self, option: Option, what_if: str) -> Option:
        return option._replace(allocation=self.what_if(what_if).allocation, what_if=what_if)

    def _site(self, runner: Runner, race: Race, as_it_is: Option) -> Siting:
        options = [self._changed(as_it_is, own.what_if) for own in race.entries]
        runner.do(jobs_of(options, self._searched))
        tallies = (tallies_of(runner, option, self._searched) for option in options)
        raced = [
            own.model_copy(update={"raced": targets_met(tally).value})
            for own, tally in zip(race.entries, tallies, strict=True)
        ]
        winner = max(raced, key=lambda own: own.raced or 0).what_if
        return Siting(vehicles=race.vehicles, unit_type=race.unit_type, winner=winner, race=raced)

    def _size(self, runner: Runner, way: Option) -> Sizing:
        def simulate(numbers: range, allocations: Sequence[Allocation]) -> list[Tally]:
            options = [way._replace(allocation=allocation) for allocation in allocations]
            runner.do(jobs_of(options, numbers))
            return [tallies_of(runner, option, numbers) for option in options]

        assert self.standard is not None
        return size_fleet(
            way,
            Allocator(self.service, self.kept),
            self.standard,
            self.most,
            partial(simulate, self._searched),
            partial(simulate, range(self.replications)),
        )

    def conduct(self, runner: Runner) -> FleetSummary:
        ways = [
            Option(routing, dispatch, (), redeploy)
            for redeploy in self.redeploy or [HOME]
            for dispatch in self.dispatch
            for routing in self.policies
        ]
        options = [way._replace(allocation=own) for own in self.allocations for way in ways]
        siting = self.race and self._site(runner, self.race, options[0])
        names = [*self.what_ifs, *([siting.winner] if siting else [])]
        changed = [self._changed(own, name) for name in names for own in options[: len(ways)]]
        runner.do(jobs_of([*options, *changed], range(self.replications)))
        sizing = []
        for way in ways if self.standard else ():
            sizing.append(found := self._size(runner, way))
            confirmed = [way._replace(allocation=test.allocation) for test in found.confirmations]
            options += [option for option in confirmed if option not in options]
        summary = tabulate_fleet(self, [*options, *changed], sizing, runner)
        if siting:
            summary.siting = siting
        return summary

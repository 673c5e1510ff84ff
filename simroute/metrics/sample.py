"""One policy's trips over one or more cases, and differences between two such samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

import numpy as np

from simroute.compiled import Ints
from simroute.engine.sight import Sight
from simroute.metrics.assessment import Assessment
from simroute.metrics.figures import PolicyKind
from simroute.metrics.intervals import Interval, clopper_pearson, complement, paired, wilson
from simroute.metrics.replications import Ratio


@dataclass(slots=True)
class Outcome:
    """One policy on one case, as totals over its trips."""

    assessment: Assessment
    both_on_time: Ints
    """For each policy of the study, the trips on which that one and this were on time."""
    trips: int = 0
    on_time: int = 0
    edges: int = 0
    reroutes: float = 0.0
    decision_seconds: float = 0.0
    routes: int = 0
    returns: int = 0
    """The trips on which it came back to a node, and saw the next edges afresh."""
    times: range = range(0)
    """Where its travel times lie among the study's."""
    by_day: Ints | None = None
    """For a recording, a row of each day's trips on time, and a row of all its trips."""


class Difference(NamedTuple):
    value: float
    interval: Interval | None
    """None if the value is exact, or comes from one recorded day."""
    is_exact: bool = False


@dataclass(frozen=True)
class Sample:
    """Outcomes with equally many trips each, in an order that all policies share.

    In a sweep the same traffic is met `repeats` times, once per deadline. Intervals count it
    once, which can only make them too wide. In a recording, the trips of one day share its jams, so
    intervals come from the days.
    """

    name: str
    number: int
    outcomes: Sequence[Outcome]
    confidence: float
    repeats: int = 1

    @cached_property
    def trips(self) -> int:
        return sum(outcome.trips for outcome in self.outcomes)

    @cached_property
    def on_time(self) -> int:
        return sum(outcome.on_time for outcome in self.outcomes)

    @property
    def share(self) -> float:
        return self.on_time / self.trips

    @cached_property
    def _by_day(self) -> Ratio | None:
        counts = [outcome.by_day for outcome in self.outcomes if outcome.by_day is not None]
        if not counts:
            return None
        totals = np.array(counts, np.float64).sum(axis=0)
        return Ratio(*totals[:, totals[1] > 0] / self.repeats)

    @property
    def interval(self) -> Interval | None:
        if self._by_day:
            return self._by_day.share_interval()
        return wilson(self.on_time / self.repeats, self.trips / self.repeats, self.confidence)

    @cached_property
    def exact(self) -> float | None:
        return self.mean_of(lambda assessment: assessment.exact_on_time)

    @property
    def late_interval(self) -> Interval | None:
        """For the chance of being late. It is one point if that is exact."""
        if self.exact is not None:
            return 1 - self.exact, 1 - self.exact
        if self._by_day:
            return complement(self.interval)
        late, trips = (self.trips - self.on_time) / self.repeats, self.trips / self.repeats
        return clopper_pearson(late, trips, self.confidence)

    @property
    def best_known(self) -> float:
        return self.share if self.exact is None else self.exact

    @property
    def kind(self) -> PolicyKind:
        kinds = {outcome.assessment.kind for outcome in self.outcomes}
        if "clairvoyant" in kinds:
            return "clairvoyant"
        return "adaptive" if "adaptive" in kinds else "fixed"

    @property
    def sight(self) -> Sight:
        return self.outcomes[0].assessment.sight

    @property
    def yardstick(self) -> str | None:
        return next(filter(None, (o.assessment.plan.yardstick for o in self.outcomes)), None)

    @property
    def hindsight(self) -> bool | None:
        """None if the policy does not learn."""
        flags = {outcome.assessment.hindsight for outcome in self.outcomes} - {None}
        return any(flags) if flags else None

    def mean_of(self, figure: Callable[[Assessment], float | None]) -> float | None:
        """A figure's mean over the cases, if every case has it."""
        values = [figure(outcome.assessment) for outcome in self.outcomes]
        known = [value for value in values if value is not None]
        return fmean(known) if len(known) == len(values) else None

    def paired_with(self, other: "Sample") -> tuple[float, Interval | None]:
        """How much more often than `other` this policy was on time, on the same trips."""
        if self is other:
            return 0.0, (0.0, 0.0)
        if self._by_day and other._by_day:
            return self._by_day.share_less(other._by_day)
        both = sum(outcome.both_on_time.item(other.number) for outcome in self.outcomes)
        wins, losses = (self.on_time - both) / self.repeats, (other.on_time - both) / self.repeats
        trips = self.trips / self.repeats
        return (wins - losses) / trips, paired(wins, losses, trips, self.confidence)

    def lead_over(self, other: "Sample") -> Difference:
        """The exact difference if there is one, else the paired one."""
        if self.exact is not None and other.exact is not None:
            return Difference(self.exact - other.exact, None, True)
        return (
            Difference(0.0, None, True) if self is other else Difference(*self.paired_with(other))
        )

"""Running every policy on every case, in as many rounds of trips as the schedule asks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from simroute.compiled import Flags
from simroute.engine.planner import drives_fixed_route
from simroute.metrics.assessment import Assessment
from simroute.metrics.precision import widest_interval
from simroute.metrics.sample import Outcome, Sample
from simroute.running.jobs import Job
from simroute.running.runner import Runner
from simroute.study.trips.design import TripDesign
from simroute.study.trips.driving import Batch
from simroute.study.trips.kept_state import KEEPS_STATE

#: A policy's share of a round is cut into about this many jobs, so that workers end together.
_JOBS_PER_POLICY = 32
#: The fewest and the most trips in a job: driven one by one, and drawn in bulk for a fixed route.
_DRIVEN, _DRAWN = (50, 10_000), (5000, 50_000)


class Round:
    """The jobs for some more trips. They depend on the study alone, never on the workers."""

    def __init__(self, study: TripDesign, trips: range) -> None:
        self._names, self._cases, self.trips = list(study.policies), len(study.cases), trips
        # A job plans for each of its departures if beliefs go by the hour, so it must be longer.
        by_the_hour = any(not study.forecast(name).profile.is_flat for name in self._names)
        plans = self._cases * (len(study.departures) if by_the_hour else 1)
        even = math.ceil(len(trips) / math.ceil(_JOBS_PER_POLICY / plans))
        driven, drawn = (min(max(even, least), most) for least, most in (_DRIVEN, _DRAWN))
        # Every policy's jobs end together at each block, where their trips are paired.
        self._block = driven * max(drawn // driven, 1)
        self._sizes = [
            self._block if drives_fixed_route(policy) else driven
            for policy in study.policies.values()
        ]

    def blocks(self) -> Iterator[range]:
        for start in range(0, len(self.trips), self._block):
            yield self.trips[start : start + self._block]

    def jobs(self, policy: int, case: int, trips: range) -> Iterator[Job]:
        label, group = f"Driving {self._names[policy]}", (case, policy)
        for start in trips[:: self._sizes[policy]]:
            stop = min(start + self._sizes[policy], trips.stop)
            batch = Batch(case, policy, start, stop)
            yield Job(f"{case} {policy} {start} {stop}", batch, group, stop - start, label)

    def all_jobs(self) -> Iterator[Job]:
        """Each policy begins a case before any goes on with it, so that a refusal comes early."""
        for case in range(self._cases):
            each = [self.jobs(policy, case, self.trips) for policy in range(len(self._names))]
            yield from map(next, each)
            for rest in each:
                yield from rest


@dataclass
class Run:
    """`outcomes` has a list per policy, in the order of the study's cases."""

    study: TripDesign
    outcomes: dict[str, list[Outcome]]
    rounds: list[Round] = field(default_factory=list)
    widest_interval: float = math.inf

    @property
    def trips(self) -> int:
        return self.rounds[-1].trips.stop if self.rounds else 0

    @cached_property
    def in_hindsight(self) -> set[str]:
        """The policies that learnt from the world's own scenarios."""
        return {
            name
            for name, outcomes in self.outcomes.items()
            if any(outcome.assessment.hindsight for outcome in outcomes)
        }

    def jobs(self, policy: int, case: int) -> Iterator[Job]:
        for each in self.rounds:
            yield from each.jobs(policy, case, each.trips)

    def samples(self, cases: slice, repeats: int = 1) -> list[Sample]:
        confidence = self.study.schedule.confidence
        return [
            Sample(name, number, own[cases], confidence, repeats)
            for number, (name, own) in enumerate(self.outcomes.items())
        ]

    def by_deadline(self) -> list[list[Sample]]:
        count = len(self.study.deadlines.values)
        return [self.samples(slice(number, None, count)) for number in range(count)]


def _count(run: Run, runner: Runner, own: list[Outcome], job: Job) -> Flags:
    """Add a job's trips to its policy's outcomes, and return which were on time."""
    chunk = runner.result(job)
    facts, trips = chunk.facts, chunk.table("trips")
    if job.task.start == 0:
        assessment = Assessment.from_facts(facts["assessment"])
        own.append(Outcome(assessment, np.zeros(len(run.outcomes), np.int64)))
    outcome, on_time = own[job.task.case], trips["on_time"].to_numpy()
    outcome.trips += len(trips)
    outcome.on_time += int(on_time.sum())
    outcome.edges += int(trips["edges"].to_numpy().sum(dtype=np.int64))
    outcome.reroutes += float(trips["reroutes"].to_numpy().sum(dtype=np.float64))
    outcome.decision_seconds += facts["decision_seconds"]
    outcome.returns += facts.get("returns", 0)
    if facts.get("keeps_state") and KEEPS_STATE not in (notes := outcome.assessment.notes):
        outcome.assessment = replace(outcome.assessment, notes=(*notes, KEEPS_STATE))
    if (days := run.study.days) is not None:
        day = days[np.arange(job.task.start, job.task.stop) % len(days)]
        counts = [np.bincount(own, minlength=days.max() + 1) for own in (day[on_time], day)]
        outcome.by_day = np.array(counts) + (0 if outcome.by_day is None else outcome.by_day)
    return on_time


def _tally(run: Run, runner: Runner, latest: Round, case: int) -> None:
    for block in latest.blocks():
        on_time = np.empty((len(run.outcomes), len(block)), np.bool_)
        for policy, own in enumerate(run.outcomes.values()):
            jobs = latest.jobs(policy, case, block)
            on_time[policy] = np.concatenate([_count(run, runner, own, job) for job in jobs])
        for own, flags in zip(run.outcomes.values(), on_time, strict=True):
            own[case].both_on_time += np.count_nonzero(on_time & flags, axis=1)


def run_rounds(study: TripDesign, runner: Runner) -> Run:
    run = Run(study, {name: [] for name in study.policies})
    wanted: int | None = study.schedule.looks[0]
    while wanted is not None:
        latest = Round(study, range(run.trips, wanted))
        runner.do(latest.all_jobs())
        for case in range(len(study.cases)):
            _tally(run, runner, latest, case)
        run.rounds.append(latest)
        run.widest_interval = max(map(widest_interval, run.by_deadline()))
        wanted = study.schedule.after(run.trips, run.widest_interval, study.most_trips)
    return run

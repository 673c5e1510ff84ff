"""Running a study: every policy on every case, for as many trips as its schedule asks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from simroute.engine.simulation import Records
from simroute.errors import InputError
from simroute.metrics.assessment import Assessment, assess
from simroute.metrics.precision import widest_interval
from simroute.metrics.sample import Outcome, Sample
from simroute.study.progress import Bar, progress_bar
from simroute.study.study import Case, Study


@dataclass(frozen=True)
class Run:
    """`outcomes` has a list per policy, in the order of the study's cases."""

    study: Study
    outcomes: dict[str, list[Outcome]]

    @property
    def trips(self) -> int:
        return len(next(iter(self.outcomes.values()))[0].records.time)

    def samples(self, cases: slice, repeats: int = 1) -> list[Sample]:
        confidence = self.study.schedule.confidence
        return [
            Sample(name, own[cases], confidence, repeats) for name, own in self.outcomes.items()
        ]

    def by_deadline(self) -> list[list[Sample]]:
        count = len(self.study.deadlines.values)
        return [self.samples(slice(number, None, count)) for number in range(count)]

    @cached_property
    def widest_interval(self) -> float:
        return max(map(widest_interval, self.by_deadline()))


class _Batch(NamedTuple):
    """One policy's trips on one case. Only a run's first batch needs an assessment."""

    name: str
    case: Case
    records: Records
    assessment: Assessment | None


def _run_case(
    study: Study, case: Case, names: Sequence[str], trips: tuple[int, int], bar: Bar | None = None
) -> list[_Batch]:
    # All plan before any drives, so that a refusal comes at once.
    simulations = {}
    for name in names:
        if bar:
            bar.say(f"Planning {name}")
        simulations[name] = study.simulation(case, name)
    batches = []
    for name in names:
        if bar:
            bar.say(f"Driving {name}")
        simulation = simulations.pop(name)
        records = simulation.run(case.trip_numbers(*trips), bar.tick if bar else None)
        assessment = assess(simulation, records.edges(0)) if trips[0] == 0 else None
        batches.append(_Batch(name, case, records, assessment))
    return batches


def _run_cases(study: Study, trips: tuple[int, int], workers: int, bar: Bar) -> Iterator[_Batch]:
    names = list(study.policies)
    if workers == 1:
        for case in study.cases:
            yield from _run_case(study, case, names, trips, bar)
        return

    from joblib import Parallel, delayed

    groups = [names] if len(study.cases) >= workers else [[name] for name in names]
    jobs = (
        delayed(_run_case)(study, case, group, trips) for case in study.cases for group in groups
    )
    bar.say(f"Driving on {workers} workers")
    for batches in Parallel(workers, return_as="generator", max_nbytes=None)(jobs):
        bar.tick(len(batches) * (trips[1] - trips[0]))
        yield from batches


def run_study(study: Study, workers: int = 1) -> Run:
    if workers < 1:
        raise InputError(f"workers is {workers}. Give 1 or more.")
    run, done = Run(study, {}), 0
    wanted: int | None = study.schedule.looks[0]
    with progress_bar() as bar:
        while wanted is not None:
            bar.aim_for(wanted * len(study.cases) * len(study.policies))
            outcomes: dict[str, list[Outcome]] = {name: [] for name in study.policies}
            for name, case, records, assessment in _run_cases(study, (done, wanted), workers, bar):
                if assessment is None:
                    earlier = run.outcomes[name][len(outcomes[name])]
                    assessment, records = earlier.assessment, earlier.records.followed_by(records)
                outcomes[name].append(Outcome(case.deadline, assessment, records))
            run, done = Run(study, outcomes), wanted
            wanted = study.schedule.after(done, run.widest_interval)
    return run

"""The one runner: it gets any study's jobs done, here or on workers, and keeps its frames."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import cached_property
from typing import Any, Self

import pandas as pd
import pyarrow as pa

from simroute import code_cache
from simroute.errors import InputError
from simroute.metrics.spill import Spill
from simroute.progress import progress_bar
from simroute.results.files import scratch_file
from simroute.results.summary import Summary
from simroute.results.writers import parquet_writer
from simroute.running.chunks import Chunk, StoredChunk, as_table, pack
from simroute.running.jobs import Job, Work
from simroute.running.load_balancing import LoadBalancer
from simroute.running.stores import FolderStore, ScratchStore


class Runner:
    """What a study is handed to get its jobs done, read their results and keep its frames."""

    def __init__(
        self, study: Work, store: FolderStore | ScratchStore, workers: int, scheduler: str | None
    ) -> None:
        self._study, self._store, self._workers, self._scheduler = study, store, workers, scheduler
        self._writers: dict[str, Callable[[pa.Table], None]] = {}
        self._open = ExitStack()
        self.chunks = 0

    def run(self, conduct: Callable[[Self], Summary]) -> Summary:
        """`conduct` asks for jobs in any number of rounds, keeps the frames, and sums them up.

        A resumed run calls it afresh, and the jobs that are done are skipped.
        """
        with self:
            return conduct(self)

    def __enter__(self) -> Self:
        self._bar = self._open.enter_context(progress_bar("Planning", self._study.unit))
        return self

    def __exit__(self, *error: Any) -> None:
        self._open.__exit__(*error)

    def do(self, jobs: Iterable[Job]) -> None:
        """Return once all these jobs have results. Earlier ones are begun first."""
        missing = []
        for job in jobs:
            self._bar.expect(job.size)
            if self._store.has(job.name):
                self._bar.tick(job.size)
                self.chunks += 1
            else:
                missing.append(job)
        for job, packed in self._perform(missing):
            self._store.put(job.name, packed)
            self._bar.tick(job.size)
            self.chunks += 1
        self._bar.say("Summing up")

    def result(self, job: Job) -> StoredChunk:
        return StoredChunk(self._store.get(job.name))

    def keep(self, name: str, rows: pd.DataFrame | pa.Table) -> None:
        """Append to one of the results' frames. Each piece should have the same types."""
        if name not in self._writers:
            file = self._open.enter_context(self._store.frame_file(name))
            self._writers[name] = self._open.enter_context(parquet_writer(file))
        self._writers[name](as_table(rows))

    def spill(self) -> Spill:
        """Room on disk for numbers whose quantiles are wanted, until the study ends."""
        return Spill(self._open.enter_context(scratch_file(self._store.directory)))

    @cached_property
    def _performer(self) -> Callable[[Any], Chunk]:
        return self._study.performer()

    @cached_property
    def _balancer(self) -> LoadBalancer:
        from simroute.running.cluster import cluster
        from simroute.running.processes import processes

        pool = processes(self._workers) if self._scheduler is None else cluster(self._scheduler)
        balancer = LoadBalancer(self._study, self._open.enter_context(pool))
        self._open.callback(balancer.close)
        return balancer

    def _perform(self, jobs: list[Job]) -> Iterator[tuple[Job, bytes]]:
        if self._workers == 1 and self._scheduler is None:
            for job in jobs:
                self._bar.say(job.label)
                yield job, pack(self._performer(job.task))
        elif jobs:
            yield from self._balancer.perform(jobs, self._say_of_workers)

    @cached_property
    def _say_of_workers(self) -> Callable[[str], None]:
        """They show no progress of their own, but what they compile turns up in the cache."""
        if not self._bar.is_shown:
            return self._bar.say
        before = code_cache.entries_saved()

        def say(activity: str) -> None:
            compiled = code_cache.entries_saved() - before
            self._bar.say(activity + f", {compiled} routines compiled" * (compiled > 0))

        return say


def check_workers(workers: int, scheduler: str | None) -> None:
    if workers < 1 or workers != int(workers):
        raise InputError(f"workers is {workers}. Give a whole number, 1 or more.")
    if workers > 1 and scheduler is not None:
        raise InputError("give workers or a scheduler, not both: a cluster has its own workers.")

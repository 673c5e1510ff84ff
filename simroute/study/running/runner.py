"""The one runner: any kind of study, here or on workers, with or without a results folder."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from simroute.errors import InputError, PolicyError
from simroute.metrics.spill import Spill
from simroute.study import folder
from simroute.study.frames import parquet_writer
from simroute.study.manifest import FORMAT_VERSION, Source, describe
from simroute.study.plain import json_ready
from simroute.study.results import (
    BaseResults,
    file_names,
    finish,
    load_results,
    open_frames,
    results_class,
)
from simroute.study.running.jobs import Chunk, Job, StoredChunk, Work, as_table, pack
from simroute.study.running.progress import progress_bar
from simroute.study.running.sharing import Sharing, WorkerError
from simroute.study.running.stores import FolderStore, ScratchStore, scratch_file


class Runner:
    """What a study is handed to get its jobs done, read their results and keep its frames."""

    def __init__(
        self, study: Work, store: FolderStore | ScratchStore, workers: int, scheduler: str | None
    ) -> None:
        self._study, self._store, self._workers, self._scheduler = study, store, workers, scheduler
        self._writers: dict[str, Callable[[pa.Table], None]] = {}
        self._open = ExitStack()
        self.chunks = 0

    def summary(self) -> dict[str, Any]:
        """Conduct the study."""
        with self._open:
            self._bar = self._open.enter_context(progress_bar(self._study.unit))
            summary = self._study.conduct(self)
        return json_ready({"format_version": FORMAT_VERSION, "kind": self._study.kind} | summary)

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
    def _sharing(self) -> Sharing:
        from simroute.study.running.cluster import cluster
        from simroute.study.running.processes import processes

        crew = processes(self._workers) if self._scheduler is None else cluster(self._scheduler)
        sharing = Sharing(self._study, self._open.enter_context(crew))
        self._open.callback(sharing.close)
        return sharing

    def _perform(self, jobs: list[Job]) -> Iterator[tuple[Job, bytes]]:
        if self._workers == 1 and self._scheduler is None:
            for job in jobs:
                self._bar.say(job.label)
                yield job, pack(self._performer(job.task))
        elif jobs:
            yield from self._sharing.perform(jobs, self._bar.say)


def _check_workers(workers: int, scheduler: str | None) -> None:
    if workers < 1 or workers != int(workers):
        raise InputError(f"workers is {workers}. Give a whole number, 1 or more.")
    if workers > 1 and scheduler is not None:
        raise InputError("give workers or a scheduler, not both: a cluster has its own workers.")


def run_study(
    study: Work,
    source: Source,
    out: str | PathLike[str] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
) -> BaseResults:
    """Run a study, or as much of it as the folder `out` still lacks."""
    _check_workers(workers, scheduler)
    manifest = describe(study, source)
    if out is None:
        with scratch_file() as chunks:
            scratch = ScratchStore(chunks)
            summary = Runner(study, scratch, workers, scheduler).summary()
        return results_class(study.kind)(summary, manifest, scratch.frames)

    store = FolderStore(Path(out))
    with folder.claimed(store.directory, manifest, file_names(study.kind)):
        if not folder.is_finished(store.directory):
            resumed = (store.directory / folder.CHUNKS).exists()
            runner = Runner(study, store, workers, scheduler)
            try:
                summary = runner.summary()
            except (InputError, PolicyError) as error:
                # A policy that fails at once will be mended, and the folder should not then be
                # refused as another study's.
                at_once = not resumed and runner.chunks < len(study.policies)
                if at_once and not isinstance(error, WorkerError):
                    store.discard()
                raise
            finish(open_frames(store.directory, summary, manifest), store.directory)
        return load_results(store.directory)

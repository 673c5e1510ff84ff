"""Conducting a study, with or without a results folder."""

from os import PathLike
from pathlib import Path

from simroute.errors import InputError, PolicyError
from simroute.results import folder, storage
from simroute.results.base import AnyResults
from simroute.results.files import scratch_file
from simroute.results.manifest import Manifest
from simroute.running.jobs import WorkerError
from simroute.running.runner import Runner, check_workers
from simroute.running.stores import FolderStore, ScratchStore
from simroute.study.provenance import Study, describe
from simroute.study.results import RESULTS_OF, add_report, file_names, load_results
from simroute.study.source import Source


def _finish_folder(
    study: Study, manifest: Manifest, directory: Path, workers: int, scheduler: str | None
) -> None:
    store, resumed = FolderStore(directory), (directory / folder.CHUNKS).exists()
    runner, kind = Runner(study, store, workers, scheduler), RESULTS_OF[study.kind]
    try:
        summary = runner.run(study.conduct)
    except (InputError, PolicyError) as error:
        # A policy that fails at once will be mended, and the folder should not then be refused
        # as another study's.
        at_once = not resumed and runner.chunks < len(study.policies)
        if at_once and not isinstance(error, WorkerError):
            store.discard()
        raise
    storage.finish(kind(summary, manifest, storage.open_frames(directory, kind)), directory)


def conduct(
    study: Study,
    source: Source,
    out: str | PathLike[str] | None,
    workers: int,
    scheduler: str | None,
) -> AnyResults:
    """Run a study, or as much of it as the folder `out` still lacks."""
    check_workers(workers, scheduler)
    manifest, kind = describe(study, source), RESULTS_OF[study.kind]
    if out is None:
        with scratch_file() as chunks:
            scratch = ScratchStore(chunks)
            summary = Runner(study, scratch, workers, scheduler).run(study.conduct)
        return kind(summary, manifest, scratch.frames)

    with folder.claimed(directory := Path(out), manifest, file_names(kind)):
        if not folder.is_finished(directory):
            _finish_folder(study, manifest, directory, workers, scheduler)
        results = load_results(directory)
    # Only now, when the runner has let go of the policies' tables.
    add_report(results, directory)
    return results

"""The results folder on disk: whose it is, and who may write to it.

The manifest is written first and the summary last, so a folder with a summary is finished.
"""

import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from simroute.errors import InputError
from simroute.results.files import STAGING, staged
from simroute.results.manifest import DECISIVE_PACKAGES, Manifest, stand_in
from simroute.results.migration import infer_kinds
from simroute.results.summary import FORMAT_VERSION, FleetSummary, Summary, TripsSummary
from simroute.results.to_json import json_ready

SUMMARY, MANIFEST, CHUNKS = "results.json", "manifest.json", "chunks"
_LOCK = ".simroute.lock"
_SUMMARIES: dict[str, type[Summary]] = {"trips": TripsSummary, "fleet": FleetSummary}


def write_json(path: Path, content: Summary | Manifest) -> None:
    with staged(path) as file:
        file.write(json.dumps(json_ready(content), indent=1).encode() + b"\n")


@contextmanager
def _stored_json(path: Path) -> Iterator[Any]:
    """A file's content. Whatever goes wrong in making sense of it means that it is damaged."""
    try:
        content = json.loads(path.read_bytes())
        if (version := content["format_version"]) > FORMAT_VERSION:
            raise InputError(f"{path} has format version {version}. Upgrade simroute to open it.")
        yield content
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{path} is damaged or is not simroute's. Restore it, or use a new folder."
        ) from None


def is_finished(directory: Path) -> bool:
    return (directory / SUMMARY).exists()


def read_summary(directory: Path) -> Summary:
    if is_finished(directory):
        with _stored_json(directory / SUMMARY) as content:
            if (kind := content["kind"]) not in _SUMMARIES:
                raise InputError(f"the results are of the unknown kind {kind!r}. Upgrade simroute.")
            summary = _SUMMARIES[kind].model_validate(content)
        infer_kinds(summary)
        return summary
    if (directory / MANIFEST).exists():
        raise InputError(
            f"{directory} holds a study that has not finished. Wait for it, or run the same "
            "command again to resume it."
        )
    raise InputError(f"{directory} has no {SUMMARY}. Give a folder made with --out.")


def read_manifest(directory: Path) -> Manifest | None:
    """None if the folder holds no study."""
    if (directory / MANIFEST).exists():
        with _stored_json(directory / MANIFEST) as content:
            return Manifest.model_validate(content)
    if not is_finished(directory):
        return None
    summary = read_summary(directory)
    if summary.format_version > 1:
        raise InputError(f"{directory / MANIFEST} is missing. Restore it, or use a new folder.")
    return stand_in(summary)


def _check_owner(directory: Path, manifest: Manifest, names: Iterable[str]) -> None:
    if (theirs := read_manifest(directory)) is None:
        for path in filter(os.path.lexists, (directory / name for name in (*names, CHUNKS))):
            raise InputError(
                f"{path} would be overwritten, and is not part of any results. "
                "Choose another folder."
            )
        return
    if changed := manifest.differences(theirs):
        raise InputError(
            f"{directory} holds another study, which differs in: {', '.join(changed)}. "
            "Choose another folder, or delete this one."
        )
    for package in () if is_finished(directory) else DECISIVE_PACKAGES:
        then, now = (each.versions.get(package) for each in (theirs, manifest))
        if then != now:
            raise InputError(
                f"{directory} was begun with {package} {then}, and this is {now}, which could "
                f"give other records. Resume it with {then}, or choose another folder."
            )


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    """Be the folder's only writer. The system frees the lock when its holder ends or dies."""
    from filelock import FileLock, Timeout

    try:
        held = FileLock(directory / _LOCK).acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"another run is writing to {directory}. Wait for it, or choose another folder."
        ) from None
    with held:
        for stale in directory.glob(f"{STAGING}*"):
            stale.unlink()
        yield


@contextmanager
def claimed(directory: Path, manifest: Manifest, names: Iterable[str]) -> Iterator[None]:
    """Hold a folder for the study of `manifest`, which will write the files in `names`.

    A folder that was claimed here and is left with no results at all is given up again.
    """
    _check_owner(directory, manifest, names)
    if is_finished(directory) and not (directory / CHUNKS).exists():
        yield
        return
    existing = next(path for path in (directory, *directory.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{existing} is not a folder that can be written. Choose another.")
    directory.mkdir(parents=True, exist_ok=True)
    given_up = False
    try:
        with locked(directory):
            _check_owner(directory, manifest, names)
            try:
                if not (directory / MANIFEST).exists():
                    write_json(directory / MANIFEST, manifest)
                yield
            finally:
                if is_finished(directory):
                    shutil.rmtree(directory / CHUNKS, ignore_errors=True)
                elif not any((directory / name).exists() for name in (*names, CHUNKS)):
                    (directory / MANIFEST).unlink(missing_ok=True)
                    given_up = True
    finally:
        if given_up and existing != directory:
            with suppress(OSError):
                (directory / _LOCK).unlink(missing_ok=True)
                directory.rmdir()

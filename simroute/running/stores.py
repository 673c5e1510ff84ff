"""Where a run keeps its chunks and frames: in a results folder, or in temporary files."""

import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import IO

from simroute.results.files import scratch_file, staged
from simroute.results.folder import CHUNKS
from simroute.running.chunks import is_whole


class FolderStore:
    def __init__(self, directory: Path) -> None:
        self.directory = directory

    def _path(self, job: str) -> Path:
        return self.directory / CHUNKS / f"{hashlib.sha256(job.encode()).hexdigest()[:32]}.zip"

    def has(self, job: str) -> bool:
        """A chunk that a power cut has damaged is done again, so none waits for the disk."""
        return self._path(job).exists() and is_whole(self.get(job))

    def get(self, job: str) -> bytes:
        return self._path(job).read_bytes()

    def put(self, job: str, packed: bytes) -> None:
        (self.directory / CHUNKS).mkdir(exist_ok=True)
        with staged(self._path(job), durable=False) as file:
            file.write(packed)

    def discard(self) -> None:
        shutil.rmtree(self.directory / CHUNKS, ignore_errors=True)

    def frame_file(self, name: str) -> AbstractContextManager[IO[bytes]]:
        return staged(self.directory / f"{name}.parquet")


class ScratchStore:
    """`frames` are left open, for the results to read."""

    directory = None

    def __init__(self, chunks: IO[bytes]) -> None:
        self._chunks, self._places = chunks, dict[str, tuple[int, int]]()
        self.frames: dict[str, IO[bytes]] = {}

    def has(self, job: str) -> bool:
        return job in self._places

    def get(self, job: str) -> bytes:
        start, size = self._places[job]
        self._chunks.seek(start)
        return self._chunks.read(size)

    def put(self, job: str, packed: bytes) -> None:
        self._places[job] = self._chunks.seek(0, os.SEEK_END), len(packed)
        self._chunks.write(packed)

    @contextmanager
    def frame_file(self, name: str) -> Iterator[IO[bytes]]:
        file = self.frames[name] = scratch_file()
        try:
            yield file
        except BaseException:
            file.close()
            raise

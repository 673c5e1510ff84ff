"""What the runner needs of any kind of study: jobs, and the chunks of results that they give."""

import json
from collections.abc import Callable, Hashable, Mapping
from io import BytesIO
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol
from zipfile import BadZipFile, ZipFile

import numpy as np
import pandas as pd
import pyarrow as pa

if TYPE_CHECKING:
    from simroute.study.running.runner import Runner

_FACTS = "facts.json"


class Job(NamedTuple):
    """A piece of work whose result depends on nothing but the study and `task`."""

    name: str
    """Unique in the study, and the same in every run of it."""
    task: Any
    """What the study's performer is handed. It is pickled, so it should be small."""
    group: Hashable = None
    """Jobs of one group share work that a worker keeps, so they go to one worker if they can."""
    size: int = 1
    label: str = "Running"
    """For the progress bar, as is `size`."""


class Chunk(NamedTuple):
    """A job's result: frames (of pandas or Arrow) by name, and facts that fit in JSON."""

    frames: Mapping[str, pd.DataFrame | pa.Table]
    facts: Mapping[str, Any]


class Work(Protocol):
    """A study of any kind. It is a dataclass, whose fields tell it from other studies."""

    kind: ClassVar[str]
    unit: ClassVar[str]
    """What the jobs' sizes count, such as "trips"."""

    @property
    def seed(self) -> int: ...

    @property
    def policies(self) -> Mapping[str, Any]: ...

    def performer(self) -> Callable[[Any], Chunk]:
        """What does the jobs' tasks. It is made once in each worker."""

    def conduct(self, runner: "Runner") -> dict[str, Any]:
        """Ask for jobs, in any number of rounds, keep the frames, and return the summary.

        The summary needs "policies" and "warnings". A resumed run calls this afresh, and the
        runner skips the jobs that are done.
        """


def as_table(frame: pd.DataFrame | pa.Table) -> pa.Table:
    """A frame's index is kept only if it has a name."""
    if isinstance(frame, pa.Table):
        return frame
    return pa.Table.from_pandas(frame, preserve_index=frame.index.name is not None, nthreads=1)


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return dict(value) if isinstance(value, Mapping) else str(value)


def pack(chunk: Chunk) -> bytes:
    """One ZIP archive, so that a chunk is written in one step and carries checksums."""
    packed, options = BytesIO(), pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with ZipFile(packed, "w") as archive:
        archive.writestr(_FACTS, json.dumps(chunk.facts, default=_plain))
        for name, frame in chunk.frames.items():
            table, sink = as_table(frame), BytesIO()
            with pa.ipc.new_stream(sink, table.schema, options=options) as stream:
                stream.write_table(table)
            archive.writestr(f"{name}.arrows", sink.getvalue())
    return packed.getvalue()


def is_whole(packed: bytes) -> bool:
    try:
        return ZipFile(BytesIO(packed)).testzip() is None
    except (BadZipFile, EOFError, ValueError, RuntimeError):
        return False


class StoredChunk:
    """A chunk as it is read back. Each part is decoded when it is asked for."""

    def __init__(self, packed: bytes) -> None:
        self._archive = ZipFile(BytesIO(packed))

    @property
    def facts(self) -> dict[str, Any]:
        return json.loads(self._archive.read(_FACTS))

    def table(self, name: str) -> pa.Table:
        options = pa.ipc.IpcReadOptions(use_threads=False)
        return pa.ipc.open_stream(self._archive.read(f"{name}.arrows"), options=options).read_all()

"""A job's result, and the bytes that it travels and is stored as."""

import json
from collections.abc import Mapping
from io import BytesIO
from typing import Any, NamedTuple
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pyarrow as pa

_FACTS = "facts.json"


class Chunk(NamedTuple):
    """A job's result: frames (of pandas or Arrow) by name, and facts that fit in JSON."""

    frames: Mapping[str, pd.DataFrame | pa.Table]
    facts: Mapping[str, Any]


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
    """Whether its parts make the same archive again, as no checksum covers a ZIP's directory."""
    try:
        with ZipFile(BytesIO(packed)) as archive, ZipFile(again := BytesIO(), "w") as copy:
            for part in archive.infolist():
                copy.writestr(part, archive.read(part))
    except Exception:  # A damaged directory can name any decompressor, each with its own errors.
        return False
    return again.getvalue() == packed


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

"""Files that are never seen half written, and scratch files that are never left behind."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO

STAGING = ".simroute-writing-"
_BYTES_IN_MEMORY = 4_000_000


def scratch_file(directory: Path | None = None) -> IO[bytes]:
    """In memory while it is small. On disk it has no name, so even a killed run leaves nothing."""
    return SpooledTemporaryFile(_BYTES_IN_MEMORY, dir=str(directory) if directory else None)


@contextmanager
def staged(path: Path, durable: bool = True) -> Iterator[IO[bytes]]:
    """A file that takes its name only once it is whole; if `durable`, also after a power cut."""
    temporary = path.with_name(STAGING + uuid.uuid4().hex)
    try:
        with temporary.open("wb") as file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        if error.errno and error.filename in (None, str(temporary)):
            error.filename = str(path)
        raise
    finally:
        temporary.unlink(missing_ok=True)

"""Compressed files, known by their content and opened within the limit on size."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

from simroute.errors import InputError
from simroute.io.limits import MOST_BYTES, too_large

ZIP = b"PK\x03\x04"

#: Content beyond this is measured before it is kept, so that refusing it takes no memory.
_TRUSTED_BYTES = 1 << 27


def _zstandard(file: io.BytesIO) -> Any:
    import pyarrow as pa

    return pa.CompressedInputStream(file, "zstd")


_OPENERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd": _zstandard,
}


def _within_limit(opened: Callable[[], Any], name: str) -> bytes:
    with opened() as stream:
        content = stream.read(_TRUSTED_BYTES)
        size = len(content)
        while piece := stream.read(1 << 22):
            size += len(piece)
            if size > MOST_BYTES:
                raise too_large(name, decompressed=True)
    if size == len(content):
        return content
    with opened() as stream:
        return stream.read(size)


def _from_archive(data: bytes, name: str) -> bytes:
    """The one file in a zip archive; a workbook, which is an archive too, stays whole."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
            raise too_large(name, decompressed=True)
        names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX/|\.DS_Store$", n)]
        if "[Content_Types].xml" in names or "mimetype" in names:
            return data
        if len(names) != 1:
            raise InputError(
                f"{name} holds {len(names)} files. Unzip it, and name the one to read."
            )
        return _within_limit(lambda: archive.open(names[0]), name)


def decompressed(data: bytes, name: str) -> bytes:
    """The content of gzip, bzip2, xz, Zstandard or zip data; other data as it is."""
    opener = next((opener for mark, opener in _OPENERS.items() if re.match(mark, data)), None)
    try:
        if opener:
            data = _within_limit(lambda: opener(io.BytesIO(data)), name)
        # Twice, because a workbook may itself be zipped.
        for _ in range(2):
            data = _from_archive(data, name) if data.startswith(ZIP) else data
    except zipfile.BadZipFile as error:
        raise InputError(
            f"{name} is not a workbook or a sound archive ({error}). Save it again."
        ) from None
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{name} cannot be decompressed ({error}). Fetch it again.") from None
    return data

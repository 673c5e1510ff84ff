"""Compressed files, known by their content and opened within the limit on size."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from simroute.errors import InputError
from simroute.io.limits import MOST_BYTES, too_large
from simroute.io.unread_formats import refuse_by_name

ZIP = b"PK\x03\x04"
SQLITE = b"SQLite format 3\0"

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


def files_in(data: bytes) -> list[str]:
    """The names in a zip archive, without its folders and what macOS adds."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX/|\.DS_Store$", n)]


def holds_shapefile(data: bytes) -> bool:
    return data.startswith(ZIP) and any(n.lower().endswith(".shp") for n in files_in(data))


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    try:
        yield
    except zipfile.BadZipFile as error:
        raise InputError(
            f"{name} is not a workbook or a sound archive ({error}). Save it again."
        ) from None
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{name} cannot be decompressed ({error}). Fetch it again.") from None


def unzipped(data: bytes, name: str, member: str) -> bytes:
    with _reporting_damage(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
        return _within_limit(lambda: archive.open(member), name)


def _from_archive(data: bytes, name: str) -> bytes:
    """The one file in a zip archive. A workbook or a shapefile has several, and stays whole."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
            raise too_large(name, decompressed=True)
    names = files_in(data)
    if "[Content_Types].xml" in names or "mimetype" in names or holds_shapefile(data):
        return data
    refuse_by_name(name, names)
    if len(names) != 1:
        raise InputError(f"{name} holds {len(names)} files. Unzip it, and name the one to read.")
    return unzipped(data, name, names[0])


def decompressed(data: bytes, name: str) -> bytes:
    """The content of gzip, bzip2, xz, Zstandard or zip data; other data as it is."""
    opener = next((opener for mark, opener in _OPENERS.items() if re.match(mark, data)), None)
    with _reporting_damage(name):
        if opener:
            data = _within_limit(lambda: opener(io.BytesIO(data)), name)
        # Twice, because a workbook may itself be zipped.
        for _ in range(2):
            data = _from_archive(data, name) if data.startswith(ZIP) else data
        if data.startswith(ZIP):
            files_in(data)  # Damage must show here, where it is reported.
    return data

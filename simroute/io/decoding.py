"""From a file's bytes to its text."""

import codecs
import hashlib
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from simroute.errors import InputError, nearest
from simroute.io.compression import SQLITE, decompressed, holds_shapefile
from simroute.io.limits import MOST_BYTES, too_large
from simroute.io.options import setting
from simroute.io.unread_formats import refuse_by_name

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_RECORDS: ContextVar[tuple[dict[str, str], ...]] = ContextVar("input hashes", default=())


@contextmanager
def recording_inputs() -> Iterator[dict[str, str]]:
    """Yield a dict that gains each file read meanwhile: its path, and its SHA-256 as stored."""
    hashes: dict[str, str] = {}
    token = _RECORDS.set((*_RECORDS.get(), hashes))
    try:
        yield hashes
    finally:
        _RECORDS.reset(token)


def _stored_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MOST_BYTES:
            raise too_large(str(path))
        with path.open("rb") as file:
            # A pipe or a device does not tell its size.
            data = file.read() if path.is_file() else file.read(MOST_BYTES + 1)
        if len(data) > MOST_BYTES:
            raise too_large(str(path))
        return data
    except FileNotFoundError:
        similar = nearest(path.name, (other.name for other in path.parent.glob("*")))
        mend = f"Did you mean {str(path.with_name(similar))!r}?" if similar else "Check the path."
        raise InputError(f"{path}: no such file. {mend}") from None
    except OSError as error:
        refuse_by_name(str(path))  # A file geodatabase is a folder.
        raise InputError(f"{path}: {error.strerror}. Give a file that can be read.") from None


def layer_in(path: Path) -> str | None:
    """The layer that a path such as ``city.gpkg/stations`` names inside a file."""
    return path.name if os.path.isfile(path.parent) else None  # noqa: PTH113, as it never raises


def read_bytes(path: Path) -> bytes:
    """A file's content, decompressed. Every input comes in by this door."""
    if layer_in(path):
        data = read_bytes(path.parent)
        if data.startswith(SQLITE) or holds_shapefile(data):
            return data
    data = _stored_bytes(path)
    for hashes in _RECORDS.get():
        hashes[str(path)] = hashlib.sha256(data).hexdigest()
    return decompressed(data, str(path))


def _invalid(text: str, encoding: str, name: str) -> InputError:
    line = text.count("\n", 0, text.index("\ufffd")) + 1
    return InputError(f"{name}, line {line}: a character is not valid {encoding}. Retype it.")


def _refuse_if_damaged(text: str, encoding: str, name: str) -> None:
    """A few bad bytes among many good accents mean damage, not another code page."""
    bad = text.count("\ufffd")
    if encoding != "utf-8" or len(re.findall(r"[^\x00-\x7f\ufffd]", text)) > 2 * bad:
        raise _invalid(text, encoding, name)


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    guesses = from_bytes(data)
    best = guesses.best()
    # Short Western files fit many code pages about equally well; this is the likeliest.
    western = any("cp1252" in guess.could_be_from_charset for guess in guesses)
    return "cp1252" if western or best is None else best.encoding


def unicode_encoding(data: bytes) -> str:
    """The encoding that the first bytes point to."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and len(data[:200]) / 3 < data[:200].count(0) < len(data[:200]):
        return "utf-16-le" if data[0] else "utf-16-be"
    return encoding


def decode(data: bytes, name: str, code_page: str | None = None) -> tuple[str, list[str]]:
    """The text, with a warning if it is not Unicode and its `code_page` had to be guessed."""
    encoding = unicode_encoding(data)
    if encoding == "utf-8" and b"\0" in data:
        raise InputError(f"{name} is not a text file. Save it as CSV, .xlsx or Parquet.")
    try:
        text, warnings = data.decode(encoding), []
    except UnicodeDecodeError:
        if code_page is None or encoding != "utf-8":
            _refuse_if_damaged(data.decode(encoding, errors="replace"), encoding, name)
        encoding = code_page or _code_page(data)
        text = data.decode(encoding, errors="replace")
        if code_page and "\ufffd" in text:
            raise _invalid(text, encoding, name) from None
        warnings = [
            f"{name} is not UTF-8 and was read as {encoding}. To be sure, save it as UTF-8 or give "
            f"{setting('encoding', encoding)}."
        ] * (code_page is None)
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Save it as CSV, .xlsx or Parquet.")
    text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    return text.lstrip("\ufeff").rstrip("\x1a"), warnings

"""From a file's bytes to its text."""

import codecs
import re
import unicodedata
from pathlib import Path

from simroute.errors import InputError, nearest

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        similar = nearest(path.name, (other.name for other in path.parent.glob("*")))
        mend = f"Did you mean {str(path.with_name(similar))!r}?" if similar else "Check the path."
        raise InputError(f"{path}: no such file. {mend}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give a file that can be read.") from None


def _refuse_if_damaged(text: str, encoding: str, name: str) -> None:
    """A few bad bytes among many good accents mean damage, not another code page."""
    bad = text.count("\ufffd")
    if encoding != "utf-8" or len(re.findall(r"[^\x00-\x7f\ufffd]", text)) > 2 * bad:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(f"{name}, line {line}: a character is not valid {encoding}. Retype it.")


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    guesses = from_bytes(data)
    best = guesses.best()
    # Short Western files fit many code pages about equally well; this is the likeliest.
    western = any("cp1252" in guess.could_be_from_charset for guess in guesses)
    return "cp1252" if western or best is None else best.encoding


def decode(data: bytes, name: str) -> tuple[str, list[str]]:
    """The text, with a warning if its encoding had to be guessed."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:200].count(0) * 3 > len(data[:200]):
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text, warnings = data.decode(encoding), []
    except UnicodeDecodeError:
        _refuse_if_damaged(data.decode(encoding, errors="replace"), encoding, name)
        encoding = _code_page(data)
        text = data.decode(encoding, errors="replace")
        warnings = [f"{name} is not UTF-8 and was read as {encoding}. Save it as UTF-8 to be sure."]
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Save it as CSV, .xlsx or Parquet.")
    # Names that look alike must be one name, or a junction would silently split in two.
    text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    return text.lstrip("\ufeff").rstrip("\x1a"), warnings

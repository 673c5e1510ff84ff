"""Writing TOML for people to read and edit."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from datetime import date, time
from typing import Any, NamedTuple

import numpy as np

_WIDTH = 100
_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t"}


class Commented(NamedTuple):
    """A value with a comment above its key or header. With None, only the comment is written."""

    value: Any
    comment: str


def toml_text(document: Mapping[str, Any], comment: str = "") -> str:
    """Keys whose value is None are left out, and any value may be `Commented`.

    Tables at the top become sections. Deeper ones are written inline if they fit on a line and
    hold no comment.
    """
    opening = [*_comment(comment), ""] if comment else []
    text = "\n".join([*opening, *_table(document, ())])
    return re.sub(r"\n{3,}", "\n\n", text).strip("\n") + "\n"


def inline(value: Any) -> str:
    """A value on one line, without its comments."""
    value = _split(value).value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, str):
        return '"' + "".join(_ESCAPES.get(char) or _visible(char) for char in value) + '"'
    if isinstance(value, Mapping):
        pairs = [
            f"{_key(key)} = {inline(own)}"
            for key, own in value.items()
            if _split(own).value is not None
        ]
        return "{ " + ", ".join(pairs) + " }" if pairs else "{}"
    return "[" + ", ".join(map(inline, value)) + "]"


def _split(value: Any) -> Commented:
    value, comment = value if isinstance(value, Commented) else (value, "")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return Commented(list(value) if isinstance(value, tuple) else value, comment)


def _visible(char: str) -> str:
    if char.isprintable():
        return char
    # A lone surrogate, as from a file name in another encoding, has no escape in TOML.
    code = 0xFFFD if 0xD800 <= ord(char) <= 0xDFFF else ord(char)
    return f"\\u{code:04X}" if code <= 0xFFFF else f"\\U{code:08X}"


def _key(key: Any) -> str:
    return key if re.fullmatch(r"[A-Za-z_][A-Za-z0-9_-]*", str(key)) else inline(str(key))


def _wrapped(text: str, indent: str) -> list[str]:
    lines = textwrap.wrap(
        text, _WIDTH - len(indent), break_long_words=False, break_on_hyphens=False
    )
    return [(indent + line).rstrip() for line in lines or [""]]


def _comment(text: str) -> Iterator[str]:
    for line in text.split("\n") if text else ():
        yield from _wrapped("".join(map(_visible, line)), "# ")


def _has_comment(value: Any) -> bool:
    value, comment = _split(value)
    parts = value.values() if isinstance(value, Mapping) else value if type(value) is list else ()
    return bool(comment) or any(map(_has_comment, parts))


def _table(table: Mapping[str, Any], path: tuple[str, ...]) -> Iterator[str]:
    sections: list[str] = []
    for name, entry in table.items():
        (value, comment), key = _split(entry), _key(name)
        inner = (*path, key)
        line = "" if value is None else f"{key} = {inline(value)}"
        fits = bool(path) and len(line) <= _WIDTH and not _has_comment(value)
        items = [_split(item) for item in value] if isinstance(value, list) else []
        if isinstance(value, Mapping) and not fits:
            sections += ["", *_comment(comment), f"[{'.'.join(inner)}]", *_table(value, inner)]
        elif items and all(isinstance(item.value, Mapping) for item in items) and not fits:
            if path and all(len(inline(i)) <= _WIDTH - 3 and not _has_comment(i) for i in items):
                yield from (*_comment(comment), *_list(key, items))
                continue
            sections += ["", *_comment(comment)]
            for item in items:
                header = f"[[{'.'.join(inner)}]]"
                sections += [*_comment(item.comment), header, *_table(item.value, inner), ""]
        else:
            yield from _comment(comment)
            if items and (len(line) > _WIDTH or _has_comment(value)):
                yield from _list(key, items)
            elif line:
                yield line
    yield from sections


def _list(key: str, items: list[Commented]) -> Iterator[str]:
    yield f"{key} = ["
    if all(isinstance(item.value, int | float) and not item.comment for item in items):
        cells = [f"{inline(item)}," for item in items]
        # Whole days or parts of days to a line, since long lists are mostly by the hour.
        room = (_WIDTH - 1) // (max(map(len, cells)) + 1)
        step = next((count for count in (24, 12, 8, 6, 4) if count <= room), 1)
        yield from ("  " + " ".join(cells[i : i + step]) for i in range(0, len(cells), step))
    else:
        for item in items:
            yield from ("  " + line for line in _comment(item.comment))
            yield f"  {inline(item)},"
    yield "]"

"""Node ids of any type in stored results.

Frames hold whole numbers or text. Where the ids are neither, frames hold a distinct *label* for
each, and the frame ``node_ids`` says in JSON what the labels stand for. Nothing in it is run.
"""

import datetime
import json
import sys
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd
import pyarrow as pa


class _Unavailable(Exception):
    """An id cannot be rebuilt, so its label stands for it."""


def _enum_member(module: str, path: str, name: str) -> Enum:
    """Only from a module that the user has imported, as an import would run code."""
    found: Any = sys.modules.get(module)
    for step in path.split("."):
        found = getattr(found, "__dict__", {}).get(step)
    if not (isinstance(found, type) and issubclass(found, Enum) and name in found.__members__):
        raise _Unavailable
    return found[name]


#: Each type with what writes a value as a list for JSON, and what reads that list's items.
#: Subclasses come before their bases.
_TYPES: dict[str, tuple[type, Callable[[Any], Iterable[Any]], Callable[..., Hashable]]] = {
    "enum": (Enum, lambda own: [own.__module__, type(own).__qualname__, own.name], _enum_member),
    "str": (str, lambda own: [own], str),
    "bytes": (bytes, lambda own: [own.hex()], bytes.fromhex),
    "numpy": (
        np.generic,
        lambda own: [own.dtype.str, own.tobytes().hex()],
        lambda dtype, digits: np.frombuffer(bytes.fromhex(digits), dtype)[0],
    ),
    "none": (type(None), lambda own: [], lambda: None),
    "bool": (bool, lambda own: [own], bool),
    "int": (int, lambda own: [own], int),
    "float": (float, lambda own: [str(own)], float),
    "complex": (complex, lambda own: [str(own)], complex),
    "decimal": (Decimal, lambda own: [str(own)], Decimal),
    "fraction": (Fraction, Fraction.as_integer_ratio, Fraction),
    "uuid": (UUID, lambda own: [str(own)], UUID),
    "timestamp": (pd.Timestamp, lambda own: [own.isoformat()], pd.Timestamp),
    **{
        kind.__name__: (kind, lambda own: [own.isoformat()], kind.fromisoformat)
        for kind in (datetime.datetime, datetime.date, datetime.time)
    },
    "timedelta": (
        datetime.timedelta,
        lambda own: [own.days, own.seconds, own.microseconds],
        datetime.timedelta,
    ),
    "tuple": (tuple, lambda own: map(_written, own), lambda *items: tuple(map(_read, items))),
    "frozenset": (
        frozenset,
        lambda own: sorted(map(_written, own), key=str),
        lambda *items: frozenset(map(_read, items)),
    ),
}


def _written(node: Hashable) -> list[Any]:
    for name, (kind, write, _) in _TYPES.items():
        if isinstance(node, kind):
            return [name, *write(node)]
    raise _Unavailable


def _read(written: list[Any]) -> Hashable:
    return _TYPES[written[0]][2](*written[1:])


def _is_whole(kind: type) -> bool:
    return kind is int or (issubclass(kind, np.generic) and np.dtype(kind).kind in "iu")


def plain_ids(ids: Sequence[Any]) -> pa.Array | None:
    """The ids themselves, if a frame can hold them."""
    kinds = set(map(type, ids))
    if all(map(_is_whole, kinds)) and max(abs(int(min(ids))), max(ids)) < 2**63:
        return pa.array(np.array(ids, dtype=np.int64))
    return pa.array(map(str, ids), pa.string()) if kinds <= {str, np.str_} else None


def labels_of(ids: Sequence[Hashable]) -> list[str]:
    """Each id's text. Where that is another id's too, its type is added, and then a number."""
    labels: dict[Hashable, str] = {node: node for node in ids if type(node) is str}
    taken, clashes = set(labels.values()), dict[str, int]()
    for node in (node for node in ids if node not in labels):
        label = text = str(node)
        while label in taken:
            count = clashes[text] = clashes.get(text, 0) + 1
            label = f"{text} ({type(node).__name__}{f' {count}' * (count > 1)})"
        labels[node] = label
        taken.add(label)
    return [labels[node] for node in ids]


def ids_frame(labels: Sequence[str], ids: Sequence[Hashable]) -> pa.Table:
    """What each label stands for; null where the id would not come back as an equal one."""

    def stored(node: Hashable) -> str | None:
        with suppress(_Unavailable, TypeError, ValueError):
            text = json.dumps(_written(node))
            return text if _read(json.loads(text)) == node else None
        return None

    return pa.table({"label": labels, "id": pa.array(map(stored, ids), pa.string())})


def ids_by_label(frame: pd.DataFrame) -> dict[str, Hashable]:
    """Raises a LookupError, TypeError, ValueError or ArithmeticError if the frame is damaged."""
    ids: dict[str, Hashable] = dict(zip(frame["label"], frame["label"], strict=True))
    for label, text in frame.dropna().itertuples(index=False):
        with suppress(_Unavailable):
            ids[label] = _read(json.loads(text))
    return ids

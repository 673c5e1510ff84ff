"""What a user calls a place: a node id, or ``lat,lon``."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

from simroute.errors import InputError, nearest
from simroute.network.names import plain_name

_INTEGER = re.compile(r"-?(0|[1-9]\d{0,99})")
_LAT_LON = re.compile(r"\s*([+-]?\d+(?:\.\d*)?)\s*,\s*([+-]?\d+(?:\.\d*)?)\s*")
_PAIR = re.compile(r"\(.+,.+\)|[-\d.]+ [-\d.]+")


def as_place(given: Any) -> Hashable:
    """JSON has lists where the ids had tuples."""
    if isinstance(given, list | tuple) and not _is_hashable(given):
        return tuple(map(as_place, given))
    if not _is_hashable(given):
        raise InputError(f"the type {type(given).__name__} is no place. Give a node id or lat,lon.")
    return given


def _is_hashable(value: object) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True


def node_named(place: Hashable, ids: Mapping[Hashable, int]) -> int | None:
    """The node with this id, whether it is spelt 12, "12" or "12.0"."""
    text = plain_name(str(place))
    whole = re.sub(r"^(-?\d+)\.0+$", r"\1", text)
    for spelling in (place, text, whole, int(whole) if _INTEGER.fullmatch(whole) else whole):
        if spelling in ids:
            return ids[spelling]
    if isinstance(place, tuple):
        # A table's cell holds the tuple (0, 1) as the text "0 1".
        return ids.get(" ".join(map(str, place)))
    if " " not in text or lat_lon(place):
        return None
    # The ids of a networkx graph are kept as they were given, with any kind of space.
    return next((ids[id_] for id_ in ids if isinstance(id_, str) and plain_name(id_) == text), None)


def could_be_tuple_id(place: Hashable, ids: Mapping[Hashable, int]) -> bool:
    """Whether a place is in brackets, and some ids are tuples or what files make of those."""
    return (isinstance(place, tuple) or str(place).lstrip().startswith(("(", "["))) and any(
        isinstance(node, tuple) or (isinstance(node, str) and _PAIR.fullmatch(node)) for node in ids
    )


def lat_lon(place: Hashable) -> tuple[float, float] | None:
    match = _LAT_LON.fullmatch(str(place).strip().strip("()[]").replace("−", "-"))
    return (float(match[1]), float(match[2])) if match else None


def _nearest_id(text: str, ids: Mapping[Hashable, int]) -> object:
    numbers = [node for node in ids if isinstance(node, int)]
    if numbers and _INTEGER.fullmatch(text):
        return min(numbers, key=lambda number: abs(number - int(text)))
    match = nearest(text, ids)
    return next((node for node in ids if str(node) == match), None)


def unknown_node(place: Hashable, ids: Mapping[Hashable, int], *, on_map: bool) -> InputError:
    similar = None if on_map else _nearest_id(str(place).strip(), ids)
    if similar is not None:
        return InputError(f"unknown node {place!r}. Did you mean {similar!r}?")
    examples = ", ".join(repr(node) for node, _ in zip(ids, range(3), strict=False))
    why = "A map keeps only the junctions and road ends of its drivable part. " * on_map
    return InputError(
        f"unknown node {place!r}. {why}Give a node id (such as {examples}) or lat,lon."
    )


def node_or_position(
    given: Any, ids: Mapping[Hashable, int], *, on_map: bool
) -> int | tuple[float, float]:
    """A node's index, or a latitude and a longitude."""
    place = as_place(given)
    if (node := node_named(place, ids)) is not None:
        return node
    if (position := lat_lon(place)) is None or could_be_tuple_id(place, ids):
        raise unknown_node(place, ids, on_map=on_map)
    return position

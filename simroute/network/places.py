"""What a user calls a place: a node id, or ``lat,lon``."""

import re
import unicodedata
from collections.abc import Hashable, Mapping

from simroute.errors import InputError, nearest

_INTEGER = re.compile(r"-?(0|[1-9]\d{0,99})")
_LAT_LON = re.compile(r"\s*([+-]?\d+(?:\.\d*)?)\s*,\s*([+-]?\d+(?:\.\d*)?)\s*")


def node_named(place: Hashable, ids: Mapping[Hashable, int]) -> int | None:
    """The node with this id, whether it is spelt 12, "12" or "12.0"."""
    text = unicodedata.normalize("NFC", str(place)).replace("\xa0", " ").strip()
    whole = re.sub(r"^(-?\d+)\.0+$", r"\1", text)
    for spelling in (place, text, whole, int(whole) if _INTEGER.fullmatch(whole) else whole):
        if spelling in ids:
            return ids[spelling]
    return None


def lat_lon(place: Hashable) -> tuple[float, float] | None:
    match = _LAT_LON.fullmatch(str(place).strip().strip("()[]").replace("−", "-"))
    return (float(match[1]), float(match[2])) if match else None


def _nearest_id(text: str, ids: Mapping[Hashable, int]) -> object:
    numbers = [node for node in ids if isinstance(node, int)]
    if numbers and _INTEGER.fullmatch(text):
        return min(numbers, key=lambda number: abs(number - int(text)))
    return nearest(text, ids)


def unknown_node(place: Hashable, ids: Mapping[Hashable, int], *, on_map: bool) -> InputError:
    similar = None if on_map else _nearest_id(str(place).strip(), ids)
    if similar is not None:
        return InputError(f"unknown node {place!r}. Did you mean {similar!r}?")
    examples = ", ".join(repr(node) for node, _ in zip(ids, range(3), strict=False))
    why = "A map keeps only the junctions and road ends of its drivable part. " * on_map
    return InputError(
        f"unknown node {place!r}. {why}Give a node id (such as {examples}) or lat,lon."
    )

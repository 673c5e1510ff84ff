"""From what a user calls a place (a node id, or ``lat,lon``) to a node index."""

import re
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats
from simroute.errors import InputError, nearest

_METRES_PER_DEGREE = 111_195.0
_FURTHEST_METRES = 2000.0
_INTEGER = re.compile(r"-?(0|[1-9]\d*)")
_LAT_LON = re.compile(r"\s*([+-]?\d+(?:\.\d*)?)\s*,\s*([+-]?\d+(?:\.\d*)?)\s*")


class Coordinates(NamedTuple):
    """Each node's position, NaN where unknown: longitude and latitude if `geographic`."""

    x: Floats
    y: Floats
    geographic: bool


def _nearest_node(coordinates: Coordinates | None, lat: float, lon: float) -> int:
    if coordinates is None or not coordinates.geographic:
        raise InputError(
            f"the place {lat},{lon} needs the nodes' latitudes and longitudes. "
            "Give them with --nodes, or name a node id."
        )
    east = (coordinates.x - lon) * np.cos(np.radians(lat))
    metres = _METRES_PER_DEGREE * np.hypot(east, coordinates.y - lat)
    node = int(np.nanargmin(metres))
    if metres[node] > _FURTHEST_METRES:
        raise InputError(
            f"the place {lat},{lon} is {metres[node] / 1000:,.1f} km from the nearest node. "
            "Write the latitude first, then the longitude, of a point in the network."
        )
    return node


def _nearest_id(text: str, ids: Mapping[Hashable, int]) -> object:
    numbers = [node for node in ids if isinstance(node, int)]
    if numbers and _INTEGER.fullmatch(text):
        return min(numbers, key=lambda number: abs(number - int(text)))
    return nearest(text, ids)


def locate(place: Hashable, ids: Mapping[Hashable, int], coordinates: Coordinates | None) -> int:
    text = str(place).strip()
    for spelling in (place, text, int(text) if _INTEGER.fullmatch(text) else text):
        if spelling in ids:
            return ids[spelling]
    if match := _LAT_LON.fullmatch(text.strip("()")):
        return _nearest_node(coordinates, float(match[1]), float(match[2]))
    similar = _nearest_id(text, ids)
    if similar is None:
        examples = ", ".join(repr(node) for node, _ in zip(ids, range(3), strict=False))
        raise InputError(f"unknown node {place!r}. Give a node id (such as {examples}) or lat,lon.")
    raise InputError(f"unknown node {place!r}. Did you mean {similar!r}?")

"""Coordinates that are written in one cell."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simroute.compiled import Flags
from simroute.network.locator import Locator
from simroute.network.places import could_be_tuple_id, lat_lon, node_named
from simroute.network.spots import Spots

_X, _Y = (rf"(?P<{axis}>[+-]?\d+(?:\.\d*)?)" for axis in "xy")
_MORE = r"(?: +[-\d.]+)*"
#: Well-known text and GeoJSON, which put the longitude first.
_POINTS = (
    rf"(?i)^(?:srid=\d+;)?point ?z?m? ?\( *{_X} +{_Y}{_MORE} *\)$",
    rf"""(?s)^\{{.*["']coordinates["']: *\[ *{_X} *, *{_Y} *[\],]""",
)
#: A pair alone, or after an address as open-data portals write it.
_PAIRS = (rf"^[(\[]? *{_Y}°? *, *{_X}°? *[)\]]?$", rf"\s\( *{_Y}°? *, *{_X}°? *\)$")


def _is_geographic(locator: Locator) -> bool:
    return locator.coordinates is not None and locator.coordinates.geographic


def positions_in(cells: Any, locator: Locator) -> Spots:
    """The `x` and `y` of the cells that surely hold coordinates, and NaN for the others."""
    spots, rows = Spots.at(np.full(len(cells), -1)), np.arange(len(cells))
    if locator.coordinates is None:
        return spots
    words = [node for node in locator.node_ids if isinstance(node, str)]
    pairs = _is_geographic(locator) and not could_be_tuple_id("(", locator.index)
    rows = rows[~np.asarray(pc.is_in(cells, pa.array(words, cells.type)))]
    cells = pc.replace_substring(cells, "−", "-")
    for spelling in (*_PAIRS * pairs, *_POINTS):
        parts = pc.extract_regex(cells.take(rows), spelling)
        matched = np.asarray(parts.is_valid())
        for axis, values in (("x", spots.x), ("y", spots.y)):
            values[rows[matched]] = pc.cast(parts.filter(matched).field(axis), pa.float64())
        rows = rows[~matched]
    return spots


def could_be_places(texts: Sequence[str], locator: Locator) -> Flags:
    """Which of these texts the locator can name."""
    ids = locator.index
    # An id with a space is looked for among all the ids, which is too slow for a log's addresses.
    spaced = any(isinstance(node, str) and len(node.split()) > 1 for node in ids)
    return np.array(
        [
            ((spaced or " " not in text) and node_named(text, ids) is not None)
            or bool(_is_geographic(locator) and lat_lon(text) and not could_be_tuple_id(text, ids))
            for text in texts
        ],
        np.bool_,
    )

"""A layer of features, and the choice of one among several."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from simroute.errors import InputError, unknown
from simroute.io.options import setting

Purpose = Literal["roads", "places", "pairs"]
_LINES, _SPOTS = ("Line", "Curve"), ("Point", "Polygon", "Surface")
_SUITABLE = {"roads": _LINES, "places": _SPOTS, "pairs": (*_LINES, *_SPOTS)}


class Layer(NamedTuple):
    """Each feature's attributes, and its Shapely geometry or None. `crs` is '' if unstated."""

    columns: Mapping[str, Any]
    geometries: Any
    crs: str
    warnings: tuple[str, ...] = ()


def feature_at(row: int) -> str:
    return f"feature {row + 1}"


def chosen_layer(name: str, kinds: Mapping[str, str], asked: str | None, purpose: Purpose) -> str:
    """The layer asked for, or else the only one whose kind of geometry suits the purpose."""
    if not kinds:
        raise InputError(f"{name} has no layer of features. Export the {purpose} again.")
    if asked is not None:
        wanted = asked.casefold().removesuffix(".shp")
        named = [each for each in kinds if wanted == each.casefold()]
        named = named or [each for each in kinds if wanted == each.casefold().rpartition("/")[2]]
        if len(named) != 1:
            raise InputError(f"{name}: {unknown('layer', asked, kinds)}")
        return named[0]
    fitting = [
        layer
        for layer, kind in kinds.items()
        if any(word in kind for word in (*_SUITABLE[purpose], "Unknown", "Collection"))
    ] or list(kinds)
    if len(fitting) > 1:
        inside = f"{name}/{fitting[0].rpartition('/')[2]}"
        raise InputError(
            f"{name} has several layers that could be the {purpose}: {', '.join(fitting)}. Name "
            f"one, as in {setting('layer', fitting[0]) if purpose == 'roads' else inside}."
        )
    return fitting[0]

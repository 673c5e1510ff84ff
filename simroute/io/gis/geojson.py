"""GeoJSON. GDAL is not asked to read it, as it would fetch a ``crs`` that is a link."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from simroute.errors import InputError
from simroute.io.decoding import decode
from simroute.io.gis.layers import Layer, feature_at
from simroute.io.limits import MOST_CELLS, check_count

_BETWEEN_DOCUMENTS = re.compile(r"[\s\x1e]*")


def _documents(name: str, text: str) -> Iterator[Any]:
    """Most files hold one, but a sequence has a feature on each line."""
    decoder, position = json.JSONDecoder(strict=False), 0
    try:
        while (gap := _BETWEEN_DOCUMENTS.match(text, position)) and gap.end() < len(text):
            document, position = decoder.raw_decode(text, gap.end())
            yield from document if isinstance(document, list) else [document]
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: the GeoJSON is cut short or damaged at column "
            f"{error.colno} ({error.msg}). Mend it, or export it again."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{name} is not sound GeoJSON. Export it again.") from None


def _positions(listed: Any) -> Any:
    """Without heights and measures, which only some of them may have."""
    if not all(isinstance(position, list) for position in listed):
        raise TypeError("a position is no list")
    return np.array([(position[0], position[1]) for position in listed], np.float64).reshape(-1, 2)


def _geometry(member: Any) -> Any:
    if not member:
        return None
    kind, listed = member["type"].lower(), member.get("coordinates")
    if kind == "geometrycollection":
        return shapely.GeometryCollection([*filter(None, map(_geometry, member["geometries"]))])
    if not listed or listed == [None, None]:
        return None
    if kind == "point":
        return shapely.points(_positions([listed])[0])
    if kind == "linestring":
        return shapely.linestrings(_positions(listed * 2 if len(listed) == 1 else listed))
    if kind == "polygon":
        return shapely.Polygon(_positions(listed[0]), list(map(_positions, listed[1:])))
    if not kind.startswith("multi"):
        raise ValueError(kind)
    parts = [{"type": kind.removeprefix("multi"), "coordinates": part} for part in listed]
    return _geometry({"type": "GeometryCollection", "geometries": parts})


def _crs(member: Any) -> str:
    """What the ``crs`` member of the 2008 specification names."""
    if not isinstance(member, dict):
        return str(member or "")
    facts = member.get("properties")
    facts = facts if isinstance(facts, dict) else {}
    if "code" in facts:
        return f"EPSG:{facts['code']}"
    link = str(facts.get("href", member))
    code = re.search(r"(?i)(epsg|esri)/(?:0/)?(\d+)", link)
    return str(facts.get("name") or (f"{code[1]}:{code[2]}" if code else link))


def read_geojson(name: str, data: bytes, encoding: str | None) -> Layer:
    text, guesses = decode(data, name, encoding)
    features: list[Any] = []
    crs = ""
    for document in _documents(name, text):
        own = document.get("features", [document]) if isinstance(document, dict) else None
        if not isinstance(own, list):
            raise InputError(f"{name} has no list of GeoJSON features. Export it again.")
        features += own
        crs = crs or _crs(document.get("crs"))
    geometries, rows = np.empty(len(features), object), []
    for row, feature in enumerate(features):
        try:
            bare = "coordinates" in feature or "geometries" in feature
            with np.errstate(invalid="ignore"):
                geometries[row] = _geometry(feature if bare else feature.get("geometry"))
            rows.append(dict(feature.get("properties") or {}))
        except (
            *(AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError),
            shapely.errors.ShapelyError,
        ):
            raise InputError(
                f"{name}, {feature_at(row)}: the geometry or the properties are not valid GeoJSON. "
                "Mend the feature, or remove it."
            ) from None
    keys = dict.fromkeys(key for row in rows for key in row)
    check_count(name, len(rows) * len(keys), MOST_CELLS, "cells")
    columns = {key: [row.get(key) for row in rows] for key in keys}
    if "id" not in (key.strip().lower() for key in keys) and any("id" in f for f in features):
        columns["id"] = [feature.get("id") for feature in features]
    return Layer(columns, geometries, crs, tuple(guesses))

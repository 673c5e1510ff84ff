"""Where the features of a GIS file stand."""

import re

import numpy as np
import shapely

from simroute.errors import InputError
from simroute.io.file_formats import Format
from simroute.io.gis.features import in_degrees, read_features, simple_parts
from simroute.io.gis.layers import Layer
from simroute.io.options import ReadOptions

#: Attributes that repeat the position, perhaps in a projection or from before a point was moved.
_COORDINATES = r"(lat|latitude|lon|lng|long|longitude|[xy]|[xy].?coord)\W*"


def read_places(
    name: str, data: bytes, file_format: Format, options: ReadOptions, as_pairs: bool
) -> Layer:
    """The layer, with ``lat`` and ``lon`` among its columns if any feature has a geometry.

    `as_pairs`, a point is an origin, and a line leads from an origin to a destination.
    """
    layer = read_features(name, data, file_format, "pairs" if as_pairs else "places", options)
    parts, feature = simple_parts(layer.geometries)
    # An address that could not be found may be stored as NaN, or as the lowest number there is.
    known = (np.abs(shapely.bounds(parts)) < 1e30).all(axis=1)
    parts, feature = parts[known], feature[known]
    if not len(parts):
        return layer
    if (shapely.get_dimensions(parts) != 1).any():
        # A feature of several parts stands at its largest.
        order = np.lexsort((-shapely.area(parts), feature))
        placed, first = np.unique(feature[order], return_index=True)
        inside = shapely.point_on_surface(parts[order[first]])
        spots = {"origin_" * as_pairs: shapely.get_coordinates(inside)}
    elif as_pairs:
        points, part = shapely.get_coordinates(parts, return_index=True)
        placed, first, sizes = np.unique(feature[part], return_index=True, return_counts=True)
        spots = {"origin_": points[first], "destination_": points[first + sizes - 1]}
    else:
        raise InputError(f"{name} holds lines, and places are points or polygons. Name those.")

    replaced = re.compile(f"(?i)({'|'.join(spots)})?{_COORDINATES}")
    columns = {n: cells for n, cells in layer.columns.items() if not replaced.fullmatch(n.strip())}
    for prefix, points in spots.items():
        position = np.full((len(layer.geometries), 2), np.nan)
        position[placed] = in_degrees(name, layer.crs, points, placed, "places")
        columns[f"{prefix}lon"], columns[f"{prefix}lat"] = position.T.copy()
    return layer._replace(columns=columns)

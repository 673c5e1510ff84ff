"""Where nodes and edges lie, and true distances between points."""

from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints

EARTH_RADIUS = 6_371_009.0


class Coordinates(NamedTuple):
    """Each node's position, NaN where unknown: longitude and latitude if `geographic`."""

    x: Floats
    y: Floats
    geographic: bool


class Shapes(NamedTuple):
    """Edge ``e`` runs through ``points[start[e]:start[e + 1]]``, or straight if that is empty."""

    start: Ints
    points: Floats


def in_space(x: Floats, y: Floats, geographic: bool) -> Floats:
    """One row per point, such that the distance between rows is metres, or the plane's units."""
    if not geographic:
        return np.column_stack([x, y])
    lon, lat = np.radians(x), np.radians(y)
    ring = np.cos(lat)
    return EARTH_RADIUS * np.column_stack([ring * np.cos(lon), ring * np.sin(lon), np.sin(lat)])

"""The lines of a layer, and the pieces of them that become edges."""

from typing import NamedTuple

import numpy as np
import shapely
from pyproj import Geod

from simroute.compiled import Flags, Floats, Ints, frozen, joined_ranges, offsets
from simroute.errors import InputError
from simroute.io.gis.features import in_degrees, simple_parts
from simroute.io.gis.layers import Layer
from simroute.network.geometry import Shapes


class Lines(NamedTuple):
    """All vertices, line after line. The steps are from the vertex before, and 0 at a start."""

    feature: Ints
    first: Flags
    degrees: Floats
    metres: Floats
    #: The steps in the plane of the file's own coordinates.
    on_the_map: Floats

    def only(self, features: Flags) -> "Lines":
        kept = features[self.feature]
        steps = self.metres[kept], self.on_the_map[kept]
        return Lines(self.feature[kept], self.first[kept], self.degrees[kept], *steps)


class Pieces(NamedTuple):
    """Each runs from the node `tail` at the vertex `start` to the node `head` at `end`."""

    start: Ints
    end: Ints
    tail: Ints
    head: Ints

    def only(self, chosen: Flags | Ints) -> "Pieces":
        return Pieces(*(values[chosen] for values in self))

    def turned(self, which: Flags) -> "Pieces":
        back = self.end, self.start, self.head, self.tail
        return Pieces(*np.where(which, back, self))

    def total(self, steps: Floats) -> Floats:
        running = np.cumsum(steps)
        return np.abs(running[self.end] - running[self.start])

    def shapes(self, lines: Lines) -> Shapes:
        sizes = np.abs(self.end - self.start) + 1
        steps = joined_ranges(np.zeros_like(sizes), sizes)
        vertices = self.start.repeat(sizes) + steps * np.sign(self.end - self.start).repeat(sizes)
        return Shapes(offsets(sizes), frozen(lines.degrees[vertices]))


def lines_in(name: str, layer: Layer) -> Lines:
    parts, feature = simple_parts(layer.geometries)
    is_line = shapely.get_dimensions(parts) == 1
    if not is_line.any():
        held = "points or polygons" if len(parts) else "features without a geometry"
        raise InputError(f"{name} holds only {held}, and roads are lines. Name the centre lines.")
    points, line = shapely.get_coordinates(parts[is_line], return_index=True)
    feature, first = feature[is_line][line], np.diff(line, prepend=-1) > 0
    degrees = in_degrees(name, layer.crs, points, feature, "roads")
    metres = Geod(ellps="WGS84").inv(*np.roll(degrees, 1, axis=0).T, *degrees.T)[2]
    flat = np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1)
    return Lines(feature, first, degrees, np.where(first, 0, metres), np.where(first, 0, flat))

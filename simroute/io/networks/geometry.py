"""The shapes of roads from well-known text, and longitudes and latitudes from a projection."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simroute.compiled import Floats, frozen, joined_ranges, offsets
from simroute.errors import InputError
from simroute.io.tables.table import Table
from simroute.network.geometry import Coordinates, Shapes
from simroute.network.graph import Graph

_NUMBER = r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?"
_POINT = rf"\s*{_NUMBER}(?:\s+{_NUMBER}){{1,3}}\s*"
_LINE = rf"^(?i:(?:srid=\d+;)?(?:multi)?linestring[ zm]*)\(+(?P<points>{_POINT}(?:,{_POINT})+)\)+$"
_DEGREES = ("4326", "epsg:4326", "wgs84", "wgs 84", "+init=epsg:4326", "{'init': 'epsg:4326'}")


def written_lines(table: Table) -> Shapes | None:
    """The lines in a ``geometry`` column, as they are written."""
    if "geometry" not in table:
        return None
    lines = pc.extract_regex(table.columns["geometry"], _LINE)
    drawn = np.flatnonzero(lines.is_valid())
    if not len(drawn):
        return None
    listed = pc.split_pattern(lines.field("points").take(drawn), ",")
    numbers = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(listed.flatten()))
    points = np.column_stack([pc.cast(pc.list_element(numbers, k), pa.float64()) for k in (0, 1)])
    sizes = np.zeros(len(table), dtype=np.int64)
    sizes[drawn] = pc.list_value_length(listed)
    return Shapes(offsets(sizes), points)


def shapes_in(table: Table, graph: Graph, coordinates: Coordinates) -> Shapes | None:
    """The lines in a ``geometry`` column, each turned to start at its edge's tail."""
    if (lines := written_lines(table)) is None:
        return None
    starts, points = lines
    drawn = np.flatnonzero(np.diff(starts))
    first, counts = starts[drawn], np.diff(starts)[drawn]
    last = first + counts - 1
    nodes = np.column_stack(coordinates[:2])
    tail, head = nodes[graph.tail[drawn]], nodes[graph.head[drawn]]

    def misfit(start: Floats, end: Floats) -> Floats:
        return np.linalg.norm(start - tail, axis=1) + np.linalg.norm(end - head, axis=1)

    turned = misfit(points[last], points[first]) < misfit(points[first], points[last])
    direction = np.repeat(np.where(turned, -1, 1), counts)
    steps = joined_ranges(np.zeros_like(counts), counts) * direction
    order = np.repeat(np.where(turned, last, first), counts) + steps
    return Shapes(starts, frozen(points[order]))


def in_degrees(name: str, crs: str, x: Floats, y: Floats) -> Coordinates:
    """Longitudes and latitudes from coordinates in any reference system that PROJ knows."""
    if crs.lower() not in _DEGREES:
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        # The older spelling, +init=epsg:32618, draws a warning from pyproj.
        system = crs.removeprefix("+init=")
        try:
            x, y = Transformer.from_crs(system, "EPSG:4326", always_xy=True).transform(x, y)
        except ProjError:
            raise InputError(
                f"{name}: the crs {crs!r} is unknown. Give one such as EPSG:4326, or none."
            ) from None
    if (np.abs(x) > 360).any() or (np.abs(y) > 90).any():
        raise InputError(f"{name}: the coordinates are not in its crs, {crs!r}. Correct the crs.")
    return Coordinates(x, y, geographic=True)

"""A table's lengths beside the map: their unit, and those that it leaves empty."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from simroute.compiled import Floats, Ints
from simroute.io.networks.geometry import written_lines
from simroute.io.networks.unit_fits import USUAL_METRES, LengthFit, Measure, quantile, within
from simroute.io.networks.unit_notices import adopt, object_to
from simroute.io.nodes import look_like_degrees
from simroute.io.tables.table import Table
from simroute.io.tables.units import LENGTH, LENGTHS, METRES, find_quantity
from simroute.network.geometry import Coordinates, Shapes, in_space

#: A line whose ends are further than this many metres from its nodes is not theirs.
_ASTRAY = 1000
#: Projected coordinates are in metres or in feet.
_PLANE_UNITS = (1, METRES["ft"])


class Drawn(NamedTuple):
    """How long each row is on the map, or NaN: in metres if `geographic`, else in any unit."""

    lengths: Floats
    geographic: bool


def _along(shapes: Shapes, geographic: bool) -> tuple[Ints, Floats, Floats, Floats]:
    """The rows that have a line, and the length, first point and last point of each."""
    points = in_space(shapes.points[:, 0], shapes.points[:, 1], geographic)
    reached = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    rows = np.flatnonzero(np.diff(shapes.start))
    first, last = shapes.start[rows], shapes.start[rows + 1] - 1
    return rows, reached[last] - reached[first], points[first], points[last]


def drawn_lengths(
    table: Table, tail: Ints, head: Ints, coordinates: Coordinates | None, shapes: Shapes | None
) -> Drawn | None:
    """Along each row's shape, or else straight between its nodes."""
    if coordinates is None:
        if (shapes := written_lines(table)) is None:
            return None
        geographic, lengths = look_like_degrees(*shapes.points.T), np.full(len(table), np.nan)
        rows, lengths[rows], _, _ = _along(shapes, geographic)
        return Drawn(lengths, geographic)
    x, y, geographic = coordinates
    if geographic and not shapes and not np.nansum(x % 1 + y % 1):
        return None  # Whole degrees are a sketch.
    nodes = in_space(x, y, geographic)
    lengths = np.linalg.norm(nodes[tail] - nodes[head], axis=1)
    if shapes:
        rows, along, start, end = _along(shapes, geographic)
        gaps = np.linalg.norm([start - nodes[tail[rows]], end - nodes[head[rows]]], axis=2)
        lengths[rows] = np.where(gaps.max(axis=0) > _ASTRAY, lengths[rows], along)
    return Drawn(lengths, geographic)


def _against_map(table: Table, length: Measure, fit: LengthFit, needed: bool) -> Measure:
    units = fit.units()
    if len(units) == 1 and fit.fits(units[0]):
        return adopt(table, LENGTH, length, units[0], "the coordinates")
    if length.unit and not within(ratio := fit.median * length.unit.size, (1 / 3, 3)):
        problem = (
            f"the lengths and the coordinates disagree. In {length.unit.word}, {length.column} is "
            f"typically {ratio:,.4g} times the distance on the map."
        )
        object_to(table, LENGTH, problem, units, fatal=needed and units != [length.unit])
    return length


def _without_scale(table: Table, length: Measure, plane: Floats | None, needed: bool) -> Measure:
    """A plane may have any unit, so it speaks only against lengths that no roads have."""
    if length.unit is None:
        return length
    typical = quantile(length.values) * length.unit.size
    fits = [] if plane is None else [LengthFit(length, plane * size) for size in _PLANE_UNITS]
    if within(typical, USUAL_METRES) or any(fit.fits_loosely(length.unit) for fit in fits):
        return length
    units = [
        unit
        for unit in length.choices
        if any(fit.fits_closely(unit) for fit in fits)
        and within(quantile(length.values) * unit.size, USUAL_METRES)
    ]
    if len(units) == 1:
        return adopt(table, LENGTH, length, units[0], "the coordinates")
    if needed and (units or typical < 5 or typical > 1e6):
        problem = f"in {length.unit.word}, a typical road is {typical:,.7g} m long."
        object_to(table, LENGTH, problem, units, fatal=bool(units))
    return length


def settle_length(table: Table, length: Measure, drawn: Drawn | None, *, needed: bool) -> Measure:
    """The lengths in the unit that the map bears out. Some times rest on them if `needed`."""
    if drawn and drawn.geographic and np.isfinite((fit := LengthFit(length, drawn.lengths)).median):
        return _against_map(table, length, fit, needed)
    plane = drawn.lengths if drawn and not drawn.geographic else None
    return _without_scale(table, length, plane, needed)


def with_lengths(table: Table, drawn: Drawn | None) -> Table:
    """The table with the map's length wherever it has none of its own."""
    if not (drawn and drawn.geographic):
        return table
    length = find_quantity(table, LENGTHS, METRES)
    own = table.amounts(length.column, required=False) if length else np.full(len(table), np.nan)
    if not (empty := np.isnan(own) & np.isfinite(drawn.lengths)).any():
        return table
    column, size = length or ("length", None)
    values = np.where(empty, drawn.lengths / (size or 1), own)
    # A copy keeps these decimal points from being evidence about the other columns.
    table = table.rows(np.arange(len(table)))
    table.columns[column] = pa.array(np.char.mod("%.10f", values).tolist(), pa.string())
    table.warn(
        f"{table.name}: rows with no length take that of their shape, or else of the straight "
        f"line between their nodes: {empty.sum():,}."
    )
    return table

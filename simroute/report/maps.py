"""The streets of a set of results, and drawing on them."""

from collections.abc import Iterable
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from simroute.compiled import Floats, offsets
from simroute.study.results import BaseResults, stored_frame, summary_of

#: Beyond this many points, the streets go into vector files as a picture.
_MOST_VECTOR_POINTS = 8000
_GAP = np.full((1, 2), np.nan)


class Streets:
    """The kept edges' shapes. There are none if the network has no coordinates."""

    def __init__(self, results: BaseResults) -> None:
        frame = stored_frame(results, "streets")
        self.geographic = bool(summary_of(results).get("geographic"))
        self.shapes: dict[int, Floats] = {}
        if frame is None or frame.empty:
            return
        if "x0" in frame:  # format 1: straight, and already of equal scale east and north
            edges, shapes = frame.index, list(frame.to_numpy().reshape(-1, 2, 2))
        else:
            points = np.column_stack([np.concatenate(frame[axis].tolist()) for axis in "xy"])
            ends = offsets(frame["x"].map(len).to_numpy(np.int64))[1:-1]
            edges, shapes = frame["edge"], np.split(points, ends)
        self.shapes = {
            edge: shape
            for edge, shape in zip(edges.tolist(), shapes, strict=True)
            if not np.isnan(shape.sum())
        }

    def __bool__(self) -> bool:
        return bool(self.shapes)

    @cached_property
    def scale(self) -> Floats:
        """Times this, x and y are of equal scale."""
        if not (self.geographic and self.shapes):
            return np.ones(2)
        latitude = np.mean([shape.item(0, 1) for shape in self.shapes.values()])
        return np.array([np.cos(np.radians(latitude)), 1])

    def flat(self, edges: Iterable[int]) -> list[Floats]:
        """The shapes of those edges that have one, to scale."""
        return [self.shapes[edge] * self.scale for edge in edges if edge in self.shapes]

    @cached_property
    def backdrop(self) -> list[Floats]:
        """Every street to scale, and a two-way street once."""
        once = {
            frozenset((shape[0].tobytes(), shape[-1].tobytes(), len(shape))): edge
            for edge, shape in self.shapes.items()
        }
        return self.flat(once.values())


_READ: WeakKeyDictionary[BaseResults, Streets] = WeakKeyDictionary()


def streets_of(results: BaseResults) -> Streets:
    if results not in _READ:
        _READ[results] = Streets(results)
    return _READ[results]


def one_line(shapes: Iterable[Floats]) -> Floats:
    """Many lines as one with gaps, which is far quicker to draw."""
    return np.concatenate([_GAP, *(part for shape in shapes for part in (shape, _GAP))])


def draw_map(axes: Axes, streets: Streets, shown: Floats) -> None:
    """Lay the streets under a map that has room for the points `shown`."""
    line = one_line(streets.backdrop)
    large = len(line) > _MOST_VECTOR_POINTS
    style = {"color": "#d9dce1", "linewidth": 0.3 if large else 0.5, "rasterized": large}
    axes.add_artist(Line2D(*line.T, zorder=0, **style)).set_in_layout(False)  # type: ignore[arg-type]
    axes.update_datalim(shown)
    axes.margins(0.06)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set_visible(False)

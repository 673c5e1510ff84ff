"""The streets that a set of results keeps, for its maps."""

from collections.abc import Iterable
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from simroute.compiled import Floats, offsets
from simroute.results.base import AnyResults, stored_frame, summary_of


class Streets:
    """The kept edges' shapes, and below 0 those of parts of edges; none without coordinates."""

    def __init__(self, results: AnyResults) -> None:
        frame = stored_frame(results, "streets")
        self.geographic = bool(summary_of(results).geographic)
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
            if edge >= 0
        }
        return self.flat(once.values())


_READ: WeakKeyDictionary[AnyResults, Streets] = WeakKeyDictionary()


def streets_of(results: AnyResults) -> Streets:
    if results not in _READ:
        _READ[results] = Streets(results)
    return _READ[results]

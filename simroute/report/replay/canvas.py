"""What the page's replay is given: whole numbers on a small grid, and times to a tenth."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.results.jams import Jams
from simroute.results.streets import Streets

Data = dict[str, Any]

_GRID, _MARGIN = 4000, 0.07
_MOST_JAMS = 10_000


def _is_outside(points: Ints) -> bool:
    return bool((abs(points) > 1.1 * _GRID).any(axis=1).all())


class Canvas:
    """A grid around the points `shown`, with y downward."""

    def __init__(self, streets: Streets, shown: Floats) -> None:
        self._streets, low, high = streets, shown.min(axis=0), shown.max(axis=0)
        self._centre, self._zoom = (low + high) / 2, _GRID / ((high - low).max() or 1)
        self._half = (high - low) * self._zoom / 2 + _MARGIN * _GRID

    def _placed(self, points: Floats) -> Any:
        return ((points - self._centre) * self._zoom * (1, -1)).round().astype(np.int64)

    def point(self, x: float | None, y: float | None) -> list[int] | None:
        point = np.array([x, y], float) * self._streets.scale
        return None if np.isnan(point).any() else self._placed(point).tolist()

    def _path(self, shape: Floats) -> str:
        points = self._placed(shape)
        if _is_outside(points):
            return ""
        steps = np.diff(points, axis=0)
        numbers = " ".join(map(str, steps[steps.any(axis=1)].ravel().tolist()))
        return numbers and f"M{points[0, 0]} {points[0, 1]}l{numbers}".replace(" -", "-")

    def jams_data(self, jams: Jams, start: float = 0) -> Data:
        """The worst of those in view. A closure's `slowdown` is null."""
        shown = [
            at
            for at, edge in enumerate(jams.edge.tolist())
            for shape in self._streets.flat([edge])
            if not _is_outside(self._placed(shape))
        ][:_MOST_JAMS]
        edge, began, ended, slowdown = (own[shown] for own in jams)
        return {
            "edges": edge.tolist(),
            "start": tenths(began, start),
            "end": tenths(ended, start),
            "slowdown": tenths(np.where(slowdown == np.inf, np.nan, slowdown)),
        }

    def as_data(self, edges: Iterable[int]) -> Data:
        return {
            "box": [*(-self._half).round().tolist(), *(2 * self._half).round().tolist()],
            "streets": "".join(map(self._path, self._streets.backdrop)),
            "edges": {
                edge: self._placed(shape).ravel().tolist()
                for edge in edges
                for shape in self._streets.flat([edge])
            },
        }


def tenths(values: Any, start: float = 0) -> list[float | None]:
    return [
        None if np.isnan(own) else own
        for own in (np.array(values, float) - start).round(1).tolist()
    ]


def moves_data(edges: Ints, entered: Floats, left: Floats, start: float = 0) -> Data:
    return {"edges": edges.tolist(), "entered": tenths(entered, start), "left": tenths(left, start)}

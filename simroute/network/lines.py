"""Roads as lines on the map: which edges share one, and the nearest point on any of them."""

from typing import NamedTuple

import numpy as np

from simroute.compiled import Flags, Floats, Ints, joined_ranges, offsets
from simroute.network.geometry import EARTH_RADIUS, Coordinates, Shapes, in_space
from simroute.network.graph import Graph

#: Coordinates with five decimals are no more exact than this.
SAME_METRES = 1.0
#: On a plane, whose unit is unknown.
_SAME_SHARE = 1e-6
#: Longer straight pieces would cut visibly through the globe.
_LONGEST_METRES = 500.0
_MOST_PIECES_OF_A_SEGMENT = 1000
_FIRST_CANDIDATES, _CANDIDATES_AT_ONCE = 6, 300_000


def _lines_of(graph: Graph, coordinates: Coordinates, shapes: Shapes | None) -> Shapes:
    """Every edge's points: its shape, or else its two ends."""
    ends = np.column_stack([graph.tail, graph.head]).ravel()
    points = np.column_stack([coordinates.x[ends], coordinates.y[ends]])
    straight = Shapes(2 * np.arange(graph.edge_count + 1), points)
    if shapes is None:
        return straight
    edges = np.arange(graph.edge_count)
    return chosen(joined(shapes, straight), edges + graph.edge_count * (np.diff(shapes.start) == 0))


def chosen(lines: Shapes, numbers: Ints) -> Shapes:
    sizes = np.diff(lines.start)[numbers]
    return Shapes(offsets(sizes), lines.points[joined_ranges(lines.start[numbers], sizes)])


def joined(*parts: Shapes) -> Shapes:
    sizes = np.concatenate([np.diff(part.start) for part in parts])
    return Shapes(offsets(sizes), np.concatenate([part.points for part in parts]))


def _steps(points: Floats, geographic: bool) -> Floats:
    return np.linalg.norm(np.diff(in_space(points[:, 0], points[:, 1], geographic), axis=0), axis=1)


def lengths_of(lines: Shapes, geographic: bool) -> Floats:
    steps = np.append(_steps(lines.points, geographic), 0)
    steps[lines.start[1:] - 1] = 0
    return np.add.reduceat(steps, lines.start[:-1])


def part_of(points: Floats, geographic: bool, begin: float, end: float) -> Floats:
    """The points of one line between two shares of its length."""
    along = np.append(0, np.cumsum(_steps(points, geographic)))
    low, high = begin * along[-1], end * along[-1]
    marks = np.concatenate([[low], along[(low < along) & (along < high)], [high]])
    return np.column_stack([np.interp(marks, along, axis) for axis in points.T])


class Streets(NamedTuple):
    """Edge ``e`` runs along the line of edge ``first[e]``; the other way if ``against[e]``."""

    lines: Shapes
    first: Ints
    against: Flags
    lengths: Floats
    #: The share of each edge within which two points count as one.
    slack: Floats


def streets_of(
    graph: Graph, placed: Coordinates, shapes: Shapes | None, apart: Flags | None
) -> Streets:
    """The two directions of a road are one street. An edge `apart` shares none with the rest."""
    lines = _lines_of(graph, placed, shapes)
    starts, (tail, head) = lines.start[:-1], (graph.tail, graph.head)
    apart = np.zeros(graph.edge_count, np.bool_) if apart is None else apart
    box = [bound.reduceat(lines.points, starts).T for bound in (np.minimum, np.maximum)]
    keys = np.array(
        [*box[0], *box[1], np.diff(lines.start), apart, *np.sort([tail, head], axis=0)], np.float64
    )
    order = np.lexsort(keys)
    begins = np.append(True, (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0))
    first = np.empty_like(order)
    first[order] = order[begins][np.cumsum(begins) - 1]
    second_points = lines.points[np.minimum(starts + 1, lines.start[1:] - 1)]
    turned_round = (second_points != second_points[first]).any(axis=1)
    against = np.where(tail == head, turned_round, tail != tail[first])
    lengths = lengths_of(lines, placed.geographic)
    slack = SAME_METRES / np.fmax(lengths, SAME_METRES) if placed.geographic else _SAME_SHARE
    return Streets(lines, first, against, lengths, np.full(len(lengths), slack))


class Nearest(NamedTuple):
    """For each point: a line, the share of its length up to the nearest point, and the distance."""

    line: Ints
    share: Floats
    distance: Floats


class LineIndex:
    """A k-d tree of the middles of short pieces of line. Each line has two points or more."""

    def __init__(self, lines: Shapes, geographic: bool) -> None:
        from scipy.spatial import KDTree

        points, count = (
            in_space(lines.points[:, 0], lines.points[:, 1], geographic),
            len(lines.start) - 1,
        )
        segments = np.diff(lines.start) - 1
        first, owner = joined_ranges(lines.start[:-1], segments), np.arange(count).repeat(segments)
        starts, steps = points[first], points[first + 1] - points[first]
        lengths = np.linalg.norm(steps, axis=1)
        self.lengths = np.bincount(owner, lengths, count)
        longest = lengths.sum() / max(2 * len(lengths), 1) or 1.0
        longest = min(longest, _LONGEST_METRES) if geographic else longest
        cuts = np.clip(np.ceil(lengths / longest), 1, _MOST_PIECES_OF_A_SEGMENT).astype(np.int64)
        segment, rank = np.arange(len(cuts)).repeat(cuts), joined_ranges(np.zeros_like(cuts), cuts)
        steps = (steps / cuts[:, None])[segment]
        ends = starts[segment] + steps * np.array([rank, rank + 1])[:, :, None]
        if geographic:
            ends *= EARTH_RADIUS / np.linalg.norm(ends, axis=2, keepdims=True)
        self._starts, self._steps, self._line = ends[0], ends[1] - ends[0], owner[segment]
        self._squares = np.einsum("ij,ij->i", self._steps, self._steps)
        self._lengths = (lengths / cuts)[segment]
        before = np.cumsum(self._lengths) - self._lengths
        self._before = before - before[np.searchsorted(self._line, self._line)]
        self._reach = float(np.sqrt(self._squares.max(initial=0))) / 2
        self._tree = KDTree(ends.mean(axis=0), balanced_tree=False)

    def nearest(self, points: Floats, within: float = np.inf) -> Nearest:
        """The distance is infinite where no line is `within` it. That limit saves much time."""
        found = Nearest(np.zeros(len(points), np.int64), *np.full((2, len(points)), np.inf))
        pending, wanted = np.arange(len(points) * bool(self._tree.n)), _FIRST_CANDIDATES
        while len(pending):
            batches = np.array_split(pending, 1 + len(pending) * wanted // _CANDIDATES_AT_ONCE)
            unsure = [self._search(points, rows, wanted, within, found) for rows in batches]
            pending, wanted = np.concatenate(unsure), 4 * wanted
        found.distance[found.distance > within] = np.inf
        return found

    def _search(self, points: Floats, rows: Ints, wanted: int, within: float, out: Nearest) -> Ints:
        """Try so many pieces for each point. Returns the rows that a further one could beat."""
        limit, points = within + self._reach, points[rows]
        to_middles, pieces = self._tree.query(points, wanted, distance_upper_bound=limit)
        pieces = np.sort(np.minimum(pieces, self._tree.n - 1), axis=1)
        offset, steps = points[:, None] - self._starts[pieces], self._steps[pieces]
        along = np.einsum("ijk,ijk->ij", offset, steps) / np.maximum(self._squares[pieces], 1e-300)
        along = np.clip(along, 0, 1)
        distances = np.linalg.norm(offset - along[:, :, None] * steps, axis=2)
        best = np.arange(len(rows)), distances.argmin(axis=1)
        piece, line = pieces[best], self._line[pieces[best]]
        driven = self._before[piece] + along[best] * self._lengths[piece]
        out.line[rows], out.distance[rows] = line, distances[best]
        out.share[rows] = np.clip(driven / np.maximum(self.lengths[line], 1e-300), 0, 1)
        return rows[to_middles[:, -1] - self._reach < distances[best]]

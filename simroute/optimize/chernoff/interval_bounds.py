"""Lower bounds on ΣK(t) over all routes from a node, for whole intervals of t.

A cgf lies above its tangents, and the least of sums that are linear in t is concave, so two
searches bound an interval. The intervals form a tree that is fixed in advance and filled in on
demand. Nothing in it depends on the budget, so trips share it, and no answer depends on what is
filled in. No search goes further than a bound of 1 at the deadline.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simroute.compiled import Floats, Ints, kernel_inner
from simroute.optimize.chernoff.route_bound import LARGEST_EXPONENT, route_cumulants
from simroute.optimize.chernoff.tangent_search import NO_ROUTE, least_weight
from simroute.optimize.paths.weights import Tangent

#: In place of a row: there is none, or it has not been worked out yet.
NONE, UNKNOWN = -1, -2
#: What `IntervalTables.counts` holds. The first three are the entries in use.
INTERVALS, ROUTES, EDGES, SEARCHES, PASSES = range(5)
_FIRST_ROWS = 128

_INTERVAL = np.dtype(
    [
        ("low", float),
        ("high", float),
        ("route", np.int64),  # The one with the least ΣK at `low`.
        ("least", float),  # That sum.
        ("least_tangent", float),  # The least sum of the tangents at `low`, read at `high`.
        ("regret", float),  # NaN until `regret_of` is asked.
        ("lower_half", np.int64),
        ("next", np.int64),  # The interval that follows, as near the root as it can be.
    ]
)
_ROUTE = np.dtype(
    [
        ("start", np.int64),
        ("end", np.int64),
        ("next", np.int64),  # Another route from the same node.
        ("tried", np.int64),  # The latest pass that bounded it, and what that found.
        ("log_bound", float),
    ]
)


class IntervalTables(NamedTuple):
    """The trees of all nodes of a trip, and the laws that they are for.

    `position` is scratch space, one entry per edge. Routes are slices of `edges`.
    """

    first: Ints
    parts: Floats
    position: Ints
    deadline: float
    intervals: NDArray[Any]
    routes: NDArray[Any]
    edges: Ints
    counts: Ints

    @classmethod
    def empty(cls, first: Ints, parts: Floats, deadline: float) -> "IntervalTables":
        rows = np.empty(_FIRST_ROWS, _INTERVAL), np.empty(_FIRST_ROWS, _ROUTE)
        position, edges = np.empty(len(first), np.int64), np.empty(2 * len(first), np.int64)
        return cls(first, parts, position, float(deadline), *rows, edges, np.zeros(5, np.int64))

    def with_room(self) -> "IntervalTables":
        """With each table as long as it is, or twice what it needs for `has_room`."""
        intervals, routes, edges = self.counts[:SEARCHES].tolist()
        return self._replace(
            intervals=_lengthened(self.intervals, intervals, 2),
            routes=_lengthened(self.routes, routes, 1),
            edges=_lengthened(self.edges, edges, len(self.position)),
        )

    def route(self, row: int) -> Ints:
        start, end, *_ = self.routes.item(row)
        return self.edges[start:end].copy()

    def add_root(self, quickest: Ints) -> int:
        """The interval of all t for a new node. It needs `has_room`."""
        row, route, start = self.counts[:SEARCHES].tolist()
        self.edges[start : (end := start + len(quickest))] = quickest
        self.routes[route] = start, end, NONE, 0, 0.0
        self.intervals[row] = 0.0, math.inf, route, 0.0, -math.inf, math.nan, UNKNOWN, NONE
        self.counts[:SEARCHES] = row + 1, route + 1, end
        return row


def _lengthened(table: NDArray[Any], used: int, wanted: int) -> NDArray[Any]:
    if used + wanted <= len(table):
        return table
    longer = np.empty(2 * (used + wanted), table.dtype)
    longer[:used] = table[:used]
    return longer


@kernel_inner
def has_room(tables: IntervalTables) -> bool:
    """For two more intervals and any one route."""
    counts = tables.counts
    return (
        counts[INTERVALS] + 2 <= len(tables.intervals)
        and counts[ROUTES] < len(tables.routes)
        and counts[EDGES] + len(tables.position) <= len(tables.edges)
    )


@kernel_inner
def are_same(route: Ints, other: Ints) -> bool:
    if len(route) != len(other):
        return False
    at = 0
    while at < len(route) and route[at] == other[at]:
        at += 1
    return at == len(route)


@kernel_inner
def _filed(tables: IntervalTables, route: int, length: int) -> int:
    """The row of the route that lies just after the edges in use. `route` is its node's first."""
    counts, routes, edges = tables.counts, tables.routes, tables.edges
    start, last = counts[EDGES], route
    while route != NONE:
        known = edges[routes[route]["start"] : routes[route]["end"]]
        if are_same(known, edges[start : start + length]):
            return route
        last, route = route, routes[route]["next"]
    routes[last]["next"] = route = counts[ROUTES]
    new = routes[route]
    new["start"], new["end"], new["next"], new["tried"] = start, start + length, NONE, 0
    counts[ROUTES], counts[EDGES] = route + 1, start + length
    return route


@kernel_inner
def halve(oracle: Any, tables: IntervalTables, node: int, root: int, row: int) -> None:
    """Fill in `lower_half`: none, where an interval is too narrow or far out for floating point.

    There is no upper half if no route has a bound below 1 at the middle. It needs `has_room`.
    """
    first, parts, position, deadline, intervals, _, edges, counts = tables
    whole, no_edges = intervals[row], edges[:0]
    low, high, route, least = whole["low"], whole["high"], whole["route"], whole["least"]
    middle = (low + high) / 2 if high < math.inf else 4 * max(low, 1 / deadline)
    if not (middle * deadline < LARGEST_EXPONENT and middle - low > 1e-9 * middle):
        whole["lower_half"] = NONE
        return
    weights = Tangent(first, parts, middle, middle, no_edges, position)
    spare = edges[counts[EDGES] :]
    at_middle, length = least_weight(oracle, node, weights, middle * deadline, spare)
    counts[SEARCHES] += 1
    lower, end = counts[INTERVALS], middle
    upper = lower if length == NO_ROUTE else lower + 1
    for new in range(lower, upper + 1):
        if new > lower:
            low, end, least = middle, high, at_middle
            route = _filed(tables, intervals[root]["route"], length)
        half = intervals[new]
        half["low"], half["high"], half["route"], half["least"] = low, end, route, least
        half["least_tangent"], half["regret"], half["lower_half"] = -math.inf, math.nan, UNKNOWN
        half["next"] = upper if new < upper else whole["next"]
        if end < math.inf:
            weights = Tangent(first, parts, low, end, no_edges, position)
            half["least_tangent"] = least_weight(oracle, node, weights, end * deadline, no_edges)[0]
            counts[SEARCHES] += 1
    whole["lower_half"], counts[INTERVALS] = lower, upper + 1


@kernel_inner
def regret_of(oracle: Any, tables: IntervalTables, node: int, row: int, route: Ints) -> float:
    """By how much, at most, any route beats an interval's own `route` within it.

    The route's cgfs are raised to their chords and all others lowered to their tangents. Edges
    that a rival shares with it cancel, so this decides far wider intervals than the tangents
    alone, and usually exactly.
    """
    low, high = tables.intervals[row]["low"], tables.intervals[row]["high"]
    if high == math.inf:
        return math.inf
    own = route_cumulants(tables.first, tables.parts, route, high)[0]
    if own == math.inf:
        return math.inf
    for at, edge in enumerate(route):
        tables.position[edge] = at
    weights = Tangent(tables.first, tables.parts, low, high, route, tables.position)
    tables.counts[SEARCHES] += 1
    return own - least_weight(oracle, node, weights, own, route[:0])[0]

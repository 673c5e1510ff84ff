"""The fixed route with the greatest on-time probability, by best-first search over prefixes.

No fixed route can finish a prefix better than the best adaptive policy, so the on-time table is
an admissible heuristic.
"""

import heapq
from itertools import count
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.laws.sums import Elapsed
from simroute.optimize.table import OnTimeTable

#: Where every route is nearly certain, an exact search would thrash among them.
_TOLERANCE = 1e-7
_MOST_PREFIXES = 20_000
_ROUNDING = 1e-12


class _Prefix(NamedTuple):
    node: int
    elapsed: Elapsed
    edges: tuple[int, ...]


class FixedRouteSearch:
    """Nodes and edges are numbered as in the table's graph."""

    def __init__(self, table: OnTimeTable) -> None:
        self._table = table

    def _over_levels(self, node: int, elapsed: Elapsed) -> Elapsed:
        """`elapsed` on the node's own levels; as in the table, earlier counts as the first."""
        first, last = int(self._table.first[node]), int(self._table.last[node])
        levels = np.maximum(elapsed.first_point - first + np.arange(len(elapsed.exact)), 0)
        size = last - first + 1
        exact, smeared = (np.bincount(levels, mass, size)[:size] for mass in elapsed[1:])
        return Elapsed(first, np.asarray(exact, np.float64), np.asarray(smeared, np.float64))

    def _extend(self, prefix: _Prefix, edge: int) -> _Prefix:
        head = int(self._table.graph.head[edge])
        elapsed = prefix.elapsed.then(self._table.masses, edge, int(self._table.last[head]))
        return _Prefix(head, self._over_levels(head, elapsed), (*prefix.edges, edge))

    def _promise(self, prefix: _Prefix) -> float:
        layers = (self._table.exact.values(prefix.node), self._table.smeared.values(prefix.node))
        pairs = zip(prefix.elapsed[1:], layers, strict=True)
        return float(sum(mass @ values for mass, values in pairs if len(values)))

    def _start(self, node: int, elapsed: float) -> _Prefix:
        layer, level = self._table.state(node, elapsed)
        at = Elapsed.at(level, exactly=layer is self._table.exact)
        return _Prefix(node, self._over_levels(node, at), ())

    def on_time(self, node: int, elapsed: float, route: Ints) -> float:
        """A route's probability on the table's grid."""
        prefix = self._start(node, elapsed)
        for edge in route.tolist():
            prefix = self._extend(prefix, edge)
        return self._promise(prefix)

    def beat(self, node: int, elapsed: float, to_beat: float) -> tuple[Ints | None, float]:
        """The best route if it beats `to_beat`, and by how much any other might still beat it."""
        table, order = self._table, count()
        best: Ints | None = None
        expanded: dict[int, list[Floats]] = {}
        start = self._start(node, elapsed)
        # A waiting prefix is held as its parent and an edge, to save memory.
        waiting: list[tuple[float, int, _Prefix, int | None]] = [
            (-self._promise(start), 0, start, None)
        ]
        for _ in range(_MOST_PREFIXES):
            if not waiting or -waiting[0][0] <= to_beat + _TOLERANCE:
                return best, 0.0
            _, _, prefix, last_edge = heapq.heappop(waiting)
            if last_edge is not None:
                prefix = self._extend(prefix, last_edge)
            cdf = np.concatenate([mass.cumsum() for mass in prefix.elapsed[1:]])
            rivals = expanded.setdefault(prefix.node, [])
            floor = cdf - _ROUNDING
            if any((rival >= floor).all() for rival in rivals):
                continue
            rivals.append(cdf)
            visited = {node, *table.graph.head[list(prefix.edges)].tolist()}
            for edge in table.graph.forward.edges_of(np.array([prefix.node])).tolist():
                if table.graph.head[edge] in visited:
                    continue
                longer = self._extend(prefix, edge)
                promise = self._promise(longer)
                if promise <= to_beat + _ROUNDING:
                    continue
                if longer.node == table.destination:
                    best, to_beat = np.array(longer.edges), promise
                else:  # Among equals the newest goes first, which reaches an end soonest.
                    heapq.heappush(waiting, (-promise, -next(order) - 1, prefix, edge))
        return best, max(-waiting[0][0] - to_beat, 0.0) if waiting else 0.0

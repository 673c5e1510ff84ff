"""The fixed route with the greatest on-time probability, by best-first search over prefixes.

No fixed route can finish a prefix better than the best adaptive policy, so the on-time table is
an admissible heuristic.
"""

import heapq
from collections.abc import Hashable
from itertools import count
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.laws.sums import Elapsed
from simroute.optimize.on_time.atom_states import Chances
from simroute.optimize.on_time.value_table import OnTimeTable

#: Where every route is nearly certain, an exact search would thrash among them.
_TOLERANCE = 1e-7
_MOST_PREFIXES = 20_000
_ROUNDING = 1e-12


class _Prefix(NamedTuple):
    node: int
    elapsed: Elapsed
    edges: tuple[int, ...]
    atoms: Chances
    """The mass that is still in the table's atom states, and so not in `elapsed`."""


class FixedRouteSearch:
    """Nodes are numbered as in the table's graph, and routes as in the whole graph."""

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
        table, head = self._table, int(self._table.graph.head[edge])
        last, atoms = int(table.last[head]), prefix.atoms
        elapsed = self._over_levels(head, prefix.elapsed.then(table.masses, edge, last))
        if table.atoms and atoms:
            leaked = table.atoms.on_grid(atoms).then(table.atoms.densities, edge, last)
            elapsed.smeared[:] += self._over_levels(head, leaked).smeared
            atoms = table.atoms.after(atoms, edge, head)
        return _Prefix(head, elapsed, (*prefix.edges, edge), atoms)

    def _promise(self, prefix: _Prefix) -> float:
        table, node = self._table, prefix.node
        pairs = zip(
            prefix.elapsed[1:], (table.exact.values(node), table.smeared.values(node)), strict=True
        )
        promise = float(sum(mass @ values for mass, values in pairs if len(values)))
        if table.atoms:
            promise += sum(p * table.atoms.value[node, ticks] for ticks, p in prefix.atoms.items())
        return promise

    def _start(self, node: int, elapsed: float) -> _Prefix:
        table = self._table
        layer, level = table.state(node, elapsed)
        at, atoms = Elapsed.at(level, exactly=layer is table.exact), {}
        if table.atoms and (ticks := table.atoms.find(node, elapsed)) is not None:
            at, atoms = Elapsed(level, np.zeros(1), np.zeros(1)), {ticks: 1.0}
        return _Prefix(node, self._over_levels(node, at), (), atoms)

    def state(self, node: int, elapsed: float) -> Hashable:
        """Equal for elapsed times that the search cannot tell apart."""
        table = self._table
        layer, level = table.state(node, elapsed)
        return node, layer is table.exact, level, table.atoms and table.atoms.find(node, elapsed)

    def on_time(self, node: int, elapsed: float, route: Ints) -> float | None:
        """The table's view of a route of the whole graph; None if it leaves the table's part."""
        prefix = self._start(node, elapsed)
        for edge in route.tolist():
            local = np.flatnonzero(self._table.graph.edges == edge)
            if not len(local):
                return None
            prefix = self._extend(prefix, int(local[0]))
        return self._promise(prefix)

    def improve(self, node: int, elapsed: float, best: Ints) -> tuple[Ints, float]:
        """`best` or a better route, and by how much any other might still beat that."""
        table, order = self._table, count()
        to_beat = self.on_time(node, elapsed, best) or 0.0
        expanded: dict[Hashable, list[Floats]] = {}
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
            rivals = expanded.setdefault((prefix.node, *sorted(prefix.atoms.items())), [])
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
                    best, to_beat = table.graph.edges[list(longer.edges)], promise
                else:  # Among equals the newest goes first, which reaches an end soonest.
                    heapq.heappush(waiting, (-promise, -next(order) - 1, prefix, edge))
        return best, max(-waiting[0][0] - to_beat, 0.0) if waiting else 0.0

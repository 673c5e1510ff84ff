"""The optimal choices of one vehicle that sees the next edges."""

from collections.abc import Mapping

from simroute.compiled import Flags
from simroute.optimize.on_time.value_table import OnTimeTable

#: Chances that differ by less are the same, and a chance below it is none.
_NOTICEABLE = 1e-6


class SeeingChoices:
    """Nodes and edges are those of the whole graph, and times are on the table's own clock."""

    def __init__(self, table: OnTimeTable, local_edges: Mapping[int, int]) -> None:
        self._table, self._local_edges = table, local_edges
        #: When each edge that it has seen in its present plaza would be left.
        self._arrivals: dict[int, float] = {}
        self._looked_from: set[int] = set()

    def choose(self, node: int, elapsed: float, arrivals: Mapping[int, float]) -> int | None:
        """Given when each edge out of the node would be left; None if no real chance is left."""
        table, graph, local = self._table, self._table.graph, self._local_edges
        if (here := table.local.get(node)) is None:
            return None
        plazas = table.plazas_at(elapsed)
        for edge, time in arrivals.items():
            if edge in local:
                self._arrivals[local[edge]] = time
        if plazas.size.item(here) > 1:
            self._looked_from.add(here)
            for member in plazas.members(here):
                if member not in self._looked_from:
                    return graph.edges.item(plazas.edge_toward(here, member))
        best = self._best(plazas.inside)
        if best is not None and (tail := graph.tail.item(best)) != here:
            return graph.edges.item(plazas.edge_toward(here, tail))
        self._arrivals, self._looked_from = {}, set()
        return None if best is None else graph.edges.item(best)

    def _best(self, inside: Flags) -> int | None:
        """Of equally safe edges out of the plaza, the quickest."""
        table, ways = self._table, list[tuple[float, int, int, int, float]]()
        for edge, time in self._arrivals.items():
            if not inside.item(edge):
                head = table.graph.head.item(edge)
                ways.append((time + table.to_go.item(head), len(ways), edge, head, time))
        chances: dict[int, float] = {}
        for _, _, edge, head, time in sorted(ways):
            chances[edge] = table.value(head, time)
            if len(chances) == 1 and chances[edge] > 1 - _NOTICEABLE / 2:
                return edge  # No other can be noticeably safer.
        if (greatest := max(chances.values(), default=0.0)) < _NOTICEABLE:
            return None
        return next(edge for edge, chance in chances.items() if chance > greatest - _NOTICEABLE)

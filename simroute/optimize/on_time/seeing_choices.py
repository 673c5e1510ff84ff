"""The optimal choices of one vehicle that sees the next edges."""

from collections.abc import Mapping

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
        self._arrivals |= {local[edge]: time for edge, time in arrivals.items() if edge in local}
        if plazas.size[here] > 1:
            self._looked_from.add(here)
            for member in plazas.members(here):
                if member not in self._looked_from:
                    return graph.edges.item(plazas.edge_toward(here, member))
        edge = self._best([edge for edge in self._arrivals if not plazas.inside[edge]])
        if edge is not None and (tail := graph.tail.item(edge)) != here:
            return graph.edges.item(plazas.edge_toward(here, tail))
        self._arrivals, self._looked_from = {}, set()
        return None if edge is None else graph.edges.item(edge)

    def _best(self, edges: list[int]) -> int | None:
        """Of equally safe edges, the quickest."""
        table, arrivals, head = self._table, self._arrivals, self._table.graph.head
        chances = {edge: table.value(head.item(edge), arrivals[edge]) for edge in edges}
        if (greatest := max(chances.values(), default=0.0)) < _NOTICEABLE:
            return None
        safest = (edge for edge in edges if chances[edge] > greatest - _NOTICEABLE)
        return min(safest, key=lambda edge: arrivals[edge] + table.to_go.item(head.item(edge)))

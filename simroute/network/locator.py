"""Finding places on one network, by id or by coordinates, for every command alike."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from simroute.compiled import Flags, Ints
from simroute.errors import InputError
from simroute.network.geometry import Coordinates, Shapes
from simroute.network.graph import Graph
from simroute.network.layout import Access, Layout, Purpose
from simroute.network.lines import Streets, streets_of
from simroute.network.places import node_or_position
from simroute.network.snapping import Frontage, Snapper
from simroute.network.spots import Remark, Spots, StrayPlace


@dataclass(frozen=True, eq=False)
class Locator:
    """Its fields are those of a network's own nodes and edges. The rest is made on first use."""

    graph: Graph
    node_ids: Sequence[Hashable]
    zones: Sequence[int]
    turn_layout: Callable[[], Layout]
    coordinates: Coordinates | None
    shapes: Shapes | None
    passing_by: Flags | None
    dropped: Shapes | None
    door_speed: float | None
    _snappers: dict[Hashable, Snapper] = field(default_factory=dict)

    @cached_property
    def index(self) -> dict[Hashable, int]:
        return {node_id: index for index, node_id in enumerate(self.node_ids)}

    @property
    def placed(self) -> Coordinates:
        if self.coordinates is None:
            raise InputError("the network's nodes have no coordinates. Give them with --nodes.")
        return self.coordinates

    @cached_property
    def streets(self) -> Streets:
        return streets_of(self.graph, self.placed, self.shapes, self.passing_by)

    @cached_property
    def _access(self) -> Access:
        return self.turn_layout().access(len(self.node_ids), self.graph.edge_count)

    @property
    def main_part(self) -> Ints:
        """The most nodes that can all reach one another, with zones but not their twins."""
        return np.flatnonzero(self._access.to("round trip").nodes)

    def snapper(self, purpose: Purpose) -> Snapper:
        """Purposes for which the same roads will do share one."""
        nodes, edges = self._access.to(purpose)
        if (key := (nodes.tobytes(), edges.tobytes())) not in self._snappers:
            frontage = Frontage(nodes, edges, np.array(self.zones), self.passing_by, self.dropped)
            made = Snapper(self.graph, self.placed, self.streets, frontage, self.door_speed)
            self._snappers[key] = made
        return self._snappers[key]

    def named(self, places: Sequence[Hashable]) -> Spots:
        """The nodes among these places. The others have a node of -1, and only `x` and `y`."""
        spots = Spots.at(np.full(len(places), -1))
        for row, place in enumerate(places):
            try:
                found = node_or_position(place, self.index, on_map=self.shapes is not None)
            except InputError as error:
                raise StrayPlace(str(error), row) from None
            if isinstance(found, int):
                spots.node[row] = found
            elif self.coordinates is not None and self.coordinates.geographic:
                spots.y[row], spots.x[row] = found
            else:
                raise StrayPlace(
                    f"the place {found[0]},{found[1]} needs the nodes' latitudes and longitudes. "
                    "Give them with --nodes, or name a node id.",
                    row,
                )
        return spots

    def snap(self, spots: Spots, purpose: Purpose) -> tuple[Spots, list[Remark]]:
        """With the places that have only coordinates put on their roads."""
        return self.snapper(purpose).snap(spots) if (spots.node < 0).any() else (spots, [])

    def find(self, places: Sequence[Hashable], purpose: Purpose) -> tuple[Spots, list[Remark]]:
        return self.snap(self.named(places), purpose)

"""Letting close places share a spot, where a node for each would slow every search."""

import numpy as np

from simroute.network.locator import Locator
from simroute.network.spots import AT_NODE, Spots

#: There is room for this many places, or for as many as the network has nodes.
_PLACES = 2000
#: Any two places on one road are joined by an edge.
_PAIRS_ON_A_ROAD = 200_000


def _fit(spots: Spots, most: int) -> bool:
    if not len(rows := np.flatnonzero(~spots.are_nodes)):
        return True
    edges = spots.rows(rows).distinct()[0].edge
    return len(edges) <= most and (np.bincount(edges[edges >= 0]) ** 2).sum() <= _PAIRS_ON_A_ROAD


def thinned(locator: Locator, spots: Spots) -> tuple[Spots, str]:
    """The spots, moved to the finest even steps along their roads that leave few enough of them.

    With them comes a remark, if any was moved.
    """
    if _fit(spots, most := max(_PLACES, len(locator.node_ids))):
        return spots, ""
    placed = locator.placed
    lengths, on_edge = locator.streets.lengths[spots.edge], spots.edge >= 0
    step = 5.0 if placed.geographic else float(np.median(lengths[on_edge])) / 32
    while True:
        steps = np.maximum(np.round(lengths / step), 1)
        share = np.where(on_edge, np.round(spots.share * steps) / steps, 0)
        edge = np.where(share % 1 > 0, spots.edge, AT_NODE)
        door_step = step / (locator.door_speed or 1)
        door = np.round(spots.door / door_step) * door_step
        moved = spots._replace(edge=edge, share=share % 1, door=door)
        if _fit(moved, most):
            break
        step *= 1.5
    unit, shift = "m" if placed.geographic else "units", abs(share - spots.share) * lengths
    return moved, (
        f"there are so many places that close ones share a spot. They are moved along their roads "
        f"by {shift[on_edge].sum() / max(on_edge.sum(), 1):.3g} {unit} on average."
    )

"""A fixed route drawn in one go, with the times that `Vehicle.drive` would meet edge by edge."""

import numpy as np

from simroute.compiled import Floats, Ints, kernel_allocating
from simroute.traffic.draws import Source, edge_time


@kernel_allocating
def junction_times(
    source: Source,
    key: int,
    trip: int,
    ends: tuple[Ints, Ints],
    route: Ints,
    origin: int,
    destination: int,
    start: float,
    stretch: float,
) -> Floats:
    """When each edge is entered, and when the last is left.

    Empty if the route is not a plain walk from the origin to its first sight of the destination.
    """
    (tail, head), (first, parts, loadings, observed, cumulative) = ends, source
    times, node = np.full(len(route) + 1, start), origin
    for position, edge in enumerate(route):
        if not 0 <= edge < len(tail) or tail[edge] != node or node == destination:
            return times[:0]
        visit, node = 0, head[edge]
        for earlier in route[:position]:
            visit += earlier == edge
        drawn = edge_time(first, parts, loadings, observed, cumulative, key, trip, edge, visit)
        times[position + 1] = times[position] + stretch * drawn
    return times if node == destination else times[:0]

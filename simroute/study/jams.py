"""The jams and closures that results keep, for the replay."""

import numpy as np
import pyarrow as pa

from simroute.engine.live_conditions import LiveConditions
from simroute.network.network import own_network
from simroute.traffic.paces import slow_spells

#: An edge is jammed when it takes at least this many times its usual time.
JAMMED = 1.5
_MOST_SPELLS = 50_000


def jams_between(live: LiveConditions, start: float, end: float, trip: int) -> pa.Table:
    """`slowdown` is infinite for a closure. Of too many, the worst are kept."""
    edge_count = len(own_network(live.start.network).tail)
    spells = slow_spells(live.cover(start, end), edge_count, float(start), float(end), JAMMED)
    edge, began, ended, slowdown = spells[np.argsort(-spells[:, 3], kind="stable")[:_MOST_SPELLS]].T
    return pa.table(
        {
            "trip": np.full(len(edge), trip, np.int32),
            "edge": edge.astype(np.int32),
            "start": began,
            "end": ended,
            "slowdown": slowdown,
        }
    )

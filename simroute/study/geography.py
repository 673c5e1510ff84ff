"""What results keep of the network, so that maps need nothing but the results."""

import numpy as np
import pandas as pd
import pyarrow as pa

from simroute.compiled import Ints, offsets
from simroute.network import Network
from simroute.network.network import coordinates_of, edge_shape


def node_ids(network: Network) -> pa.Array:
    if all(isinstance(node, int) and abs(node) < 2**63 for node in network.node_ids):
        return pa.array(np.array(network.node_ids, dtype=np.int64))
    return pa.array(map(str, network.node_ids), pa.string())


def positions(network: Network, nodes: Ints) -> pd.DataFrame:
    """Each node's id, x and y; NaN where those are unknown."""
    placed = coordinates_of(network)
    x, y = (np.nan, np.nan) if placed is None else (placed.x[nodes], placed.y[nodes])
    return pd.DataFrame({"node": node_ids(network).take(nodes).to_pandas(), "x": x, "y": y})


def street_shapes(network: Network, edges: Ints) -> pa.Table:
    """Each edge's points, in the network's own coordinates."""
    shapes = [edge_shape(network, edge) for edge in edges.tolist()]
    starts = offsets(np.array([len(shape) for shape in shapes], dtype=np.int64))
    x, y = np.concatenate([np.empty((0, 2)), *shapes]).T
    lists = {name: pa.ListArray.from_arrays(starts, own) for name, own in (("x", x), ("y", y))}
    return pa.table({"edge": edges, **lists})

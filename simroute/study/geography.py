"""What results keep of the network, so that maps need nothing but the results."""

import numpy as np
import pandas as pd
import pyarrow as pa

from simroute.compiled import Flags, Ints, offsets
from simroute.network import Network
from simroute.network.network import coordinates_of, edge_shape, is_from_openstreetmap
from simroute.results.node_ids import ids_frame, labels_of, plain_ids
from simroute.running.runner import Runner

_MOST_STREETS = 40_000


def node_ids(network: Network) -> pa.Array:
    """As frames hold them: the ids themselves, or else their labels."""
    plain = plain_ids(network.node_ids)
    return pa.array(labels_of(network.node_ids), pa.string()) if plain is None else plain


def keep_node_ids(runner: Runner, network: Network, nodes: Ints) -> dict[int, str]:
    """Keep what these nodes' labels stand for, and return the labels; none if there are none."""
    if plain_ids(network.node_ids) is not None:
        return {}
    labels = node_ids(network).take(nodes).to_pylist()
    runner.keep("node_ids", ids_frame(labels, [network.node_ids[node] for node in nodes]))
    return dict(zip(nodes.tolist(), labels, strict=True))


def positions(network: Network, nodes: Ints) -> pd.DataFrame:
    """Each node's id, x and y; NaN where those are unknown."""
    placed = coordinates_of(network)
    x, y = (np.nan, np.nan) if placed is None else (placed.x[nodes], placed.y[nodes])
    return pd.DataFrame({"node": node_ids(network).take(nodes).to_pandas(), "x": x, "y": y})


def _street_shapes(network: Network, edges: Ints) -> pa.Table:
    """Each edge's points, in the network's own coordinates."""
    shapes = [edge_shape(network, edge) for edge in edges.tolist()]
    starts = offsets(np.array([len(shape) for shape in shapes], dtype=np.int64))
    x, y = np.concatenate([np.empty((0, 2)), *shapes]).T
    lists = {name: pa.ListArray.from_arrays(starts, own) for name, own in (("x", x), ("y", y))}
    return pa.table({"edge": edges, **lists})


def credit_for(network: Network) -> str | None:
    """What the licence of its map asks outputs to say."""
    credit = "Map data © OpenStreetMap contributors, under the Open Database License."
    return credit if is_from_openstreetmap(network) else None


def is_geographic(network: Network) -> bool | None:
    """Whether x and y are longitude and latitude; None if there are no coordinates."""
    placed = coordinates_of(network)
    return placed and placed.geographic


def keep_streets(runner: Runner, network: Network, driven: Flags, around: Ints) -> None:
    """Keep the edges driven, and of a large network's others those nearest to some nodes."""
    if (placed := coordinates_of(network)) is None:
        return
    kept = np.ones(len(driven), np.bool_)
    if len(driven) > _MOST_STREETS:
        x, y = (own - np.nan_to_num(pd.Series(own[around]).mean()) for own in placed[:2])
        if placed.geographic:
            x *= np.cos(np.radians(placed.y))
        nearest = np.argpartition(np.maximum(abs(x), abs(y))[network.tail], _MOST_STREETS)
        kept[nearest[_MOST_STREETS:]] = False
    runner.keep("streets", _street_shapes(network, np.flatnonzero(kept | driven)))

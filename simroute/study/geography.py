"""What results keep of the network, so that maps need nothing but the results."""

import numpy as np
import pandas as pd
import pyarrow as pa

from simroute.compiled import Flags, Ints, offsets
from simroute.network import Network
from simroute.network.network import (
    coordinates_of,
    edge_shape,
    is_from_openstreetmap,
    layout_in,
    own_network,
    portions_of,
)
from simroute.network.spots import place_text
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


def place_at(network: Network, node: int) -> str | None:
    """The coordinates of a node that is a place between junctions."""
    layout, placed = layout_in(network), coordinates_of(network)
    if layout is None or placed is None or node < layout.first_place:
        return None
    return place_text(placed.x[node], placed.y[node], placed.geographic)


def has_places(network: Network) -> bool:
    return bool((layout := layout_in(network)) and len(layout.places.node))


def street_numbers(network: Network, edges: Ints) -> Ints:
    """What the frame of streets calls each edge: a part of a road has a negative number."""
    road, share, _ = portions_of(network)
    return np.where(share[edges] < 1, -edges, road[edges])


def with_own_edges(network: Network, moves: pa.Table) -> pa.Table:
    """Each `edge` becomes its road. If some are driven in part, `street` says how to draw them."""
    edges, kind = moves["edge"].to_numpy(), moves["edge"].type
    roads = pa.array(network.road[edges], kind)
    moves = moves.set_column(moves.column_names.index("edge"), "edge", roads)
    if not has_places(network):
        return moves
    return moves.append_column("street", pa.array(street_numbers(network, edges), kind))


def _street_shapes(network: Network, edges: Ints) -> pa.Table:
    """Each edge's points, in the network's own coordinates."""
    shapes = [edge_shape(network, edge) for edge in edges.tolist()]
    starts = offsets(np.array([len(shape) for shape in shapes], dtype=np.int64))
    x, y = np.concatenate([np.empty((0, 2)), *shapes]).T
    lists = {name: pa.ListArray.from_arrays(starts, own) for name, own in (("x", x), ("y", y))}
    return pa.table({"edge": street_numbers(network, edges), **lists})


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
    tail, (road, share, _) = own_network(network).tail, portions_of(network)
    kept = np.ones(len(tail), np.bool_)
    if len(tail) > _MOST_STREETS:
        x, y = (own - np.nan_to_num(pd.Series(own[around]).mean()) for own in placed[:2])
        if placed.geographic:
            x *= np.cos(np.radians(placed.y))
        nearest = np.argpartition(np.maximum(abs(x), abs(y))[tail], _MOST_STREETS)
        kept[nearest[_MOST_STREETS:]] = False
    kept[road[driven]] = True
    edges = np.append(np.flatnonzero(kept), np.flatnonzero(driven & (share < 1)))
    runner.keep("streets", _street_shapes(network, edges))

"""Origin-destination pairs from a file, or sampled."""

from pathlib import Path

import numpy as np

from simroute.compiled import Ints
from simroute.engine.world import stream_key
from simroute.errors import InputError
from simroute.io.networks.edges import ENDS
from simroute.io.options import ReadOptions
from simroute.io.places import PLACE_COLUMNS, named_nodes, nodes_in
from simroute.io.tables.reader import read_table
from simroute.io.tables.table import Table
from simroute.io.tables.units import SECONDS, find_quantity
from simroute.network import Network
from simroute.network.network import arrival_node, graph_of, zones_of
from simroute.notices import Notice
from simroute.optimize.paths.astar import tree_from
from simroute.optimize.paths.weights import plain
from simroute.optimize.trip import Pair, find_pair

_MOST_MISSES_IN_A_ROW = 500
_ENDS = (("origin", "destination"), ("orig", "dest"), ("o", "d"), *ENDS)


def _ends(table: Table, network: Network) -> list[Ints]:
    """From two columns of places, or from columns such as origin_lat and origin_lon."""
    for names in _ENDS:
        if all(name in table for name in names):
            return [named_nodes(table, name, network) for name in names]
    for names in _ENDS:
        if table.first_of(*(f"{names[0]}_{column}" for column in PLACE_COLUMNS)):
            return [nodes_in(table, network, prefix=f"{name}_") for name in names]
    names = max(_ENDS, key=lambda names: sum(name in table for name in names))
    raise table.missing(next(name for name in names if name not in table), names)


def read_pairs(
    network: Network, path: Path, options: ReadOptions | None = None
) -> tuple[list[Pair], list[Notice]]:
    """The pairs, and warnings."""
    suffixes = ("", *(f"_{column}" for column in PLACE_COLUMNS))
    expected = [name + suffix for names in _ENDS for name in names for suffix in suffixes]
    table = read_table(path, expected, options)
    if find_quantity(table, ["deadline"], SECONDS):
        raise InputError(f"{path} has a deadline column. Remove it, and use [deadlines] instead.")
    if weight := table.first_of("weight", "trips", "demand", "count", "flow", "volume"):
        table.warn(f"{path}: the column {weight} is not used. All pairs count alike.")
    pairs = []
    for row, ends in enumerate(zip(*_ends(table, network), strict=True)):
        try:
            pairs.append(find_pair(network, *(network.node_ids[end] for end in ends)))
        except InputError as error:
            raise table.error(row, str(error)) from None
    return pairs, table.warnings


def sample_pairs(
    network: Network, count: int, least_mean: tuple[float, float], seed: int
) -> list[Pair]:
    """Distinct pairs: any origin, then any destination whose least mean time is in range."""
    rng = np.random.default_rng(stream_key(seed, "pairs"))
    graph, weights = graph_of(network), plain(network.traffic.laws.mean)
    pairs: dict[tuple[int, int], Pair] = {}
    misses = 0
    while len(pairs) < count:
        origin = int(rng.integers(graph.node_count - len(zones_of(network))))
        nodes, costs = tree_from(graph, weights, origin, limit=least_mean[1]).reached()
        taken = [
            origin,
            arrival_node(network, origin),
            *(end for start, end in pairs if start == origin),
        ]
        fitting = np.flatnonzero((costs >= least_mean[0]) & ~np.isin(nodes, taken))
        misses = 0 if len(fitting) else misses + 1
        if misses == _MOST_MISSES_IN_A_ROW:
            raise InputError(
                f"only {len(pairs)} such pairs were found. Sample fewer, or widen least_mean."
            )
        if len(fitting):
            chosen = rng.choice(fitting[np.argsort(nodes[fitting])])
            pairs[origin, int(nodes[chosen])] = Pair(
                origin, int(nodes[chosen]), float(costs[chosen])
            )
    return list(pairs.values())

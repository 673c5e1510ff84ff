"""Origin-destination pairs from a file, or sampled."""

from pathlib import Path

import numpy as np

from simroute.engine.world import stream_key
from simroute.errors import InputError
from simroute.io.nodes import ids_in
from simroute.io.reader import read_table
from simroute.network import Network
from simroute.network.network import graph_of
from simroute.optimize.search import tree_from
from simroute.optimize.weights import plain
from simroute.study.study import Pair, find_pair

_MOST_MISSES_IN_A_ROW = 500
_SPELLINGS = (("origin", "destination"), ("from", "to"), ("source", "target"))


def read_pairs(network: Network, path: Path) -> list[Pair]:
    table = read_table(path, [name for names in _SPELLINGS for name in names])
    names = next((names for names in _SPELLINGS if table.first_of(*names)), _SPELLINGS[0])
    table.require(*names)
    if "deadline" in table:
        raise InputError(f"{path} has a deadline column. Remove it, and use [deadlines] instead.")
    columns = [ids_in(table, name) for name in names]
    pairs = []
    for row, places in enumerate(zip(*(cells.to_pylist() for cells in columns), strict=True)):
        try:
            pairs.append(find_pair(network, *places))
        except InputError as error:
            raise table.error(row, str(error)) from None
    return pairs


def sample_pairs(
    network: Network, count: int, least_mean: tuple[float, float], seed: int
) -> list[Pair]:
    """Distinct pairs: any origin, then any destination whose least mean time is in range."""
    rng = np.random.default_rng(stream_key(seed, "pairs"))
    graph, weights = graph_of(network), plain(network.traffic.laws.mean)
    pairs: dict[tuple[int, int], Pair] = {}
    misses = 0
    while len(pairs) < count:
        origin = int(rng.integers(graph.node_count))
        nodes, costs = tree_from(graph, weights, origin, limit=least_mean[1]).reached()
        taken = [origin, *(end for start, end in pairs if start == origin)]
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

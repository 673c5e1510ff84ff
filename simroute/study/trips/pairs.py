"""Origin-destination pairs from a file, or sampled."""

from pathlib import Path

import numpy as np

from simroute.engine.world import stream_key
from simroute.errors import InputError
from simroute.io.networks.edges import ENDS
from simroute.io.options import ReadOptions
from simroute.io.places import PLACE_COLUMNS, spots_in, spots_named
from simroute.io.tables.reader import read_table
from simroute.io.tables.table import Table
from simroute.io.tables.units import SECONDS, find_quantity
from simroute.network import Network
from simroute.network.network import arrival_node, graph_of, locator_of, with_turns
from simroute.network.spots import Spots
from simroute.optimize.ends import ENDS_OF_A_TRIP, Ends
from simroute.optimize.paths.astar import tree_from
from simroute.optimize.paths.weights import plain
from simroute.optimize.trip import Pair

_MOST_MISSES_IN_A_ROW = 500
_ENDS = (("origin", "destination"), ("orig", "dest"), ("o", "d"), *ENDS)


def _ends(table: Table, network: Network) -> list[Spots]:
    """From two columns of places, or from columns such as origin_lat and origin_lon."""
    for names in _ENDS:
        if all(name in table for name in names):
            return [spots_named(table, names[end], network, ENDS_OF_A_TRIP[end]) for end in (0, 1)]
    for names in _ENDS:
        if table.first_of(*(f"{names[0]}_{column}" for column in PLACE_COLUMNS)):
            return [
                spots_in(table, network, ENDS_OF_A_TRIP[end], f"{names[end]}_") for end in (0, 1)
            ]
    names = max(_ENDS, key=lambda names: sum(name in table for name in names))
    raise table.missing(next(name for name in names if name not in table), names)


def read_pairs(network: Network, path: Path, options: ReadOptions | None = None) -> Ends:
    suffixes = ("", *(f"_{column}" for column in PLACE_COLUMNS))
    expected = [name + suffix for names in _ENDS for name in names for suffix in suffixes]
    table = read_table(path, expected, options)
    if find_quantity(table, ["deadline"], SECONDS):
        raise InputError(f"{path} has a deadline column. Remove it, and use [deadlines] instead.")
    if weight := table.first_of("weight", "trips", "demand", "count", "flow", "volume"):
        table.warn(f"{path}: the column {weight} is not used. All pairs count alike.")
    return Ends(Spots.joined(*_ends(table, network)), table.warnings, table.error)


def sample_pairs(
    network: Network, count: int, least_mean: tuple[float, float], seed: int
) -> list[Pair]:
    """Distinct pairs: any origin, then any destination whose least mean time is in range."""
    rng = np.random.default_rng(stream_key(seed, "pairs"))
    network, count_of_nodes = with_turns(network), len(locator_of(network).node_ids)
    graph, weights = graph_of(network), plain(network.traffic.laws.mean)
    is_end = np.zeros(graph.node_count, np.bool_)
    is_end[[arrival_node(network, node) for node in range(count_of_nodes)]] = True
    pairs: dict[tuple[int, int], Pair] = {}
    misses = 0
    while len(pairs) < count:
        origin = int(rng.integers(count_of_nodes))
        nodes, costs = tree_from(graph, weights, origin, limit=least_mean[1]).reached()
        taken = [arrival_node(network, origin), *(end for start, end in pairs if start == origin)]
        fitting = np.flatnonzero((costs >= least_mean[0]) & is_end[nodes] & ~np.isin(nodes, taken))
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

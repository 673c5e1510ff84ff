"""The turns that a GMNS movement table allows, and their penalties."""

import numpy as np
import pandas as pd

from simroute.compiled import Floats, Ints
from simroute.io.networks.car_roads import closed_by_uses
from simroute.io.nodes import id_texts
from simroute.io.tables.table import Table
from simroute.io.tables.units import SECONDS, find_quantity
from simroute.network import Network
from simroute.network.network import graph_of
from simroute.network.turns import BANNED, Turns, every_turn

MOVEMENT_COLUMNS = ("mvmt_id", "node_id", "ib_link_id", "ob_link_id", "penalty", "allowed_uses")


def _delays(movements: Table) -> Floats:
    """Each row's penalty, which is NaN if it has none and endless if it is not for cars."""
    seconds = np.full(len(movements), np.nan)
    if penalty := find_quantity(movements, ["penalty"], SECONDS):
        seconds = movements.amounts(penalty.column, required=False) * (penalty.unit or 1)
    return np.where(closed_by_uses(movements), BANNED, seconds)


def _matches(movements: Table, links: Table, network: Network) -> tuple[Ints, Ints, Ints]:
    """The rows that describe a turn of the network, and the edges before and after each."""
    ids = id_texts(links, "link_id")
    edges = pd.DataFrame({"link": ids, "edge": np.arange(len(ids))})[ids != ""]
    rows = pd.DataFrame({end: id_texts(movements, f"{end}_link_id") for end in ("ib", "ob")})
    pairs = (
        rows.reset_index()
        .merge(edges, left_on="ib", right_on="link")
        .merge(edges, left_on="ob", right_on="link")
    )
    row, before, after = (pairs[name].to_numpy(np.int64) for name in ("index", "edge_x", "edge_y"))
    # An undirected link is two edges, and the node tells which of them is meant.
    junction = network.head[before]
    named = id_texts(movements, "node_id")[row]
    own = np.array(list(map(str, network.node_ids)), dtype=object)[junction]
    meet = (junction == network.tail[after]) & ((named == "") | (named == own))
    return row[meet], before[meet], after[meet]


def turns_in(movements: Table, links: Table, network: Network) -> Turns | None:
    """The penalties, and a ban on each turn that a node with movements does not list.

    `links` has one row for each edge. Warnings go to `movements`.
    """
    movements.require("ib_link_id", "ob_link_id")
    graph = graph_of(network)
    row, before, after = _matches(movements, links, network)
    if len(unused := np.setdiff1d(np.arange(len(movements)), row)):
        problem = (
            "the movement names a link that is unknown or not for cars, or links that do not "
            f"meet at its node. Movements not used: {len(unused):,}."
        )
        movements.warn(movements.error(unused[0], problem))

    # Each lane has a row of its own, and a driver takes the best lane that is open to cars.
    delays, keys = _delays(movements)[row], before * graph.edge_count + after
    opened = delays != BANNED
    listed = pd.Series(delays[opened]).groupby(keys[opened]).min().fillna(0)
    before, after = every_turn(graph, np.flatnonzero(np.isin(graph.head, graph.head[before])))
    delay = listed.reindex(before * graph.edge_count + after, fill_value=BANNED).to_numpy()
    if len(stuck := np.setdiff1d(before, before[delay < BANNED])):
        problem = (
            f"no movement in {movements.name} leads cars on from this link, though its end node "
            f"has movements. Links that are dead ends for this reason: {len(stuck):,}."
        )
        movements.warn(links.error(stuck[0], problem))
    counted = delay > 0
    return Turns.between(before[counted], after[counted], delay[counted]) if counted.any() else None

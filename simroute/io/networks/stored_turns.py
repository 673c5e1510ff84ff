"""Turns as an attribute of a graph, so that they survive networkx and GraphML.

It is JSON: for each turn, the numbers of its edges and its delay, which is null for a ban. Graphs
keep no order of edges, so each edge carries its number.
"""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from simroute.errors import InputError
from simroute.io.networks.edges import Links, network_from
from simroute.io.nodes import Nodes
from simroute.network.network import Network
from simroute.network.turns import BANNED, Turns

TURNS_ATTRIBUTE, NUMBERS_COLUMN = "simroute_turns", "simroute_edge"


def as_text(turns: Turns) -> str:
    paths = (turns.edges[start:end].tolist() for start, end in pairwise(turns.start.tolist()))
    delays = (None if delay == BANNED else delay for delay in turns.delay.tolist())
    return json.dumps(list(zip(paths, delays, strict=True)))


def network_with_turns(links: Links, nodes: Nodes, crs: str, text: str | None) -> Network:
    """A turn is gone if one of its edges has since been removed, or no longer meets the next."""
    if not text:
        return network_from(links, nodes, crs)
    if (cells := links.table.columns.get(NUMBERS_COLUMN)) is not None:
        links.table.columns[NUMBERS_COLUMN] = pc.if_else(pc.equal(cells, ""), "-1", cells)
    network, paths, delays = network_from(links, nodes, crs), [], []
    try:
        edges = {
            number: edge for edge, number in enumerate(network.column(NUMBERS_COLUMN).tolist())
        }
        for numbers, delay in json.loads(text):
            path = [edges[number] for number in numbers if number in edges]
            meet = all(network.head[a] == network.tail[b] for a, b in pairwise(path))
            if len(path) == len(numbers) > 1 and meet:
                paths.append(path)
                delays.append(BANNED if delay is None else max(float(delay), 0))
    except (TypeError, ValueError):
        raise InputError(
            f"{links.table.name}: {TURNS_ATTRIBUTE} or the edges' {NUMBERS_COLUMN} are not as "
            f"to_networkx wrote them. Restore them, or remove {TURNS_ATTRIBUTE} to drop the turns."
        ) from None
    return replace(network, _turns=Turns.along(paths, np.array(delays)))

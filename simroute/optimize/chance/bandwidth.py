"""Bandwidth packing: which demands to carry, each on one path, when their sizes are random."""

import math
from collections.abc import Hashable, Iterable, Sized
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from simroute.compiled import Floats, Ints
from simroute.errors import InputError, SolveError
from simroute.network.graph import Graph
from simroute.network.network import Network, arrival_node, graph_of, own_network
from simroute.optimize.arguments import checked_confidence, number, numbers, whole
from simroute.optimize.chance.coefficients import Coefficients, additive, count_of, draws
from simroute.optimize.highs import Rows, minimise
from simroute.optimize.paths.astar import route_between
from simroute.optimize.paths.weights import plain

#: HiGHS's tolerances are absolute, so the greatest revenue and size are scaled to this.
_GREATEST = 1e3
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Packing:
    """The edges of each demand's route, or None if it is turned down.

    `gap` is the share by which `revenue` may fall short of the model's optimum.
    """

    routes: tuple[Ints | None, ...]
    revenue: float
    gap: float


def _flows(graph: Graph, ends: Ints, width: int) -> Rows:
    """The variables are: demands × edges, then whether each demand is carried, then any others."""
    from scipy import sparse

    demands, edges = len(ends), np.arange(graph.edge_count)
    first_row = graph.node_count * np.arange(demands)[:, None]
    flow = graph.edge_count * np.arange(demands)[:, None] + edges
    columns = np.hstack([flow, flow.size + np.arange(demands)[:, None]]).ravel()
    # Carrying a demand is one more edge, from its sink back to its source.
    leaves, enters = (
        sparse.csr_array(
            (
                np.ones(len(columns)),
                (np.hstack([first_row + nodes, first_row + back[:, None]]).ravel(), columns),
            ),
            shape=(graph.node_count * demands, width),
        )
        for nodes, back in ((graph.tail, ends[:, 1]), (graph.head, ends[:, 0]))
    )
    return leaves - enters, 0, 0


def _direct(sizes: Coefficients, capacity: Floats, confidence: float) -> list[Rows]:
    from scipy import sparse

    family, edges = additive(sizes), len(capacity)
    limit = cache(lambda b: family.limit(b, confidence))
    scale = _GREATEST / (family.weights.max() or 1)
    loads = sparse.kron(scale * family.weights[None], sparse.eye_array(edges))
    matrix = sparse.hstack([loads, sparse.csr_array((edges, len(sizes)))])
    return [(matrix, -math.inf, scale * np.array([limit(b) for b in capacity.tolist()]))]


def _sampled(drawn: Floats, capacity: Floats, confidence: float) -> list[Rows]:
    """One more variable for each sample and edge says that the edge may overflow in it."""
    from scipy import sparse

    (demands, samples), each_edge = drawn.shape, sparse.eye_array(len(capacity))
    scale = _GREATEST / (drawn.max() or 1)
    drawn, room = scale * drawn, np.tile(scale * capacity, samples)
    big_m = np.maximum(np.repeat(drawn.sum(axis=0), len(capacity)) - room, 0)
    matrix = sparse.block_array(
        [
            [
                sparse.kron(drawn.T, each_edge),
                sparse.csr_array((len(room), demands)),
                sparse.diags_array(-big_m),
            ],
            [None, None, sparse.kron(np.ones((1, samples)), each_edge)],
        ]
    )
    overflows = np.full(len(capacity), math.floor((1 - confidence) * samples + _ROUNDING))
    return [(matrix, -math.inf, np.append(room, overflows))]


def _route(graph: Graph, flow: Floats, source: int, sink: int) -> Ints:
    """The path within a flow, which may also hold cycles."""
    used = plain(np.where(flow > 0.5, 1, np.inf))
    if (route := route_between(graph, used, source, sink)) is None:
        raise SolveError("bandwidth packing was not solved: a flow from HiGHS is broken.")
    return route


def _ends(network: Network, demands: Iterable[tuple[Hashable, Hashable]]) -> Ints:
    ends = []
    for index, demand in enumerate(demands):
        if isinstance(demand, str) or not isinstance(demand, Sized) or len(demand) != 2:
            raise InputError(f"demands[{index}] is {demand!r}. Give a pair of source and sink.")
        source, sink = map(network.locate, demand)
        if source == sink:
            raise InputError(f"demands[{index}] ends where it starts. Leave it out.")
        ends.append((source, arrival_node(network, sink)))
    return np.array(ends)


def pack_bandwidth(
    network: Network,
    capacity: str | ArrayLike,
    demands: Iterable[tuple[Hashable, Hashable]],
    sizes: Coefficients,
    revenue: ArrayLike,
    confidence: float,
    *,
    samples: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
) -> Packing:
    """The most revenue such that each edge holds its load with probability `confidence`.

    Parameters
    ----------
    capacity
        A column of the edge table, one number, or one per edge.
    demands, sizes, revenue
        Each demand's (source, sink), the law of its size, and what carrying it earns.
    samples, seed
        With `samples`, solve the big-M model on that many draws, for any laws. Its confidence
        holds only on the sample. Otherwise linearise the constraints, which is exact.
    time_limit
        Seconds after which the best packing so far is returned, with its gap.
    """
    network = own_network(network)  # Copies of an edge would each have its capacity.
    graph, confidence = graph_of(network), checked_confidence(confidence)
    column = network.column(capacity) if isinstance(capacity, str) else capacity
    capacities, count = numbers("capacity", column, graph.edge_count), count_of(sizes)
    if len(ends := _ends(network, demands)) != count:
        raise InputError(f"{count} sizes for {len(ends)} demands. Give one law each.")
    earns = numbers("revenue", revenue, count)
    if samples is None:
        rows = _direct(sizes, capacities, confidence)
    else:
        drawn = draws(sizes, whole("samples", samples, least=1), whole("seed", seed))
        rows = _sampled(np.maximum(drawn, 0), capacities, confidence)

    flows, width = count * graph.edge_count, rows[0][0].shape[1]
    cost, allowed = np.zeros(width), np.ones(width)
    scale = _GREATEST / (earns.max() or 1)
    cost[flows : flows + count] = -scale * earns
    needless = (
        (graph.head == ends[:, :1]) | (graph.tail == ends[:, 1:]) | (graph.tail == graph.head)
    )
    allowed[:flows] = ~needless.ravel()
    solved = minimise(
        "bandwidth packing",
        cost,
        [_flows(graph, ends, width), *rows],
        whole=True,
        high=allowed,
        most_seconds=None if time_limit is None else number("time_limit", time_limit),
    )
    carried = solved.x[flows : flows + count] > 0.5
    routes = tuple(
        _route(graph, flow, *pair) if taken else None
        for flow, pair, taken in zip(
            solved.x[:flows].reshape(count, -1), ends.tolist(), carried, strict=True
        )
    )
    earned, most = float(earns[carried].sum()), min(-solved.floor / scale, float(earns.sum()))
    gap = 1 - earned / most if most > earned * (1 + _ROUNDING) else 0.0
    return Packing(routes, earned, gap)

"""Linear oracles for some classic problems. Each maps weights to the lightest 0/1 vector."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simroute.compiled import Flags, Floats
from simroute.errors import InfeasibleError, InputError
from simroute.optimize.highs import minimise

Pairs = Iterable[tuple[Hashable, Hashable]]

#: HiGHS stops at an absolute gap of 1e-6, so the greatest weight is scaled to this.
_HEAVIEST = 1e4


def _pairs(name: str, given: Pairs) -> list[tuple[Hashable, Hashable]]:
    if hasattr(given, "is_directed"):  # Its nodes may be pairs themselves, and would pass.
        raise InputError(f"{name} is a graph. Give list(graph.edges()), which orders the items.")
    try:
        pairs = [(one, other) for one, other in given]
    except (TypeError, ValueError):
        pairs = []
    if not pairs:
        raise InputError(f"{name} is not a list of pairs. Give one, such as [(0, 1), (1, 2)].")
    return pairs


def _marked(size: int, items: Iterable[int]) -> Flags:
    chosen = np.zeros(size, np.bool_)
    chosen[list(items)] = True
    return chosen


class SpanningTree:
    """The spanning trees of an undirected graph. The items are `edges`, given as pairs of nodes."""

    def __init__(self, edges: Pairs) -> None:
        self._edges = _pairs("edges", edges)
        self.size = len(self._edges)

    def __call__(self, weights: Floats) -> Flags:
        from scipy.cluster.hierarchy import DisjointSet

        joined = DisjointSet(node for edge in self._edges for node in edge)
        order = np.argsort(weights, kind="stable").tolist()
        tree = [edge for edge in order if joined.merge(*self._edges[edge])]
        if joined.n_subsets > 1:
            raise InfeasibleError(
                f"there is no spanning tree: the graph has {joined.n_subsets} parts. Join them."
            )
        return _marked(self.size, tree)


class Assignment:
    """Ways to give each worker a task of their own, or each task a worker if tasks are fewer.

    The items are the allowed `pairs` of (worker, task).
    """

    def __init__(self, pairs: Pairs) -> None:
        allowed = _pairs("pairs", pairs)
        self.size = len(allowed)
        workers: dict[Hashable, int] = {}
        tasks: dict[Hashable, int] = {}
        cells = [
            (workers.setdefault(worker, len(workers)), tasks.setdefault(task, len(tasks)))
            for worker, task in allowed
        ]
        self._item = np.full((len(workers), len(tasks)), -1)
        for item, cell in enumerate(cells):
            if self._item[cell] >= 0:
                raise InputError(f"the pair {allowed[item]} is listed twice. Keep one.")
            self._item[cell] = item

    def __call__(self, weights: Floats) -> Flags:
        from scipy.optimize import linear_sum_assignment

        costs = np.where(self._item >= 0, np.asarray(weights)[self._item], math.inf)
        try:
            cells = linear_sum_assignment(costs)
        except ValueError:
            raise InfeasibleError(
                "the assignment is infeasible: too few of the pairs are allowed. Add some."
            ) from None
        return _marked(self.size, self._item[cells])


class BinaryProgram:
    """The 0/1 vectors x with ``low ≤ matrix @ x ≤ high``, by HiGHS. The matrix may be sparse."""

    def __init__(self, matrix: Any, low: ArrayLike = -math.inf, high: ArrayLike = math.inf) -> None:
        from scipy.sparse import csc_array, issparse

        try:
            rows = csc_array(matrix if issparse(matrix) else np.atleast_2d(matrix), dtype=float)
            least, most = (np.full(rows.shape[0], end, np.float64) for end in (low, high))
            sound = np.isfinite(rows.data).all() and not np.isnan([least, most]).any()
        except (TypeError, ValueError):
            sound = False
        if not sound:
            raise InputError(
                "the binary program is malformed. Give a matrix of finite numbers, "
                "and as low and high either one number or one per row."
            )
        self._rows, self.size = (rows, least, most), int(rows.shape[1])

    def __call__(self, weights: Floats) -> Flags:
        scaled = np.asarray(weights) / (np.max(weights) or 1) * _HEAVIEST
        return minimise("the binary program", scaled, [self._rows], whole=True, high=1).x > 0.5


class VertexCover:
    """Sets of nodes that touch all `edges`, to within twice the least weight.

    The items are the nodes, numbered from 0. The method is Bar-Yehuda and Even's.
    """

    factor = 2.0

    def __init__(self, edges: Iterable[tuple[int, int]]) -> None:
        import networkx as nx

        self._graph = nx.Graph(_pairs("edges", edges))
        for node in self._graph:
            if not isinstance(node, int | np.integer) or node < 0:
                raise InputError(f"an edge ends at {node!r}. Number the nodes from 0.")
        self.size = int(max(self._graph)) + 1

    def __call__(self, weights: Floats) -> Flags:
        from networkx.algorithms.approximation import min_weighted_vertex_cover

        graph = self._graph
        for node in graph:
            graph.nodes[node]["weight"] = weights[node]
        cover = min_weighted_vertex_cover(graph, "weight")
        # The method can keep a node whose edges others came to cover.
        for node in sorted(cover, key=lambda node: -weights[node]):
            if node not in graph[node] and cover.issuperset(graph[node]):
                cover.remove(node)
        return _marked(self.size, cover)

"""What a competent user would write with NetworkX, SciPy and SimPy, for gamma edges.

`nx.shortest_path` is NetworkX's bidirectional Dijkstra, its fastest for one pair.
"""

import math
from collections.abc import Callable, Generator
from itertools import pairwise
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import simpy
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar
from scipy.sparse import csr_array


def read_graph(path: Path) -> nx.DiGraph:
    graph = nx.DiGraph()
    for source, target, mean, sd in pd.read_csv(path).itertuples(index=False):
        shape, scale = ((mean / sd) ** 2, sd**2 / mean) if sd else (0.0, 0.0)
        graph.add_edge(source, target, mean=mean, variance=sd**2, shape=shape, scale=scale)
    return graph


def mean_matrix(graph: nx.DiGraph) -> csr_array:
    matrix = nx.to_scipy_sparse_array(graph, weight="mean")
    return csr_array((matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)))


def along(graph: nx.DiGraph, path: list[int], *keys: str) -> NDArray[np.float64]:
    return np.array([[graph[u][v][key] for u, v in pairwise(path)] for key in keys])


def best_score(
    graph: nx.DiGraph, origin: int, destination: int, deadline: float, eps: float
) -> float:
    """The hull search for the greatest (deadline − mean) / sd."""

    def solve(weight: str | Callable[..., float]) -> tuple[float, float]:
        path = nx.shortest_path(graph, origin, destination, weight=weight)
        mean, variance = along(graph, path, "mean", "variance").sum(axis=1)
        return mean, variance

    def score(mean: float, variance: float) -> float:
        return (deadline - mean) / math.sqrt(variance)

    quickest, steadiest = solve("mean"), solve("variance")
    best, gaps = max(score(*quickest), score(*steadiest)), [(quickest, steadiest)]
    while gaps:
        left, right = gaps.pop()
        if left[1] <= right[1] or score(left[0], right[1]) <= best * (1 + eps):
            continue
        slope = (right[0] - left[0]) / (left[1] - right[1])
        found = solve(lambda u, v, edge, slope=slope: edge["mean"] + slope * edge["variance"])
        if found[0] + slope * found[1] < left[0] + slope * left[1] - 1e-9:
            best = max(best, score(*found))
            gaps += [(found, right), (left, found)]
    return best


def best_t(graph: nx.DiGraph, path: list[int], budget: float) -> tuple[float, float]:
    """The t of a path's least Chernoff bound, and that bound."""
    mean, shape, scale = along(graph, path, "mean", "shape", "scale")
    if mean.sum() >= budget or not scale.any():
        return 0.0, float(mean.sum() > budget or scale.any())
    fixed = mean[scale == 0].sum()
    result = minimize_scalar(
        lambda t: t * (fixed - budget) - shape @ np.log1p(-t * scale),
        bounds=(0, 1 / scale.max()),
        method="bounded",
        options={"xatol": 1e-8},
    )
    return result.x, math.exp(result.fun)


def alternating_bound(graph: nx.DiGraph, origin: int, destination: int, budget: float) -> float:
    """Cogill and Zhou's Algorithm 1."""

    def cgf(u: int, v: int, edge: dict[str, float]) -> float | None:
        if not edge["scale"]:
            return t * edge["mean"]
        return -edge["shape"] * math.log1p(-t * edge["scale"]) if t * edge["scale"] < 1 else None

    path = nx.shortest_path(graph, origin, destination, weight="mean")
    while True:
        t, bound = best_t(graph, path, budget)
        if t == 0 or (better := nx.shortest_path(graph, origin, destination, weight=cgf)) == path:
            return bound
        path = better


def bare_timeouts(count: int) -> None:
    def wait(env: simpy.Environment) -> Generator[Any, None, None]:
        for _ in range(count):
            yield env.timeout(1.0)

    env = simpy.Environment()
    env.process(wait(env))
    env.run()


def fixed_route_trips(graph: nx.DiGraph, path: list[int], trips: int) -> NDArray[np.float64]:
    """One SimPy process per trip, with the route's times drawn in one NumPy call."""
    mean, shape, scale = along(graph, path, "mean", "shape", "scale")
    fixed, rng, times = mean * (scale == 0), np.random.default_rng(1), np.empty(trips)

    def vehicle(env: simpy.Environment) -> Generator[Any, None, None]:
        for time in (fixed + rng.gamma(shape, scale)).tolist():
            yield env.timeout(time)

    for trip in range(trips):
        env = simpy.Environment()
        env.process(vehicle(env))
        env.run()
        times[trip] = env.now
    return times

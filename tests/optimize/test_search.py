import networkx as nx
import numpy as np
import pytest

from simroute.network.graph import Graph
from simroute.optimize.paths.astar import corridor, tree_from
from simroute.optimize.paths.router import Router
from simroute.optimize.paths.weights import plain
from tests.support import random_ends


def random_graph(seed):
    rng = np.random.default_rng(seed)
    ends = random_ends(rng, nodes=60, edges=240)
    return ends, Graph(60, *np.transpose(ends)), rng.integers(0, 9, 240).astype(float), rng


def distances(ends, weights, root):
    graph = nx.MultiDiGraph([(*pair, {"weight": w}) for pair, w in zip(ends, weights, strict=True)])
    lengths = nx.single_source_dijkstra_path_length(graph, root)
    return np.array([lengths.get(node, np.inf) for node in range(60)])


@pytest.mark.parametrize("seed", range(15))
def test_trees_and_corridors_match_networkx(seed):
    ends, graph, weights, _ = random_graph(seed)
    outward, inward = distances(ends, weights, 0), distances([e[::-1] for e in ends], weights, 59)
    assert tree_from(graph, plain(weights), 0).costs().tolist() == outward.tolist()
    limit = outward[59] + 4
    near, _ = corridor(graph, plain(weights), 0, 59, limit)
    assert sorted(near.reached()[0]) == np.flatnonzero(outward + inward <= limit).tolist()


@pytest.mark.parametrize("seed", range(15))
def test_a_partial_guide_serves_every_node(seed):
    ends, graph, mean, rng = random_graph(seed)
    weights, router = 2 * mean + rng.uniform(0, 5, 240), Router(graph, mean, 58, 59)
    backward = [pair[::-1] for pair in ends]
    least_mean, least = distances(backward, mean, 59), distances(backward, weights, 59)
    for node in range(59):
        cost, route = router.shortest(node, plain(weights), per_mean=2)
        assert (cost, weights[route].sum()) == pytest.approx((least[node],) * 2)
        assert [node, *graph.head[route]] == [*graph.tail[route], 59]
        assert mean[router.least_mean(node)].sum() == least_mean[node]

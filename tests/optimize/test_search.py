import networkx as nx
import numpy as np
import pytest

from simroute.network.graph import Graph
from simroute.optimize.paths.astar import corridor, trace, tree_from
from simroute.optimize.paths.destination_tree import Forest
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


@pytest.mark.parametrize("seed", range(10))
def test_a_destination_tree_answers_like_the_whole_tree_however_far_it_has_grown(seed):
    ends, graph, weights, rng = random_graph(seed)
    weights, forest = 20 * weights, Forest(graph, 1e6)
    least = distances([pair[::-1] for pair in ends], weights, 59)
    whole, forest.first_radius = tree_from(graph, plain(weights), 59, backward=True), 10.0
    tree = forest.plant(weights, 59)
    for node in np.argsort(least + rng.uniform(0, 50, 60)).tolist():
        known = np.where(least <= tree.radius, least, np.inf)
        assert tree.known_costs(list(range(60))) == known.tolist()
        assert tree.cost(node) == least[node]
        assert np.array_equal(tree.route(node), trace(whole, node, False))


def test_a_forest_keeps_the_trees_used_last_within_its_bytes():
    _, graph, weights, _ = random_graph(0)
    forest = Forest(graph, 20_000)
    for root in range(60):
        forest.plant(100 * weights, root, key=root).route(59 - root)
        assert forest.kept(0) is not None
        kept = [tree for key in (*range(1, 60), 0) if (tree := forest.kept(key))]
        assert sum(tree.nbytes for tree in kept) == forest.nbytes <= 20_000
    assert forest.kept(59) is not None
    assert forest.kept(1) is None

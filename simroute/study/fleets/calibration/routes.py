"""The quickest routes of a log's drives, split into their seconds on each class of road."""

from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.network import Network
from simroute.network.network import RoadClasses, arrival_node, classes_of, graph_of, own_network
from simroute.optimize.paths.astar import tree_from
from simroute.optimize.paths.weights import plain


class Routes(NamedTuple):
    """A row for each drive and a column for each class, at the network's own times."""

    seconds: Floats
    variance: Floats


def edge_classes(network: Network) -> RoadClasses:
    """For every edge, those that turns and places have added too."""
    if (classes := classes_of(own_network(network))) is None:
        return RoadClasses([""], np.zeros(len(network.tail), np.int64))
    return RoadClasses(classes.names, classes.of_edge[network.road])


def routes_between(network: Network, origins: Ints, places: Ints, factors: Floats) -> Routes:
    """The routes are the quickest when each class's times are multiplied by its factor."""
    laws, graph, classes = network.traffic.laws, graph_of(network), edge_classes(network).of_edge
    weights, variance = plain(laws.mean * factors[classes]), laws.variance
    routes = Routes(*np.zeros((2, len(origins), len(factors))))
    entered_by = np.empty(graph.node_count, np.int64)
    for origin in np.unique(origins).tolist():
        tree = tree_from(graph, weights, origin)
        entered_by[tree.node[: tree.size[0]]] = tree.via[: tree.size[0]]
        rows = np.flatnonzero((origins == origin) & (places != origin))
        nodes = np.array(
            [arrival_node(network, place) for place in places[rows].tolist()], np.int64
        )
        while len(rows):  # All drives from this origin step back towards it together.
            edges = entered_by[nodes]
            routes.seconds[rows, classes[edges]] += laws.mean[edges]
            routes.variance[rows, classes[edges]] += variance[edges]
            nodes = graph.tail[edges]
            rows, nodes = rows[nodes != origin], nodes[nodes != origin]
    return routes

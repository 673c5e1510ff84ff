"""The SimPy process of one trip."""

from collections.abc import Generator
from operator import index
from time import perf_counter
from typing import Any, NamedTuple

import simpy

from simroute.engine.policy import Driver, Progress
from simroute.engine.sight import Lookout
from simroute.errors import PolicyError
from simroute.network.network import Network, bound_for


class Arrival(NamedTuple):
    time: float
    edges: list[int]
    decision_seconds: float


class Vehicle:
    """Makes trips on one network."""

    def __init__(self, network: Network) -> None:
        self._network = network
        # Memory views hand out Python integers several times faster than arrays do.
        self._tail, self._head = network.tail.data, network.head.data
        self._road = network.road.data
        self._most_hops = 10_000 + 5 * len(network.tail)

    def drive(
        self,
        env: simpy.Environment,
        driver: Driver,
        progress: Progress,
        destination: int,
        lookout: Lookout,
    ) -> Generator[simpy.Event, None, Arrival]:
        """At each node, show the driver what it may see, and cross the edge that it names."""
        return self._process(env, driver, progress, destination, lookout)

    def steer(
        self, progress: Progress, destination: int, lookout: Lookout
    ) -> Generator[None, int, Arrival]:
        """The same without a driver, from time 0: it stops at each node until it is sent an edge.

        Nothing else happens meanwhile, so it needs no environment to wait in.
        """
        return self._process(None, None, progress, destination, lookout)

    def _process(
        self,
        env: simpy.Environment | None,
        driver: Driver | None,
        progress: Progress,
        destination: int,
        lookout: Lookout,
    ) -> Generator[Any, Any, Arrival]:
        tail, head, roads, edge_count = self._tail, self._head, self._road, len(self._tail)
        node, deadline, (time_to_cross, show) = progress.node, progress.budget, lookout
        now = 0.0 if env is None else float(env.now)
        elapsed = decision_seconds = 0.0
        edges: list[int] = []
        visits: dict[int, int] = {}
        while node != destination:
            if show:
                show(progress, node, now)
            if driver is None:
                choice = yield
            else:
                asked = perf_counter()
                choice = driver(progress)
                decision_seconds += perf_counter() - asked

            edge = choice if type(choice) is int else self._as_edge(choice)
            if not 0 <= edge < edge_count or tail[edge] != node:
                raise self._impossible(choice, node, destination)
            if len(edges) == self._most_hops:
                raise self._never_arrives(edges)
            visit = visits.get(road := roads[edge], 0)
            visits[road] = visit + 1
            time = time_to_cross(edge, visit, now)
            if env is not None:
                yield env.timeout(time)

            now += time
            edges.append(edge)
            progress.node = node = head[edge]
            progress.elapsed = elapsed = elapsed + time
            progress.budget = deadline - elapsed
            progress.edges.append(edge)
            progress.times.append(time)
        return Arrival(elapsed, edges, decision_seconds)

    @staticmethod
    def _as_edge(choice: int) -> int:
        try:
            return -1 if isinstance(choice, bool) else index(choice)
        except TypeError:
            return -1

    def _impossible(self, choice: object, node: int, destination: int) -> PolicyError:
        offered = bound_for(self._network, destination).out_edges(node)
        return PolicyError(
            f"it chose edge {choice!r} at node {self._network.node_ids[node]!r}, where the edges "
            f"on offer are {offered}. Return one of "
            "trip.network.out_edges(progress.node)."
        )

    def _never_arrives(self, edges: list[int]) -> PolicyError:
        last = [self._network.node_ids[self._head[edge]] for edge in edges[-6:]]
        return PolicyError(
            f"it never arrives: after {len(edges):,} edges it is still passing nodes {last}. "
            "Make it head for the destination, for instance along trip.least_mean_route(node)."
        )

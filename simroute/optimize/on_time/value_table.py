"""The greatest on-time probability from every state (Fan, Kalaba and Moore's "arriving on time").

There are two layers: one for elapsed times that truly lie on the grid, and one for those that
were smeared onto it. They differ in how much counts as on time at the deadline's own point.
Where atoms miss the grid, `AtomStates` takes the first layer's place if it can.
"""

import math
from contextlib import suppress

import numpy as np

from simroute.laws.grid import discretise, has_atoms_off_grid, on_time_shares
from simroute.network.graph import Adjacency
from simroute.optimize.on_time.atom_states import AtomStates, TooManySums
from simroute.optimize.on_time.backward_induction import NO_CHOICE, Layer, fill
from simroute.optimize.on_time.state_space import States
from simroute.optimize.paths.astar import tree_from
from simroute.optimize.paths.weights import plain
from simroute.units import GRACE


class OnTimeTable:
    """Nodes and edges are numbered as in `graph`, except by `next_edge`."""

    def __init__(self, states: States, origin: int, destination: int, deadline: float) -> None:
        self.graph, self.step, self._deadline = states.graph, states.step, deadline
        self.first, self.last = states.first, states.last
        self.origin, self.destination = self.graph.local(origin), self.graph.local(destination)
        self.local = {node: index for index, node in enumerate(self.graph.nodes.tolist())}
        self.masses = masses = discretise(states.laws, self.step, states.reach)

        # Among equally safe edges a vehicle should take the quickest, so those are tried first.
        mean, graph = states.laws.mean, self.graph
        to_go = tree_from(graph, plain(mean), self.destination, backward=True).costs()
        edges = np.lexsort((mean + to_go[graph.head], graph.tail))
        adjacency = Adjacency(
            graph.forward.start, edges.astype(np.int32), graph.head[edges].astype(np.int32)
        )
        order = np.argsort(to_go, kind="stable")
        order = order[order != self.destination]

        self.atoms: AtomStates | None = None
        if has_atoms_off_grid(states.laws, self.step):
            with suppress(TooManySums):
                self.atoms = AtomStates(states, adjacency, self.origin, self.destination)
        off_grid = np.where(np.add.reduceat(masses.exact, masses.start[:-1]) > 0, 0, np.inf)
        stays_on_grid = tree_from(graph, plain(off_grid), self.origin).costs() == 0
        smears = np.full(graph.node_count, masses.smeared.any())
        self.exact = Layer.blank(self.first, self.last, stays_on_grid & (self.atoms is None))
        self.smeared = Layer.blank(self.first, self.last, smears)
        nowhere = Layer.blank(self.first, self.last, np.zeros_like(smears))

        arrivals = np.arange(self.first[self.destination], self.last[self.destination] + 1)
        for layer, on_time, mass, other in zip(
            (self.smeared, self.exact),
            on_time_shares(arrivals, self.step, deadline)[::-1],
            (masses.exact + masses.smeared, masses.exact),
            (nowhere, self.smeared),
            strict=True,
        ):
            arrived = layer.values(self.destination)
            arrived[:] = on_time[: len(arrived)]
            used = order[layer.last[order] >= 0]
            fill(layer, adjacency, used, *masses[:2], mass, other, masses.smeared)
        if self.atoms:
            self.atoms.solve(self.smeared, deadline)

    @property
    def on_time(self) -> float:
        """The probability at the start of the trip."""
        if self.atoms:
            return self.atoms.value[self.origin, 0]
        return float(self.exact.values(self.origin)[0])

    def state(self, node: int, elapsed: float) -> tuple[Layer, int]:
        """The layer and the level that stand for an elapsed time; the level may pass the last."""
        level = round(elapsed / self.step)
        if abs(elapsed - level * self.step) <= GRACE and self.exact.last[node] >= 0:
            layer = self.exact
        elif len(self.smeared.value):
            layer = self.smeared
        else:  # The belief has only whole steps, so count those that are left.
            left = math.floor((self._deadline - elapsed) / self.step)
            layer, level = self.exact, math.floor((self._deadline + GRACE) / self.step) - left
        return layer, max(level, int(self.first[node]))

    def next_edge(self, node: int, elapsed: float) -> int | None:
        """The best edge of the whole graph, or None where there is no real chance left."""
        local = self.local.get(node)
        if local is None:
            return None
        if self.atoms and (ticks := self.atoms.find(local, elapsed)) is not None:
            edge = self.atoms.choice[local, ticks]
        else:
            layer, level = self.state(local, elapsed)
            if level > layer.last[local]:
                return None
            edge = layer.choice[layer.origin[local] + level]
        return None if edge == NO_CHOICE else int(self.graph.edges[edge])

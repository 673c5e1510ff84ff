"""The greatest on-time probability from every state (Fan, Kalaba and Moore's "arriving on time").

There are two layers: one for elapsed times that truly lie on the grid, and one for those that
were smeared onto it. They differ in how much counts as on time at the deadline's own point.
Where atoms miss the grid, `AtomStates` takes the first layer's place if it can.
"""

import math
from contextlib import suppress

import numpy as np

from simroute.compiled import Flags, Floats
from simroute.laws.grid import Masses, discretise, has_atoms_off_grid, has_density, on_time_shares
from simroute.optimize.on_time.atom_states import AtomStates, TooManySums
from simroute.optimize.on_time.backward_induction import Sweep
from simroute.optimize.on_time.layer import NO_CHOICE, Layer
from simroute.optimize.on_time.plazas import Plazas
from simroute.optimize.on_time.seeing_induction import fill_seeing
from simroute.optimize.on_time.state_space import States
from simroute.optimize.on_time.uneven_hours import UnevenHours
from simroute.optimize.paths.astar import tree_from
from simroute.optimize.paths.weights import plain
from simroute.units import GRACE

#: For the exact layer and for the smeared one, whose grid has a far greater error of its own.
_NEGLIGIBLE = 1e-13, 3e-5


class OnTimeTable:
    """Nodes and edges are numbered as in `graph`, except by `next_edge`."""

    def __init__(
        self,
        states: States,
        origin: int,
        destination: int,
        deadline: float,
        sees_next: bool = False,
        hours: UnevenHours | None = None,
    ) -> None:
        self.graph = graph = states.graph
        self.step, self._deadline, self._sees_next, self._hours = (
            states.step,
            deadline,
            sees_next,
            hours,
        )
        self.first, self.last = states.first, states.last
        self.origin, self.destination = graph.local(origin), graph.local(destination)
        self.local = {node: index for index, node in enumerate(graph.nodes.tolist())}

        # Among equally safe edges a vehicle should take the quickest, so those are tried first.
        mean = states.laws.mean
        self.to_go = tree_from(graph, plain(mean), self.destination, backward=True).costs()
        edges = np.lexsort((mean + self.to_go[graph.head], graph.tail))
        free = hours.takes_no_time[:, graph.edges] if hours else [mean == 0]
        self._plazas = [Plazas(graph, own & sees_next, self.destination) for own in free]
        self._ways = [plazas.ways_out(edges) for plazas in self._plazas]
        order = np.argsort(self.to_go, kind="stable")
        self._order = order[order != self.destination]

        self.atoms: AtomStates | None = None
        self._nowhere = Layer.blank(self.first, self.last, np.zeros(graph.node_count, np.bool_))
        if hours:
            self.exact = self._nowhere
            self.smeared = self._layer(np.ones(graph.node_count, np.bool_), smeared=True)
            sweep = None
            for spell, top, bottom, own in hours.masses(states):
                sweep = sweep or Sweep(own.start)
                self._fill(sweep, self.smeared, own, own.smeared, self._nowhere, spell, top, bottom)
        else:
            self._solve(states)

    def _layer(self, used: Flags, *, smeared: bool) -> Layer:
        layer = Layer.blank(self.first, self.last, used)
        arrivals = np.arange(self.first[self.destination], self.last[self.destination] + 1)
        arrived = layer.values(self.destination)
        arrived[:] = on_time_shares(arrivals, self.step, self._deadline)[smeared][: len(arrived)]
        return layer

    def _fill(
        self,
        sweep: Sweep,
        layer: Layer,
        masses: Masses,
        mass: Floats,
        other: Layer,
        spell: int,
        top: int,
        bottom: int,
    ) -> None:
        used = self._order[layer.last[self._order] >= 0]
        given = layer, self._ways[spell], used, *masses[:2], mass, other, masses.smeared
        if self._sees_next:
            fill_seeing(*given, top, bottom, _NEGLIGIBLE[layer is self.smeared])
        else:
            sweep.fill(*given, top, bottom)

    def _solve(self, states: States) -> None:
        graph, laws = self.graph, states.laws
        self.masses = masses = discretise(laws, self.step, states.reach)
        if has_atoms_off_grid(laws, self.step) and not (self._sees_next and has_density(laws)):
            with suppress(TooManySums):
                self.atoms = AtomStates(states, self._ways[0], self.origin, self.destination)
        off_grid = np.where(np.add.reduceat(masses.exact, masses.start[:-1]) > 0, 0, np.inf)
        stays_on_grid = tree_from(graph, plain(off_grid), self.origin).costs() == 0
        self.exact = self._layer(stays_on_grid & (self.atoms is None), smeared=False)
        self.smeared = self._layer(np.full(graph.node_count, masses.smeared.any()), smeared=True)

        levels = 0, int(self.last.max()), int(self.first.min())
        sweep, both = Sweep(masses.start), masses.exact + masses.smeared
        self._fill(sweep, self.smeared, masses, both, self._nowhere, *levels)
        self._fill(sweep, self.exact, masses, masses.exact, self.smeared, *levels)
        if self.atoms and self._sees_next:
            self.atoms.solve_seeing(self._deadline)
        elif self.atoms:
            self.atoms.solve(self.smeared, self._deadline)

    @property
    def on_time(self) -> float:
        """The probability at the start of the trip."""
        return self.value(self.origin, 0.0)

    def plazas_at(self, elapsed: float) -> Plazas:
        return self._plazas[self._hours.spell_at(elapsed) if self._hours else 0]

    def value(self, node: int, elapsed: float) -> float:
        """The probability from a state. Between two levels it is read off a straight line."""
        if node == self.destination:
            return float(elapsed <= self._deadline + GRACE)
        if self.atoms and (ticks := self.atoms.find(node, elapsed)) is not None:
            return self.atoms.value[node, ticks]
        if not elapsed < (self.last.item(node) + 1) * self.step:
            return 0.0
        layer, level = self.state(node, elapsed)
        share = 0.0
        if layer is self.smeared:
            steps, share = divmod(max(elapsed / self.step, self.first.item(node)), 1)
            level = int(steps)
        row, last = layer.origin.item(node) + level, layer.last.item(node)
        here = layer.value.item(row) if level <= last else 0.0
        later = layer.value.item(row + 1) if level < last else 0.0
        return here + share * (later - here)

    def state(self, node: int, elapsed: float) -> tuple[Layer, int]:
        """The layer and the level that stand for an elapsed time; the level may pass the last."""
        level = round(elapsed / self.step)
        if abs(elapsed - level * self.step) <= GRACE and self.exact.last.item(node) >= 0:
            layer = self.exact
        elif len(self.smeared.value):
            layer = self.smeared
        else:  # The belief has only whole steps, so count those that are left.
            left = math.floor((self._deadline - elapsed) / self.step)
            layer, level = self.exact, math.floor((self._deadline + GRACE) / self.step) - left
        return layer, max(level, self.first.item(node))

    def next_edge(self, node: int, elapsed: float) -> int | None:
        """The best edge of the whole graph, or None where there is no real chance left."""
        local = self.local.get(node)
        if local is None:
            return None
        if self.atoms and (ticks := self.atoms.find(local, elapsed)) is not None:
            edge = self.atoms.choice[local, ticks]
        else:
            layer, level = self.state(local, elapsed)
            if level > layer.last.item(local):
                return None
            edge = layer.choice.item(layer.origin.item(local) + level)
        return None if edge == NO_CHOICE else self.graph.edges.item(edge)

"""Exact states for times that are atoms but miss the grid.

Smearing such a time can put much of its mass on the wrong side of the deadline. So for as long as
a trip has met only atoms, its elapsed time is kept as it is, in whole picoseconds.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from functools import cache, partial
from itertools import groupby

import numpy as np

from simroute.compiled import Ints
from simroute.laws.grid import Atoms, atoms, discretise
from simroute.laws.sums import Elapsed
from simroute.network.graph import Adjacency
from simroute.optimize.on_time.backward_induction import CONVERGED, TIE
from simroute.optimize.on_time.layer import NO_CHOICE, Layer, expected
from simroute.optimize.on_time.state_space import States
from simroute.units import GRACE

_TICKS_PER_SECOND = 10**12
_MOST_MOVES = 400_000

#: The probability of each elapsed time, in ticks.
Chances = dict[int, float]


class TooManySums(Exception):
    """The sums are too many to list, and so each is too slight to matter much."""


def _outcomes_of(points: Atoms, by_law: Ints, edge: int) -> list[tuple[int, float]]:
    law, time, mass = points
    own = by_law[slice(*np.searchsorted(law, [edge, edge + 1], sorter=by_law))]
    ticks = (round(seconds * _TICKS_PER_SECOND) for seconds in time[own].tolist())
    return list(zip(ticks, mass[own].tolist(), strict=True))


def _ways_from(adjacency: Adjacency, destination: int, node: int) -> list[tuple[int, int]]:
    start, edge, head = adjacency
    own = slice(start[node], start[node + (node != destination)])
    return list(zip(edge[own].tolist(), head[own].tolist(), strict=True))


class AtomStates:
    """`value` and `choice` are keyed by (node, ticks), once `solve` has run."""

    def __init__(self, states: States, adjacency: Adjacency, origin: int, destination: int) -> None:
        self._states, self._destination, points = states, destination, atoms(states.laws)
        by_law = np.argsort(points.law, kind="stable")
        # These do not refer to `self`, as a cycle would keep the states in memory.
        self._outcomes = cache(partial(_outcomes_of, points, by_law))
        self._ways = cache(partial(_ways_from, adjacency, destination))
        self._latest = [last * states.step * _TICKS_PER_SECOND for last in states.last.tolist()]
        self.value = dict.fromkeys(self._reachable(origin), 0.0)
        self.choice = dict.fromkeys(self.value, NO_CHOICE)
        self._ticks_at = defaultdict(list)
        for node, ticks in sorted(self.value):
            self._ticks_at[node].append(ticks)
        self.densities = discretise(states.laws, states.step, states.reach, with_atoms=False)

    def _reachable(self, origin: int) -> set[tuple[int, int]]:
        """A state's moves count as soon as it is found, so too many show before they are tried."""
        moves_from = cache(
            lambda node: sum(1 + len(self._outcomes(edge)) for edge, _ in self._ways(node))
        )
        found, pending, moves = {(origin, 0)}, [(origin, 0)], moves_from(origin)
        while pending:
            if moves > _MOST_MOVES:
                raise TooManySums
            node, ticks = pending.pop()
            for edge, head in self._ways(node):
                for time, _ in self._outcomes(edge):
                    state = head, ticks + time
                    if state[1] <= self._latest[head] and state not in found:
                        found.add(state)
                        pending.append(state)
                        moves += moves_from(head)
        return found

    def _levels(self, ticks: int) -> tuple[tuple[int, float], ...]:
        """The two grid points around an elapsed time, with the shares that keep its mean."""
        level, share = divmod(ticks / _TICKS_PER_SECOND / self._states.step, 1)
        return (int(level), 1 - share), (int(level) + 1, share)

    def _by_density(self, smeared: Layer, edge: int, head: int, ticks: int) -> float:
        first_point, start, _, mass = self.densities
        own = mass[start[edge] : start[edge + 1]]
        return sum(
            share * expected(smeared, head, level + int(first_point[edge]), own)
            for level, share in self._levels(ticks)
        )

    def solve(self, smeared: Layer, deadline: float) -> None:
        """The same recursion and tie rule as on the grid; a density leads into `smeared`."""
        value, choice, has_density = self.value, self.choice, self.densities.smeared.any()
        for ticks, group in groupby(sorted(value, key=lambda s: -s[1]), key=lambda s: s[1]):
            moves = []
            for state in group:
                if state[0] == self._destination:
                    value[state] = float(ticks / _TICKS_PER_SECOND <= deadline + GRACE)
                for edge, head in self._ways(state[0]):
                    leak = self._by_density(smeared, edge, head, ticks) if has_density else 0.0
                    moves.append((state, edge, head, leak))
            changed = True
            while changed:
                changed = False
                for state, edge, head, total in moves:
                    for time, mass in self._outcomes(edge):
                        total += mass * value.get((head, ticks + time), 0.0)
                    if total > value[state] + (CONVERGED if edge == choice[state] else TIE):
                        value[state], choice[state], changed = total, edge, True

    def solve_seeing(self, deadline: float) -> None:
        """For a vehicle that sees the next edges, if none of them has a density."""
        value = self.value
        for ticks, group in groupby(sorted(value, key=lambda s: -s[1]), key=lambda s: s[1]):
            nodes, changed = [node for node, _ in group], True
            if self._destination in nodes:
                nodes.remove(self._destination)
                on_time = ticks / _TICKS_PER_SECOND <= deadline + GRACE
                value[self._destination, ticks] = float(on_time)
            while changed:
                changed = False
                for node in nodes:
                    if (best := self._mean_of_best(node, ticks)) > value[node, ticks] + CONVERGED:
                        value[node, ticks], changed = best, True

    def _mean_of_best(self, node: int, ticks: int) -> float:
        outcomes = [
            (self.value.get((head, ticks + time), 0.0), edge, mass)
            for edge, head in self._ways(node)
            for time, mass in self._outcomes(edge)
        ]
        total, left = 0.0, {edge: 1.0 for edge, _ in self._ways(node)}
        for value, edge, mass in sorted(outcomes, reverse=True):
            total += value * mass * math.prod(left[other] for other in left if other != edge)
            left[edge] -= mass
        return total

    def find(self, node: int, elapsed: float) -> int | None:
        """The ticks of the state that this elapsed time is, if it is one."""
        known = self._ticks_at.get(node, ())
        index = bisect_left(known, (elapsed - GRACE) * _TICKS_PER_SECOND)
        is_state = index < len(known) and known[index] <= (elapsed + GRACE) * _TICKS_PER_SECOND
        return known[index] if is_state else None

    def on_grid(self, chances: Chances) -> Elapsed:
        first, last = self._levels(min(chances))[0][0], self._levels(max(chances))[1][0]
        smeared = np.zeros(last - first + 1)
        for ticks, chance in chances.items():
            for level, share in self._levels(ticks):
                smeared[level - first] += chance * share
        return Elapsed(first, np.zeros_like(smeared), smeared)

    def after(self, chances: Chances, edge: int, head: int) -> Chances:
        later: Chances = defaultdict(float)
        for ticks, chance in chances.items():
            for time, mass in self._outcomes(edge):
                if (head, ticks + time) in self.value:
                    later[ticks + time] += chance * mass
        return later

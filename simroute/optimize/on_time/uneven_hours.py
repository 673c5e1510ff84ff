"""A profile that changes some edges more than others before the deadline.

An edge's law then depends on when it is entered, so each level of the table has masses of its own.
"""

from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from simroute.compiled import Flags, Floats, Ints, kernel, offsets
from simroute.laws.grid import Masses, discretise
from simroute.laws.scaling import scaled
from simroute.optimize.on_time.state_space import States
from simroute.traffic.prospect import Prospect


@kernel
def _retime(
    slowest: Masses, paces: Floats, ends: Floats, level: int, wanted: Flags, out: Masses
) -> None:
    """Move each mass to where it arrives from `level`, shared between two points as ever.

    Spell ``s`` lasts until ``ends[s]`` steps, and has each edge's pace over its slowest.
    """
    for edge in range(len(wanted)):
        if not wanted[edge]:
            continue
        out.smeared[out.start[edge] : out.start[edge + 1]] = 0
        spell, entered, done = 0, float(level), 0.0
        for index in range(slowest.start[edge + 1] - slowest.start[edge]):
            drawn = slowest.first_point[edge] + index
            while (drawn - done) * paces[spell, edge] > ends[spell] - entered:
                done += (ends[spell] - entered) / paces[spell, edge]
                spell, entered = spell + 1, ends[spell]
            steps = entered - level + (drawn - done) * paces[spell, edge]
            point = int(steps)
            if index == 0:
                out.first_point[edge] = point
            at = slowest.start[edge] + index
            chance = slowest.exact[at] + slowest.smeared[at]
            slot = out.start[edge] + point - out.first_point[edge]
            out.smeared[slot] += chance * (1 + point - steps)
            out.smeared[slot + 1] += chance * (steps - point)


class UnevenHours:
    """`slowest` and `quickest` are each edge's law at its worst and its best until the deadline."""

    def __init__(self, prospect: Prospect, deadline: float) -> None:
        spells, forecast = prospect.spells(deadline), prospect.forecast
        paces = prospect.stretch * np.array([forecast.profile.paces(own.hour) for own in spells])
        most, laws = paces.max(axis=0), forecast.traffic.laws
        self.slowest, self.quickest = scaled(laws, most), scaled(laws, paces.min(axis=0))
        self.takes_no_time = paces * laws.mean == 0
        self._paces = np.divide(paces, most, out=np.ones_like(paces), where=most > 0)
        self._begins, self._deadline = [spell.begins for spell in spells], deadline

    def spell_at(self, elapsed: float) -> int:
        return bisect_right(self._begins, elapsed) - 1

    def masses(self, states: States) -> Iterator[tuple[int, int, int, Masses]]:
        """From the deadline back: a spell, the top and bottom of some levels, and their masses."""
        graph, step, paces = states.graph, states.step, self._paces.take(states.graph.edges, 1)
        with np.errstate(divide="ignore"):
            reach = (self._deadline + step) / paces.min(axis=0)
        slowest = discretise(self.slowest[graph.edges], step, reach)
        start: Ints = offsets(np.diff(slowest.start) + 2)
        out = Masses(np.ones(graph.edge_count, np.int64), start, *np.zeros((2, start[-1])))
        ends = np.append(self._begins[1:], np.inf) / step
        first, last, top = states.first[graph.tail], states.last[graph.tail], int(states.last.max())
        while top >= 0:
            spell = self.spell_at(top * step)
            # In the last spell nothing changes any more.
            is_last = spell == len(ends) - 1
            bottom = min(int(np.ceil(self._begins[-1] / step)), top) if is_last else top
            wanted = (first <= top + 1) & (last >= bottom - 1)
            _retime(slowest, paces[spell:], ends[spell:], top, wanted, out)
            yield spell, top, bottom, out
            top = bottom - 1

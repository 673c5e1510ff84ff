"""A project's activity graph, and its longest paths under many scenarios at once."""

from collections.abc import Hashable
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from simroute.compiled import Floats
from simroute.errors import InputError


class Activities:
    """Arcs between events. Events that no arc enters are `starts`; that none leaves, `ends`."""

    def __init__(self, arcs: Any) -> None:
        if hasattr(arcs, "is_directed"):
            if not arcs.is_directed():
                raise InputError("the activity graph is undirected. Give a DiGraph.")
            arcs = arcs.edges()
        self.arcs = tuple(arcs)
        if not self.arcs:
            raise InputError("the project has no activities. Give (from event, to event) pairs.")
        sorter: TopologicalSorter[Hashable] = TopologicalSorter()
        for arc in self.arcs:
            if not isinstance(arc, tuple | list | np.ndarray) or len(arc) != 2:
                raise InputError(f"activity {arc!r} is no pair. Give (from event, to event).")
            sorter.add(arc[1], arc[0])
        try:
            index = {event: number for number, event in enumerate(sorter.static_order())}
        except CycleError as error:
            cycle = " → ".join(map(repr, error.args[1]))
            raise InputError(f"the activities form a cycle: {cycle}. Remove one of them.") from None
        self.event_count = len(index)
        self.tail, self.head = np.array([[index[event] for event in arc] for arc in self.arcs]).T
        self.starts = np.setdiff1d(self.tail, self.head)
        self.ends = np.setdiff1d(self.head, self.tail)

    def __len__(self) -> int:
        return len(self.arcs)

    def event_times(self, durations: Floats) -> Floats:
        """When each event is reached. Both arrays have a column per scenario."""
        times = np.full((self.event_count, durations.shape[1]), -np.inf)
        times[self.starts] = 0
        for arc in np.argsort(self.head):
            reached = times[self.head[arc]]
            np.maximum(reached, times[self.tail[arc]] + durations[arc], out=reached)
        return times

    def finish(self, durations: Floats) -> Floats:
        """When the project ends in each scenario."""
        return self.event_times(durations)[self.ends].max(axis=0)

    def critical_paths(self, durations: Floats) -> Floats:
        """A longest path of each scenario, as a column of zeros and ones."""
        times = self.event_times(durations)
        event = self.ends[times[self.ends].argmax(axis=0)]
        paths = np.zeros_like(durations)
        for arc in np.argsort(-self.head):
            tail, head = self.tail[arc], self.head[arc]
            taken = (event == head) & (times[tail] + durations[arc] == times[head])
            paths[arc], event[taken] = taken, tail
        return paths

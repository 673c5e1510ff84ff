"""A trip as an agent knows it, in training and afterwards: observations, actions and an end."""

from collections.abc import Callable
from itertools import chain
from operator import index
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from simroute.compiled import offsets
from simroute.engine.policy import Progress
from simroute.engine.sight import Sight
from simroute.errors import InputError
from simroute.network.graph import reachable
from simroute.network.network import graph_of
from simroute.optimize.trip import Trip
from simroute.traffic.calendar import DAY, WEEK
from simroute.units import GRACE

Observation = dict[str, Any]
Mask = NDArray[np.int8]

#: In deadlines. Longer times and closed roads look like this, since learners need finite numbers.
_LONGEST = 2.0


class Task:
    """Action ``i`` is the ``i``-th edge out of a node. Times are observed in deadlines."""

    def __init__(self, trip: Trip, sight: Sight, has_clock: bool, ends_when_late: bool) -> None:
        self.graph = graph = graph_of(trip.network)
        self.destination, self.deadline = trip.destination, trip.deadline
        self.sight, self._has_clock = sight, has_clock
        #: An episode ends below this budget, and is cut short after so many edges.
        self.least_budget = -GRACE if ends_when_late else -np.inf
        self.most_steps = 1000 + graph.edge_count

        offered = list(map(trip.network.out_edges, range(graph.node_count)))
        start, edges = offsets(np.array(list(map(len, offered)))), np.fromiter(chain(*offered), int)
        tails, heads, self.actions = graph.tail[edges], graph.head[edges], int(np.diff(start).max())
        slots = tails, np.arange(len(edges)) - start[tails]
        self._edges = np.zeros((graph.node_count, self.actions), np.int64)
        self._edges[slots] = edges
        self._masks = np.zeros(self._edges.shape, np.int8)
        self._masks[slots] = np.isin(heads, reachable(graph, trip.destination, backward=True))
        # A maximum or a softmax over no actions would spoil a learner's last update.
        self._masks[trip.destination] = np.arange(self.actions) == 0
        first_allowed = np.take_along_axis(self._edges, self._masks.argmax(1)[:, None], 1)
        self._edges = np.where(self._masks, self._edges, first_allowed)

    def observation_space(self) -> spaces.Dict:
        parts: dict[str, spaces.Space[Any]] = {
            "node": spaces.Discrete(self.graph.node_count),
            "budget": spaces.Box(0, 1, (1,)),
        }
        if self._has_clock:
            parts["clock"] = spaces.Box(0, 1, (2,))
        if self.sight.sees == "next":
            parts["next_times"] = spaces.Box(0, _LONGEST, (self.actions,))
        elif self.sight.sees == "feed":
            parts["feed"] = spaces.Box(0, _LONGEST, (self.graph.edge_count,))
        return spaces.Dict(parts)

    def observer(self) -> Callable[[Progress], Observation]:
        """For one episode. Every observation is made of new arrays, since learners keep them."""
        deadline, sees, has_clock = self.deadline, self.sight.sees, self._has_clock
        feed, shares = np.empty(0), np.empty(0, np.float32)

        def observe(progress: Progress) -> Observation:
            nonlocal feed, shares
            share, budget = progress.budget / deadline, np.empty(1, np.float32)
            budget[0] = 0.0 if share < 0 else 1.0 if share > 1 else share
            seen: Observation = {"node": progress.node, "budget": budget}
            if has_clock:
                clock = progress.clock
                seen["clock"] = np.array((clock % DAY / DAY, clock / WEEK), np.float32)
            if sees == "next":
                seen["next_times"] = self._next_times(progress)
            elif sees == "feed":
                if progress.feed is not feed:
                    feed = progress.feed
                    shares = np.minimum(feed / deadline, _LONGEST).astype(np.float32)
                seen["feed"] = shares.copy()
            return seen

        return observe

    def _next_times(self, progress: Progress) -> NDArray[np.float32]:
        shares = [_LONGEST] * self.actions
        if progress.node != self.destination:  # A vehicle that has arrived looks no further.
            for action, time in enumerate(progress.next_times.values()):
                if (share := time / self.deadline) < _LONGEST:
                    shares[action] = share
        return np.array(shares, np.float32)

    def mask(self, node: int) -> Mask:
        """1 for each edge from whose far end the destination can be reached."""
        return self._masks[node].copy()

    def edge(self, node: int, action: Any) -> int:
        """A masked action stands for the first allowed one, so learners without masks work too."""
        try:
            if (slot := index(action)) >= 0:
                return self._edges.item(node, slot)
        except (TypeError, IndexError):
            pass
        raise InputError(
            f"the action is {action!r}. Give a whole number from 0 to {self.actions - 1}."
        )

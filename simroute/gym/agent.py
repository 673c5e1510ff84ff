"""A trained agent as a policy."""

from collections.abc import Callable
from typing import SupportsIndex

import numpy as np

from simroute.engine.policy import Driver, Progress
from simroute.errors import InputError
from simroute.gym.task import Mask, Observation, Task
from simroute.optimize.trip import Trip

Act = Callable[[Observation, Mask], SupportsIndex]


class Agent:
    """Where its episode would have ended it has learnt nothing, and takes the least mean."""

    def __init__(self, task: Task, act: Act) -> None:
        self._task, self._act = task, act
        self.sees, self.delay = task.sight

    def _check(self, trip: Trip) -> None:
        graph, network = self._task.graph, trip.network
        if not (
            np.array_equal(graph.tail, network.tail) and np.array_equal(graph.head, network.head)
        ):
            raise InputError("it was trained on other roads. Use the network of its environment.")
        if trip.destination != self._task.destination:
            trained, asked = (network.node_ids[own.destination] for own in (self._task, trip))
            raise InputError(
                f"it was trained to reach {trained!r}, not {asked!r}. "
                "Train an agent for each destination."
            )

    def start(self, trip: Trip) -> Driver:
        trip.once(self._check)
        task, act, observe = self._task, self._act, self._task.observer()

        def choose(progress: Progress) -> int:
            node = progress.node
            if progress.budget < task.least_budget or len(progress.edges) >= task.most_steps:
                return trip.least_mean_route(node).item(0)
            return task.edge(node, act(observe(progress), task.mask(node)))

        return choose

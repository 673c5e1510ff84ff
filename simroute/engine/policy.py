"""What a policy is, what it is shown, and what it may promise."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from simroute.compiled import Ints
from simroute.optimize.trip import Trip


class Progress:
    """How one repetition of a trip has gone so far. The engine updates it at each node.

    Attributes
    ----------
    node
        Where the vehicle is.
    elapsed, budget
        Seconds since departure, and seconds left until the deadline (negative when late).
    edges, times
        The edges crossed, and the seconds that each took.
    """

    __slots__ = ("_rng", "_stream", "budget", "edges", "elapsed", "node", "times")

    def __init__(self, trip: Trip, number: int = 0) -> None:
        self.node, self.elapsed, self.budget = trip.origin, 0.0, trip.deadline
        self.edges: list[int] = []
        self.times: list[float] = []
        self._stream = trip.seed, number
        self._rng: np.random.Generator | None = None

    @property
    def rng(self) -> np.random.Generator:
        """Reproducible random numbers for a policy's own choices in this repetition."""
        if self._rng is None:
            self._rng = np.random.default_rng(self._stream)
        return self._rng


Driver = Callable[[Progress], int]
"""It is asked at each node, and answers with the index of an edge that leaves that node."""


class Policy(Protocol):
    """A way of routing. It may also have ``plan(trip) -> Plan``, to state a promise."""

    def start(self, trip: Trip) -> Driver:
        """Begin one repetition of a trip."""


@dataclass(slots=True)
class Plan:
    """A route, and what is claimed for it.

    Attributes
    ----------
    route
        Edge indices, in order.
    objective, gap
        The value that the policy optimises, and the share by which it may miss the optimum.
    late_bound
        An upper bound on the probability of being late, for independent edges.
    survives_replanning
        Whether `late_bound` also holds when the planner runs in closed loop.
    on_time_estimate
        A probability of being on time that is no bound.
    yardstick
        Set if the policy is the best "adaptive" or the best "fixed" one for independent edges.
        `on_time_estimate` is then its true probability.
    learns
        Whether later plans are conditioned on the times met. If the belief holds the world's own
        observations, that is hindsight, and the results say so.
    details, notes
        Further figures and remarks, for the output.
    """

    route: Ints | Sequence[int]
    objective: float | None = None
    gap: float | None = None
    late_bound: float | None = None
    survives_replanning: bool = False
    on_time_estimate: float | None = None
    yardstick: Literal["adaptive", "fixed"] | None = None
    details: Mapping[str, float | None] | None = None
    notes: tuple[str, ...] = ()
    learns: bool = False

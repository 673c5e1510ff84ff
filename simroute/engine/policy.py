"""What a policy is, what it is shown, and what it may promise."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NoReturn, Protocol

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.optimize.trip import Trip
from simroute.traffic.calendar import WEEK

_SHOWN_TO = {"next_times": "next", "feed": "feed"}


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
    next_times
        Only with ``sees = "next"``: the seconds that each edge out of this node would take now;
        infinite if that is over a day.
    feed
        Only with ``sees = "feed"``: every edge's mean time under the conditions of ``delay`` ago,
        infinite for a closed road. It is the same array for as long as nothing changes.
    """

    __slots__ = (
        *("_departure", "_rng", "_stream"),
        *("budget", "edges", "elapsed", "feed", "next_times", "node", "times"),
    )
    next_times: dict[int, float]
    feed: Floats

    def __init__(self, trip: Trip, number: int = 0) -> None:
        self.node, self.elapsed, self.budget = trip.origin, 0.0, trip.deadline
        self.edges: list[int] = []
        self.times: list[float] = []
        self._stream, self._departure = (trip.seed, number), 0.0
        #: It is made on first use, in a list that copies of this progress share.
        self._rng: list[np.random.Generator] = []

    if not TYPE_CHECKING:  # It would make any name pass for an attribute.

        def __getattr__(self, name: str) -> NoReturn:
            mend = f' Give the policy the attribute sees = "{_SHOWN_TO.get(name)}".'
            raise AttributeError(f"progress has no {name}.{mend * (name in _SHOWN_TO)}")

    @property
    def clock(self) -> float:
        """The time of the week, in seconds since Monday 00:00."""
        return (self._departure + self.elapsed) % WEEK

    @property
    def rng(self) -> np.random.Generator:
        """Reproducible random numbers for a policy's own choices in this repetition."""
        if not self._rng:
            self._rng.append(np.random.default_rng(self._stream))
        return self._rng[0]


def setting_out(trip: Trip, number: int, time_of_week: float) -> Progress:
    progress = Progress(trip, number)
    progress._departure = time_of_week
    return progress


def recounted(progress: Progress, trip: Trip, since: float) -> Progress:
    """A copy without sightings, for a trip that began after `since` seconds of this one."""
    copy = setting_out(trip, 0, progress._departure + since)
    copy._stream, copy._rng = progress._stream, progress._rng
    copy.node, copy.elapsed, copy.budget = progress.node, progress.elapsed - since, progress.budget
    copy.edges, copy.times = progress.edges, progress.times
    return copy


Driver = Callable[[Progress], int]
"""It is asked at each node, and answers with the index of an edge that leaves that node."""


class Policy(Protocol):
    """A way of routing. It may also have ``plan(trip) -> Plan``, to state a promise.

    To see more than the past, give it the attribute ``sees = "next"``, or ``sees = "feed"`` with
    an optional ``delay``.
    """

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
        An upper bound on the probability of being late: for independent edges, or under the
        belief's joint law if the policy has the attribute ``joint = True``.
    survives_replanning
        Whether `late_bound` also holds when the planner runs in closed loop.
    on_time_estimate
        A probability of being on time that is no bound.
    yardstick
        Set if the policy is the best "adaptive" or the best "fixed" one, on the same terms.
        `on_time_estimate` is then its true probability.
    learns
        Whether later plans are conditioned on the times met. If the belief holds the world's own
        observations, that is hindsight, and the results say so.
    details, notes
        Further figures and remarks, for the output.
    spans_profile
        Whether the claims allow for traffic that changes by the hour before the deadline.
    for_any_budget
        Whether the rest of the route stays best however long the edges take. A closed loop with a
        feed then plans again only when there is news.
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
    spans_profile: bool = False
    for_any_budget: bool = False


Replan = Callable[[Progress, Ints | None], Plan]
"""It plans from ``progress.node``. It is handed the rest of the current route (None at departure)
and should keep that unless it finds better: a vehicle that swaps between ties can circle."""

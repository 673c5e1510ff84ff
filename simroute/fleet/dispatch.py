"""What a dispatch rule is, and what it is shown."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

State = Literal["idle", "returning", "responding", "serving"]


class Call(NamedTuple):
    """A call that is waiting for a vehicle.

    Attributes
    ----------
    node
        The index of its node.
    priority
        The name of its priority.
    budget
        Seconds left of its target; negative if it is late already.
    """

    node: int
    priority: str
    budget: float


@dataclass(frozen=True, slots=True, eq=False)
class Candidate:
    """A vehicle that could be sent.

    Attributes
    ----------
    vehicle, station
        Its number, and that of its station. Both count from 1.
    node
        Where it would start from: where it stands by, or the next junction on its way.
    state
        ``"idle"`` at a station or a post, ``"returning"`` or moving up to one, or ``"responding"``
        to a less urgent call.
    mean_time
        The least mean seconds from now until it is at the call, turnout included.
    unit_type
        The name of its type, or ``""`` if all vehicles are alike.
    on_break
        Whether sending it would interrupt its crew's break.
    """

    vehicle: int
    station: int
    node: int
    state: State
    mean_time: float
    _chance: Callable[["Candidate"], float]
    unit_type: str = ""
    on_break: bool = False

    def on_time(self) -> float:
        """Its chance of meeting the target, on the route that the routing policy would plan."""
        return self._chance(self)


class Dispatcher(Protocol):
    """A rule for which vehicle goes to a call.

    If it has the attribute ``sees = "feed"``, with an optional ``delay``, its candidates are timed
    by the feed.
    """

    def choose(self, call: Call, candidates: Iterator[Candidate]) -> Candidate:
        """One of the candidates. There is at least one, and they come nearest first."""

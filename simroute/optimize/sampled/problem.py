"""What every method is given, and what it returns."""

import math
from time import monotonic
from typing import NamedTuple

from simroute.compiled import Floats, Ints
from simroute.network.graph import Graph
from simroute.optimize.sampled.risks import ROUNDING, Cut, Risk


class Solution(NamedTuple):
    """A route, its risk in seconds, and a proven floor under the risk of every route."""

    route: Ints
    risk: float
    lower_bound: float

    @property
    def gap(self) -> float:
        """The share by which the route may miss the optimum."""
        return max(1 - self.lower_bound / self.risk, 0.0) if self.risk else 0.0

    @property
    def to_beat(self) -> float:
        return self.risk * (1 - ROUNDING)

    def offered(self, route: Ints, risk: float) -> "Solution":
        """With this route in place of its own, if that is better."""
        if risk >= self.to_beat:
            return self
        return Solution(route, risk, min(self.lower_bound, risk))

    def bounded(self, floor: float, tolerance: float = ROUNDING) -> "Solution":
        """With one more floor. One that comes within `tolerance` of the risk proves it least."""
        floor = max(floor, self.lower_bound)
        proven = floor >= self.risk * (1 - tolerance)
        return Solution(self.route, self.risk, self.risk if proven else floor)


class Problem(NamedTuple):
    """`times` is edges × scenarios, and every probability is above 0."""

    graph: Graph
    origin: int
    destination: int
    times: Floats
    probabilities: Floats
    risk: Risk

    def totals(self, route: Ints) -> Floats:
        return self.times[route].sum(axis=0)

    def cut(self, route: Ints) -> Cut:
        return self.risk.cut(self.totals(route), self.probabilities)


class Limit:
    """When to stop: after `effort` × a method's own count of work, or else after `seconds`."""

    def __init__(self, effort: float = 1.0, seconds: float | None = None) -> None:
        self._effort = effort if seconds is None else math.inf
        self._end = None if seconds is None else monotonic() + seconds

    def allowed(self, usual: float) -> float:
        return usual * self._effort

    @property
    def seconds_left(self) -> float | None:
        return None if self._end is None else max(self._end - monotonic(), 0.0)

    @property
    def expired(self) -> bool:
        return self.seconds_left == 0

"""What searches have proven about routes, kept so that later ones can look it up."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

from simroute.compiled import Ints

_BYTES_PER_ROUTE, _BYTES_PER_END, _BYTES_PER_ANSWER = 150, 40, 600


class BoundedRoute(NamedTuple):
    """A route with the logarithm of its own best bound, and the t that gives it."""

    route: Ints
    log_bound: float
    t: float


class Proofs:
    """Budgets for which a route may be kept, and whole answers. When full, it forgets all."""

    def __init__(self, most_bytes: float = 25e6) -> None:
        self._most_bytes, self.nbytes = most_bytes, 0
        #: By the terms of a proof and a route's bytes, the ends of its ranges, in rising order.
        self._ends: defaultdict[Hashable, dict[bytes, tuple[float, ...]]] = defaultdict(dict)
        self._answers: dict[Hashable, BoundedRoute] = {}

    def holds(self, terms: Hashable, route: bytes, budget: float) -> bool:
        return bisect_left(self._ends[terms].get(route, ()), budget) % 2 == 1

    def add(self, terms: Hashable, route: bytes, above: float, up_to: float) -> None:
        if not above < up_to:
            return
        old = (by_route := self._ends[terms]).get(route, ())
        first, last = bisect_left(old, above), bisect_right(old, up_to)
        # An end that falls within a known range gives way to that range's own.
        by_route[route] = new = old[:first] + (above, up_to)[first % 2 : 2 - last % 2] + old[last:]
        for_route = 0 if old else _BYTES_PER_ROUTE + len(route)
        self._count(for_route + _BYTES_PER_END * (len(new) - len(old)))

    def answer(self, question: Hashable) -> BoundedRoute | None:
        found = self._answers.get(question)
        return found and BoundedRoute(found.route.copy(), found.log_bound, found.t)

    def add_answer(self, question: Hashable, found: BoundedRoute) -> None:
        self._answers[question] = found._replace(route=found.route.copy())
        self._count(_BYTES_PER_ANSWER + found.route.nbytes)

    def _count(self, more_bytes: int) -> None:
        self.nbytes += more_bytes
        if self.nbytes > self._most_bytes:
            self._ends.clear()
            self._answers.clear()
            self.nbytes = 0

"""The drivers that follow a planner's route, with each kind of sight."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Protocol

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.engine.policy import Progress, Replan, recounted
from simroute.engine.revision import Revisions, is_quicker_anywhere
from simroute.engine.sight import sight_of
from simroute.errors import InfeasibleError, InputError, PolicyError
from simroute.optimize.paths.weights import ROUNDING, is_more_on
from simroute.optimize.trip import Trip


class Follower:
    """Drives a route and, given a planning step, plans again at each node after the first."""

    __slots__ = ("_ahead", "_replan", "reroutes")

    def __init__(self, route: object, replan: Replan | None = None) -> None:
        self._ahead, self._replan, self.reroutes = np.asarray(route, dtype=np.int64), replan, 0

    def _reconsider(self, progress: Progress, ahead: Ints) -> object:
        """The route from here."""
        assert self._replan is not None
        return self._replan(progress, ahead).route if progress.edges else ahead

    def __call__(self, progress: Progress) -> int:
        ahead = self._ahead
        if self._replan is not None and (route := self._reconsider(progress, ahead)) is not ahead:
            kept, ahead = ahead, np.asarray(route, dtype=np.int64)
            self.reroutes += bool(progress.edges) and ahead.tobytes() != kept.tobytes()
        if not len(ahead):
            raise PolicyError("the planned route ends before the destination. Plan all the way.")
        self._ahead = ahead[1:]
        return ahead.item(0)


class Planning(Protocol):
    @property
    def loop(self) -> str: ...

    def prepare(self, trip: Trip) -> Replan: ...

    def appraise(self, trip: Trip, beyond: Progress, rest: Ints) -> tuple[float, ...]: ...


class _Search:
    """A planner on a trip that began after `since` seconds, whose belief has these base means."""

    def __init__(self, planner: Planning, trip: Trip, since: float, means: Floats) -> None:
        self.trip, self.since, self.means = trip, since, means
        self.replan = trip.once(planner.prepare)
        #: Whether the last route that it planned stays best whatever the budget.
        self.is_settled = False

    def plan(self, progress: Progress, kept: Ints | None) -> Ints:
        plan = self.replan(
            recounted(progress, self.trip, self.since) if self.since else progress, kept
        )
        self.is_settled = plan.for_any_budget
        return np.ascontiguousarray(plan.route, np.int64)


class _SightedFollower(Follower):
    """In open loop it looks only at departure.

    Sight can lead in circles. So a vehicle that has looked from a node more than twice for each
    way on from it stops looking, and drives its route to the end.
    """

    def __init__(self, planner: Planning, trip: Trip, route: object) -> None:
        self._planner, self._trip, self._looks = planner, trip, dict[int, int]()
        self._revisions = trip.once(Revisions)
        self._usual = self._search = _Search(planner, trip, 0.0, self._revisions.base_means)
        self._only_once = planner.loop == "open"
        super().__init__(route, self._usual.replan)

    def _reconsider(self, progress: Progress, ahead: Ints) -> Ints:
        node = progress.node
        self._looks[node] = looks = self._looks.get(node, 0) + 1
        circles = looks > 2 and looks > 2 * len(self._trip.network.out_edges(node))
        if circles or self._only_once:
            self._replan = None
        return self._look(progress, ahead)

    def _look(self, progress: Progress, ahead: Ints) -> Ints:
        raise NotImplementedError

    def _revise(self, progress: Progress, means: Floats) -> Ints:
        """Plan the rest as a new trip, on the belief stretched to these base means."""
        trip = self._revisions.rest_of_trip(self._trip, progress, means)
        self._search = _Search(self._planner, trip, progress.elapsed, means)
        if self._only_once:
            with suppress(InfeasibleError):  # It is too late to refuse the trip.
                return self._search.plan(progress, None)
        return self._search.plan(progress, trip.least_mean_route(progress.node))


class FeedFollower(_SightedFollower):
    """A search serves on while the feed differs from it only by slower roads off its route.

    It must also be of the present hour, if the belief has a profile.
    """

    def __init__(self, planner: Planning, trip: Trip, route: object) -> None:
        super().__init__(planner, trip, route)
        self._delay, self._means = sight_of(planner).delay, self._usual.means
        self._feed: Floats | None = None

    def _may_serve(self, search: _Search, elapsed: float) -> bool:
        spell = self._revisions.spell
        return spell(search.since) == spell(elapsed) and not is_quicker_anywhere(
            self._means, search.means
        )

    def _reconsider(self, progress: Progress, ahead: Ints) -> Ints:
        if self._search.is_settled and progress.feed is self._feed:
            return ahead
        return super()._reconsider(progress, ahead)

    def _look(self, progress: Progress, ahead: Ints) -> Ints:
        if is_news := progress.feed is not self._feed:
            self._feed = progress.feed
            self._means = self._revisions.from_feed(progress.feed, progress.elapsed - self._delay)
        means, current = self._means, self._search
        for search in (current,) if current is self._usual else (current, self._usual):
            is_known = search is current and not is_news
            if is_known or self._may_serve(search, progress.elapsed):
                holds = not progress.edges or (search is current and search.is_settled)
                route = ahead if holds else search.plan(progress, ahead)
                if (is_known and route is ahead) or not is_more_on(route, means, search.means):
                    self._search = search
                    return route
        return self._revise(progress, means)


class NextFollower(_SightedFollower):
    """Takes the edge whose time, with the planner's route from its far end, is best.

    It does not count on luck where it has seen a slow edge: a route that comes back to one is
    planned again with the time that was seen. So it finds its way around a closed road.
    """

    def __init__(self, planner: Planning, trip: Trip, route: object) -> None:
        super().__init__(planner, trip, route)
        #: The seconds that each edge would have taken when it was last seen, and when that was.
        self._seen: dict[int, tuple[float, float]] = {}

    def _look(self, progress: Progress, ahead: Ints) -> Ints:
        self._seen |= {edge: (time, progress.elapsed) for edge, time in progress.next_times.items()}
        route = self._best(progress, ahead)
        again = [edge for edge in route[1:].tolist() if edge in self._seen]
        if any(self._as_seen(edge) > (1 + ROUNDING) * self._search.means[edge] for edge in again):
            means, edges = self._usual.means.copy(), list(self._seen)
            means[edges] = np.maximum(means[edges], list(map(self._as_seen, edges)))
            route = self._best(progress, self._revise(progress, means))
        return route

    def _as_seen(self, edge: int) -> float:
        return self._revisions.from_sighting(edge, *self._seen[edge])

    def _best(self, progress: Progress, ahead: Ints) -> Ints:
        """Of equals, the quickest; and of those, the one that it was going to take."""
        trip, planned, ranked = self._search.trip, ahead[:1].tolist(), []
        for edge, seen in progress.next_times.items():
            beyond = recounted(progress, trip, self._search.since)
            beyond.node = trip.network.head.item(edge)
            beyond.elapsed, beyond.budget = beyond.elapsed + seen, beyond.budget - seen
            beyond.edges, beyond.times = [*progress.edges, edge], [*progress.times, seen]
            if trip.once(_reaches_destination)(beyond.node):
                kept = ahead[1:] if edge in planned else trip.least_mean_route(beyond.node)
                ranked.append((*self._appraised(beyond, kept), edge not in planned, edge))
        _, _, route, _, edge = min(ranked, key=lambda own: (*own[:2], *own[3:]))
        return np.concatenate(([edge], route))

    def _appraised(self, beyond: Progress, kept: Ints) -> tuple[tuple[float, ...], float, Ints]:
        if beyond.elapsed == math.inf:
            return (math.inf, math.inf), math.inf, kept
        search = self._search
        route = np.asarray(search.replan(beyond, kept).route, np.int64) if len(kept) else kept
        arrival = round(beyond.elapsed + search.trip.mean_time(route, beyond.elapsed), 9)
        return self._planner.appraise(search.trip, beyond, route), arrival, route


def _reaches_destination(trip: Trip) -> Callable[[int], bool]:
    @cache
    def reaches(node: int) -> bool:
        try:
            trip.least_mean_route(node)
        except InputError:
            return False
        return True

    return reaches

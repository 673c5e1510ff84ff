"""The conditions as one trip, or one replication of a fleet, meets them."""

import math
from collections.abc import Callable
from functools import lru_cache

from simroute.compiled import Floats, Monomorphic, frozen
from simroute.errors import InputError
from simroute.network.network import Network
from simroute.traffic.calendar import DAY, HOUR
from simroute.traffic.conditions import Conditions
from simroute.traffic.incidents import incidents_between, listed_between
from simroute.traffic.paces import Paces, crossing, pace_at, slowed_means, usual_means

#: Incidents are drawn for this long ahead, and for longer whenever that turns out too short.
_AHEAD, _MOST_AHEAD = HOUR, 100 * DAY

_crossing, _incidents_between = Monomorphic(crossing), Monomorphic(incidents_between)
_slowed_means = Monomorphic(slowed_means)


class Start:
    """What all who set out at one instant share. Times count from it."""

    def __init__(self, network: Network, conditions: Conditions, key: int, instant: float) -> None:
        self.network, self.conditions, self.key = network, conditions, key
        self.paces, self.are_steady = conditions.paces(instant), conditions.are_steady
        self.time_of_week = conditions.calendar.time_of_week(instant)
        self.random = conditions.random_incidents()
        self._listed_on = lru_cache(4)(self._listed_on_days)
        self._usual = math.inf, -math.inf, network.traffic.laws.mean

    def _listed_on_days(self, first: float, last: float) -> Floats:
        incidents, zero = self.conditions.incidents, self.paces.zero
        span = zero + first * DAY, zero + (last + 1) * DAY
        return listed_between(
            incidents.listed if incidents else (), self.conditions.calendar, *span
        )

    def listed(self, start: float, end: float) -> Floats:
        return self._listed_on(start // DAY, end // DAY)

    def usual_means(self, now: float) -> tuple[Floats, float]:
        """The edges' mean times but for incidents, and until when they hold."""
        if not self._usual[0] <= now < self._usual[1]:
            means, until = usual_means(self.paces, self.network.traffic.laws.mean, float(now))
            self._usual = now, until, frozen(means)
        return self._usual[2], self._usual[1]


class LiveConditions:
    """They have the incidents of set `number`, which are drawn as time goes on."""

    def __init__(self, start: Start, number: int) -> None:
        self.start, self._number, self.paces = start, number, start.paces
        self._since = -math.inf
        self._means: dict[float, tuple[Floats, float]] = {}
        if start.conditions.incidents:
            self._since, self.paces = math.inf, Paces(*start.paces[:-1], -math.inf)

    def cover(self, since: float, until: float) -> Paces:
        """With all incidents between two times."""
        if since < self._since or until > self.paces.until:
            start, usual, since, until = self.start, self.start.paces, float(since), float(until)
            drawing = start.random, start.key, self._number, start.listed(since, until)
            incidents = _incidents_between(*drawing, usual.zero, since, until)
            self._since, self.paces = since, Paces(*usual[:6], incidents, usual.zero, until)
        return self.paces

    def look_further(self, now: float) -> None:
        """After a drive from `now` has outlasted the incidents that are known."""
        if (ahead := max(2 * (self.paces.until - now), _AHEAD)) > _MOST_AHEAD:
            raise InputError(
                f"a vehicle that set out at {self._when(now)} was still held up by incidents "
                f"{_MOST_AHEAD / 2 / DAY:g} days later. Make them rarer or shorter."
            )
        self.cover(now, now + ahead)

    def seconds_on(self, edge: int, now: float, drawn: float, within: float = math.inf) -> float:
        """NaN if the recording does not tell. It may be infinite if it is over `within`."""
        while (seconds := _crossing(self.paces, edge, now, drawn)) == math.inf:
            if self.paces.until - now > within:
                break
            self.look_further(now)
        return seconds

    def timed(
        self, draw: Callable[[int, int], float], stretch: float
    ) -> Callable[[int, int, float], float]:
        """From an edge, a visit to it and the time of entering, to the seconds that it takes."""
        if self.start.are_steady:
            return lambda edge, visit, now: stretch * draw(edge, visit)

        def time_to_cross(edge: int, visit: int, now: float) -> float:
            drawn = stretch * draw(edge, visit)
            seconds = _crossing(self.paces, edge, now, drawn)
            if not seconds < math.inf and math.isnan(seconds := self.seconds_on(edge, now, drawn)):
                raise self.not_recorded(edge, now)
            return seconds

        return time_to_cross

    def means(self, now: float, delay: float) -> tuple[Floats, float]:
        """The edges' mean times of `delay` ago, and the time until which those held.

        They are NaN where the recording does not tell. `now` never goes back.
        """
        then, known = now - delay, self._means.get(delay)
        if known is None or then >= known[1]:
            means, until = self.start.usual_means(then)
            if self.start.conditions.incidents:
                if not self._since <= then < self.paces.until:
                    self.cover(then, now + _AHEAD)
                means, calm_until = _slowed_means(self.paces, means, float(then))
                until = min(until, calm_until)
            known = self._means[delay] = frozen(means), until
        return known

    def _when(self, now: float) -> str:
        return self.start.conditions.calendar.text(self.paces.zero + now)

    def not_recorded(self, edge: int, now: float) -> InputError:
        network, recording = self.start.network, self.start.conditions.recording
        assert recording is not None
        while not math.isnan((step := pace_at(self.start.paces, edge, float(now)))[0]):
            now = step[1]
        if self.paces.zero + now < recording.start:
            return InputError(
                f"a vehicle sets out at {self._when(now)}, but the world is {recording}. "
                "Give a recording of those days."
            )
        if self.paces.zero + now >= recording.end:
            return InputError(
                f"a vehicle that is under way at {self._when(now)} outruns the recording: the "
                f"world is {recording}. Set out earlier, or give a longer one."
            )
        tail, head = (network.node_ids[end[edge]] for end in (network.tail, network.head))
        return InputError(
            f"a vehicle meets a gap in the recording of the edge from {tail!r} to {head!r} at "
            f"{self._when(now)}. Raise max_gap to bridge it, or set out at other times."
        )

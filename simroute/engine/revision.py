"""A trip's belief, revised by what the vehicle has seen on the way.

News is kept as each edge's *base mean*: the mean that the paces of any profile multiply. A road
that is found twice as slow as the hour should make it thus stays twice as slow in the next hour.
"""

import numpy as np

from simroute.compiled import Floats, Monomorphic
from simroute.engine.policy import Progress
from simroute.network.network import under
from simroute.optimize.paths.weights import is_less_anywhere
from simroute.optimize.trip import Trip, prospect_of, router_of, with_prospect
from simroute.traffic.joint import with_means
from simroute.traffic.profile import Forecast
from simroute.traffic.prospect import Prospect, hour_of

is_quicker_anywhere = Monomorphic(is_less_anywhere)


class Revisions:
    """Times are seconds since the trip's departure."""

    def __init__(self, trip: Trip) -> None:
        prospect = prospect_of(trip)
        # A belief that lacks some hours is not one law at many paces, so it goes by its first.
        self._prospect = None if prospect is None or prospect.forecast.unobserved else prospect
        self._base = self._prospect.forecast.traffic if self._prospect else trip.network.traffic
        self.base_means = self._base.laws.mean

    def _hour(self, prospect: Prospect, elapsed: float) -> int:
        return hour_of(prospect.paces, prospect.start + elapsed)

    def spell(self, elapsed: float) -> tuple[int, float] | None:
        """Equal for as long as the belief's profile stays the same."""
        if self._prospect is None:
            return None
        profile, hour = self._prospect.forecast.profile, self._hour(self._prospect, elapsed)
        return profile.period_at[hour], profile.factors[hour]

    def from_feed(self, feed: Floats, elapsed: float) -> Floats:
        """The base means, if the means were those of the feed at that time."""
        if (prospect := self._prospect) is None:
            return feed
        paces = prospect.stretch * prospect.forecast.profile.paces(self._hour(prospect, elapsed))
        return np.divide(feed, paces, out=self.base_means.copy(), where=np.greater(paces, 0))

    def from_sighting(self, edge: int, seconds: float, elapsed: float) -> float:
        """An edge's base mean, if it took so long on average when entered at that time."""
        if self._prospect is None:
            return seconds
        usual = self._prospect.mean_time(np.array([edge]), elapsed)
        return self.base_means.item(edge) * seconds / usual if usual else seconds

    def rest_of_trip(self, old: Trip, progress: Progress, base_means: Floats) -> Trip:
        """`old` is the trip that it was made for. That trip keeps it, so it is not kept here."""
        ahead, traffic = None, with_means(self._base, base_means)
        if prospect := self._prospect:
            forecast = Forecast(traffic, prospect.forecast.profile)
            now = prospect.start + progress.elapsed
            ahead = Prospect(forecast, prospect.paces, now, prospect.stretch)
            traffic = ahead.at_departure()
        network, budget = under(old.network, traffic), max(progress.budget, 0)
        trip = with_prospect(Trip(network, progress.node, old.destination, budget, old.seed), ahead)
        if not is_quicker_anywhere(traffic.laws.mean, old.network.traffic.laws.mean):
            router_of(trip).take_from(router_of(old))
        return trip

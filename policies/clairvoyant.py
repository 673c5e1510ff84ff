from simroute.engine import Sighted, Trip

from ._types import Route


class Clairvoyant(Sighted):
    """The earliest arrival in hindsight: a ceiling that no real policy can pass."""

    def in_hindsight(self, trip: Trip, fastest: Route) -> Route:
        return fastest

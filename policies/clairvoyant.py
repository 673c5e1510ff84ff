from simroute.engine import Options, Trip

from ._types import Route


class Clairvoyant(Options):
    """The fastest route in hindsight: a ceiling that no real policy can pass."""

    def in_hindsight(self, trip: Trip, fastest: Route) -> Route:
        return fastest

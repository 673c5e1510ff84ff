"""Simulated against observed. Fields bear the names of their JSON keys."""

from typing import Literal

from simroute.metrics.figures import Figures, Finite

#: In place of a type of unit, for the first of any type to arrive.
ANY_TYPE = "all"
#: In place of a priority, for calls whose priority is drawn afresh in each replication.
UNKNOWN_PRIORITY = "unknown"

Period = Literal["fit", "check"]


class Times(Figures):
    travel_p50: Finite
    travel_p90: Finite
    response_p50: Finite
    response_p90: Finite
    on_time: Finite


class Comparison(Figures):
    """Chance alone could put a right model's figures anywhere from `low` to `high`.

    An end is None if the calls are too few to set it.
    """

    calls: int
    #: Those whose departure is logged, which are all that the travel figures cover.
    travel_calls: int
    observed: Times
    simulated: Times
    low: Times
    high: Times


class AtHours(Comparison):
    from_hour: int
    to_hour: int


class AtDistance(Comparison):
    """The limits are mean seconds from the nearest station."""

    from_drive: Finite
    to_drive: Finite


class AtStation(Comparison):
    station: str


class Percentiles(Figures):
    """The 1st to the 99th."""

    observed: list[float]
    simulated: list[float]


class Validation(Comparison):
    period: Period
    unit_type: str
    priority: str
    target: float | None
    #: The share of the calls that none of their units reached in the simulation.
    unreached: float
    by_hour: list[AtHours]
    by_distance: list[AtDistance]
    by_station: list[AtStation]
    travel_percentiles: Percentiles
    response_percentiles: Percentiles

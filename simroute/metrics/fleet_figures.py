"""The figures of one way to run a fleet. Fields bear the names of their JSON keys."""

from typing import Any

from pydantic import Field

from simroute.fleet.allocation import Allocation
from simroute.fleet.standby import HOME
from simroute.metrics.figures import Figures, Finite
from simroute.metrics.intervals import Interval
from simroute.notices import Kind


class ByPriority(Figures):
    priority: str
    target: float
    calls: int
    on_time: Finite
    on_time_ci: Interval | None
    mean: Finite
    mean_ci: Interval | None
    p50: Finite = None
    p90: Finite = None
    p95: Finite = None
    full_target: float | None = None
    full_on_time: Finite = None
    full_on_time_ci: Interval | None = None


class ByType(Figures):
    """`mean` is the response time of all its arrivals, whether they were the first or not."""

    unit_type: str
    vehicles: int
    runs: int
    mean: Finite
    waited: Finite
    utilisation: Finite
    utilisation_ci: Interval | None


class ByHour(Figures):
    hour: int
    calls: int
    on_time: Finite
    on_time_ci: Interval | None


class ByArea(Figures):
    area: str
    calls: int
    on_time: Finite
    on_time_ci: Interval | None


class ByPromise(Figures, populate_by_name=True):
    """The calls whose promised chance of being on time lay from `low` to `high`."""

    promise: str
    low: float = Field(validation_alias="from", serialization_alias="from")
    high: float = Field(validation_alias="to", serialization_alias="to")
    promised: Finite
    calls: int
    on_time: Finite
    on_time_ci: Interval | None


class ByStage(Figures):
    """The mean seconds in one stage of late calls and of timely ones; the excess is `lost`."""

    stage: str
    late: Finite
    on_time: Finite
    lost: Finite


class ByVehicle(Figures):
    vehicle: int
    station: str
    calls: int
    utilisation: Finite
    utilisation_ci: Interval | None
    returning: Finite
    overtime: Finite
    unit_type: str | None = None


class AreaEffect(Figures):
    """`part` is what the area adds to its priority's difference."""

    area: str
    calls: int
    before: Finite
    on_time: Finite
    diff: Finite
    diff_ci: Interval | None
    part: Finite


class PriorityEffect(Figures):
    """`full` is the same for the last unit to arrive, if that has a target."""

    priority: str
    target: float
    calls: int
    before: Finite
    on_time: Finite
    diff: Finite
    diff_ci: Interval | None
    verdict: str
    mean_diff: Finite = None
    mean_diff_ci: Interval | None = None
    by_area: list[AreaEffect] = []
    full: "PriorityEffect | None" = None


class Effect(Figures):
    """A what-if less the row `against`. `changes` puts in words what was done."""

    against: str
    changes: list[str]
    diff: Finite
    diff_ci: Interval | None
    by_priority: list[PriorityEffect]


class Site(Figures):
    node: Any
    x: Finite
    y: Finite


class Station(Site):
    name: str


class Hospital(Site):
    name: str | None = None


class FleetFigures(Figures):
    policy: str
    routing: str
    dispatch: str
    allocation: Allocation
    vehicles: int
    calls: int
    on_time: Finite
    on_time_ci: Interval | None
    exact_on_time: None
    diff: Finite
    diff_ci: Interval | None
    verdict: str
    mean: Finite
    mean_ci: Interval | None
    mean_diff: Finite
    mean_diff_ci: Interval | None
    promised_mean: Finite
    late_bound: Finite
    tightness: Finite
    tightness_ci: Interval | None = None
    on_time_estimate: Finite
    on_time_where_estimated: Finite
    by_promise: list[ByPromise]
    utilisation: Finite
    utilisation_ci: Interval | None
    load: Finite
    stable: bool
    waited: Finite
    diverted: Finite
    by_priority: list[ByPriority]
    by_hour: list[ByHour]
    by_area: list[ByArea]
    by_stage: list[ByStage]
    by_vehicle: list[ByVehicle]
    by_type: list[ByType] = []
    redeploy: str = HOME
    #: The moves that the rule ordered, and their kilometres and seconds, for a vehicle's shift.
    moves_per_shift: Finite = None
    moves_per_shift_ci: Interval | None = None
    move_km_per_shift: Finite = None
    move_km_per_shift_ci: Interval | None = None
    move_time_per_shift: Finite = None
    move_time_per_shift_ci: Interval | None = None
    #: The seconds of all driving without a call, which includes that back to the station.
    free_driving_per_shift: Finite = None
    moves_refused: int = 0
    breaks_taken: int | None = None
    breaks_missed: int | None = None
    breaks_interrupted: int | None = None
    what_if: str | None = None
    effect: Effect | None = None
    #: Those that a what-if opened or moved.
    new_stations: list[Station] = []
    p50: Finite = None
    p90: Finite = None
    p95: Finite = None
    bound_valid: bool | None = None
    hindsight: bool | None = None
    notes: list[str] = []
    note_kinds: list[str] = []
    behind: Finite = None
    behind_ci: Interval | None = None

    @property
    def is_ceiling(self) -> bool:
        return Kind.SEES_FUTURE in self.note_kinds

    @property
    def best_known(self) -> float | None:
        return self.on_time


class SearchedFleet(Figures):
    vehicles: int
    allocation: Allocation
    share: Finite


class ConfirmedFleet(SearchedFleet):
    """A fleet that was tested against the standard on fresh seeds."""

    share_ci: Interval | None
    at_least: float
    holds: bool


class Sizing(Figures):
    """The smallest fleet that is shown to meet the standard, if any is, and those tried."""

    routing: str
    dispatch: str
    vehicles: int | None
    allocation: Allocation | None
    share: Finite
    at_least: Finite
    confirmations: list[ConfirmedFleet]
    search: list[SearchedFleet]
    redeploy: str = HOME


class RacedSites(Figures):
    """One answer of the location model: its share in that model, and in the race."""

    what_if: str
    added: dict[str, int]
    modelled: float
    raced: Finite


class Siting(Figures):
    """The `winner` of the race is a what-if, whose row comes from fresh replications."""

    vehicles: int
    unit_type: str | None
    winner: str
    race: list[RacedSites]

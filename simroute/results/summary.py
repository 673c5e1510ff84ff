"""What a study or a single route comes to. Fields bear the names of their JSON keys."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import PlainSerializer

from simroute.metrics.calibration import Calibration
from simroute.metrics.figures import Figures, Finite, PolicyKind, TripFigures
from simroute.metrics.fleet_figures import FleetFigures, Hospital, Siting, Sizing, Station
from simroute.metrics.fleet_tally import Standard
from simroute.metrics.information import Worth
from simroute.metrics.true_risk import Bounding
from simroute.metrics.validation_figures import Validation
from simroute.notices import AssumedSpread, as_notice

FORMAT_VERSION = 2

_BY_NAME = PlainSerializer(lambda named_tuple: named_tuple._asdict())


def featured_number(deadlines: int) -> int:
    """The case that the replay and plots of one trip show: the first pair's middle deadline."""
    return deadlines // 2


class _Summary(Figures):
    format_version: int
    kind: str
    title: str
    seed: Any  # Whatever was given, as its text is what keys the draws.
    world: str
    belief: str | None
    #: In words: what makes traffic change, and which of that no belief foresees.
    conditions: str | None = None
    surprises: str | None = None
    recorded: bool = False
    geographic: bool | None = None
    credit: str | None = None
    warnings: list[str] = []
    warning_kinds: list[str] = []
    assumed_spread: Annotated[AssumedSpread, _BY_NAME] | None = None

    def set_warnings(self, warnings: Iterable[str]) -> None:
        notices = list(map(as_notice, warnings))
        self.warnings = list(map(str, notices))
        self.warning_kinds = [notice.kind for notice in notices]
        self.assumed_spread = next((notice.spread for notice in notices if notice.spread), None)


class AtDeadline(Figures):
    deadline: float
    policies: list[TripFigures]


class AtCase(Figures):
    case: int
    origin: Any
    destination: Any
    #: What frames call the two, if they cannot hold the ids; see `node_ids`.
    labels: tuple[str, str] | None = None
    #: The coordinates of an end that is no node. Its id is then that of its road's nearer end.
    origin_place: str | None = None
    destination_place: str | None = None
    least_mean: float
    deadline: float
    policies: list[TripFigures]

    @property
    def ends(self) -> tuple[str, str]:
        """The origin and the destination in words."""
        origin, destination = str(self.origin), str(self.destination)
        return self.origin_place or origin, self.destination_place or destination


class TripsSummary(_Summary):
    kind: Literal["trips"]
    trips: int
    pairs: int
    precision: float | None
    widest_interval: Finite
    bounds: Bounding | None = None
    policies: list[TripFigures]
    deadline_unit: Literal["seconds", "times_least_mean"]
    deadlines: list[AtDeadline]
    cases: list[AtCase]
    departures: list[str] = []
    #: How many days the intervals come from, if the world is a recording.
    recorded_days: int | None = None
    information: list[Worth] = []

    @property
    def featured_case(self) -> AtCase:
        return self.cases[featured_number(len(self.deadlines))]


class FleetSummary(_Summary):
    kind: Literal["fleet"]
    replications: int
    demand: Literal["log", "poisson"]
    window: tuple[float, float]
    warm_up: float | None = None
    travel: str
    stations: list[Station]
    hospitals: list[Hospital]
    posts: list[Station] = []
    policies: list[FleetFigures]
    standard: Annotated[Standard, _BY_NAME] | None
    sizing: list[Sizing]
    siting: Siting | None = None
    calibration: Calibration | None = None
    validation: list[Validation] = []


Summary = TripsSummary | FleetSummary


class RouteSummary(Figures):
    nodes: list[Any]
    policy: str
    kind: PolicyKind
    deadline: float
    edges: list[int]
    #: How much of each edge is driven.
    shares: list[float]
    mean: float
    sd: float
    objective: Any
    gap: Finite
    late_bound: Finite
    bound_valid: bool | None
    on_time_estimate: Finite
    exact_on_time: Finite
    risk_lower: Finite
    risk_estimate: Finite
    risk_upper: Finite
    risk_gap: Finite
    bounds: Bounding | None
    hindsight: bool | None
    details: dict[str, Any]
    notes: list[str]
    warnings: list[str]

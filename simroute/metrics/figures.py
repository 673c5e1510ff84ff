"""The figures of a policy in a study of trips. Fields bear the names of their JSON keys."""

import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict

from simroute.engine.sight import Sees
from simroute.metrics.intervals import Interval

#: None where there is no such figure, or where it is NaN or infinite, which JSON cannot hold.
Finite = Annotated[
    float | None, AfterValidator(lambda x: x if x is not None and math.isfinite(x) else None)
]
PolicyKind = Literal["fixed", "adaptive", "clairvoyant"]


class Figures(BaseModel):
    """A field has a default if it is filled in later, or if older results lack it."""

    model_config = ConfigDict(defer_build=True, validate_assignment=True, extra="allow")


class TripFigures(Figures):
    policy: str
    kind: PolicyKind
    trips: int
    on_time: float
    on_time_ci: Interval | None
    exact_on_time: Finite
    late_bound: Finite
    bound_valid: bool | None
    tightness: Finite
    tightness_ci: Interval | None = None
    promises_broken: Finite = None
    on_time_estimate: Finite
    objective: Finite
    gap: Finite
    mean: float
    sd: float
    p50: float
    p90: float
    p95: float
    cvar: float
    diff: float
    diff_ci: Interval | None
    exact_diff: Finite
    verdict: str
    same_route: bool
    shortfall: Finite
    shortfall_ci: Interval | None
    shortfall_route: Finite
    shortfall_adapting: Finite
    adapting_gain: Finite
    adapting_gain_ci: Interval | None
    routes: float
    reroutes: Finite
    edges_per_trip: float
    planning_seconds: float
    decision_seconds: float
    risk_lower: Finite = None
    risk_estimate: Finite = None
    risk_upper: Finite = None
    risk_gap: Finite = None
    hindsight: bool | None = None
    details: dict[str, Any]
    notes: list[str]
    note_kinds: list[str] = []
    behind: Finite = None
    behind_ci: Interval | None = None
    belief: str | None = None
    sees: Sees = "past"
    delay: float = 0.0
    returns: Finite = None

    @property
    def is_ceiling(self) -> bool:
        return self.kind == "clairvoyant"

    @property
    def best_known(self) -> float:
        """The on-time probability: exact where there is one, else simulated."""
        return self.on_time if self.exact_on_time is None else self.exact_on_time

"""Statistical bounds on the true risk of a route that was planned on a sample."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from simroute.compiled import Ints
from simroute.engine.planner import drives_fixed_route
from simroute.engine.simulation import Simulation
from simroute.engine.specs import checked
from simroute.errors import InputError
from simroute.optimize.sampled.bounds import RiskBounds, risk_bounds
from simroute.optimize.trip import Trip

NEEDS = "bounds are for cvar and entropic in open loop"


class Bounding(BaseModel):
    """The options of `route`'s bounds, which are also the keys of a scenario's [bounds]."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    confidence: Annotated[float, Field(ge=0.5, le=0.9999)] = 0.95
    replications: Annotated[int, Field(ge=2, le=10_000)] = 20
    fresh_samples: Annotated[int, Field(ge=100, le=10_000_000)] = 100_000

    def in_full(self) -> "Bounding":
        """With the defaults counted as given, so that results state them."""
        return Bounding(**self.model_dump())


class TrueRisk(NamedTuple):
    """The figures of `RiskBounds`, or None where no bounds were asked for."""

    lower: float | None = None
    estimate: float | None = None
    upper: float | None = None
    gap: float | None = None


def bounding_from(options: Mapping[str, Any]) -> Bounding:
    try:
        return checked(Bounding, options)
    except InputError as error:
        raise InputError(f"bounds: {error}") from None


def can_be_bounded(policy: object) -> bool:
    return hasattr(policy, "risk_search") and drives_fixed_route(policy)


def true_risk(simulation: Simulation, route: Ints, bounding: Bounding) -> RiskBounds:
    """In the world, whatever the policy believes: a wrong belief shows as a wider gap."""
    if not len(route):
        return RiskBounds(0.0, 0.0, 0.0)
    believed = simulation.trip
    trip = Trip(
        simulation.world.network,
        believed.origin,
        believed.destination,
        believed.deadline,
        believed.seed,
    )
    return risk_bounds(simulation.policy.risk_search, trip, route, **bounding.model_dump())

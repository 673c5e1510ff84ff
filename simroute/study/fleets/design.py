"""The design of a fleet study: routing × dispatch × fleet, all on the same calls and traffic."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from simroute.fleet.allocation import Allocation
from simroute.fleet.model import Service
from simroute.fleet.runs import Record
from simroute.metrics.calibration import Calibration
from simroute.metrics.fleet_tally import Standard
from simroute.notices import Notice


class Calibrated(NamedTuple):
    """`files` has the text of the plain scenario and its tables, by their names."""

    figures: Calibration
    files: Mapping[str, str]


@dataclass(frozen=True)
class FleetDesign:
    """Its fields tell it from other studies, in the manifest.

    `most` is the largest fleet that the search for one that meets `standard` may try. It adds to
    the deployment `kept`, or takes from it, if there is one.
    """

    service: Service
    policies: Mapping[str, Any]
    dispatch: Mapping[str, Any]
    allocations: Sequence[Allocation]
    replications: int
    seed: int
    standard: Standard | None = None
    most: int = 0
    title: str = ""
    warnings: Sequence[Notice] = ()
    kept: Allocation | None = None
    record: Record | None = None
    calibrated: Calibrated | None = None

    def independent(self) -> Self:
        return replace(self, service=replace(self.service, town=self.service.town.independent()))

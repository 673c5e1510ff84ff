"""The design of a fleet study: routing × dispatch × redeployment × fleet, on common draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from simroute.fleet.allocation import Allocation
from simroute.fleet.model import Posting, Service, Town
from simroute.fleet.replication import Option
from simroute.fleet.runs import Record
from simroute.metrics.calibration import Calibration
from simroute.metrics.fleet_figures import RacedSites
from simroute.metrics.fleet_tally import Standard
from simroute.notices import Notice


class Calibrated(NamedTuple):
    """`files` has the text of the plain scenario and its tables, by their names."""

    figures: Calibration
    files: Mapping[str, str]


class Crewing(NamedTuple):
    """A fleet's vehicles, by the key that brings them. The last two have an entry for each type."""

    shifts: Sequence[Posting]
    #: The station of each round-the-clock vehicle.
    standing: Sequence[Sequence[int]]
    rosters: Sequence[Sequence[Posting]]

    @property
    def rostered(self) -> list[Posting]:
        """All but the first type's round-the-clock vehicles, which a study may vary."""
        postings = list(self.shifts)
        for unit_type, (stations, roster) in enumerate(
            zip(self.standing, self.rosters, strict=True)
        ):
            postings += [Posting(station, None, unit_type) for station in stations if unit_type]
            postings += roster
        return postings


class WhatIf(NamedTuple):
    """A changed service with its vehicles, and the changes in words."""

    service: Service
    crewing: Crewing
    changes: Sequence[str] = ()

    @property
    def allocation(self) -> Allocation:
        return tuple(map(self.crewing.standing[0].count, range(len(self.service.stations.nodes))))

    @property
    def postings(self) -> list[Posting]:
        return self.service.postings(self.allocation)

    def with_service(self, *changes: str, **fields: Any) -> Self:
        service = replace(self.service, **fields)
        return self._replace(service=service, changes=[*self.changes, *changes])

    def with_crewing(self, *changes: str, **fields: Any) -> Self:
        crewing = self.crewing._replace(**fields)
        return self._replace(crewing=crewing).with_service(*changes, rostered=crewing.rostered)


class Race(NamedTuple):
    """Ways to add so many `vehicles`, of which only the winner is reported in full."""

    vehicles: int
    unit_type: str | None
    entries: list[RacedSites]
    what_ifs: dict[str, WhatIf]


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
    what_ifs: Mapping[str, WhatIf] = field(default_factory=dict)
    race: Race | None = None
    #: Empty if vehicles only ever go home.
    redeploy: Mapping[str, Any] = field(default_factory=dict)

    def what_if(self, name: str) -> WhatIf:
        return (
            self.race.what_ifs[name]
            if self.race and name not in self.what_ifs
            else self.what_ifs[name]
        )

    def service_in(self, option: Option) -> Service:
        return self.what_if(option.what_if).service if option.what_if else self.service

    def towns(self) -> dict[int, Town]:
        """By their `id`. Most what-ifs have that of the service."""
        raced = self.race.what_ifs.values() if self.race else ()
        services = self.service, *(own.service for own in (*self.what_ifs.values(), *raced))
        return {id(own.town): own.town for own in services}

    def independent(self) -> Self:
        towns = {key: town.independent() for key, town in self.towns().items()}

        def changed(service: Service) -> Service:
            return replace(service, town=towns[id(service.town)])

        def each(what_ifs: Mapping[str, WhatIf]) -> dict[str, WhatIf]:
            return {
                name: own._replace(service=changed(own.service)) for name, own in what_ifs.items()
            }

        race = self.race and self.race._replace(what_ifs=each(self.race.what_ifs))
        return replace(self, service=changed(self.service), what_ifs=each(self.what_ifs), race=race)

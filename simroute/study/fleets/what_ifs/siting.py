"""Where the next vehicles should go: the location model's best few answers, as what-ifs to race."""

from collections.abc import Collection

import numpy as np

from simroute.errors import InputError
from simroute.fleet.coverage import Coverage, share_on_duty
from simroute.fleet.location import best_placements
from simroute.fleet.model import Stations
from simroute.metrics.fleet_figures import RacedSites
from simroute.report.wording import listed, station_text
from simroute.study.fleets.design import Race, WhatIf
from simroute.study.fleets.priorities import number_of
from simroute.study.fleets.what_if_sections import SitingSection
from simroute.study.fleets.what_ifs.vehicles import opened, with_vehicles


def _name(added: dict[str, int], taken: Collection[str]) -> str:
    name = "Add " + listed([f"{count} at {station_text(site)}" for site, count in added.items()])
    return name + " (sited)" * (name in taken)


def race_of(
    own: SitingSection, candidates: Stations, fleet: WhatIf, taken: Collection[str]
) -> Race:
    """The what-ifs get other names than those `taken`."""
    service, postings, stations = fleet.service, fleet.postings, fleet.service.stations
    types = [each.name for each in service.types]
    unit_type = 0 if own.type is None else number_of("type", own.type, types)
    for name in {*map(str.casefold, candidates.names)} & {*map(str.casefold, stations.names)}:
        raise InputError(f"a candidate has the name of the station {name!r}. Rename it.")
    names = [*stations.names, *candidates.names]
    is_new = np.arange(len(names)) >= len(stations.names)

    coverage = Coverage(service, unit_type)
    alike = [posting for posting in postings if posting.unit_type == unit_type]
    on_duty = [share_on_duty(posting) for posting in alike]
    standing = np.bincount([posting.station for posting in alike], on_duty, len(names))
    parked = np.bincount([posting.station for posting in postings], minlength=len(names))
    room = (np.append(stations.capacities, candidates.capacities) - parked).clip(0, own.vehicles)
    placements = best_placements(
        coverage.chances(np.append(stations.nodes, candidates.nodes)),
        coverage.shares,
        coverage.busy_fraction(postings) * standing.sum() / (standing.sum() + own.vehicles),
        standing,
        room * (is_new | own.at_stations),
        own.vehicles,
        most_opened=own.most_opened,
        closed=is_new,
    )
    if not placements:
        raise InputError(
            f"the sites have no room for {own.vehicles} more. Raise their capacity or "
            "most_opened, or add candidates."
        )
    race = Race(own.vehicles, types[unit_type] if types else None, [], {})
    for placement in placements:
        changed, added = fleet, {names[site]: n for site, n in enumerate(placement.added) if n}
        for name, count in added.items():
            counts = {types[unit_type]: count} if types else count
            site = names.index(name) - len(stations.names)
            if site < 0:
                changed = with_vehicles(changed, name, counts, add=True)
            else:
                changed = opened(
                    changed, name, candidates.nodes[site], counts, candidates.capacities[site]
                )
        race.what_ifs[name := _name(added, taken)] = changed
        race.entries.append(
            RacedSites(what_if=name, added=added, modelled=placement.value, raced=None)
        )
    return race

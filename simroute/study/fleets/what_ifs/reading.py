"""From a scenario's [[what_if]] sections to the services that they describe."""

from collections.abc import Mapping

from simroute.errors import InputError
from simroute.study.fleets.design import WhatIf
from simroute.study.fleets.inputs import Inputs, new_places
from simroute.study.fleets.sections import FleetKeys
from simroute.study.fleets.values import MOST_VEHICLES
from simroute.study.fleets.what_if_sections import WhatIfSection
from simroute.study.fleets.what_ifs import surroundings, vehicles
from simroute.study.sections import at


def _changed(
    fleet: WhatIf, own: WhatIfSection, key: str, nodes: Mapping[int | str, int], inputs: Inputs
) -> WhatIf:
    """Stations open and move before their vehicles change, and close after their shifts do."""
    path, as_it_is = inputs.path, fleet
    if own.compliance_table is not None:
        with at(path, f"{key}.compliance_table"):
            opening = [new.name for new in own.open]
            fleet = vehicles.with_table(fleet, own.compliance_table, opening, inputs)
    with at(path, f"{key}.open"):
        for new in own.open:
            fleet = vehicles.opened(fleet, new.name, nodes[new.place], new.vehicles)
    with at(path, f"{key}.move"):
        for name, place in own.move.items():
            fleet = vehicles.moved(fleet, name, nodes[place], place)
    with at(path, f"{key}.vehicles"):
        for name, counts in own.vehicles.items():
            fleet = vehicles.with_vehicles(fleet, name, counts)
    if own.shifts is not None:
        fleet = vehicles.with_shifts(fleet, own.shifts, f"{key}.shifts", inputs, add=False)
    if own.more_shifts:
        fleet = vehicles.with_shifts(fleet, own.more_shifts, f"{key}.more_shifts", inputs, add=True)
    with at(path, f"{key}.close"):
        for name in own.close:
            fleet = vehicles.closed(fleet, name)
    if own.roster is not None:
        with at(path, f"{key}.roster"):
            fleet = vehicles.with_roster(fleet, own.roster, inputs)
    with at(path, f"{key}.close_hospitals"):
        for name in own.close_hospitals:
            fleet = surroundings.without_hospital(fleet, name)
    with at(path, f"{key}.longer_handover"):
        for name, seconds in own.longer_handover.items():
            fleet = surroundings.with_longer_handover(fleet, name, seconds)
    with at(path, f"{key}.close_roads"):
        fleet = surroundings.without_roads(fleet, own.close_roads) if own.close_roads else fleet
    with at(path, f"{key}.demand"):
        fleet = fleet if own.demand is None else surroundings.with_demand(fleet, own.demand)
    if not 0 < len(fleet.postings) <= MOST_VEHICLES:
        raise InputError(f"{path}, {key}: leave the fleet from 1 to {MOST_VEHICLES:,} vehicles.")
    return vehicles.closed_if_emptied(fleet, as_it_is) if own.vehicles else fleet


def what_ifs_of(keys: FleetKeys, inputs: Inputs, as_it_is: WhatIf) -> dict[str, WhatIf]:
    with at(inputs.path, "what_if"):
        sites = inputs.tables.sites("new stations")
    nodes = dict(zip(new_places(keys), sites.nodes.tolist(), strict=True))
    return {
        own.name: _changed(as_it_is, own, f"what_if[{number}]", nodes, inputs)
        for number, own in enumerate(keys.what_if, start=1)
    }

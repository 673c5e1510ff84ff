"""What-ifs on all that a service does not decide: hospitals, roads and demand."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from simroute.compiled import frozen
from simroute.errors import InputError
from simroute.fleet.model import HospitalChoice, Log
from simroute.fleet.roads import BY_CLOSED_ROAD, least_means
from simroute.io.options import OTHERS
from simroute.laws.scaling import CLOSED
from simroute.network.network import layout_in, own_network, under
from simroute.report.wording import area_name, capitalised, listed
from simroute.study.fleets.design import WhatIf
from simroute.study.fleets.priorities import number_of
from simroute.study.fleets.what_if_sections import ClosureSection
from simroute.study.incident_sections import edges_along
from simroute.traffic.joint import with_means
from simroute.traffic.profile import Profile
from simroute.units import duration_text

#: Shares that halve so quickly leave only the nearest hospital.
_AT_ONCE = 1e-9


def _hospital(fleet: WhatIf, name: str) -> tuple[int, str]:
    number = number_of("hospital", name, names := fleet.service.hospital_names)
    if not fleet.service.transports:
        raise InputError("no patient is taken to hospital. Give transport under [calls].")
    return number, capitalised(names[number])


def without_hospital(fleet: WhatIf, name: str) -> WhatIf:
    """Patients whom a log takes there go to another, with the handover that they had."""
    service, (number, called) = fleet.service, _hospital(fleet, name)
    choice = service.hospital_choice or HospitalChoice(np.ones(len(service.hospitals)), _AT_ONCE)
    shares, demand = (
        np.where(np.arange(len(choice.shares)) == number, 0, choice.shares),
        service.demand,
    )
    if not shares.any():
        raise InputError("no hospital that takes patients would be left. Keep one open.")
    if isinstance(demand, Log) and (named := demand.known.get("hospital")) is not None:
        demand = demand._replace(
            known={**demand.known, "hospital": np.where(named == number, np.nan, named)}
        )
    choice = choice._replace(shares=shares)
    return fleet.with_service(f"{called} takes no patients.", hospital_choice=choice, demand=demand)


def with_longer_handover(fleet: WhatIf, name: str, seconds: float) -> WhatIf:
    number, called = _hospital(fleet, name)
    change = f"{called} takes {duration_text(seconds)} longer over each handover."
    return fleet.with_service(
        change, handover_delays={**(fleet.service.handover_delays or {}), number: seconds}
    )


def _check_connected(fleet: WhatIf) -> None:
    service, town = fleet.service, fleet.service.town
    network = under(town.network, town.forecast.during(0, 1))
    nodes = np.unique([*service.stations.nodes, *service.hospitals, *service.places.nodes])
    for inward in (False, True):
        drives = least_means(network, service.stations.nodes[:1], nodes, inward=inward)[0]
        if (cut_off := drives >= BY_CLOSED_ROAD).any():
            ends = (network.node_ids[own] for own in (service.stations.nodes[0], nodes[cut_off][0]))
            raise InputError(
                "vehicles could no longer get between node {!r} and node {!r}. Close less of the "
                "road, so that every place keeps a way in and out.".format(*ends)
            )


def without_roads(fleet: WhatIf, closures: Sequence[ClosureSection]) -> WhatIf:
    """They are closed for good, and all know it. Places along them can still be reached."""
    town = fleet.service.town
    network, forecast = town.network, town.forecast
    roads = [edges_along(own_network(network), own.road, own.both_ways) for own in closures]
    is_closed = np.isin(network.road, np.concatenate(roads))
    if layout := layout_in(network):
        is_closed &= np.maximum(network.tail, network.head) < layout.first_place

    def shut(profile: Profile) -> Profile:
        levels = profile.levels if len(profile.levels) else np.ones((1, len(is_closed)))
        standstill = CLOSED / np.maximum(network.traffic.laws.mean, _AT_ONCE)
        return profile._replace(levels=frozen(np.where(is_closed, standstill, levels)))

    conditions = replace(town.conditions, profile=shut(town.conditions.profile))
    forecast = replace(forecast, profile=shut(forecast.profile))
    if forecast.unobserved:
        period, traffic = forecast.unobserved
        means = np.where(is_closed, CLOSED, traffic.laws.mean)
        forecast = replace(forecast, unobserved=(period, with_means(traffic, means)))
    which = listed([f"from {own.road[0]} to {own.road[-1]}" for own in closures])
    change = (
        f"The road {which} is closed." if len(closures) == 1 else f"The roads {which} are closed."
    )
    changed = fleet.with_service(
        change, town=replace(town, conditions=conditions, forecast=forecast)
    )
    _check_connected(changed)
    return changed


def _growth_text(factor: float) -> str:
    return f"{'grow' if factor >= 1 else 'fall'} by {abs(100 * (factor - 1)):.4g}%"


def with_demand(fleet: WhatIf, factors: float | Mapping[str, float]) -> WhatIf:
    """By area, ``default`` stands for those that are not named."""
    names = list(fleet.service.places.area_names)
    # The stations that this what-if has opened come last, and have no areas.
    are_stations = names == list(fleet.service.stations.names[: len(names)])
    given = dict(factors) if isinstance(factors, Mapping) else {OTHERS: factors}
    usual = given.pop(OTHERS, 1)
    growth = np.full(len(names), float(usual))
    areas = [number_of("area", name, names) for name in given]
    growth[areas] = list(given.values())
    if not growth[fleet.service.places.areas].any():
        raise InputError("no call would be left. Give a factor above 0.")
    if (growth == 1).all():
        return fleet
    parts = [
        f"{_growth_text(factor)} in {area_name(names[at], are_stations)}"
        for at, factor in zip(areas, given.values(), strict=True)
    ]
    parts += [_growth_text(usual) + " elsewhere" * bool(given)] * (usual != 1)
    return fleet.with_service(f"Calls {listed(parts)}.", growth=growth)

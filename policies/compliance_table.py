from collections.abc import Sequence

import numpy as np

from simroute.fleet import FreeVehicle, Site, Situation

from ._types import BusyFraction

#: Seconds that stand for a move that is not allowed, and that tip a tie towards not moving.
_BARRED, _RELUCTANCE = 1e9, 1e-3


def _seconds(vehicle: FreeVehicle, site: Site) -> float:
    if not vehicle.may_go(site):
        return _BARRED
    return min(vehicle.mean_time(site), _BARRED / 2) + _RELUCTANCE * (site is not vehicle.site)


class ComplianceTable:
    """Free vehicles move up to the sites that a table lists for their number."""

    def __init__(self, computed: bool = False, busy: BusyFraction = None) -> None:
        self.computed, self.busy = computed, busy
        self._orders: dict[tuple[object, ...], list[Site]] = {}

    def _computed(self, situation: Situation) -> list[Site]:
        """Each row is the one before, and the site that then adds the most coverage."""
        order = self._orders.setdefault((situation.unit_type, *situation.room), [])
        while len(order) < min(len(situation.vehicles), sum(max(n, 0) for n in situation.room)):
            has_room = [order.count(site) < situation.room[site.index] for site in situation.sites]
            gains = np.where(has_room, situation.gains(order, self.busy).round(12), -1)
            order.append(situation.sites[int(gains.argmax())])
        return order[: len(situation.vehicles)]

    def _row(self, situation: Situation) -> Sequence[Site]:
        if self.computed or not situation.table:
            return self._computed(situation)
        number = max((own for own in situation.table if own <= len(situation.vehicles)), default=0)
        row, room = situation.table.get(number, ()), situation.room
        return [site for at, site in enumerate(row) if row[:at].count(site) < room[site.index]]

    def redeploy(self, situation: Situation) -> dict[FreeVehicle, Site]:
        from scipy.optimize import linear_sum_assignment

        unmanned, others = list(self._row(situation)), []
        for vehicle in situation.vehicles:
            # It would save no driving to have another take the place of one that is there.
            if vehicle.site in unmanned and not vehicle.mean_time(vehicle.site):
                unmanned.remove(vehicle.site)
            else:
                others.append(vehicle)
        if not (others and unmanned):
            return {}
        seconds = np.array([[_seconds(own, site) for site in unmanned] for own in others])
        pairs = zip(*linear_sum_assignment(seconds), strict=True)
        return {others[at]: unmanned[to] for at, to in pairs if seconds[at, to] < _BARRED}

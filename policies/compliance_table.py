from collections.abc import Sequence

import numpy as np

from simroute.fleet import FreeVehicle, Site, Situation

from ._types import BusyFraction

#: Seconds that stand for a move that is not allowed, and that tip a tie towards not moving.
_BARRED, _RELUCTANCE = 1e9, 1e-3


class ComplianceTable:
    """Free vehicles move up to the sites that a table lists for their number."""

    def __init__(self, computed: bool = False, busy: BusyFraction = None) -> None:
        self.computed, self.busy = computed, busy

    def _computed(self, situation: Situation) -> list[Site]:
        """Each row is the one before, and the site that then adds the most coverage."""
        row, room = list[Site](), np.array(situation.room)
        while len(row) < len(situation.vehicles) and room.max() > 0:
            best = np.where(room > 0, situation.gains(row, self.busy), -1).argmax()
            row.append(situation.sites[int(best)])
            room[best] -= 1
        return row

    def _row(self, situation: Situation) -> Sequence[Site]:
        if self.computed or not situation.table:
            return self._computed(situation)
        number = max((own for own in situation.table if own <= len(situation.vehicles)), default=0)
        row, room = situation.table.get(number, ()), situation.room
        return [site for at, site in enumerate(row) if row[:at].count(site) < room[site.index]]

    def redeploy(self, situation: Situation) -> dict[FreeVehicle, Site]:
        from scipy.optimize import linear_sum_assignment

        vehicles, row = situation.vehicles, self._row(situation)
        seconds = np.full((len(vehicles), len(row)), _BARRED)
        for at, vehicle in enumerate(vehicles):
            for column, site in enumerate(row):
                if vehicle.may_go(site):
                    moves = site is not vehicle.site
                    seconds[at, column] = min(
                        vehicle.mean_time(site) + _RELUCTANCE * moves, _BARRED / 2
                    )
        pairs = zip(*linear_sum_assignment(seconds), strict=True)
        return {vehicles[at]: row[column] for at, column in pairs if seconds[at, column] < _BARRED}

"""The greatest on-time probability for every budget up to a trip's deadline, from one table."""

import numpy as np

from simroute.compiled import Floats
from simroute.optimize.on_time.adaptive import AdaptiveSearch
from simroute.optimize.trip import Trip
from simroute.units import GRACE


class BudgetSearch(AdaptiveSearch):
    """In steady traffic, a smaller budget is the same as a later start."""

    _NEEDS_TABLE = True

    def __init__(
        self, trip: Trip, step: float | None, megabytes: float, *, sees_next: bool = False
    ) -> None:
        super().__init__(trip, step, megabytes, sees_next=sees_next)
        self._trip = trip

    def grid(self) -> Floats:
        """The budgets that the table holds, in rising order."""
        deadline = self._trip.deadline
        if self.step is None:
            return np.array([deadline])
        steps = np.arange(int((deadline + GRACE) / self.step), -1, -1)
        return np.maximum(deadline - self.step * steps, 0).round(9)

    def _at(self, steps_late: int) -> float:
        late = steps_late * (self.step or 0.0)
        if late > self._trip.deadline + GRACE:
            return 0.0
        return self.on_time(self._trip.origin, max(late, 0.0)) or 0.0

    def chance_within(self, budget: float) -> float:
        """Atoms make it jump at whole steps, so it is read from the same side of those.

        The lesser of the slopes on either side is free of any jump.
        """
        if (table := self._table) is None:  # Even the longest budget has no real chance.
            return 0.0
        deadline, step = self._trip.deadline, table.step
        late = int((deadline + GRACE) / step) - int((budget + GRACE) / step)
        more, here, less = (self._at(late + by) for by in (-1, 0, 1))
        slope = max(min(more - here, here - less), 0.0) if len(table.smeared.value) else 0.0
        return min(max(here + slope * (late - (deadline - budget) / step), 0.0), 1.0)

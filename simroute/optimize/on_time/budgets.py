"""The greatest on-time probability for every budget up to a trip's deadline, from one table."""

import numpy as np

from simroute.compiled import Floats
from simroute.optimize.on_time.adaptive import AdaptiveSearch
from simroute.units import GRACE


class BudgetSearch(AdaptiveSearch):
    """In steady traffic, a smaller budget is the same as a later start."""

    _NEEDS_TABLE = True

    def grid(self) -> Floats:
        """The budgets that the table holds, in rising order."""
        deadline = self._trip.deadline
        if self.step is None:
            return np.array([deadline])
        steps = np.arange(int((deadline + GRACE) / self.step), -1, -1)
        return np.maximum(deadline - self.step * steps, 0).round(9)

    def by_budget(self, budgets: Floats) -> Floats:
        origin, deadline = self._trip.origin, self._trip.deadline
        chances = [self.on_time(origin, deadline - own) or 0.0 for own in budgets.tolist()]
        return np.clip(chances, 0, 1)

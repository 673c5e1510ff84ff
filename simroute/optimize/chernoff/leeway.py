"""For which other budgets a proof holds that a route is nearly the best.

As the budget grows, the route's log bound falls by at least its best t for each second, and a lower
bound on its rivals at some t falls by that t.
"""

import math

from simroute.compiled import kernel_inner

#: The least and the most that may be added to a budget. It is empty if they are out of order.
Leeway = tuple[float, float]


@kernel_inner
def narrowed(leeway: Leeway, margin: float, steeper: float) -> Leeway:
    """To where a margin lasts, if it shrinks by `steeper` for each second that is added."""
    least, most = leeway
    if not margin >= 0:
        return math.inf, -math.inf
    if steeper > 0:
        most = min(most, margin / steeper)
    elif steeper < 0:
        least = max(least, margin / steeper)
    return least, most

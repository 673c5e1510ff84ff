"""The optimal policy's on-time probability against the budget."""

from collections.abc import Hashable, Iterable
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from simroute.engine.planner import Options
from simroute.engine.specs import checked
from simroute.errors import InputError
from simroute.io.networks.networkx_graphs import as_network
from simroute.network import Independent, Network
from simroute.network.network import under
from simroute.optimize.ends import Ends
from simroute.optimize.on_time.budgets import BudgetSearch
from simroute.optimize.trip import Trip
from simroute.units import seconds


class _Solving(Options):
    sees: Literal["past", "next"]
    step: Annotated[float, Field(ge=1e-6)] | None
    memory: Annotated[float, Field(gt=0)]


def optimal_on_time(
    network: Network,
    origin: Hashable,
    destination: Hashable,
    budgets: float | str | Iterable[float | str],
    *,
    sees: Literal["past", "next"] = "past",
    step: float | None = None,
    memory: float = 1000,
    independent: bool = False,
) -> pd.Series:
    """The on-time probability of the policy `optimal` by budget in seconds, from one solve.

    Parameters
    ----------
    budgets
        Durations; or just the longest, for every step of the grid up to it.
    sees, step, memory
        The options of `optimal`.
    independent
        Drop the dependence between edges, with which there is no known optimum.
    """
    network = as_network(network)
    options = checked(_Solving, {"sees": sees, "step": step, "memory": memory})
    if not (independent or isinstance(network.traffic, Independent)):
        raise InputError(
            f"the optimum is for independent edges, but the network has {network.traffic}. "
            "Pass independent=True to drop the dependence."
        )
    if isinstance(budgets, str) or not isinstance(budgets, Iterable):
        is_listed, wanted = False, np.array([seconds(budgets)])
    else:
        is_listed, wanted = True, np.array([seconds(own) for own in budgets])
    if not len(wanted):
        raise InputError("budgets is empty. Give at least one duration.")
    ends = Ends.named(network, [(origin, destination)]).warn()
    network, ((start, end, _),) = ends.built_into(network)
    chances = np.ones(len(wanted))
    if start != end:
        trip = Trip(under(network, network.traffic.independent()), start, end, wanted.max())
        search = BudgetSearch(trip, options.step, options.memory, sees_next=sees == "next")
        wanted = wanted if is_listed else search.grid()
        chances = np.array([search.chance_within(budget) for budget in wanted.tolist()])
    return pd.Series(chances, pd.Index(wanted, name="budget"), name="on_time")

"""From a study's records and a user's function of them, to a frame of figures."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simroute.compiled import Floats
from simroute.errors import InputError, unknown
from simroute.metrics.own_metric import Measured, Statistic, own_figures
from simroute.results.base import AnyResults, flat, summary_of
from simroute.results.trips import BaseTripResults

Measure = str | Callable[[pd.DataFrame], ArrayLike]


def trips_in_full(results: BaseTripResults) -> tuple[pd.DataFrame, Any]:
    """With each trip's deadline and edges; and what marks the trips that share their traffic."""
    summary, trips, keys = summary_of(results), results.trips, ["case", "policy", "route"]
    routes = results.routes[[*keys, "edges"]].rename(columns={"edges": "path"})
    deadlines = np.array([case.deadline for case in summary.cases])
    trips = trips.assign(deadline=deadlines[trips["case"]]).merge(routes, "left", keys)
    if summary.recorded_days:
        return trips, trips["departure"].astype(str).str.partition(" ")[0]
    return trips, trips["trip"]


def _values(records: pd.DataFrame, measure: Measure) -> Floats:
    if isinstance(measure, str) and measure not in records:
        raise InputError(unknown("column", measure, records.columns))
    given: Any = records[measure] if isinstance(measure, str) else measure(records.copy())
    is_moved = isinstance(given, pd.Series) and not given.index.equals(records.index)
    if is_moved and len(given) == len(records):
        # It may come back sorted or grouped.
        given = given.loc[records.index] if set(given.index) == set(records.index) else given
    try:
        values = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("the measure gave values that are not numbers. Return numbers.") from None
    if values.shape != (len(records),):
        raise InputError(
            f"the measure gave the shape {values.shape} for {len(records):,} rows. Return one "
            "number for each row, and pass anything that sums them up as the statistic."
        )
    if np.isinf(values).any():
        raise InputError("the measure gave an infinite value. Cap it, or give NaN to leave it out.")
    return values


def metric_frame(
    results: AnyResults,
    records: pd.DataFrame,
    shared: Any,
    measure: Measure,
    statistic: Statistic | None,
) -> pd.DataFrame:
    """Rows of `records` are independent where `shared` differs."""
    values, (groups, labels) = _values(records, measure), pd.factorize(shared)
    each = []
    for row in summary_of(results).policies:
        own = (records["policy"] == row.policy).to_numpy() & ~np.isnan(values)
        each.append(Measured(row.policy, values[own], groups[own]))
    return pd.DataFrame(map(flat, own_figures(each, len(labels), statistic))).set_index("policy")

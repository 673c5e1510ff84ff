"""Rows that belong together: those of one call, and those of two files."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from simroute.compiled import Flags, Floats, Ints
from simroute.io.tables.table import Table
from simroute.study.fleets.logs.ids import NO_ID, shared
from simroute.traffic.calendar import DAY, HOUR

#: No moment of a run is further than this from its call.
LONGEST_RUN = 2 * DAY
#: How far apart the times of one call's rows can be, at one place and at different ones.
_AT_ONE_PLACE, _ANYWHERE = 12 * HOUR, HOUR


def ranks(cells: Any) -> Ints:
    return np.asarray(pc.rank(cells, tiebreaker="dense"), np.int64)


def calls_of_units(
    log: Table, ids: Ints, times: Floats, unit_ids: Ints, unit_times: Floats
) -> Ints:
    """The row of the log for each unit, or -1: of those with its id, the nearest in time."""
    rows = np.full(max(ids.max(), unit_ids.max()) + 2, -1)
    rows[ids[ids != NO_ID]] = np.flatnonzero(ids != NO_ID)
    found = rows[unit_ids]
    if len(reused := np.flatnonzero(shared(ids) & ~np.isnan(times))):
        # Rows of one id and time go by what they say, so that their order cannot matter.
        texts = [ranks(cells.take(reused)) for cells in log.columns.values()]
        reused = reused[np.lexsort((*texts, times[reused]))]
        calls = pd.DataFrame({"id": ids[reused], "time": times[reused], "row": reused})
        calls = calls.drop_duplicates(["id", "time"])
        spans = calls.groupby("id").agg(
            first=("time", "min"), last=("time", "max"), row=("row", "first")
        )
        asking = np.flatnonzero(np.isin(unit_ids, ids[reused]))
        own = spans.loc[unit_ids[asking]]
        found[asking] = np.where(own["last"] - own["first"] <= _ANYWHERE, own["row"], -1)
        asking = asking[~np.isnan(unit_times[asking])]
        asking = asking[np.argsort(unit_times[asking])]
        units = pd.DataFrame({"id": unit_ids[asking], "time": unit_times[asking]})
        found[asking] = pd.merge_asof(units, calls, on="time", by="id", direction="nearest")["row"]
    return found


def calls_of_rows(ids: Ints, times: Floats, places: Ints) -> Ints:
    """Each row's call: those with one id are one, unless their times show that it was used again.

    A place of -1 is unknown. Calls are numbered in the order of their first rows.
    """
    order = np.lexsort((places, times, ids))
    ids, gaps, places = ids[order], np.diff(times[order]), places[order]
    moved = (np.diff(places) != 0) & (np.minimum(places[1:], places[:-1]) >= 0)
    new_id = np.append(True, (np.diff(ids) != 0) | (ids[1:] == NO_ID))
    again = np.append(False, gaps > np.where(moved, _ANYWHERE, _AT_ONE_PLACE)) & ~new_id
    # A row without a time could belong to any of the calls that share its id.
    lost = np.isnan(times[order]) & np.isin(ids, ids[again])
    calls = np.empty_like(order)
    calls[order] = np.cumsum(new_id | again | lost)
    return pd.factorize(calls)[0].astype(np.int64)


def first_rows(calls: Ints, *keys: Floats | Ints | Flags) -> Ints:
    """The row of each call that comes first by these keys, of which the first counts most."""
    order = np.lexsort((*keys[::-1], calls))
    return order[np.flatnonzero(np.diff(calls[order], prepend=-1))]

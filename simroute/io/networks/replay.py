"""A recording from the rows of a long table of observations."""

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.errors import InputError
from simroute.io.tables.table import Table
from simroute.io.tables.timestamps import Timestamps, calendar_in
from simroute.notices import Kind, gamma_spread_notice
from simroute.traffic.calendar import DAY, HOUR, Calendar
from simroute.traffic.recording import Recording, record
from simroute.units import duration_text

_LONGEST_GAP = HOUR


def _calendar(table: Table, moments: Timestamps) -> Calendar:
    instants, rows = np.unique(moments.instant, return_index=True)
    if len(instants) < 2:
        raise InputError(f"{table.name} has one moment only, so nothing to replay. Leave fit out.")
    if zone := table.options.timezone:
        return calendar_in(zone, (instants[0] // DAY - 1) * DAY, instants[-1])
    return Calendar.through(instants, moments.wall[rows], zoned=moments.zoned)


def recording_in(table: Table, edge: Ints, seconds: Floats, moments: Timestamps) -> Recording:
    options, calendar = table.options, _calendar(table, moments)
    if isinstance(options.spread, dict):
        raise InputError("observations have no road classes. Give the spread as one number.")
    order = np.lexsort((moments.instant, edge))
    edge, instant = edge[order], moments.instant[order]
    is_new = np.append(True, (np.diff(edge) != 0) | (np.diff(instant) != 0))
    if not is_new.all():
        problem = (
            f"the edge has another reading at this moment, and their mean is taken "
            f"({(~is_new).sum():,} such rows). For parallel edges, add a column key."
        )
        table.warn(table.error(order[is_new.argmin()], problem))
    reading = is_new.cumsum() - 1
    times = np.bincount(reading, seconds[order]) / np.bincount(reading)
    longest = _LONGEST_GAP if options.max_gap is None else options.max_gap
    recording, gaps = record(
        edge[is_new], instant[is_new], times, calendar, longest, options.spread or 0.0
    )
    if gaps.bridged or gaps.unbridged:
        table.warn(
            f"{table.name} has a reading every {duration_text(gaps.step)}, and gaps. Gaps of up to "
            f"{duration_text(longest)} (max_gap), which are bridged by the reading before: "
            f"{gaps.bridged:,}. Longer ones, which no vehicle may meet: {gaps.unbridged:,}.",
            Kind.FIT,
        )
    if options.spread:
        table.warnings.append(gamma_spread_notice("the recorded time", options.spread))
    return recording

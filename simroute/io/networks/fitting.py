"""Laws and hourly profiles from the times observed on each edge."""

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.errors import InputError
from simroute.io.limits import MOST_CELLS, check_count
from simroute.io.networks.free_flow import DEFAULT_SPREAD
from simroute.io.options import refuse
from simroute.io.tables.table import Table
from simroute.laws import Laws
from simroute.laws.families import atoms_to_laws
from simroute.laws.forms import from_moments
from simroute.notices import Kind, spread_notice
from simroute.traffic.profile import HourlyMeans

_DAY_KINDS = ("week", "sat", "sun")
_HOURS = [f"t_{day}_{hour:02}" for day in _DAY_KINDS for hour in range(24)]
#: 1 January 1970 was a Thursday.
_WEEKDAY_OF_DAY_0 = 3
_BALANCING_ROUNDS = 20


def fitted_laws(table: Table, edge: Ints, seconds: Floats) -> Laws:
    """Each edge's observations as they are, or a law with their mean and sample sd."""
    replayed, counts = table.options.fit == "replay", np.bincount(edge)
    family = "gamma" if replayed else table.options.fit or "gamma"
    fitted = f"Laws ({family}) were fitted to {len(edge):,} observations on {len(counts):,} edges."
    if family == "empirical":
        refuse(table.options, "an empirical law has its own spread", "spread")
        table.warn(fitted, Kind.FIT)
        order = np.lexsort((seconds, edge))
        return atoms_to_laws(len(counts), edge[order], seconds[order], 1 / counts[edge[order]])
    mean = np.bincount(edge, seconds) / counts
    sd = np.sqrt(np.bincount(edge, (seconds - mean[edge]) ** 2) / np.maximum(counts - 1, 1))
    sd[sd <= 1e-12 * mean] = 0
    if not replayed:
        table.warn(fitted, Kind.FIT)
    if (lone := counts == 1).any() and not replayed:
        spread, telling = table.options.spread, ~lone & (mean > 0)
        if isinstance(spread, dict):
            raise InputError("observations have no road classes. Give the spread as one number.")
        if spread is None:
            spread = np.median(sd[telling] / mean[telling]) if telling.any() else DEFAULT_SPREAD
        sd[lone] = spread * mean[lone]
        model = f"edges with one observation ({lone.sum():,}) have {spread:.3g} × it as their sd"
        table.warnings.append(spread_notice(model))
    with table.placing(np.unique(edge, return_index=True)[1]):
        return from_moments(family, mean, sd)


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.ones_like(above), where=below > 0)


def _with_gaps_filled(means: Floats, seen: Floats) -> Floats:
    """A gap takes its edge's level times its hour's factor, fitted to the rest in turn.

    An hour that no edge has takes the same hour on other days, or failing that the edge's mean.
    """
    factor = np.ones(len(_HOURS))
    for _ in range(_BALANCING_ROUNDS):
        level = _ratio(means.sum(axis=1), seen @ factor)
        factor = _ratio(means.sum(axis=0), level @ seen)
    known = seen.any(axis=0)
    times = np.where(seen, means, np.outer(level, factor))
    for column in np.flatnonzero(~known):
        same_hour = known & (np.arange(len(_HOURS)) % 24 == column % 24)
        times[:, column] = times[:, same_hour if same_hour.any() else known].mean(axis=1)
    return times


def hourly_profiles(table: Table, edge: Ints, seconds: Floats, wall: Floats) -> HourlyMeans:
    """Each edge's mean time in each hour of a weekday, a Saturday and a Sunday."""
    refuse(table.options, "hourly profiles vary only by the hour", "spread")
    shape = int(edge.max()) + 1, len(_HOURS)
    check_count(table.name, shape[0] * shape[1], MOST_CELLS, "hourly times")
    day, hour = np.divmod((wall // 3600).astype(np.int64), 24)
    kind = np.maximum((day + _WEEKDAY_OF_DAY_0) % 7 - 4, 0)
    cell = edge * len(_HOURS) + 24 * kind + hour
    counts, sums = (np.bincount(cell, w, shape[0] * shape[1]) for w in (None, seconds))
    means, seen = (sums / np.maximum(counts, 1)).reshape(shape), counts.reshape(shape) > 0
    gaps = seen.size - seen.sum()
    table.warn(
        f"Hourly profiles were fitted to {len(edge):,} observations on {shape[0]:,} edges."
        + f" {gaps:,} of their {seen.size:,} hours had none, and were filled in." * bool(gaps),
        Kind.FIT,
    )
    misses = _ratio(seconds, means.ravel()[cell]) - 1
    freedom = np.maximum(np.bincount(edge) - seen.sum(axis=1), 1)
    spread = np.sqrt(np.bincount(edge, misses**2) / freedom)
    with table.placing(np.unique(edge, return_index=True)[1]):
        return HourlyMeans(_with_gaps_filled(means, seen.astype(np.float64)), _HOURS, spread)

"""What a log says of each run's steps: in columns of their own, or by its moments."""

import re
from collections.abc import Mapping

import numpy as np

from simroute.compiled import Flags, Floats
from simroute.io.tables.loose_timestamps import Flaw
from simroute.io.tables.numerals import matches
from simroute.io.tables.units import SECONDS, find_quantity
from simroute.study.fleets.log_roles import HEADERS
from simroute.study.fleets.logs.codes import looked_up
from simroute.study.fleets.logs.columns import Column
from simroute.study.fleets.logs.faults import Faults
from simroute.study.fleets.logs.rows import Rows, earliest_known
from simroute.traffic.calendar import HOUR
from simroute.units import seconds

_LONG_STEP = 4 * HOUR
#: Steps that mostly take fewer seconds than this are more likely given in minutes.
_SHORTEST = {"dispatch_delay": 6, "turnout": 6, "on_scene": 120, "handover": 90}


def _unit(column: Column, step: str) -> float | None:
    """The seconds in the unit that ends a header such as SceneMinutes."""
    if not column.named:
        quantity = find_quantity(column.table, HEADERS[step], SECONDS)
        return quantity.unit if quantity else None
    ending = re.search(r"(minutes|mins|hours|seconds|secs)$|(?<=_)[a-z]+$", column.name.rstrip("."))
    return SECONDS.get(ending[0]) if ending else None


def durations(whole: Column, step: str, faults: Faults) -> Floats:
    """Numbers in the header's unit, or times such as 00:12:30, for the rows that are kept."""
    kept, unit = np.flatnonzero(faults.kept), _unit(whole, step)
    column, values = whole.rows(kept), np.full(len(whole.cells), np.nan)
    on_clock = matches(column.cells, r"^\d+:[0-5]\d:[0-5]\d$")
    values[kept[on_clock]] = list(map(seconds, column.cells.filter(on_clock).to_pylist()))
    table = column.rows(~on_clock).table
    numbers = table.loose_numbers(column.name)
    if faults.policy == "refuse" or (np.isnan(numbers).all() and not on_clock.any()):
        numbers = table.amounts(column.name, required=False)
    values[kept[~on_clock]] = np.where(numbers < 0, np.nan, numbers) * (unit or 1)
    wrong = np.isnan(values) & whole.filled
    faults.add(whole, wrong, "a negative or unreadable duration", "made unknown")
    if np.count_nonzero(values > _LONG_STEP) > np.count_nonzero(values <= _LONG_STEP):
        table.warn(
            f"{table.name}: {column.name} is read as a duration, and is mostly over "
            f"{_LONG_STEP / HOUR:g} hours. If it holds times of day, set it aside in columns "
            "under [calls]."
        )
    taken = numbers[numbers > 0]
    if unit is None and len(taken) and (typical := np.median(taken)) < _SHORTEST[step]:
        table.warn(
            f"{table.name}: {column.header} is read as seconds, but with a median of {typical:g} "
            f"these look like minutes. End its header with the unit, as in '{column.header} (min)' "
            f"or '{column.header} (s)'."
        )
    return values


def _transported(rows: Rows, stated: Mapping[str, Flags]) -> Flags | None:
    signs = [stated["at_hospital"]] if "at_hospital" in stated else []
    if hospital := rows.columns.get("hospital"):
        signs.append(hospital.filled & (looked_up(hospital, {"no": 0, "false": 0}) != 0))
    if not signs:
        return None
    transported = np.any(signs, axis=0)
    if "left_scene" in stated:
        # Some services note the leaving of the scene only when a patient is on board.
        left = stated["left_scene"][~transported & stated.get("arrived", True)]
        if 2 * np.count_nonzero(left) < len(left):
            transported |= stated["left_scene"]
    return transported


def steps_between(
    rows: Rows, received: Floats, moments: Mapping[str, Floats], transport: Floats | None
) -> dict[str, Floats]:
    """What follows from the moments, given what a column says of `transport`.

    Whether a unit arrived or transported goes by the cells that are filled, even if they are
    impossible, so that it does not depend on how long any drive took.
    """
    stated = {
        role: ~np.isin(rows.stamps[role].flaw, (Flaw.EMPTY, Flaw.PLACEHOLDER)) for role in moments
    }
    steps, at, nothing = {}, {"time": received, **moments}, np.full(len(received), np.nan)
    if (transported := _transported(rows, stated)) is not None:
        steps["transport"] = transported.astype(np.float64)
    to_hospital = earliest_known(
        [nothing if transport is None else transport, steps.get("transport", nothing)], len(nothing)
    )
    for step, start, end in (
        ("dispatch_delay", "time", "dispatched"),
        ("turnout", "dispatched", "departed"),
        ("handover", "at_hospital", "cleared"),
    ):
        if start in at and end in at:
            steps[step] = at[end] - at[start]
    if "arrived" not in at:
        return steps
    if "left_scene" in at or "cleared" in at:
        cleared = np.where(to_hospital == 1, np.nan, at.get("cleared", nothing))
        left = earliest_known([at.get("left_scene", nothing), cleared], len(nothing))
        steps["on_scene"] = left - at["arrived"]
    signs = [stated[role] for role in ("arrived", "left_scene", "at_hospital") if role in stated]
    cancelled = ~np.any([*signs, to_hospital == 1], axis=0)
    steps["cancelled"] = cancelled.astype(np.float64)
    if "cleared" in at:
        starts = [at.get("dispatched", nothing), at.get("departed", nothing)]
        sent = earliest_known(starts + [received] * ("dispatched" not in at), len(nothing))
        steps["cancelled_after"] = np.where(cancelled, at["cleared"] - sent, np.nan)
    return steps

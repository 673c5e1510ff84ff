"""Settling the units of a table's lengths, speeds and free-flow times, each by the others."""

import numpy as np
import pyarrow.compute as pc

from simroute.compiled import Floats
from simroute.io.networks.edge_traffic import gives_own_times
from simroute.io.networks.free_flow import FREE_FLOW_TIMES, KMH
from simroute.io.networks.lengths import Drawn, settle_length, with_lengths
from simroute.io.networks.unit_fits import (
    MANY_ROADS,
    POSSIBLE_KMH,
    USUAL_KMH,
    WALKING_KMH,
    Measure,
    quantile,
    readings,
    within,
)
from simroute.io.networks.unit_notices import adopt, measure, object_to, warn_of_speeds
from simroute.io.tables.table import Table, Unit
from simroute.io.tables.units import (
    KILOMETRES_AN_HOUR,
    LENGTH,
    LENGTHS,
    METRE,
    METRES,
    METRES_PER_SECOND,
    SECOND,
    SECONDS,
    SPEED,
    SPEEDS,
    TIME,
    find_quantity,
)

#: A time over its length over its speed: in the right unit of time, and in all the right units.
_LOOSELY, _CLOSELY = (1 / 5, 5), (0.95, 1.1)


def _kmh(length: Measure, unit: Unit, time: Measure) -> Floats:
    assert time.unit
    return length.values * unit.size / (time.values * time.unit.size) / KMH


def _ratio(length: Measure, speed: Measure | None, time: Measure) -> float:
    """The median of time over length over speed."""
    if not (length.unit and speed and speed.unit):
        return np.nan
    return quantile(speed.values * speed.unit.size / KMH / _kmh(length, length.unit, time))


def _settle_time(table: Table, length: Measure, speed: Measure | None, time: Measure) -> Measure:
    """The times in the unit that fits length over speed, or that gives the speeds of vehicles."""
    assert time.unit
    possible = [u for u in length.choices if within(quantile(_kmh(length, u, time)), POSSIBLE_KMH)]
    ratio, brief = _ratio(length, speed, time), quantile(time.values) * time.unit.size < 0.5
    if length.unit in possible and (within(ratio, (0.75, 1.5)) if speed else not brief):
        return time.settled(time.unit)
    # Feet, feet a minute and minutes roughly agree as metres, km/h and seconds too.
    agree = within(ratio, _LOOSELY)
    fits = (r for r in readings(length, speed, time) if not agree or within(r.ratio, _CLOSELY))
    units = {reading.time for reading in fits}
    evidence = "length over speed" if speed else "the lengths at the speeds of road vehicles"
    if len(units) == 1 and time.unit not in units:
        return adopt(table, TIME, time, units.pop(), evidence)
    if time.unit not in units and (units or (speed and not agree)):
        problem = f"in {time.unit.word}, the times in {time.column} do not fit {evidence}."
        object_to(table, TIME, problem, units, fatal=bool(units) or not possible)
    return time.settled(time.unit)


def _against_times(
    table: Table, length: Measure, speed: Measure, time: Measure, needed: bool
) -> tuple[Measure, Measure]:
    """Lengths and speeds in the units that the settled times bear out, if their own do not."""
    ratio = _ratio(length, speed, time)
    # Traffic can make a time much longer than length over speed, but nothing makes it shorter.
    if not (length.unit and speed.unit) or within(ratio, (0.75, _LOOSELY[1])):
        return length, speed
    close = [each for each in readings(length, speed, time) if within(each.ratio, _CLOSELY)]
    close = [each for each in close if each.length == length.unit] or close
    if len(close) == 1 and close[0].speed:
        return (
            adopt(table, LENGTH, length, close[0].length, "the times"),
            adopt(table, SPEED, speed, close[0].speed, "the times"),
        )
    if not within(ratio, _LOOSELY) and (close or needed):
        problem = f"in {length.unit.word}, the lengths in {length.column} do not fit the times."
        object_to(table, LENGTH, problem, (each.length for each in close), fatal=needed)
    return length, speed


def _settle_speed(table: Table, length: Measure, speed: Measure) -> Measure:
    """Speeds far beyond any vehicle's are feet a minute, if the lengths are feet."""
    typical = quantile(speed.values) / KMH
    if speed.unit and length.unit and typical * speed.unit.size > POSSIBLE_KMH[1]:
        for unit in speed.choices:
            if unit.symbol == f"{length.unit.symbol}/min" and within(
                typical * unit.size, USUAL_KMH
            ):
                return adopt(table, SPEED, speed, unit, "the speeds of road vehicles")
    return speed


def _likeliest_kmh(length: Measure, time: Measure, needed: bool) -> Floats:
    """Lengths that nothing confirms, and nothing rests on, are taken in their kindest unit."""
    units = [length.unit] if length.unit and needed else length.choices
    speeds = [_kmh(length, unit, time) for unit in units]
    return min(speeds, key=lambda kmh: np.sum((kmh < WALKING_KMH) | (kmh > POSSIBLE_KMH[1])))


def settle_units(
    table: Table,
    measures: tuple[Measure | None, Measure | None, Measure | None],
    drawn: Drawn | None,
    *,
    needed: bool,
) -> Measure | None:
    """Put into ``table.units`` the units of length, speed and time that are not as they seemed.

    `needed` says that some times rest on the lengths. The lengths come back, or else the map's.
    """
    length, speed, time = measures
    if length and np.isfinite(length.values).any():
        length = settle_length(table, length, drawn, needed=needed)
    elif drawn and drawn.geographic:
        length = Measure("", np.where(drawn.lengths > 0, drawn.lengths, np.nan), METRE, (METRE,))
    if length is None:
        return None
    kmh = np.full(len(table), np.nan)
    if time and np.isfinite(paces := length.values / time.values).any():
        beside = speed if speed and np.isfinite(paces * speed.values).any() else None
        time = _settle_time(table, length, beside, time)
        if beside:
            length, speed = _against_times(table, length, beside, time, needed)
        kmh = _likeliest_kmh(length, time, needed)
    if speed and needed:
        speed = _settle_speed(table, length, speed)
        assert speed.unit
        kmh = np.where(np.isnan(kmh), speed.values * speed.unit.size / KMH, kmh)
    options = [it.option for it, own in ((SPEED, speed and needed), (TIME, time)) if own]
    warn_of_speeds(table, kmh, f"If the unit is wrong, set {' or '.join(options)}.")
    return length


def _limits_in_unit(table: Table) -> bool:
    """Let ``speed_unit`` say that the bare numbers among the speed limits are mph."""
    if "maxspeed" not in table or table.options.speed_unit not in ("km/h", "mph"):
        return False
    if table.options.speed_unit == "mph":
        table.columns["maxspeed"] = pc.replace_substring_regex(
            table.columns["maxspeed"], r"(\d)('|$)", r"\1 mph\2"
        )
    return True


def in_settled_units(table: Table, drawn: Drawn | None) -> tuple[Table, Measure | None]:
    """An edge table with its units settled and the lengths that it needs; and those lengths."""
    own_times = gives_own_times(table)
    time = None if own_times else find_quantity(table, FREE_FLOW_TIMES, SECONDS)
    speed = None if own_times else find_quantity(table, SPEEDS, METRES_PER_SECOND)
    has_speeds = bool(speed or table.first_of("highway", "maxspeed") or table.options.speeds)
    timed = time and table.filled(time.column).all() and not table.options.override_speeds
    needed = has_speeds and not (own_times or timed)
    of_limits = needed and not speed and _limits_in_unit(table)
    measures = (
        measure(table, LENGTH, find_quantity(table, LENGTHS, METRES), METRE),
        None if of_limits else measure(table, SPEED, speed, KILOMETRES_AN_HOUR),
        measure(table, TIME, time, SECOND),
    )
    length = settle_units(table, measures, drawn, needed=needed)
    return with_lengths(table, drawn) if needed else table, length


def check_own_times(table: Table, length: Measure | None, seconds: Floats) -> None:
    """Times that the table states outright are never changed, and doubted only as a whole."""
    if length is None or not (length.column or len(table) >= MANY_ROADS):
        return
    time = Measure("", np.where(seconds > 0, seconds, np.nan), SECOND, (SECOND,))
    kmh = _likeliest_kmh(length, time, needed=False)
    if not within(quantile(kmh), POSSIBLE_KMH):
        warn_of_speeds(table, kmh, "Times are seconds unless their header has a unit, as in (min).")

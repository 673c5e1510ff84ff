"""Laws for roads that have a time or a speed but no spread of their own."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from simroute import laws
from simroute.compiled import Flags, Floats, Ints
from simroute.errors import InputError, unknown
from simroute.io.networks.speed_limits import CLASS_SPEEDS, speed_limit
from simroute.io.options import OTHERS, ReadOptions, refuse
from simroute.io.tables.table import Table
from simroute.io.tables.units import (
    LENGTHS,
    METRES,
    METRES_PER_SECOND,
    SECONDS,
    SPEEDS,
    find_quantity,
)
from simroute.network.names import plain_name
from simroute.network.network import RoadClasses
from simroute.notices import Kind, Notice, gamma_spread_notice

DEFAULT_SPREAD = 0.3
DEFAULT_SIGNAL_DELAY = 10.0
KMH = 1 / 3.6
FREE_FLOW_TIMES = ("free_flow_time", "travel_time")

CLASS_COLUMNS = ("highway", "road_class", "facility_type", "link_type_name", "link_type")


class Roads(NamedTuple):
    """What is known of each edge; NaN where its length or its time is not."""

    class_names: Sequence[str]
    classes: Ints
    metres: Floats
    seconds: Floats
    #: Where `seconds` came from, in words.
    basis: str
    #: How many traffic signals each edge meets, if that is known.
    signals: Ints | None = None
    #: Whether these are the bare tags of a map: any class has a speed, and signals cost time.
    tagged: bool = False


def by_class(option: str, given: Any, classes: RoadClasses, tagged: bool = False) -> Floats:
    """Each edge's value of an option, or NaN. A link road follows its class unless it is named."""
    values = given if isinstance(given, Mapping) else {OTHERS: np.nan if given is None else given}
    values = {plain_name(name): value for name, value in values.items()}
    known = {*filter(None, classes.names), OTHERS}
    known |= set(CLASS_SPEEDS) if tagged or known & set(CLASS_SPEEDS) else set()
    for name in values.keys() - known:
        raise InputError(f"{option}: {unknown('road class', name, sorted(known))}")
    keys = [(name, name.removesuffix("_link"), OTHERS) for name in classes.names]
    each = [next((values[key] for key in own if key in values), np.nan) for own in keys]
    return np.array(each, dtype=np.float64)[classes.of_edge]


def _spread_model(options: ReadOptions, basis: str) -> Notice:
    given = DEFAULT_SPREAD if options.spread is None else options.spread
    ratios = {OTHERS: DEFAULT_SPREAD, **(given if isinstance(given, dict) else {OTHERS: given})}
    usual = ratios.pop(OTHERS)
    others = ", ".join(f"{ratio:g} on {name}" for name, ratio in ratios.items())
    return gamma_spread_notice(basis, usual, others)


def road_times(roads: Roads, options: ReadOptions) -> tuple[Floats, Floats, list[Notice]]:
    """Each edge's mean and sd, NaN if it has no time at all; and the assumptions behind them."""
    if options.override_speeds and options.speeds is None:
        raise InputError("override_speeds needs the speeds to put in place. Give speeds too.")
    classes = RoadClasses(roads.class_names, roads.classes)
    given = by_class("speeds", options.speeds, classes, roads.tagged)
    unnamed = CLASS_SPEEDS["road"] if roads.tagged else np.nan
    usual = np.array([CLASS_SPEEDS.get(name, unnamed) for name in roads.class_names])
    kmh = np.where(np.isnan(given), usual[roads.classes], given)
    assumed = np.isnan(roads.seconds) | (options.override_speeds & ~np.isnan(given))
    mean = np.where(assumed, roads.metres / (kmh * KMH), roads.seconds)

    notes, basis = [], "length over class speed" if assumed.all() else roads.basis
    if assumed.any():
        text = f"Speeds by road class are assumed on {assumed.sum():,} of {len(mean):,} edges."
        advice = " Set speeds to change them." * (options.speeds is None)
        notes.append(Notice(text + advice, Kind.SPEEDS))
    delay = options.signal_delay
    delay = DEFAULT_SIGNAL_DELAY * roads.tagged if delay is None else delay
    if roads.signals is None:
        refuse(options, "the network does not say where its traffic signals are", "signal_delay")
    elif delay and roads.signals.any():
        mean = mean + delay * roads.signals
        basis += f", plus a signal delay of {delay:g} s at each traffic signal,"
    spread = by_class("spread", options.spread, classes, roads.tagged)
    spread = np.nan_to_num(spread, nan=DEFAULT_SPREAD)
    return mean, spread * mean, [_spread_model(options, basis), *notes]


def each_distinct(cells: Any, convert: Callable[[str], Any]) -> tuple[list[Any], Ints]:
    distinct = pc.dictionary_encode(cells)
    return list(map(convert, distinct.dictionary.to_pylist())), np.asarray(distinct.indices)


def classes_in(table: Table) -> RoadClasses:
    column = table.first_of(*CLASS_COLUMNS)
    if column is None:
        return RoadClasses([""], np.zeros(len(table), dtype=np.int64))
    # OSMnx lists the classes of the ways that it merged into one edge.
    first = r"\w+" if column == "highway" else ".+"
    cells = table.columns[column]
    return RoadClasses(*each_distinct(cells, lambda c: [*re.findall(first, c.lower()), ""][0]))


def motorways(names: Sequence[str], classes: Ints) -> Flags:
    return np.isin(names, ("motorway", "motorway_link"))[classes]


def metres_in(table: Table) -> Floats | None:
    length = find_quantity(table, LENGTHS, METRES)
    return length and table.amounts(length.column, required=False) * (length.unit or 1)


def _limits_in(table: Table) -> Floats:
    """Km/h, or NaN. What ``none`` means depends on the class, if that is one of OpenStreetMap's."""
    (names, classes), (texts, codes) = (
        classes_in(table),
        each_distinct(table.columns["maxspeed"], str),
    )
    pairs, rows = np.unique(codes.astype(np.int64) * len(names) + classes, return_inverse=True)
    known = [name if name in CLASS_SPEEDS else "" for name in names]
    distinct = zip(*np.divmod(pairs, len(names)), strict=True)
    return np.array([speed_limit(texts[text], known[name]) for text, name in distinct])[rows]


def roads_in(table: Table, signals: Ints | None) -> Roads | None:
    """A table's roads: each has its own time, or else its speed, or else its speed limit."""
    time = find_quantity(table, FREE_FLOW_TIMES, SECONDS)
    length = find_quantity(table, LENGTHS, METRES)
    speed = find_quantity(table, SPEEDS, METRES_PER_SECOND)
    is_map = bool(table.first_of("highway", "maxspeed"))
    if not time and not (length and (speed or is_map or table.options.speeds)):
        return None
    seconds, metres = np.full((2, len(table)), np.nan)
    sources = []
    if time:
        seconds = table.amounts(time.column, required=False) * (time.unit or 1)
        sources.append(time.described(table, "seconds"))
    if length and (np.isnan(seconds).any() or table.options.override_speeds):
        metres = table.amounts(length.column, required=False) * (length.unit or 1)
    if length and speed and np.isnan(seconds).any():
        speeds = table.amounts(speed.column, required=False) * (speed.unit or KMH)
        if (stopped := (speeds == 0) & np.isnan(seconds)).any():
            raise table.error(int(stopped.argmax()), f"{speed.column} is 0. Give a speed above 0.")
        np.divide(metres, speeds, out=seconds, where=np.isnan(seconds))
        sources.append(f"{length.described(table, 'metres')} over {speed.described(table, 'km/h')}")
    if length and "maxspeed" in table and np.isnan(seconds).any():
        np.divide(metres, KMH * _limits_in(table), out=seconds, where=np.isnan(seconds))
        sources.append(f"{length.described(table, 'metres')} over the speed limit")
    tagged = is_map and not (time or speed)
    return Roads(*classes_in(table), metres, seconds, ", or else ".join(sources), signals, tagged)


def road_laws(table: Table, roads: Roads) -> laws.Laws:
    mean, sd, assumptions = road_times(roads, table.options)
    if np.isnan(mean).any():
        row = int(np.isnan(mean).argmax())
        if np.isnan(roads.metres[row]):
            raise table.error(row, "the time or the length is empty. Fill it in.")
        raise table.error(
            row,
            "the speed is empty. Fill it in, or give km/h by road class with the speeds option.",
        )
    table.warnings += assumptions
    with table.placing():
        return laws.gamma(mean, sd)

"""Columns of times, lengths and speeds, under their usual names and with a unit in the header."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from simroute.io.tables.headers import squashed
from simroute.io.tables.table import Table, Unit


def _units(*groups: tuple[float, str]) -> dict[str, float]:
    return {name: size for size, names in groups for name in names.split()}


SECONDS = _units(
    (1, "s sec secs second seconds"),
    (60, "min mins minute minutes"),
    (3600, "h hr hrs hour hours"),
    (0.001, "ms millisecond milliseconds"),
)
SQUARE_SECONDS = {
    name + power: size**2 for name, size in SECONDS.items() for power in ("", "2", "^2")
}
METRES = _units(
    (1, "m meter meters metre metres"),
    (1000, "km kilometer kilometers kilometre kilometres"),
    (1609.344, "mi mile miles"),
    (0.9144, "yd yard yards"),
    (0.3048, "ft foot feet"),
)
METRES_PER_SECOND = _units(
    (1 / 3.6, "kmh kph kmph kmhr kmhour kmperhour kilometersperhour kilometresperhour"),
    (0.44704, "mph mih mihr milehour mileshour mileperhour milesperhour"),
    (1, "ms mps msec meterspersecond metrespersecond"),
    (0.3048, "fts fps"),
    (0.3048 / 60, "ftmin fpm feetmin feetperminute"),
    (1852 / 3600, "knots"),
)

LENGTHS = ("length", "distance")
SPEEDS = ("speed", "free_speed", "free_flow_speed")


class Dimension(NamedTuple):
    """The option that names a unit, its `choices`, and the `others` that only a header can give."""

    option: str
    plural: str
    choices: tuple[Unit, ...]
    others: tuple[Unit, ...]

    def sized(self, size: float) -> Unit:
        return next(unit for unit in (*self.choices, *self.others) if unit.size == size)


def _named(sizes: Mapping[str, float], *names: tuple[str, str]) -> tuple[Unit, ...]:
    return tuple(Unit(symbol, word, sizes[symbol.replace("/", "")]) for symbol, word in names)


LENGTH = Dimension(
    "length_unit",
    "lengths",
    _named(METRES, ("m", "metres"), ("km", "kilometres"), ("ft", "feet"), ("mi", "miles")),
    _named(METRES, ("yd", "yards")),
)
SPEED = Dimension(
    "speed_unit",
    "speeds",
    _named(METRES_PER_SECOND, *((name, name) for name in ("km/h", "mph", "m/s", "ft/min"))),
    _named(METRES_PER_SECOND, ("ft/s", "ft/s"), ("knots", "knots")),
)
TIME = Dimension(
    "time_unit",
    "free-flow times",
    _named(SECONDS, ("s", "seconds"), ("min", "minutes"), ("h", "hours")),
    _named(SECONDS, ("ms", "milliseconds")),
)
METRE, KILOMETRES_AN_HOUR = LENGTH.choices[0], SPEED.choices[0]
SECOND, MINUTE = TIME.choices[:2]


class Quantity(NamedTuple):
    """A column, and the size of its unit where that is settled or its header gives one."""

    column: str
    unit: float | None

    def described(self, table: Table, usual: str) -> str:
        if settled := table.units.get(self.column):
            return f"{self.column} (in {settled.word})"
        return self.column if self.unit else f"{self.column} (in {usual})"


def find_quantity(
    table: Table, names: Sequence[str], units: Mapping[str, float]
) -> Quantity | None:
    """The column with the first of these names, alone or followed by a unit."""
    found: dict[str, Quantity] = {}
    for column in table.columns:
        found[squashed(column)] = Quantity(column, None)
        # Beside speed_max, speed_min is the least and not minutes.
        if column.endswith("_min") and f"{column[:-4]}_max" in table:
            continue
        for gap in re.finditer("_(in_)?", column):
            if unit := units.get(squashed(column[gap.end() :])):
                found.setdefault(squashed(column[: gap.start()]), Quantity(column, unit))
    quantity = next((found[name] for name in map(squashed, names) if name in found), None)
    if quantity and quantity.column in table.units:
        return quantity._replace(unit=table.units[quantity.column].size)
    return quantity

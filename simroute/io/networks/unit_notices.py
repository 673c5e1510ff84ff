"""What the user has said about units, and what the user is told about them."""

from collections.abc import Iterable

import numpy as np

from simroute.compiled import Floats
from simroute.errors import InputError
from simroute.io.networks.unit_fits import POSSIBLE_KMH, WALKING_KMH, Measure, quantile
from simroute.io.options import refuse, setting
from simroute.io.tables.table import Table, Unit
from simroute.io.tables.units import Dimension, Quantity


def measure(
    table: Table, dimension: Dimension, found: Quantity | None, usual: Unit | None
) -> Measure | None:
    """A column in the unit of its option, which is final, or else of its header, or the `usual`."""
    if found is None:
        reason = f"{table.name} has no column of {dimension.plural} in use"
        refuse(table.options, reason, dimension.option)
        return None
    said = dimension.sized(found.unit) if found.unit else None
    try:
        values = table.amounts(found.column, required=False)
    except InputError:
        values = np.full(len(table), np.nan)  # It is an error only if the column is used.
    choices = tuple(dict.fromkeys(filter(None, (*dimension.choices, said))))
    own = Measure(found.column, np.where(values > 0, values, np.nan), said or usual, choices)
    if (symbol := getattr(table.options, dimension.option)) is None:
        return own
    given = table.units[found.column] = next(unit for unit in choices if unit.symbol == symbol)
    if said and said != given:
        table.warn(
            f"{table.name}: {found.column} is read in {given.word}, as {dimension.option} says, "
            f"though the file says {said.word}."
        )
    return own.settled(given)


def adopt(table: Table, dimension: Dimension, own: Measure, unit: Unit, evidence: str) -> Measure:
    """Read a column in the only unit that fits the `evidence`, and say so if that is news."""
    if own.unit and unit != own.unit:
        table.units[own.column] = unit
        overrule = f" To overrule this, give {setting(dimension.option, own.unit.symbol)}."
        column = table.written.get(own.column, own.column)
        table.warn(
            f"{table.name}: {column} is read in {unit.word} and not in {own.unit.word}, as "
            f"only that unit fits {evidence}." + overrule * (own.unit in dimension.choices)
        )
    return own.settled(unit)


def object_to(
    table: Table, dimension: Dimension, problem: str, fitting: Iterable[Unit], *, fatal: bool
) -> None:
    """Name the option that settles a unit. Once it is given, nothing is `fatal`."""
    if getattr(table.options, dimension.option):
        table.warn(f"{table.name}: {problem} Check {dimension.option}.")
        return
    fitting = set(fitting)
    units = [unit for unit in dimension.choices if unit in fitting]
    symbols = [unit.symbol for unit in (units if len(units) > 1 else dimension.choices)]
    message = (
        f"{table.name}: {problem} Name the unit of the {dimension.plural} "
        f"({' or '.join(symbols)}), as in {setting(dimension.option, symbols[0])}."
    )
    if fatal:
        raise InputError(message)
    table.warn(message)


def warn_of_speeds(table: Table, kmh: Floats, advice: str) -> None:
    """Count the rows whose speed no vehicle has."""
    slowest, quickest = POSSIBLE_KMH
    # One street may crawl, but a whole network is not slower than a walk.
    slowest = WALKING_KMH if quantile(kmh) < WALKING_KMH else slowest
    if (odd := (kmh < slowest) | (kmh > quickest)).any():
        row = int(odd.argmax())
        problem = (
            f"the speed comes to {kmh[row]:,.5g} km/h, which no road vehicle has. Rows under "
            f"{slowest} or over {quickest} km/h: {odd.sum():,} of {len(kmh):,}. {advice}"
        )
        table.warn(table.error(row, problem))

"""Finding an attribute by the user's name for it, or by a usual one."""

from collections.abc import Iterable

from simroute.errors import InputError, unknown
from simroute.io.tables.headers import column_name, squashed
from simroute.io.tables.table import Table

#: A shapefile cuts every name to this many characters.
_LONGEST_NAME = 10


def usual_column(table: Table, names: Iterable[str]) -> str | None:
    own = {squashed(column): column for column in reversed(table.columns)}
    return next((own[name] for name in map(squashed, names) if name in own), None)


def named_column(table: Table, option: str) -> str | None:
    """The column that an option such as ``class_column`` names, if it is set."""
    if (asked := getattr(table.options, option)) is None:
        return None
    for name in (column_name(asked), column_name(asked[:_LONGEST_NAME])):
        if name in table:
            return name
    raise InputError(f"{table.name}: {option}: {unknown('column', asked, table.written.values())}")

"""The rows that a scenario's `only` and `without` keep."""

from collections.abc import Mapping, Sequence

import numpy as np

from simroute.compiled import Flags
from simroute.errors import InputError, unknown
from simroute.io.tables.table import Table
from simroute.study.fleets.logs.codes import plain_code, words_in
from simroute.study.fleets.logs.columns import Column, column_headed, headers_of
from simroute.study.fleets.sections import CallsSection

_LISTED = 12


def _column(tables: Sequence[Table], columns: Mapping[str, Column], key: str) -> Column | None:
    """A header that is spelt just so comes before a role, and a role before a similar header."""
    if key in columns and key not in headers_of(tables):
        return columns[key]
    return column_headed(tables, key, range(len(tables)))


def _matching(column: Column, values: Sequence[str], key: str) -> Flags:
    rows, words = words_in(column)
    plain, wanted = list(map(plain_code, words)), set(map(plain_code, values))
    matching = np.array([word in wanted for word in plain], np.bool_)[rows]
    if "" in wanted:
        matching |= ~column.filled
    present = {*plain} if column.filled.all() else {*plain, ""}
    for value in (value for value in values if plain_code(value) not in present):
        commonest = [words[at] for at in np.argsort(-np.bincount(rows), kind="stable")]
        hint = unknown("value", value, commonest[:1000])
        if "Did you mean" not in hint:
            hint = unknown("value", value, sorted(commonest[:_LISTED]))
        problem = f"{column.table.name}: no row of {column.header} matches {key}: {hint}"
        if key == "only" and not matching.any():
            raise InputError(problem)
        column.table.warn(problem)
    return matching


def filtered(
    tables: Sequence[Table], columns: Mapping[str, Column], calls: CallsSection
) -> tuple[list[Flags], list[Column]]:
    """Which rows of each file pass, and the columns that decide it."""
    passing, used = [np.ones(len(table), np.bool_) for table in tables], []
    for key, filters in (("only", calls.only), ("without", calls.without)):
        for header, values in filters.items():
            if (column := _column(tables, columns, header)) is None:
                valid = [*headers_of(tables), *columns]
                raise InputError(f"{key}: {unknown('column', header, valid)}")
            passing[column.file] &= _matching(column, values, key) == (key == "only")
            used.append(column)
    for table, own in zip(tables, passing, strict=True):
        if not own.any():
            raise InputError(f"only and without leave no row of {table.name}. Loosen them.")
    return passing, used

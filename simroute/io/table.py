"""A table of text cells that knows where each one came from."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simroute.compiled import Flags, Floats, Ints, frozen
from simroute.errors import InputError, nearest
from simroute.io.reading import Reading, setting
from simroute.laws.families import LawError

_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_BLANKS = ["", "na", "n/a", "#n/a", "nan", "null", "none", "-"]
# A mark is surely decimal unless it could be grouping thousands, as in 1,234.
_SURELY_DECIMAL = r"^[+-]?((0|\d{{4,}})?{0}\d+|\d+{0}(\d{{1,2}}|\d{{4,}})|\d+{0}\d+[eE][+-]?\d+)$"
_GROUPED = r"^[+-]?[1-9]\d{{0,2}}({0}\d{{3}})+({1}\d*)?$"


def column_name(header: object) -> str:
    """``Mean (s)`` and ``mean_s`` are one name."""
    return re.sub(r"[\s()\[\]-]+", "_", str(header).strip().lower().replace("/", "")).strip("_")


def _matches(cells: Any, pattern: str) -> Flags:
    return np.asarray(pc.match_substring_regex(cells, pattern))


class Table:
    """Columns of trimmed text, with '' for an empty cell.

    `place` words where a row stands, such as "line 7". `commas_separate` says that the cells came
    from between commas, where a point is never a thousands separator. `reading` settles what the
    cells leave open.
    """

    def __init__(
        self,
        name: str,
        columns: Mapping[str, Any],
        place: Callable[[int], str],
        *,
        commas_separate: bool = True,
        reading: Reading | None = None,
    ) -> None:
        self.name, self.columns, self._place = name, dict(columns), place
        self._commas_separate, self.reading = commas_separate, reading or Reading()
        self.warnings: list[str] = []

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.name}, {self._place(int(row))}: {message}")

    @contextmanager
    def placing(self, rows: Ints | None = None) -> Iterator[None]:
        """Name the row at fault when laws made from `rows` (or all rows) are wrong."""
        try:
            yield
        except LawError as error:
            row = error.index if rows is None else rows[error.index]
            raise self.error(row, str(error)) from None

    def rows(self, chosen: Flags | Ints) -> "Table":
        """Some of the rows, which keep their places in messages and share the warnings."""
        rows = np.arange(len(self))[chosen]
        part = copy(self)
        part.columns = {name: cells.take(rows) for name, cells in self.columns.items()}
        part._place = lambda row: self._place(int(rows[row]))
        part._decimal_comma = self._decimal_comma
        return part

    def first_of(self, *names: str) -> str | None:
        return next((name for name in names if name in self), None)

    def missing(self, column: str, taken: Sequence[str] = (), hint: str = "") -> InputError:
        others = [name for name in self.columns if name not in taken]
        match = nearest(column, others)
        mend = f"Did you mean {match!r}? Rename it to {column!r}. " if match else ""
        mend = (mend + hint).strip() or "Add it."
        listed = ", ".join([*self.columns][:12]) + ", ..." * (len(self.columns) > 12)
        return InputError(f"{self.name}: no column {column!r} (there are: {listed}). {mend}")

    def require(self, *names: str) -> None:
        for name in names:
            if name not in self:
                raise self.missing(name, taken=names)

    def filled(self, column: str) -> Flags:
        return ~np.asarray(pc.is_in(pc.utf8_lower(self.columns[column]), pa.array(_BLANKS)))

    def _anywhere(self, pattern: str) -> bool:
        return any(_matches(cells, pattern).any() for cells in self.columns.values())

    @cached_property
    def _decimal_comma(self) -> bool | None:
        """Whether the table writes 1,5 for 1.5; None if its cells do not tell."""
        if self.reading.decimal:
            return self.reading.decimal == ","
        comma, point = (self._anywhere(_SURELY_DECIMAL.format(mark)) for mark in (",", r"\."))
        return comma if comma != point else None

    def _with_points(self, column: str) -> Any:
        """The column with a point as its decimal mark, and without thousands separators."""
        cells = self.columns[column]
        commas = _matches(cells, r"^[+-]?[\d.]*,[\d,.eE+-]*$")
        if commas.any():
            doubtful = commas & (self._decimal_comma is None)
        elif self._commas_separate or not self._decimal_comma:
            return cells
        else:  # Other columns have decimal commas, which does not prove that these points group.
            doubtful = _matches(cells, r"\.")
        if doubtful.any() and not self.reading.decimal:
            row = int(doubtful.argmax())
            raise self.error(
                row,
                f"the mark in {column} {cells[row].as_py()!r} could be for decimals or thousands. "
                f'Name the decimal mark with {setting("decimal", ",")}, or with ".".',
            )
        grouping, decimal = (r"\.", ",") if self._decimal_comma else (",", r"\.")
        grouped = _matches(cells, _GROUPED.format(grouping, decimal))
        cells = pc.if_else(grouped, pc.replace_substring_regex(cells, grouping, ""), cells)
        return pc.replace_substring(cells, ",", ".") if self._decimal_comma else cells

    def numbers(self, column: str, *, required: bool = True) -> Floats:
        """A column of finite numbers; NaN where it is empty, if that is allowed."""
        if self._commas_separate or not self._decimal_comma:
            with suppress(pa.ArrowInvalid):
                values = np.array(pc.cast(self.columns[column], pa.float64()))
                if np.isfinite(values).all():
                    return values
        cells = pc.replace_substring(self._with_points(column), "−", "-")
        valid = _matches(cells, _NUMBER)
        values = np.array(pc.cast(pc.if_else(valid, cells, "nan"), pa.float64()), dtype=np.float64)
        wrong = ~np.isfinite(values)
        if wrong.any() and not required:
            wrong &= self.filled(column)
        if wrong.any():
            row = int(wrong.argmax())
            raise self._not_a_number(column, row, self.columns[column][row].as_py())
        return values

    def _not_a_number(self, column: str, row: int, text: str) -> InputError:
        problem = f"is {text!r}, which is not a finite number" if text else "is empty"
        return self.error(row, f"{column} {problem}. Write a plain number, such as 12.5.")

    def further_numbers(self, taken: Collection[str]) -> dict[str, Floats | str]:
        """The other columns: each as numbers, or as the message that says why it is not."""
        columns: dict[str, Floats | str] = {}
        for column in (name for name in self.columns if name not in taken):
            try:
                # A column of words fails at its first cell, and the rest need not be read.
                if not re.search(r"^[^a-df-z]*\d", first := self.columns[column][0].as_py(), re.I):
                    raise self._not_a_number(column, 0, first)
                columns[column] = frozen(self.numbers(column))
            except InputError as error:
                columns[column] = str(error)
        return columns

    def amounts(self, column: str) -> Floats:
        """A column of numbers that are 0 or more."""
        values = self.numbers(column)
        if (values < 0).any():
            row = int((values < 0).argmax())
            raise self.error(row, f"{column} is negative ({values[row]:g}). Give 0 or more.")
        return values

    def texts(self, column: str) -> Any:
        """A column without empty cells."""
        empty = np.asarray(pc.equal(self.columns[column], ""))
        if empty.any():
            raise self.error(int(empty.argmax()), f"{column} is empty. Fill it or remove the row.")
        return self.columns[column]

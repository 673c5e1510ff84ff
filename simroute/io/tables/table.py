"""A table of text cells that knows where each one came from."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simroute.compiled import Flags, Floats, Ints, frozen
from simroute.errors import InputError, nearest
from simroute.io.options import ReadOptions, setting
from simroute.io.tables.numerals import evident_mark, matches, plain_numbers, written_numbers
from simroute.laws.families import LawError
from simroute.notices import Kind, Notice

_BLANKS = ["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n"]

YES, NO = ("yes", "y", "true", "t", "1", "1.0"), ("no", "n", "false", "f", "0", "0.0")


class Unit(NamedTuple):
    """A unit as an option spells it, in words, and in metres, seconds or metres a second."""

    symbol: str
    word: str
    size: float


class Table:
    """Columns of trimmed text, with '' for an empty cell.

    `place` words where a row stands, such as "line 7". `commas_separate` says that the cells came
    from between commas, where a point is never a thousands separator. `options` settles what the
    cells leave open. `written` has the headers as the file spells them.
    """

    def __init__(
        self,
        name: str,
        columns: Mapping[str, Any],
        place: Callable[[int], str],
        *,
        commas_separate: bool = True,
        options: ReadOptions | None = None,
        written: Mapping[str, str] | None = None,
    ) -> None:
        self.name, self.columns, self.place = name, dict(columns), place
        self._commas_separate, self.options = commas_separate, options or ReadOptions()
        self.written = dict(written or {})
        self.warnings: list[Notice] = []
        #: The columns that have served their purpose, and are no further numbers.
        self.spent: set[str] = set()
        #: The units that an option or the evidence has settled, whatever the headers say.
        self.units: dict[str, Unit] = {}
        self._whole: Table | None = None
        self._conversions: dict[str, Callable[[Floats], Floats]] = {}

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.name}, {self.place(int(row))}: {message}")

    def warn(self, message: str | InputError, kind: Kind = Kind.INPUT) -> None:
        self.warnings.append(Notice(message, kind))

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
        part.place = lambda row: self.place(int(rows[row]))
        part._whole = self._whole or self
        return part

    def view(self, names: Mapping[str, str]) -> "Table":
        """Some columns, each under the name that is its key, with the same places and warnings."""
        part = copy(self)
        part.columns = {new: self.columns[old] for new, old in names.items()}
        part._whole = self._whole or self
        return part

    def rename(self, old: str, new: str, convert: Callable[[Floats], Floats] | None = None) -> None:
        """Know a column by another name, and pass its numbers through `convert`."""
        self.columns = {new if name == old else name: cells for name, cells in self.columns.items()}
        self.written[new] = self.written.get(old, old)
        if convert:
            self._conversions[new] = convert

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

    @cached_property
    def _evident_mark(self) -> str | None:
        return evident_mark((self._whole or self).columns.values())

    def _decimal_mark(self, column: str) -> str:
        """By the column's own cells, or else by the option, or else by the other columns."""
        cells = self.columns[column]
        commas = matches(cells, r"^[+−-]?[\d. ]*,[\d,.eE+-]*$")
        if self._commas_separate and not commas.any():
            return "."
        mark = evident_mark([cells]) or self.options.decimal
        if mark is None and commas.any():
            mark, doubtful = self._evident_mark, commas
        elif mark is None:
            # Decimal commas in other columns do not prove that the points in this one group.
            doubtful = matches(cells, r"^[+−-]?[1-9]\d{0,2}\.\d{3}$")
            mark = None if doubtful.any() and self._evident_mark == "," else "."
        if mark is None:
            row = int(doubtful.argmax())
            raise self.error(
                row,
                f"the mark in {column} {cells[row].as_py()!r} could be for decimals or thousands. "
                f'Name the decimal mark, "," or ".", as in {setting("decimal", ",")}.',
            )
        return mark

    def loose_numbers(self, column: str) -> Floats:
        """A column's numbers, with NaN for every cell that is no finite one."""
        cells, mark = self.columns[column], "."
        values = plain_numbers(cells)
        if values is None or not self._commas_separate:
            mark = self._decimal_mark(column)
        if values is None or mark != ".":
            values = written_numbers(cells, mark)
        return np.where(np.isfinite(values), values, np.nan)

    def numbers(self, column: str, *, required: bool = True) -> Floats:
        """A column of finite numbers; NaN where it is empty, if that is allowed."""
        cells, values = self.columns[column], self.loose_numbers(column)
        wrong = np.isnan(values)
        if wrong.any() and not required:
            wrong &= self.filled(column)
        if wrong.any():
            row = int(wrong.argmax())
            raise self._not_a_number(column, row, cells[row].as_py())
        return self._conversions[column](values) if column in self._conversions else values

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
                # Without its folder, a file gives the same network from wherever it is read.
                columns[column] = Path(self.name).name + str(error).removeprefix(self.name)
        return columns

    def amounts(self, column: str, *, required: bool = True) -> Floats:
        """A column of numbers that are 0 or more."""
        values = self.numbers(column, required=required)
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

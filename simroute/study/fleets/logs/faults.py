"""What is wrong with a log's rows, and what is done about it."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from simroute.compiled import Flags
from simroute.errors import InputError
from simroute.io.tables.table import Table
from simroute.study.fleets.logs.columns import Column

Policy = Literal["mend", "skip", "refuse"]
LEFT_OUT = "left out"


class _Count(NamedTuple):
    cause: str
    rule: str
    rows: Flags
    first: int
    column: Column

    def text(self, beside: Table) -> str:
        table = self.column.table
        where = table.place(self.first) + f" of {table.name}" * (table.name != beside.name)
        return f"{self.cause}: {np.count_nonzero(self.rows):,} ({self.rule}; first at {where})"


@dataclass
class Faults:
    """The rows that are still `kept`, and counts by cause of those that were impossible or odd."""

    policy: Policy
    kept: Flags
    _impossible: dict[str, _Count] = field(default_factory=dict)
    _odd: dict[str, _Count] = field(default_factory=dict)

    @staticmethod
    def _count(counts: dict[str, _Count], cause: str, rule: str, rows: Flags, at: Column) -> None:
        if rows.any():
            own = _Count(cause, rule, rows, int(rows.argmax()), at)
            other = counts.get(cause, own)
            counts[cause] = (own if own.first < other.first else other)._replace(
                rows=rows | other.rows
            )

    def add(self, column: Column, rows: Flags, cause: str, rule: str = LEFT_OUT) -> None:
        """Count impossible rows, which the caller mends by the `rule` if they stay."""
        rule = LEFT_OUT if self.policy == "skip" else rule
        self._count(self._impossible, cause, rule, rows & self.kept, column)
        if rule == LEFT_OUT:
            self.kept = self.kept & ~rows

    def note(self, column: Column, rows: Flags, cause: str, rule: str) -> None:
        """Count rows that are odd, and are treated alike under every policy."""
        self._count(self._odd, cause, rule, rows & self.kept, column)
        if rule == LEFT_OUT:
            self.kept = self.kept & ~rows

    def note_apart(self, column: Column, rows: Flags, cause: str) -> None:
        """Count rows of the other file, which are left out."""
        self._count(self._odd, cause, LEFT_OUT, rows, column)

    def settle(self, table: Table) -> None:
        """Refuse the first impossible row, if that is the policy or no row is left."""
        if self._impossible and self.policy == "refuse":
            cause, _, _, row, column = min(self._impossible.values(), key=lambda own: own.first)
            raise column.table.error(
                row,
                f"{cause} ({column.header} is {column.cells[row].as_py()!r}). Correct it, or set "
                'impossible = "mend" or "skip" under [calls].',
            )
        if not self.kept.any():
            counts = [own.text(table) for own in (*self._impossible.values(), *self._odd.values())]
            reasons = "; ".join(counts) or "only and without keep none"
            raise InputError(f"{table.name}: no row is left. Check why: {reasons}.")

    def report(self, table: Table) -> None:
        for counts, what in ((self._impossible, "impossible"), (self._odd, "odd")):
            if counts:
                listed = "; ".join(own.text(table) for own in counts.values())
                table.warn(f"{table.name}: {what} rows, by cause: {listed}.")

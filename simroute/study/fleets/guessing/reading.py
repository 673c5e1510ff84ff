"""A role for each column of a log in one file or two."""

from pathlib import Path

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.errors import InputError
from simroute.io.options import ReadOptions
from simroute.study.fleets.guessing import roles
from simroute.study.fleets.guessing.beside import files_beside, names_in, places_table
from simroute.study.fleets.guessing.columns import Column, Export, Guess
from simroute.study.fleets.guessing.moments import call_time, on_call_dates, unit_moments


class Reading:
    """`calls` and `units` are the same export unless the log has two files."""

    def __init__(self, paths: list[Path], options: ReadOptions) -> None:
        if len(paths) > 2 or (len(paths) == 2 and paths[0].resolve() == paths[1].resolve()):
            raise InputError(
                "--from-log takes one file, or two: the incidents and the units sent to them. "
                "Join the files of several periods into one first."
            )
        exports = [Export(path, options) for path in paths]
        self.calls, self.units = exports[0], exports[-1]
        self.guesses: dict[str, Guess] = {}
        #: For each row of `units`, its row of `calls`, or -1.
        self._rows: Ints = np.arange(len(self.units.table))
        if len(exports) == 2:
            self._join()

        self.guesses |= call_time(self.calls)
        #: When the call of each row of `calls` came, by the local clock.
        self.received = self.guesses["time"].column.moments
        if date := self.column("date"):
            self.received = date.moments + self.received
        if np.isnan(self.received).all():
            raise InputError(
                f"{self.calls.path}: no time in {self.guesses['time'].column.header} can be read. "
                "Write times such as 2024-03-31 17:05:00."
            )
        self.guesses |= roles.place(self.calls)
        if len(exports) == 1:
            self._keep("id", roles.call_id(self._free(self.calls), self.received))
        self._keep("priority", roles.coded(self._free(self.calls), "priority"))
        self._guess_units(paths)

    def column(self, role: str) -> Column | None:
        return self.guesses[role].column if role in self.guesses else None

    def moments(self, role: str) -> Floats:
        """For each row of `units`; NaN where the log has none."""
        column = self.column(role)
        return column.moments if column else np.full(len(self._rows), np.nan)

    @property
    def unit_received(self) -> Floats:
        return np.where(self._rows >= 0, self.received[self._rows], np.nan)

    def call_codes(self, role: str) -> Ints:
        """The call's code for each row of `units`; -1 where it has none."""
        column = self.column(role)
        codes = column.codes[self._rows] if column else -1
        return np.where(self._rows >= 0, codes, -1)

    def first_waits(self, role: str) -> Floats:
        """For each row of `calls`, the seconds until the first of its units reached a moment."""
        first, joined = np.full(len(self.received), np.nan), self._rows >= 0
        np.fmin.at(first, self._rows[joined], self.moments(role)[joined])
        return first - self.received

    def _keep(self, role: str, guess: Guess | None) -> None:
        if guess:
            self.guesses[role] = guess

    def _free(self, export: Export) -> list[Column]:
        taken = [guess.column for guess in self.guesses.values()]
        return [own for own in export.of_kind("code") if own not in taken]

    def _join(self) -> None:
        ids = roles.joining(self.calls, self.units)

        def like_incidents(export: Export, guess: Guess) -> tuple[bool, bool, int]:
            once = len(guess.column.counts) > 0.98 * len(export.table)
            return once, bool(roles.place(export)), -len(export.of_kind("timestamp"))

        if like_incidents(self.units, ids[1]) > like_incidents(self.calls, ids[0]):
            self.calls, self.units, ids = self.units, self.calls, (ids[1], ids[0])
        self.guesses["id"], self.guesses["id_in_units"] = ids
        calls, units = (guess.column for guess in ids)
        row_of = np.full(len(calls.counts) + 1, -1)
        row_of[calls.codes[calls.codes >= 0]] = np.flatnonzero(calls.codes >= 0)
        self._rows = row_of[np.r_[calls.counts.index.get_indexer(units.counts.index), -1]][
            units.codes
        ]

    def _guess_units(self, paths: list[Path]) -> None:
        call = self.column("id_in_units") or self.column("id")
        self._keep("unit", roles.unit(self._free(self.units), call))
        unit = self.column("unit")
        self._keep("unit_type", roles.unit_type(self._free(self.units), unit))
        stamps = [own for own in self.units.of_kind("timestamp") if own is not self.column("time")]
        clocks = [
            own for own in self.units.of_kind("time of day") if own is not self.column("time")
        ]
        stamps += on_call_dates(clocks, self.unit_received)
        self.guesses |= unit_moments(stamps, self.unit_received)
        for role, key in (("station", unit), ("hospital", None)):
            names = names_in(places_table(files_beside(paths, f"{role}s")))
            if unit or role == "hospital":
                self._keep(role, roles.named_place(self._free(self.units), role, names, key))
        taken = [guess.column for guess in self.guesses.values()]
        others = [own for own in self.units.columns if own not in taken]
        for role, guess in roles.durations(others, self.guesses).items():
            self._keep(role, guess)

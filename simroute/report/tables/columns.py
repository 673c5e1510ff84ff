"""A table, the spelling of its figures, and the columns that both kinds of study have."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from simroute.metrics.intervals import Interval
from simroute.metrics.standings import Row
from simroute.report.wording import marked_name

NONE = "–"
VERDICTS = {"better": "is a gain", "worse": "is a loss"}

_Row = TypeVar("_Row", bound=Row)
_Item = TypeVar("_Item")
#: By header, what gives a row's cell.
Columns = dict[str, Callable[[_Row], str]]


class Table(NamedTuple):
    """A row's first cells name it. `policies` has each row's policy, if rows are policies."""

    title: str
    headers: list[str]
    rows: list[list[str]]
    note: str = ""
    policies: Sequence[str] = ()
    #: How many cells name a row.
    keys: int = 1
    #: The headers of the columns that hold sentences, which may be wrapped.
    prose: Collection[str] = ()
    #: The few rows that matter most, if a terminal need not show all.
    brief: Sequence[int] | None = None
    #: Whether Markdown and LaTeX have it.
    exported: bool = False

    @property
    def has_figures(self) -> bool:
        return bool(self.rows) and len(self.headers) > self.keys

    def is_text(self, column: int) -> bool:
        return column < self.keys or self.headers[column] in self.prose


class Naming(NamedTuple):
    """The columns that name a study's rows, and a row's name in a sentence."""

    columns: Mapping[str, Callable[[Any], str]]
    name: Callable[[Any], str]


BY_POLICY = Naming({"Policy": marked_name}, lambda row: row.policy)


def number(value: float | None, spec: str = ".1f", scale: float = 1) -> str:
    return NONE if value is None else format(scale * value, spec).replace("-", "−")


def percent(share: float | None, spec: str = "z.2f") -> str:
    return number(share, spec, 100)


def minutes(seconds: float | None, spec: str = ".1f") -> str:
    return number(seconds, spec, 1 / 60)


def chance(share: float | None) -> str:
    """In per cent, and never 0 unless it is."""
    return percent(share, ".1e" if share and 0 < share < 5e-5 else "z.2f")


def interval(ends: Interval | None, spec: str = ".2f") -> str:
    return NONE if ends is None else " to ".join(percent(end, spec) for end in ends)


def tabled(
    title: str,
    rows: Sequence[_Item],
    columns: Mapping[str, Callable[[_Item], str]],
    note: str = "",
    keys: int = 1,
) -> Table:
    """Columns that would be empty are left out, but for the `keys` that name the rows."""
    every = [[header, *map(cell, rows)] for header, cell in columns.items()]
    kept = (own for own in every[keys:] if set(own[1:]) - {NONE})
    headers, *lines = map(list, zip(*every[:keys], *kept, strict=True))
    return Table(title, headers, lines, note, keys=keys)


def by_policy(
    title: str,
    rows: Sequence[_Row],
    columns: Columns[_Row],
    note: str = "",
    naming: Naming = BY_POLICY,
) -> Table:
    table = tabled(title, rows, {**naming.columns, **columns}, note, len(naming.columns))
    return table._replace(policies=[row.policy for row in rows])


def overview(rows: Sequence[_Row], times: Columns[_Row], naming: Naming = BY_POLICY) -> Table:
    first = rows[0]
    columns: Columns[_Row] = {
        "On time (%)": lambda row: percent(row.on_time),
        "95% interval": lambda row: interval(row.on_time_ci),
        "Exact (%)": lambda row: percent(row.exact_on_time),
        "Difference (points)": lambda row: NONE if row is first else percent(row.diff, "+z.2f"),
        "Its 95% interval": lambda row: NONE if row is first else interval(row.diff_ci, "+z.2f"),
    }
    note = f"Differences are from {naming.name(first)}, in the same traffic." * (len(rows) > 1)
    return by_policy("On-time performance", rows, columns | times, note, naming)._replace(
        exported=True
    )


def differences(
    rows: Sequence[_Row], exact: Callable[[_Row], str] = lambda _: NONE, naming: Naming = BY_POLICY
) -> Table:
    columns: Columns[_Row] = {
        "Simulated (points)": lambda row: percent(row.diff, "+z.2f"),
        "Exact (points)": exact,
        "The simulated difference": lambda row: VERDICTS.get(row.verdict, row.verdict),
    }
    return by_policy(f"Difference from {naming.name(rows[0])}", rows[1:], columns, naming=naming)


def _tightness(row: Row) -> str:
    broken = row.late_bound is not None and row.tightness is None
    return "broken" if broken else number(row.tightness, ".2f")


def _tightness_interval(row: Row) -> str:
    if (ends := row.tightness_ci) is None:
        return NONE
    return "exact" if ends[0] == ends[1] else " to ".join(number(end, ".2f") for end in ends)


def promises(rows: Sequence[_Row], more: Columns[_Row], naming: Naming = BY_POLICY) -> Table:
    columns: Columns[_Row] = {
        "Bound on lateness (%)": lambda r: chance(r.late_bound) + "*" * (r.bound_valid is False),
        "Tightness": _tightness,
        "95% interval": _tightness_interval,
        "Expects on time (%)": lambda row: percent(row.on_time_estimate),
    }
    note = (
        "Tightness is the chance of being late over its bound, which is broken if the whole "
        "interval lies above 1."
    )
    note += " * The bound is not guaranteed." * any(row.bound_valid is False for row in rows)
    bounded = any(row.late_bound is not None for row in rows)
    return by_policy("Promises", rows, columns | more, note * bounded, naming)

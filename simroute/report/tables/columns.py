"""A table, the spelling of its figures, and the columns that both kinds of study have."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from simroute.metrics.intervals import Interval
from simroute.metrics.standings import Row
from simroute.report.wording import marked_name

NONE = "–"
_VERDICTS = {"better": "is a gain", "worse": "is a loss"}

_Row = TypeVar("_Row", bound=Row)
_Item = TypeVar("_Item")
#: By header, what gives a row's cell.
Columns = dict[str, Callable[[_Row], str]]


class Table(NamedTuple):
    """A row's first cell names it. `policies` has each row's policy, if rows are policies."""

    title: str
    headers: list[str]
    rows: list[list[str]]
    note: str = ""
    policies: Sequence[str] = ()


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
    title: str, rows: Sequence[_Item], columns: dict[str, Callable[[_Item], str]], note: str = ""
) -> Table:
    """Columns that would be empty are left out, but for the first, which names the rows."""
    names, *others = ([header, *map(cell, rows)] for header, cell in columns.items())
    kept = (own for own in others if set(own[1:]) - {NONE})
    headers, *lines = map(list, zip(names, *kept, strict=True))
    return Table(title, headers, lines, note)


def by_policy(title: str, rows: Sequence[_Row], columns: Columns[_Row], note: str = "") -> Table:
    table = tabled(title, rows, {"Policy": marked_name, **columns}, note)
    return table._replace(policies=[row.policy for row in rows])


def overview(rows: Sequence[_Row], times: Columns[_Row]) -> Table:
    """The first table, which is also exported."""
    first = rows[0]
    columns: Columns[_Row] = {
        "On time (%)": lambda row: percent(row.on_time),
        "95% interval": lambda row: interval(row.on_time_ci),
        "Exact (%)": lambda row: percent(row.exact_on_time),
        "Difference (points)": lambda row: NONE if row is first else percent(row.diff, "+z.2f"),
        "Its 95% interval": lambda row: NONE if row is first else interval(row.diff_ci, "+z.2f"),
    }
    note = f"Differences are from {first.policy}, in the same traffic." * (len(rows) > 1)
    return by_policy("On-time performance", rows, columns | times, note)


def differences(rows: Sequence[_Row], exact: Callable[[_Row], str] = lambda _: NONE) -> Table:
    columns: Columns[_Row] = {
        "Simulated (points)": lambda row: percent(row.diff, "+z.2f"),
        "Exact (points)": exact,
        "The simulated difference": lambda row: _VERDICTS.get(row.verdict, row.verdict),
    }
    return by_policy(f"Difference from {rows[0].policy}", rows[1:], columns)


def _tightness(row: Row) -> str:
    broken = row.late_bound is not None and row.tightness is None
    return "broken" if broken else number(row.tightness, ".2f")


def _tightness_interval(row: Row) -> str:
    if (ends := row.tightness_ci) is None:
        return NONE
    return "exact" if ends[0] == ends[1] else " to ".join(number(end, ".2f") for end in ends)


def promises(rows: Sequence[_Row], more: Columns[_Row]) -> Table:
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
    return by_policy("Promises", rows, columns | more, note * bounded)

"""Tables whose rows are named by the factors that a fleet study varies."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from simroute.metrics.fleet_figures import FleetFigures
from simroute.report.fleets.factors import Grid
from simroute.report.fleets.names import calls_text, leading_rank
from simroute.report.tables.columns import NONE, Naming, Table, percent, tabled
from simroute.report.wording import capitalised, listed, marks_of
from simroute.results.summary import FleetSummary

_Part = TypeVar("_Part")


def naming_of(grid: Grid) -> Naming:
    def level(at: int) -> Callable[[FleetFigures], str]:
        return lambda row: grid.levels(row)[at] + marks_of(row) * (at == len(grid.factors) - 1)

    columns = {own.header: level(at) for at, own in enumerate(grid.factors)}
    return Naming(columns, lambda row: f"“{grid.name(row)}”")


def by_row_and_part(
    title: str,
    grid: Grid,
    pairs: Sequence[tuple[FleetFigures, _Part]],
    names: Mapping[str, Callable[[_Part], str]],
    columns: Mapping[str, Callable[[_Part], str]],
    note: str = "",
) -> Table:
    """Several lines for each row of the study, which `names` tell apart."""

    def of(at: int, cell: Callable[..., str]) -> Callable[[tuple[FleetFigures, _Part]], str]:
        return lambda pair: cell(pair[at])

    factors = naming_of(grid).columns if len(grid.rows) > 1 else {}
    cells = {header: of(0, cell) for header, cell in factors.items()}
    cells |= {header: of(1, cell) for header, cell in {**names, **columns}.items()}
    table = tabled(title, pairs, cells, note, len(factors) + len(names))
    return table._replace(policies=[row.policy for row, _ in pairs])


def crossed(summary: FleetSummary, grid: Grid) -> Table:
    """The most urgent calls' share on time, with the first factor down and the others across."""
    rank = leading_rank(summary)
    shares = {
        (grid.group(row), ", ".join(grid.levels(row)[1:])): percent(row.by_priority[rank].on_time)
        + marks_of(row)
        for row in grid.rows
    }
    members = list(dict.fromkeys(member for _, member in shares))
    firsts = {grid.group(row): grid.levels(row)[0] for row in grid.rows}
    rows = [[name, *(shares.get((own, m), NONE) for m in members)] for own, name in firsts.items()]
    calls = capitalised(calls_text(summary, grid.first.by_priority[rank]))
    title = f"{calls} (%), by {listed([own.header.lower() for own in grid.factors])}"
    return Table(title, [grid.factors[0].header, *members], rows)

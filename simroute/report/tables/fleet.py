"""The tables of a fleet study."""

from collections.abc import Callable, Iterator

from simroute.metrics.fleet_figures import ByType, ConfirmedFleet, FleetFigures
from simroute.metrics.fleet_tally import Standard
from simroute.report.fleets.deployments import change_text, placing_text
from simroute.report.fleets.factors import Grid
from simroute.report.fleets.finding import row_of
from simroute.report.fleets.names import pooling_note
from simroute.report.tables import columns as shared
from simroute.report.tables.columns import NONE, Columns, Table, by_policy, minutes, number, percent
from simroute.report.tables.grid import by_row_and_part, crossed, naming_of
from simroute.report.tables.places import by_area, by_station
from simroute.report.wording import STAGE_NAMES, capitalised, listed, standard_text
from simroute.results.base import summary_of
from simroute.results.fleet import BaseFleetResults
from simroute.results.summary import FleetSummary

_WHERE = "Where they stand, or what changes"
_TIMES: Columns[FleetFigures] = {
    "Mean (min)": lambda row: minutes(row.mean),
    "p90 (min)": lambda row: minutes(row.p90),
    "Busy (%)": lambda row: percent(row.utilisation, ".1f"),
}
_ACHIEVED: Columns[FleetFigures] = {
    "Achieved on those calls (%)": lambda row: percent(row.on_time_where_estimated),
    "Expects a mean of (min)": lambda row: minutes(row.promised_mean),
}


def _pooled(summary: FleetSummary, table: Table) -> Table:
    return table._replace(note=f"{table.note} {pooling_note(summary)}".strip())


def _sizing(summary: FleetSummary, grid: Grid, standard: Standard) -> Table:
    columns: dict[str, Callable[[ConfirmedFleet], str]] = {
        "On fresh seeds (%)": lambda test: percent(test.share),
        "At least (%)": lambda test: percent(test.at_least),
        "Shown to meet it": lambda test: "yes" if test.holds else "no",
    }
    pairs = [
        (row_of(summary, found, test.allocation), test)
        for found in summary.sizing
        for test in found.confirmations
    ]
    names = {} if grid.fleets_vary else {"Vehicles": lambda test: str(test.vehicles)}
    title = f"Fleets tested for {standard_text(standard)}"
    table = by_row_and_part(title, grid, pairs, names, columns)
    return table if standard.priority or standard.within else _pooled(summary, table)


def _deployments(grid: Grid) -> Table:
    def where(row: FleetFigures) -> str:
        if row.effect:
            return " ".join(row.effect.changes)
        change = change_text(row, grid.first)
        return f"It {change}." if change else f"{capitalised(placing_text(row))}."

    # A search for the smallest fleet may place as many vehicles differently for each way.
    fleets = {(grid.fleet(row), tuple(row.allocation)): row for row in reversed(grid.rows)}
    rows = [row for row in grid.rows if fleets[grid.fleet(row), tuple(row.allocation)] is row]
    is_plain = len(rows) == len(grid.one_per_fleet())
    columns: Columns[FleetFigures] = {
        "Fleet": grid.fleet if is_plain else grid.name,
        "Vehicles": lambda row: str(row.vehicles),
        "On shifts" + " or of other types" * bool(grid.first.by_type): lambda row: str(
            row.vehicles - sum(row.allocation) or NONE
        ),
        _WHERE: where,
    }
    note = "Each is set against the first. The table by station has them all." * (len(rows) > 1)
    has_sizes = sum(not row.what_if for row in rows) > 1
    return shared.tabled("Deployment", rows, columns, note)._replace(
        prose=[_WHERE], exported=has_sizes
    )


def _priorities(grid: Grid) -> Table:
    def share(at: int) -> Callable[[FleetFigures], str]:
        return lambda row: percent(row.by_priority[at].on_time)

    def full_share(at: int) -> Callable[[FleetFigures], str]:
        return lambda row: percent(row.by_priority[at].full_on_time)

    columns: Columns[FleetFigures] = {}
    for at, own in enumerate(grid.first.by_priority):
        columns[f"{own.priority}, in {own.target / 60:.3g} min (%)"] = share(at)
        if own.full_target is not None:
            header = f"{own.priority}, all units in {own.full_target / 60:.3g} min (%)"
            columns[header] = full_share(at)
    columns["Median (min)"] = lambda row: minutes(row.p50)
    columns["Queued (%)"] = lambda row: percent(row.waited, ".1f")
    return by_policy("On time by priority", grid.rows, columns, naming=naming_of(grid))


def _types(grid: Grid) -> Table:
    columns: dict[str, Callable[[ByType], str]] = {
        "Vehicles": lambda own: f"{own.vehicles:,}",
        "Runs": lambda own: f"{own.runs:,}",
        "Mean response (min)": lambda own: minutes(own.mean),
        "Queued (%)": lambda own: percent(own.waited, ".1f"),
        "Busy (%)": lambda own: percent(own.utilisation, ".1f"),
        "95% interval": lambda own: shared.interval(own.utilisation_ci, ".1f"),
    }
    pairs = [(row, own) for row in grid.rows for own in row.by_type]
    note = "Runs are those of all replications. The mean covers every arrival, first or not."
    names = {"Type": lambda own: own.unit_type}
    return by_row_and_part("Types of unit", grid, pairs, names, columns, note)


def _moves(grid: Grid) -> Table:
    def count(value: int | None) -> str:
        return NONE if value is None else f"{value:,}"

    columns: Columns[FleetFigures] = {}
    note, titles = "Counts are those of all replications.", []
    if any(row.moves_per_shift or row.moves_refused for row in grid.rows):
        titles.append("moves")
        note = (
            "Moves, distance and minutes are for one vehicle's shift. A part of a shift is scaled "
            "up to a whole one, so a short run can seem to pass a limit. All driving without a "
            f"call includes that back to the station, which many moves replace. {note}"
        )
        columns |= {
            "Moves a shift": lambda row: number(row.moves_per_shift),
            "Distance (km)": lambda row: number(row.move_km_per_shift),
            "Moving (min)": lambda row: minutes(row.move_time_per_shift),
            "All driving without a call (min)": lambda row: minutes(row.free_driving_per_shift),
            "Moves refused": lambda row: count(row.moves_refused or None),
        }
    if grid.first.breaks_taken is not None:
        titles.append("meal breaks")
        columns |= {
            "Breaks taken": lambda row: count(row.breaks_taken),
            "Interrupted": lambda row: count(row.breaks_interrupted),
            "Missed": lambda row: count(row.breaks_missed),
        }
    return by_policy(capitalised(listed(titles)), grid.rows, columns, note, naming_of(grid))


def _late_calls(grid: Grid) -> Table:
    def spent(at: int) -> Callable[[FleetFigures], str]:
        def cell(row: FleetFigures) -> str:
            late, lost = row.by_stage[at].late, row.by_stage[at].lost
            return minutes(late) + f" ({minutes(lost, '+z.1f')})" * (lost is not None)

        return cell

    columns = {name: spent(at) for at, name in enumerate(STAGE_NAMES)}
    note = "In brackets is how many more than the calls that were reached in time."
    return by_policy("Minutes that late calls spent", grid.rows, columns, note, naming_of(grid))


def fleet_tables(results: BaseFleetResults) -> Iterator[Table]:
    summary = summary_of(results)
    grid = Grid(summary.policies)
    rows, naming = grid.rows, naming_of(grid)
    if grid.is_crossed:
        yield crossed(summary, grid)
    yield _pooled(summary, shared.overview(rows, _TIMES, naming))
    if summary.standard:
        yield _sizing(summary, grid, summary.standard)
    yield _deployments(grid)
    as_it_is = [row for row in rows if not row.what_if]
    yield _pooled(summary, shared.differences(as_it_is, naming=naming))
    yield from (_priorities(grid), _moves(grid), _types(grid))
    yield from (by_station(results, grid), by_area(summary, grid))
    yield _pooled(summary, _late_calls(grid))
    if grid.compares_routing or any(row.late_bound or row.on_time_estimate for row in rows):
        yield _pooled(summary, shared.promises(rows, _ACHIEVED, naming))

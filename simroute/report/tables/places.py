"""A fleet's tables by station and by area."""

from collections.abc import Callable, Sequence
from typing import Any

from simroute.metrics.fleet_figures import FleetFigures
from simroute.report.fleets.deployments import Berth
from simroute.report.fleets.factors import Grid
from simroute.report.fleets.names import area_text, pooling_note
from simroute.report.tables.columns import NONE, Table, interval, number, percent, tabled
from simroute.report.wording import capitalised, station_text
from simroute.results.base import summary_of
from simroute.results.fleet import BaseFleetResults
from simroute.results.stations import ByStation, station_figures
from simroute.results.summary import FleetSummary
from simroute.traffic.calendar import DAY

_FEW, _MOST_COLUMNS = 8, 6


def foremost(weights: Sequence[Any]) -> list[int]:
    """The places of the few heaviest, in their own order."""
    return sorted(sorted(range(len(weights)), key=weights.__getitem__, reverse=True)[:_FEW])


def way_note(grid: Grid) -> str:
    return f" All are run with “{grid.way(grid.first)}”." * bool(grid.ways)


def by_station(results: BaseFleetResults, grid: Grid) -> Table:
    summary = summary_of(results)
    # A search for the smallest fleet places its vehicles anew for each way to run it.
    fleets, name = (grid.rows, grid.name) if summary.sizing else (grid.one_per_fleet(), grid.fleet)
    names = {row.policy: name(row) for row in fleets}
    figures = {
        (own.policy, (own.station, own.unit_type)): own
        for own in station_figures(results, by_type=bool(grid.first.by_type))
        if own.policy in names
    }
    order = {own.name: at for at, own in enumerate(summary.stations)}
    berths = sorted(
        dict.fromkeys(berth for _, berth in figures), key=lambda own: order.get(own[0], len(order))
    )
    days = summary.replications * (summary.window[1] - summary.window[0]) / DAY

    def across(berth: Berth) -> list[ByStation | None]:
        return [figures.get((row.policy, berth)) for row in fleets]

    def manning(at: int) -> Callable[[Berth], str]:
        def cell(berth: Berth) -> str:
            own = across(berth)[at]
            return (
                f"{own.vehicles} ({percent(own.utilisation, '.1f')})"
                if own and own.vehicles
                else "0"
            )

        return cell

    def runs(berth: Berth) -> str:
        own = across(berth)[0]
        return number(own.calls / days) if own and own.vehicles and days else NONE

    def weight(berth: Berth) -> tuple[bool, float, float]:
        """Where the vehicles change, then where their work does, and then the busiest."""
        counts = {own.vehicles if own else 0 for own in across(berth)}
        busy = [(own and own.utilisation) or 0 for own in across(berth)]
        return len(counts) > 1, max(busy) - min(busy), max(busy)

    columns: dict[str, Callable[[Berth], str]] = {"Station": lambda own: station_text(own[0])}
    if grid.first.by_type:
        columns["Type"] = lambda own: own[1] or NONE
    keys, is_alone = len(columns), len(fleets) == 1
    columns["Runs a day"] = runs
    for at, row in enumerate(fleets):
        header = "Vehicles (busy, %)" if is_alone else names[row.policy]
        columns[header + " " * (header in columns)] = manning(at)
    note = (
        "Under each fleet are its vehicles, and in brackets the % of their duty for which they are "
        f"busy. Runs are those of the first.{way_note(grid) * (not summary.sizing)}"
    )
    table = tabled("By station", berths, columns, note * (not is_alone), keys)
    return table._replace(brief=foremost(list(map(weight, berths))))


def by_area(summary: FleetSummary, grid: Grid) -> Table:
    """Of the fleet as it is. What-ifs have a table of their own."""
    rows, note = [row for row in grid.rows if not row.what_if], ""
    has_sizes = len(set(map(grid.fleet, rows))) > 1
    name = grid.name if has_sizes else grid.way
    if len(rows) > _MOST_COLUMNS and has_sizes:
        fleets = grid.one_per_fleet()
        rows, name, note = [row for row in fleets if not row.what_if], grid.fleet, way_note(grid)
    areas = grid.first.by_area
    called = [at for at, own in enumerate(areas) if own.calls] * (len(areas) > 1)

    def share(row: FleetFigures) -> Callable[[int], str]:
        return lambda at: percent(row.by_area[at].on_time, ".1f")

    columns: dict[str, Callable[[int], str]] = {
        "Area": lambda at: capitalised(area_text(summary, areas[at].area)),
        "Calls": lambda at: f"{areas[at].calls:,}",
    }
    if len(rows) == 1:
        columns["On time (%)"] = share(rows[0])
        columns["95% interval"] = lambda at: interval(areas[at].on_time_ci, ".1f")
    else:
        columns |= {f"{name(row)} (%)": share(row) for row in rows}
    note = f"Calls are those of all replications.{note} {pooling_note(summary)}".strip()
    late = [areas[at].calls * (1 - (areas[at].on_time or 0)) for at in called]
    return tabled("On time by area", called, columns, note)._replace(brief=foremost(late))

"""The tables of what-ifs: their effects by priority and by area, and the race of new sites."""

from collections.abc import Callable, Iterator

from simroute.metrics.fleet_figures import AreaEffect, PriorityEffect, RacedSites, Siting
from simroute.report.fleets.decision import is_clear
from simroute.report.fleets.factors import Grid
from simroute.report.fleets.names import (
    area_text,
    calls_text,
    leading_rank,
    pooling_note,
)
from simroute.report.tables.columns import NONE, VERDICTS, Table, interval, number, percent, tabled
from simroute.report.tables.grid import by_row_and_part
from simroute.report.tables.places import foremost, way_note
from simroute.report.wording import capitalised
from simroute.results.summary import FleetSummary


def _effects(grid: Grid) -> Table:
    columns: dict[str, Callable[[PriorityEffect], str]] = {
        "As it is (%)": lambda own: percent(own.before),
        "Changed (%)": lambda own: percent(own.on_time),
        "Difference (points)": lambda own: percent(own.diff, "+z.2f"),
        "95% interval": lambda own: interval(own.diff_ci, "+z.2f"),
        "Mean response (s)": lambda own: number(own.mean_diff, "+z.1f"),
        "The difference": lambda own: VERDICTS.get(own.verdict, own.verdict),
    }
    pairs = [
        (row, own)
        for row in grid.rows
        for first in (row.effect.by_priority if row.effect else ())
        for own in (first, first.full)
        if own and own.before is not None
    ]

    def target(own: PriorityEffect) -> str:
        is_full = any(own is first.full for _, first in pairs)
        return f"{own.priority}, {'all units ' * is_full}in {own.target / 60:.3g} min"

    names = {"Priority": target}
    note = "Each is set against the fleet as it is" + ", run in the same way" * bool(grid.ways)
    table = by_row_and_part("Calls reached in time", grid, pairs, names, columns, f"{note}.")
    return table._replace(exported=True, headers=["What-if", *table.headers[1:]])


def _by_area(summary: FleetSummary, grid: Grid) -> Table:
    rank = leading_rank(summary)
    effects = {
        grid.fleet(row): {own.area: own for own in row.effect.by_priority[rank].by_area}
        for row in grid.one_per_fleet()
        if row.effect
    }

    def across(area: str) -> list[AreaEffect]:
        return [own[area] for own in effects.values() if area in own]

    def change(what_if: str) -> Callable[[str], str]:
        def cell(area: str) -> str:
            if (own := effects[what_if].get(area)) is None:
                return NONE
            return "* " * is_clear(own.diff_ci) + percent(own.diff, "+z.1f")

        return cell

    areas = [own.area for own in grid.first.by_area if across(own.area)]
    columns: dict[str, Callable[[str], str]] = {
        "Area": lambda area: capitalised(area_text(summary, area)),
        "As it is (%)": lambda area: percent(across(area)[0].before, ".1f"),
        **{f"{what_if} (points)": change(what_if) for what_if in effects},
    }
    note = (
        "A * marks a change whose 95% interval leaves out zero. Among many areas, a few may get "
        f"one by chance.{way_note(grid)}"
    )
    calls = calls_text(summary, grid.first.by_priority[rank])
    table = tabled(f"Who gains and who loses: {calls}", areas * (len(areas) > 1), columns, note)
    weights = [
        max((is_clear(own.diff_ci), abs(own.part or 0)) for own in across(area)) for area in areas
    ]
    return table._replace(brief=foremost(weights))


def _race(summary: FleetSummary, grid: Grid, siting: Siting) -> Table:
    columns: dict[str, Callable[[RacedSites], str]] = {
        "Answer": lambda own: own.what_if + " (the winner)" * (own.what_if == siting.winner),
        "On time in the location model (%)": lambda own: percent(own.modelled),
        "On time in the race (%)": lambda own: percent(own.raced),
    }
    in_full = " Targets for all units count in the race, beside those for the first."
    in_full *= any(own.full_target is not None for own in grid.first.by_priority)
    note = (
        "The race simulates the location model's best answers on a few replications, so close "
        "ones may be as good. Winning flatters: judge the winner by its fresh replications above."
        f"{in_full}{way_note(grid)} {pooling_note(summary)}"
    )
    race = sorted(siting.race, key=lambda own: -(own.raced or 0))
    return tabled("The race of the sites", race, columns, note.strip())._replace(exported=True)


def what_if_tables(summary: FleetSummary) -> Iterator[Table]:
    yield _effects(grid := Grid(summary.policies))
    if summary.siting:
        yield _race(summary, grid, summary.siting)
    yield _by_area(summary, grid)

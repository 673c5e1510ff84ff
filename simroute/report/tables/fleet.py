"""The tables of a fleet study."""

from collections.abc import Callable, Iterator, Sequence

from simroute.metrics.fleet_figures import ByType, FleetFigures, Sizing
from simroute.metrics.fleet_tally import Standard
from simroute.report.tables import columns as shared
from simroute.report.tables.columns import NONE, Columns, Table, by_policy, minutes, percent
from simroute.report.wording import STAGE_NAMES, standard_text
from simroute.results.summary import FleetSummary

_MOST_REPEATED = 12
_TIMES: Columns[FleetFigures] = {
    "Mean (min)": lambda row: minutes(row.mean),
    "p90 (min)": lambda row: minutes(row.p90),
    "Busy (%)": lambda row: percent(row.utilisation, ".1f"),
}
_ACHIEVED: Columns[FleetFigures] = {
    "Achieved on those calls (%)": lambda row: percent(row.on_time_where_estimated),
    "Expects a mean of (min)": lambda row: minutes(row.promised_mean),
}


def _sizing(sizing: Sequence[Sizing], standard: Standard) -> Table:
    headers = ["Routing, dispatch", "Vehicles", "By station", "On fresh seeds (%)"]
    headers += ["At least (%)", "Shown to meet it"]
    rows = [
        [
            f"{found.routing}, {found.dispatch}",
            str(test.vehicles),
            " ".join(map(str, test.allocation)),
            *map(percent, (test.share, test.at_least)),
            "yes" if test.holds else "no",
        ]
        for found in sizing
        for test in found.confirmations
    ]
    return Table(f"Fleets tested for {standard_text(standard)}", headers, rows)


def _allocation(row: FleetFigures) -> str:
    counts = row.allocation
    if len(counts) > _MOST_REPEATED and len(set(counts)) == 1:
        return f"{counts[0]} at each of {len(counts)}"
    return " ".join(map(str, counts))


def _priorities(rows: Sequence[FleetFigures]) -> Table:
    def share(at: int) -> Callable[[FleetFigures], str]:
        return lambda row: percent(row.by_priority[at].on_time)

    def full_share(at: int) -> Callable[[FleetFigures], str]:
        return lambda row: percent(row.by_priority[at].full_on_time)

    columns: Columns[FleetFigures] = {
        "Vehicles by station": _allocation,
        "On shifts": lambda row: str(row.vehicles - sum(row.allocation) or NONE),
    }
    for at, own in enumerate(rows[0].by_priority):
        columns[f"{own.priority}, in {own.target / 60:g} min (%)"] = share(at)
        if own.full_target is not None:
            columns[f"{own.priority}, all units in {own.full_target / 60:g} min (%)"] = full_share(
                at
            )
    columns["Median (min)"] = lambda row: minutes(row.p50)
    columns["Queued (%)"] = lambda row: percent(row.waited, ".1f")
    return by_policy("Stations and priorities", rows, columns)


def _types(rows: Sequence[FleetFigures]) -> Table:
    columns: dict[str, Callable[[tuple[FleetFigures, ByType]], str]] = {
        "Type": lambda own: f"{own[0].policy}: " * (len(rows) > 1) + own[1].unit_type,
        "Vehicles": lambda own: f"{own[1].vehicles:,}",
        "Runs": lambda own: f"{own[1].runs:,}",
        "Mean response (min)": lambda own: minutes(own[1].mean),
        "Queued (%)": lambda own: percent(own[1].waited, ".1f"),
        "Busy (%)": lambda own: percent(own[1].utilisation, ".1f"),
        "95% interval": lambda own: shared.interval(own[1].utilisation_ci, ".1f"),
    }
    pairs = [(row, own) for row in rows for own in row.by_type]
    note = "Runs are those of all replications. The mean covers every arrival, first or not."
    table = shared.tabled("Types of unit", pairs, columns, note)
    return table._replace(policies=[row.policy for row, _ in pairs])


def _late_calls(rows: Sequence[FleetFigures]) -> Table:
    def spent(at: int) -> Callable[[FleetFigures], str]:
        def cell(row: FleetFigures) -> str:
            late, lost = row.by_stage[at].late, row.by_stage[at].lost
            return minutes(late) + f" ({minutes(lost, '+z.1f')})" * (lost is not None)

        return cell

    columns = {name: spent(at) for at, name in enumerate(STAGE_NAMES)}
    note = "In brackets is how many more than the calls that were reached in time."
    return by_policy("Minutes that late calls spent", rows, columns, note)


def fleet_tables(summary: FleetSummary) -> Iterator[Table]:
    rows = summary.policies
    yield shared.overview(rows, _TIMES)
    if summary.standard:
        yield _sizing(summary.sizing, summary.standard)
    yield from (shared.differences(rows), _priorities(rows), _types(rows), _late_calls(rows))
    yield shared.promises(rows, _ACHIEVED)

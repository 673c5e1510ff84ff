"""A fleet's notes and warnings, with its rows named as the report names them."""

from collections import defaultdict

from simroute.metrics.fleet_figures import FleetFigures
from simroute.notices import Kind
from simroute.report.fleets.factors import Grid
from simroute.report.wording import listed
from simroute.results.summary import FleetSummary


def fleet_notes(summary: FleetSummary) -> list[str]:
    """Each once, after the routing that it concerns, or else after its rows."""
    grid, notes = Grid(summary.policies), []
    rows_by_note = defaultdict[str, list[FleetFigures]](list)
    for row in grid.rows:
        for note in row.notes:
            rows_by_note[note].append(row)
    for note, rows in rows_by_note.items():
        routings = dict.fromkeys(row.routing for row in rows)
        whose = f"Routing by {listed(list(routings))}"
        if len(rows) < sum(row.routing in routings for row in grid.rows):
            whose = "; ".join(map(grid.name, rows))
        notes.append(f"{whose}: {note}")
    return notes


def fleet_warnings(summary: FleetSummary) -> list[str]:
    """Those of overload start with their rows' policies, in the rows' order."""
    grid, warnings = Grid(summary.policies), list(summary.warnings)
    places = [at for at, kind in enumerate(summary.warning_kinds) if kind == Kind.OVERLOAD]
    for at, row in zip(places, (row for row in summary.policies if not row.stable), strict=False):
        warnings[at] = warnings[at].replace(row.policy, grid.name(row), 1)
    return warnings

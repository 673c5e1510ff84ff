"""A fleet's notes, with its rows named as the report names them."""

from collections import defaultdict

from simroute.metrics.fleet_figures import FleetFigures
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

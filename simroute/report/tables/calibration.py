"""The table of what calibration fitted."""

from collections.abc import Iterator

from simroute.metrics.calibration import Calibration, FittedGroup
from simroute.report.fleets.names import kind_of_calls
from simroute.report.tables.columns import Table
from simroute.report.wording import counted
from simroute.results.fleet import CALIBRATED_SCENARIO
from simroute.results.summary import FleetSummary

_FITTED, _FEW = "As fitted", 6


def _drives(summary: FleetSummary, own: FittedGroup) -> list[str]:
    calls = kind_of_calls(summary, own.priority) if own.priority else "calls"
    whose = f"{own.unit_type} drives" if own.unit_type else "Drives"
    fitted = f"{own.fixed_time:,.0f} s, plus {1 / own.speed:.2f} × the time on the roads"
    return [f"{whose} to {calls}", f"{fitted} ({counted(own.drives, 'drive')})"]


def _lines(fitted: Calibration) -> Iterator[list[str]]:
    if classes := sorted(fitted.class_factors.items(), key=lambda own: own[1]):
        yield ["Time on each class of road", ", ".join(f"{n} × {f:.2f}" for n, f in classes)]
    if len(set(factors := fitted.hour_factors)) > 1:
        least, most = (
            f"× {own:.2f} at {factors.index(own) % 24:02}:00"
            for own in (min(factors), max(factors))
        )
        yield ["Time by the hour", f"from {least} to {most}"]
    if hospitals := sorted(fitted.hospitals, key=lambda own: -own.share):
        yield [
            "Pull of each hospital",
            ", ".join(f"{own.name} {own.share:.0%}" for own in hospitals),
        ]


def calibration_tables(summary: FleetSummary) -> Iterator[Table]:
    if not (fitted := summary.calibration):
        return
    groups = sorted(fitted.groups, key=lambda own: -own.drives)
    rows = [["Calls", f"{fitted.calls:,}, for the time of each step that the log records"]]
    rows += [*_lines(fitted), *(_drives(summary, own) for own in groups)]
    note = (
        f"The results folder holds {CALIBRATED_SCENARIO}, a scenario with all that was fitted, to "
        "read, edit and run."
    )
    brief = range(len(rows) - max(len(groups) - _FEW, 0))
    yield Table("What was fitted", ["Part", _FITTED], rows, note, prose=[_FITTED], brief=brief)

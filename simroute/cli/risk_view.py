"""Statistical bounds on the true risk, as text."""

from typing import Any

from simroute.cli.terminal import Terminal, figure, percent

Row = dict[str, Any]


def _basis(bounds: Row, rows: list[Row]) -> str:
    if all(row["risk_estimate"] == row["risk_upper"] for row in rows):
        return "exact"
    return (
        f"{100 * bounds['confidence']:g}% confidence, from {bounds['replications']:,} solves "
        f"and {bounds['fresh_samples']:,} fresh scenarios"
    )


def true_risk_facts(answer: Row) -> dict[str, object]:
    """For one route."""
    if answer["bounds"] is None:
        return {}
    lower, upper = (figure(answer[f"risk_{end}"], ".7g") for end in ("lower", "upper"))
    ends = f"{lower} s or more" if answer["risk_upper"] is None else f"{lower} to {upper} s"
    return {
        "Risk, out of sample": f"{answer['risk_estimate']:.7g} s",
        "Least true risk": f"{ends} ({_basis(answer['bounds'], [answer])})",
        "True gap, at most": percent(answer["risk_gap"]),
    }


def show_true_risk(terminal: Terminal, summary: Row) -> None:
    if not summary.get("bounds"):
        return
    terminal.heading(f"True risk in seconds: {_basis(summary['bounds'], summary['policies'])}")
    keys = ("objective", "risk_estimate", "risk_lower", "risk_upper")
    terminal.table(
        ["Policy", "As planned", "Out of sample", "Lower bound", "Upper bound", "Gap"],
        [
            [row["policy"], *(figure(row[key], ".1f") for key in keys), percent(row["risk_gap"])]
            for row in summary["policies"]
            if row["risk_lower"] is not None
        ],
    )

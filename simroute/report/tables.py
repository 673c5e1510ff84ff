"""The tables of a report, as text that any format can set."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from simroute.report.captions import marked_name, standard_text

Row = dict[str, Any]
_Columns = dict[str, Callable[[Row], str]]
_NONE = "–"


class Table(NamedTuple):
    """A row's first cell names it. `policies` has each row's policy, if rows are policies."""

    title: str
    headers: list[str]
    rows: list[list[str]]
    note: str = ""
    policies: Sequence[str] = ()


def _text(value: float | None, spec: str = "z.2f", scale: float = 100) -> str:
    return _NONE if value is None else format(scale * value, spec).replace("-", "−")


def _figure(key: str, spec: str = "z.2f", scale: float = 100) -> Callable[[Row], str]:
    return lambda row: _text(row.get(key), spec, scale)


def _interval(key: str, spec: str = ".2f") -> Callable[[Row], str]:
    return lambda row: " to ".join(_text(end, spec) for end in row.get(key) or [None])


def _table(title: str, rows: list[Row], columns: _Columns, note: str = "") -> Table:
    """Columns that would be empty are left out."""
    cells = {header: list(map(cell, rows)) for header, cell in columns.items()}
    cells = {header: own for header, own in cells.items() if set(own) - {_NONE}}
    lines = [list(line) for line in zip(*cells.values(), strict=True)]
    return Table(
        title, list(cells), lines, note, [row["policy"] for row in rows if "policy" in row]
    )


def _bound(row: Row) -> str:
    return _text(row["late_bound"]) + "*" * (row["bound_valid"] is False)


def overview(summary: Row) -> Table:
    """The table that is exported."""
    rows, first = summary["policies"], summary["policies"][0]

    def compared(cell: Callable[[Row], str]) -> Callable[[Row], str]:
        return lambda row: _NONE if row is first else cell(row)

    columns = {
        "Policy": marked_name,
        "On time (%)": _figure("on_time"),
        "95% interval": _interval("on_time_ci"),
        "Exact (%)": _figure("exact_on_time"),
        "Difference (points)": compared(_figure("diff", "+z.2f")),
        "Its 95% interval": compared(_interval("diff_ci", "+z.2f")),
    }
    if summary["kind"] == "fleet":
        columns["Mean (min)"] = _figure("mean", ".1f", 1 / 60)
        columns["p90 (min)"] = _figure("p90", ".1f", 1 / 60)
        columns["Busy (%)"] = _figure("utilisation", ".1f")
    else:
        columns |= {"Mean (s)": _figure("mean", ".1f", 1), "p90 (s)": _figure("p90", ".1f", 1)}
    note = f"Differences are from {first['policy']}, in the same traffic." * (len(rows) > 1)
    return _table("On-time performance", rows, columns, note)


def _promises(rows: list[Row]) -> Table:
    columns = {
        "Policy": marked_name,
        "Bound on lateness (%)": _bound,
        "Tightness": _figure("tightness", ".2f", 1),
        "Expects on time (%)": _figure("on_time_estimate"),
        "Below optimal (points)": _figure("shortfall"),
        "Re-routes per trip": lambda row: _text(row.get("reroutes") or None, ".2f", 1),
    }
    note = "Tightness is the chance of being late over its bound: above 1, the bound is broken."
    note += " * The bound is not guaranteed." * any(row["bound_valid"] is False for row in rows)
    bounded = any(row["late_bound"] is not None for row in rows)
    return _table("Promises and shortfalls", rows, columns, note * bounded)


def _true_risk(summary: Row) -> Table:
    keys = {
        "As planned": "objective",
        "Out of sample": "risk_estimate",
        "Lower bound": "risk_lower",
        "Upper bound": "risk_upper",
    }
    columns: _Columns = {"Policy": marked_name}
    columns |= {f"{header} (s)": _figure(key, ".1f", 1) for header, key in keys.items()}
    rows = [row for row in summary["policies"] if row["risk_lower"] is not None]
    confidence = f"{100 * summary['bounds']['confidence']:g}% confidence"
    note = f"The least true risk lies between the bounds, with {confidence}."
    return _table("True risk", rows, columns | {"Gap (%)": _figure("risk_gap")}, note)


def _priorities(rows: list[Row]) -> Table:
    def share(at: int) -> Callable[[Row], str]:
        return lambda row: _text(row["by_priority"][at]["on_time"])

    columns: _Columns = {
        "Policy": marked_name,
        "Vehicles by station": lambda row: " ".join(map(str, row["allocation"])),
    }
    for at, own in enumerate(rows[0]["by_priority"]):
        columns[f"{own['priority']}: within {own['target'] / 60:g} min (%)"] = share(at)
    columns["Queued (%)"] = _figure("waited", ".1f")
    return _table("Stations and priorities", rows, columns)


def _sizing(summary: Row) -> Table:
    tests = [
        test | {"way": f"{found['routing']}, {found['dispatch']}"}
        for found in summary["sizing"]
        for test in found["confirmations"]
    ]
    columns: _Columns = {
        "Routing, dispatch": lambda test: test["way"],
        "Vehicles": lambda test: str(test["vehicles"]),
        "By station": lambda test: " ".join(map(str, test["allocation"])),
        "On fresh seeds (%)": _figure("share"),
        "At least (%)": _figure("at_least"),
        "Shown to meet it": lambda test: "yes" if test["holds"] else "no",
    }
    return _table(f"Fleets tested for {standard_text(summary['standard'])}", tests, columns)


def tables_of(summary: Row) -> list[Table]:
    rows = summary["policies"]
    tables = [overview(summary), _sizing(summary) if summary.get("sizing") else None]
    tables += [_priorities(rows) if summary["kind"] == "fleet" else None, _promises(rows)]
    tables += [_true_risk(summary) if summary.get("bounds") else None]
    return [table for table in tables if table and len(table.headers) > 1]

"""How well calibration reproduces San Francisco: ``python -m benchmarks.calibration``."""

import json
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import simroute
from benchmarks.measuring import SHARED, print_table

CITY = SHARED / "data" / "san-francisco"
_GUIDE = Path(__file__).parents[1] / "docs" / "guides" / "real-service.md"
_UNITS = {"Engines": ["ENGINE"], "Ambulances": ["MEDIC", "PRIVATE"]}


def guide_scenario() -> dict[str, Any]:
    """That of the guide to a real service, with the city's files."""
    (text,) = re.findall(r"(?ms)^```toml.*?\n(.*?)^```", _GUIDE.read_text("utf-8"))
    placed = re.sub(r'"(\w+\.csv)"', lambda name: json.dumps(str(CITY / name[1])), text)
    return tomllib.loads(placed)


def _gap(row: dict[str, Any], key: str) -> str:
    return f"{row['simulated'][key] / row['observed'][key] - 1:+.1%}"


def _rows() -> Iterator[list[str]]:
    for name, codes in _UNITS.items():
        scenario: dict[str, Any] = guide_scenario() | {"what_if": [], "replications": 20}
        scenario["calls"]["only"] = {"Unit Type": codes}
        if name == "Ambulances":
            scenario["fleet"] |= {"roster": "log", "hospitals": str(CITY / "hospitals.csv")}
        for row in simroute.run(scenario).to_dict()["validation"]:
            if row["priority"] == "emergency" and row["unit_type"] in ("all", "ENGINE"):
                shares = (f"{row[side]['on_time']:.1%}" for side in ("simulated", "observed"))
                thirds = ", ".join(_gap(third, "travel_p50") for third in row["by_distance"])
                gaps = _gap(row, "travel_p50"), _gap(row, "travel_p90")
                yield [name, row["period"], f"{row['calls']:,}", *gaps, thirds, *shares]


if __name__ == "__main__":
    travel = "Median travel", "Its 90th percentile", "Median by thirds of distance"
    print_table(("Units", "Week", "Calls", *travel, "In 8 minutes", "Observed"), _rows())

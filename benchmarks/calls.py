"""What a call costs under each policy: ``python -m benchmarks.calls [POLICY [DAYS]]``.

Manhattan has 20 vehicles here, and all of an 8-minute target is left for the drive.
"""

import json
import sys
from time import process_time
from typing import Any

import simroute
from benchmarks import fleet
from benchmarks.measuring import peak_so_far, pin_to_one_core, print_table

#: The days that are simulated, and the target in bare timeouts.
_POLICIES = {"expected": (90, 120), "olfc": (90, 600), "cvar": (4, 10_000), "optimal": (4, 25_000)}


def _scenario(policy: str, days: float) -> dict[str, Any]:
    scenario = fleet.scenario("edges.csv", policy, days)
    scenario["fleet"]["vehicles"] = [3, 2, 2, 3, 3, 2, 3, 2]
    del scenario["calls"]["dispatch_delay"]
    scenario["calls"]["priorities"] = [{"name": "all", "share": 1, "target": "8min"}]
    return scenario


def measure(policy: str, days: float) -> None:
    """Print the figures of one whole run, from reading the files to the summary."""
    simroute.run(_scenario(policy, 0.02) | {"seed": 2})  # loads the compiled code
    started = process_time()
    (row,) = simroute.run(_scenario(policy, days)).to_dict()["policies"]
    print(json.dumps([row["calls"], (process_time() - started) / row["calls"], peak_so_far()]))


def _row(policy: str, days: float | None = None) -> list[str]:
    usual_days, target = _POLICIES[policy]
    code = f"from benchmarks.calls import measure; measure{policy, days or usual_days}"
    return [policy, *fleet.cells(code, target)]


if __name__ == "__main__":
    pin_to_one_core()
    days = float(sys.argv[2]) if sys.argv[2:] else None
    headers = ["Policy", "Calls", "A call", "In bare timeouts (target)", "Peak memory"]
    print_table(headers, (_row(policy, days) for policy in sys.argv[1:2] or _POLICIES))

"""What adapting is worth on Manhattan, exactly: ``python -m benchmarks.adapting``."""

from collections.abc import Iterator

import numpy as np

import simroute
from benchmarks.measuring import MANHATTAN, print_table

_NETWORKS = {"72 hourly values": "edges_hourly.csv", "Gamma, over weekday hours": "edges.csv"}
_GAINS = {
    "A better fixed route": ("best-path", "expected"),
    "Adapting": ("optimal", "best-path"),
    "Both": ("optimal", "expected"),
}


def _rows() -> Iterator[list[str]]:
    for name, file in _NETWORKS.items():
        results = simroute.run(
            {
                "kind": "trips",
                "trips": 1,
                "policies": ["expected", "best-path", "optimal"],
                "network": {"file": str(MANHATTAN / file), "independent": True},
                "pairs": {"sample": 100, "least_mean": ["4min", "15min"]},
                "deadlines": {"times_least_mean": [0.95, 1.0, 1.1]},
            }
        )
        assert isinstance(results, simroute.Results)
        exact = results.cases.pivot(index="case", columns="policy", values="exact_on_time")
        for number, deadline in enumerate(results.deadlines["deadline"].unique()):
            own = 100 * exact.iloc[number::3]
            gains = (np.maximum(own[better] - own[worse], 0) for better, worse in _GAINS.values())
            cells = [f"{gain.median():.2f} ({gain.max():.1f})" for gain in gains]
            yield [name, f"{deadline:g}", f"{own['expected'].median():.0f}%", *cells]


if __name__ == "__main__":
    print_table(["Edges", "Deadline / least mean", "`expected` on time", *_GAINS], _rows())

"""Each policy's colour, dashes and marker, for plots, tables and the replay alike."""

from collections.abc import Sequence
from typing import Any

# Okabe and Ito's colours, which stay apart under colour blindness, and four of Paul Tol's.
_COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#000000", "#882255", "#999933", "#332288", "#777777"),
)
_DASHES = ("-", "--", ":", "-.", (0, (7, 2)), (0, (4, 1, 1, 1, 1, 1)))
_MARKERS = "osD^vPX"


def nth_look(colour: int, pattern: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[colour % len(_COLOURS)],
        "linestyle": _DASHES[pattern % len(_DASHES)],
        "marker": _MARKERS[pattern % len(_MARKERS)],
        "linewidth": 1.2,
        "markersize": 3.5,
    }


def looks(rows: Sequence[dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """In a fleet, routing and dispatch set the colour, and the size sets dashes and marker."""
    if "routing" not in rows[0]:
        return {row["policy"]: nth_look(number, number) for number, row in enumerate(rows)}
    ways = list(dict.fromkeys((row["routing"], row["dispatch"]) for row in rows))
    sizes = sorted({row["vehicles"] for row in rows})
    found, seen = {}, list[tuple[int, int]]()
    for row in rows:
        way, size = ways.index((row["routing"], row["dispatch"])), sizes.index(row["vehicles"])
        # Two fleets of one size differ in their stations.
        found[row["policy"]] = nth_look(way, size + len(sizes) * seen.count((way, size)))
        seen.append((way, size))
    return found

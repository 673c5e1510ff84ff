"""Each policy's colour, dashes and marker, for plots, tables and the replay alike."""

from typing import NamedTuple

from simroute.results.summary import Summary

# Okabe and Ito's colours, which stay apart under colour blindness, and four of Paul Tol's.
_COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#000000", "#882255", "#999933", "#332288", "#777777"),
)
_DASHES = ("-", "--", ":", "-.", (0, (7, 2)), (0, (4, 1, 1, 1, 1, 1)))
_MARKERS = "osD^vPX"


class Look(NamedTuple):
    """By Matplotlib's names."""

    color: str
    linestyle: object
    marker: str
    linewidth: float = 1.2
    markersize: float = 3.5


def nth_look(colour: int, pattern: int) -> Look:
    dashes, marker = _DASHES[pattern % len(_DASHES)], _MARKERS[pattern % len(_MARKERS)]
    return Look(_COLOURS[colour % len(_COLOURS)], dashes, marker)


def looks(summary: Summary) -> dict[str, Look]:
    """In a fleet, routing and dispatch set the colour, and the size sets dashes and marker."""
    if summary.kind == "trips":
        return {row.policy: nth_look(number, number) for number, row in enumerate(summary.policies)}
    ways = list(dict.fromkeys((row.routing, row.dispatch) for row in summary.policies))
    sizes = sorted({row.vehicles for row in summary.policies})
    found, seen = {}, list[tuple[int, int]]()
    for row in summary.policies:
        way, size = ways.index((row.routing, row.dispatch)), sizes.index(row.vehicles)
        # Two fleets of one size differ in their stations.
        found[row.policy] = nth_look(way, size + len(sizes) * seen.count((way, size)))
        seen.append((way, size))
    return found

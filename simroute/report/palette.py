"""Each policy's colour, dashes and marker, for plots, tables and the replay alike."""

from typing import NamedTuple

from simroute.report.fleets.factors import Grid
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
    """In a fleet's grid, the first factor sets dashes and marker, and the others the colour."""
    if summary.kind == "trips":
        return {row.policy: nth_look(number, number) for number, row in enumerate(summary.policies)}
    grid = Grid(summary.policies)
    groups, members = grid.groups(), grid.members()
    found = {}
    for row in summary.policies:
        group, member = groups.index(grid.group(row)), members.index(grid.member(row))
        found[row.policy] = nth_look(member if grid.is_crossed else group, group)
    return found

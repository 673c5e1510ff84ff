"""Plots of what-ifs: their effects, and who gains and who loses."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.patches import Patch

from simroute.errors import InputError, unknown
from simroute.metrics.fleet_figures import FleetFigures
from simroute.report.fleets.factors import Grid
from simroute.report.fleets.names import calls_text, leading_rank
from simroute.report.plots.fleet_rows import estimates
from simroute.report.plots.maps import colour_bar, draw_map
from simroute.report.plots.sites import draw_sites
from simroute.report.plots.style import NothingToPlot, dress, legend, zero_line
from simroute.report.wording import capitalised, caption_of
from simroute.results.base import summary_of
from simroute.results.fleet import BaseFleetResults
from simroute.results.local_effects import local_effects
from simroute.results.streets import streets_of

# Okabe and Ito's vermilion and blue, which no kind of colour blindness confuses.
_LOSS, _GAIN = "#D55E00", "#0072B2"
_DIVERGING = LinearSegmentedColormap.from_list("change", [_LOSS, "white", _GAIN])
_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
_UNCHANGED, _LEAST_SCALE, _FAINT = "#f1f2f4", 0.02, 0.35


def _changed(results: BaseFleetResults) -> list[FleetFigures]:
    rows = summary_of(results).policies
    if not (rows[0].calls and any(row.effect for row in rows)):
        raise NothingToPlot("the study has no what-if, or no call was counted.")
    return [row for row in rows if row.effect]


def _rank(results: BaseFleetResults, priority: str | None) -> int:
    names = [own.priority for own in summary_of(results).policies[0].by_priority]
    if priority is not None and priority not in names:
        raise InputError(unknown("priority", priority, names))
    return leading_rank(summary_of(results)) if priority is None else names.index(priority)


def plot_effects(results: BaseFleetResults, axes: Axes, priority: str | None = None) -> None:
    """What each what-if gains or loses for one priority, by default the most urgent."""
    summary, rows, rank = summary_of(results), _changed(results), _rank(results, priority)
    effects = [row.effect.by_priority[rank] for row in rows if row.effect]
    title = f"Change in {calls_text(summary, effects[0])}"
    caption = f"Against the fleet as it is; {caption_of(summary)}"
    dress(results, axes, title, caption, "Points lost or gained")
    zero_line(axes)
    estimates(results, axes, rows, [(own.diff, own.diff_ci) for own in effects])


def plot_who_gains(
    results: BaseFleetResults, axes: Axes, what_if: str | None = None, priority: str | None = None
) -> None:
    """A map of one what-if's effect, by default the first's on the most urgent priority."""
    summary, rank, rows = summary_of(results), _rank(results, priority), _changed(results)
    names = list(dict.fromkeys(row.what_if or "" for row in rows))
    if what_if is not None and what_if not in names:
        raise InputError(unknown("what-if", what_if, names))
    row = next(row for row in rows if what_if in (None, row.what_if))
    assert row.effect is not None
    own = row.effect.by_priority[rank]
    if not (squares := local_effects(results, row.policy, row.effect.against, own.priority)):
        raise NothingToPlot("the network has no coordinates, or the priority has no calls.")
    side, corners, diff, clear = squares
    shapes = corners[:, None] + side * _SQUARE
    # Sure changes set the scale, so that noise in a square with few calls cannot.
    most = max(abs(diff[clear]).max() if clear.any() else 5 * _LEAST_SCALE, _LEAST_SCALE)
    axes.add_collection(PolyCollection(list(shapes), fc=_UNCHANGED, ec="white", lw=0.3, zorder=-1))
    for chosen, alpha, rim in ((~clear & (diff != 0), _FAINT, "none"), (clear, 0.9, "black")):
        drawn = PolyCollection(list(shapes[chosen]), array=diff[chosen], cmap=_DIVERGING, zorder=1)
        drawn.set(norm=Normalize(-most, most), alpha=alpha, edgecolor=rim, linewidth=0.6)
        axes.add_collection(drawn)
    ends = {-most: "loses ", most: "gains "}
    digits = 3 if most > 0.99 else 2
    bar = colour_bar(axes, drawn, lambda at, _: f"{ends.get(at, '')}{100 * abs(at):.{digits}g}")
    bar.set_xticks([-most, 0, most])

    way = Grid(summary.policies).way(row)
    caption = f"{capitalised(calls_text(summary, own))}, in points" + f", with {way}" * bool(way)
    caption += ". No square changes by more than chance" * (not clear.any())
    dress(results, axes, f"Who gains and who loses: {row.what_if}", caption)
    draw_map(axes, streets_of(results), shapes.reshape(-1, 2))
    key = [
        (Patch(fc="white", ec="black", lw=0.6), "Outlined: beyond chance (95%)"),
        (Patch(fc=_LOSS, alpha=_FAINT / 2), "Faint: may be chance"),
    ]
    legend(axes, [*key, *draw_sites(results, axes, row)], drop=28)

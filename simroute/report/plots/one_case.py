"""Plots of one case: the only one, or a study's first pair at its middle deadline."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy

from simroute.compiled import Floats
from simroute.metrics.spill import Spill
from simroute.report.plots.maps import draw_map, one_line
from simroute.report.plots.series import look, shown
from simroute.report.plots.style import GREY, NothingToPlot, dress, legend
from simroute.report.wording import case_caption
from simroute.results.base import summary_of
from simroute.results.files import scratch_file
from simroute.results.streets import streets_of
from simroute.results.trips import BaseTripResults, edge_usage, travel_times

_LEVELS = np.linspace(0, 1, 1001)


def _quantiles(results: BaseTripResults, case: int) -> dict[str, Floats]:
    with scratch_file() as file:
        times, ranges = Spill(file), defaultdict(list)
        for policy, piece in travel_times(results, case):
            ranges[policy].append(range(len(times), len(times) + len(piece)))
            times.append(piece)
        return {policy: times.quantiles(_LEVELS, own) for policy, own in ranges.items()}


def plot_arrival_times(results: BaseTripResults, axes: Axes) -> None:
    """The distribution of each policy's travel time, with the deadline."""
    case = summary_of(results).featured_case
    dress(results, axes, "Arrival times", case_caption(case), "Travel time (s)", "Arrived (%)")
    curves, entries = _quantiles(results, case.case), []
    latest = max(own[-1] for own in curves.values())
    low = high = case.deadline
    # Policies with the very same times share a curve, which would otherwise hide all but one.
    alike = defaultdict(list)
    for policy, own in curves.items():
        alike[tuple(own)].append(policy)
    for quantiles, policies in alike.items():
        style = look(results, policies[0], marker="")
        steps = np.append(quantiles, max(latest, high) * 2), np.append(_LEVELS, 1)
        (curve,) = axes.step(steps[0], 100 * steps[1], where="post", **style)
        entries.append((curve, ", ".join(shown(results, policy) for policy in policies)))
        low, high = min(low, quantiles[0]), max(high, quantiles[-6])
    entries.append((axes.axvline(case.deadline, color=GREY, linewidth=1), "deadline"))
    margin = 0.03 * (high - low) or 1
    axes.set(xlim=(low - margin, high + margin), ylim=(0, 101))
    legend(axes, entries)


def plot_routes(results: BaseTripResults, axes: Axes) -> None:
    """The routes on the map; an edge is fainter the fewer of a policy's trips took it."""
    streets, case = streets_of(results), summary_of(results).featured_case
    shares, route = edge_usage(results, case.case) if streets else ({}, None)
    driven = streets.flat({edge for share in shares.values() for edge in share.index})
    if route is None or not driven:
        raise NothingToPlot("the map needs the nodes' coordinates. Give them with --nodes.")
    dress(results, axes, "Routes", f"{case_caption(case)}; fainter where fewer trips went")
    entries, spacing = [], min(1.25, 9 / len(shares))
    for number, (policy, share) in enumerate(shares.items()):
        # Each policy is nudged aside, so that those on the same street lie side by side.
        nudge = (number - (len(shares) - 1) / 2) * spacing
        aside = offset_copy(axes.transData, axes.figure, nudge, -0.8 * nudge, "points")  # type: ignore[arg-type]
        style = look(results, policy, marker="", linestyle="-", linewidth=1)
        for alpha, edges in share.groupby(np.ceil(8 * np.sqrt(share.clip(upper=1))) / 8):
            line = one_line(streets.flat(edges.index)).T
            axes.add_artist(Line2D(*line, alpha=alpha, transform=aside, **style))
        entries.append((Line2D([], [], **style), shown(results, policy)))
    ends = (0, "o", 5, f"origin {case.ends[0]}"), (-1, "*", 9, f"destination {case.ends[1]}")
    for end, marker, size, label in ends:
        for shape in streets.flat([route[end]]):
            (dot,) = axes.plot(*shape[end], marker, color="black", markersize=size, zorder=3)
            entries.append((dot, label))
    draw_map(axes, streets, np.concatenate(driven))
    legend(axes, entries, drop=4)

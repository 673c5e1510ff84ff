"""Plots of routing on scenarios: the price of a belief, the gap by sample size, and learning."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from simroute.compiled import Floats
from simroute.metrics.figures import TripFigures
from simroute.report.palette import nth_look
from simroute.report.plots.series import colour, look, points, shown
from simroute.report.plots.style import GREY, SMALL, NothingToPlot, dress, legend, name_rows
from simroute.report.wording import case_caption, confidence_text
from simroute.results.base import summary_of
from simroute.results.trips import BaseTripResults, travel_times

_TAILS = np.array([1, 0.8, 0.6, 0.5, 0.4, 0.3, 0.2, 0.15, 0.1, 0.05])
_MOST_TRIPS, _FEWEST_IN_A_TAIL = 200_000, 20


def _bounded(results: BaseTripResults) -> tuple[list[TripFigures], str]:
    """The featured case's policies that have both bounds, and a caption."""
    summary = summary_of(results)
    case = summary.featured_case
    rows = [row for row in case.policies if row.risk_gap is not None]
    if not rows or not summary.bounds:
        raise NothingToPlot("this plot needs bounds. Add [bounds] to a scenario with cvar.")
    confidence = confidence_text(summary.bounds.confidence)
    return rows, f"{' to '.join(case.ends)}, in the true traffic, {confidence}"


def plot_price_of_belief(results: BaseTripResults, axes: Axes) -> None:
    """How far each policy's route may be from the least true risk, under each belief."""
    rows, caption = _bounded(results)
    by_spec: dict[str, dict[str | None, TripFigures]] = defaultdict(dict)
    for row in rows:
        spec = row.policy.removesuffix(f" [{row.belief}]")
        by_spec[spec][row.belief] = row
    by_spec = {spec: gaps for spec, gaps in by_spec.items() if len(gaps) > 1}
    if not by_spec:
        raise NothingToPlot("this plot needs one policy under two beliefs. Add [beliefs.NAME].")
    dress(
        results,
        axes,
        "The price of a wrong belief",
        caption,
        "Gap to the least true risk, at most (%)",
    )
    beliefs = list(dict.fromkeys(belief for gaps in by_spec.values() for belief in gaps))
    marks = {belief: nth_look(0, n).marker for n, belief in enumerate(beliefs)}
    for height, own in enumerate(by_spec.values()):
        gaps = points(row.risk_gap for row in own.values())
        axes.hlines(height, min(gaps), max(gaps), color=GREY, linewidth=1, zorder=1.9)
        for (belief, row), gap in zip(own.items(), gaps, strict=True):
            style = look(results, row.policy, marker=marks[belief], markersize=4.5)
            axes.plot(gap, height, clip_on=False, **style)
    axes.set_xlim(left=0)
    name_rows(axes, by_spec)
    key: dict[str, Any] = {"color": GREY, "linestyle": "", "markersize": 4.5}
    common = summary_of(results).belief or "the true traffic"
    entries = [(Line2D([], [], marker=marks[b], **key), f"belief: {b or common}") for b in beliefs]
    legend(axes, entries)


def plot_gap_by_samples(results: BaseTripResults, axes: Axes) -> None:
    """The bounds on the least true risk, against the number of scenarios planned on."""
    rows, caption = _bounded(results)
    sweeps: dict[object, dict[int, TripFigures]] = defaultdict(dict)
    for row in rows:
        details = row.details
        if "samples" in details:
            alike = row.belief, details.get("tail"), details.get("alpha")
            sweeps[alike].setdefault(details["samples"], row)
    sweep = max(sweeps.values(), key=len, default={})
    if len(sweep) < 2:
        raise NothingToPlot("this plot needs a sweep of samples, such as samples = [100, 1000].")
    sizes = sorted(sweep)
    first = sweep[sizes[0]].details
    risk = f"CVaR, tail {first['tail']:g}" if "tail" in first else "Entropic risk"
    dress(
        results, axes, "The gap against sample size", caption, "Scenarios planned on", f"{risk} (s)"
    )
    lower, upper = np.array([(sweep[n].risk_lower, sweep[n].risk_upper) for n in sizes], float).T
    band = axes.fill_between(sizes, lower, upper, color=GREY, alpha=0.15, linewidth=0)
    (above,) = axes.plot(sizes, upper, color="black", marker="v", markersize=3.5, linewidth=1)
    (below,) = axes.plot(sizes, lower, color=GREY, marker="^", markersize=3.5, linewidth=1)
    for size, height in zip(sizes, upper, strict=True):
        text = f"{sweep[size].risk_gap:.1%}"
        axes.annotate(text, (size, height), (0, 7), textcoords="offset points", fontsize=SMALL)
    axes.set_xscale("log")
    axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.margins(0.1, 0.15)
    entries = [
        (above, "upper bound: the route on fresh scenarios"),
        (band, "the gap, which holds the least true risk"),
        (below, "lower bound: repeated solves"),
    ]
    legend(axes, entries)


def _times(results: BaseTripResults, case: int) -> dict[str, Floats]:
    pieces = defaultdict(list)
    for policy, piece in travel_times(results, case, _MOST_TRIPS):
        pieces[policy].append(piece)
    return {policy: np.concatenate(own) for policy, own in pieces.items()}


def _tail_terms(times: Floats, tails: Floats) -> Floats:
    """Tails × trips. A row's mean is that tail's mean time, so rows can be paired trip by trip."""
    thresholds = np.quantile(times, 1 - tails, method="inverted_cdf")[:, None]
    return thresholds + np.maximum(times - thresholds, 0) / tails[:, None]


def plot_value_of_learning(results: BaseTripResults, axes: Axes) -> None:
    """The seconds that each policy saves over the first, from all trips to its slowest few."""
    summary = summary_of(results)
    case, (baseline, *others) = summary.featured_case, summary.policies
    if all(row.hindsight is None for row in others):
        raise NothingToPlot("this plot needs a policy with learn=true, after one to compare with.")
    times = _times(results, case.case)
    trips = len(times[baseline.policy])
    tails = _TAILS[_TAILS * trips >= _FEWEST_IN_A_TAIL]
    if len(tails) < 2:
        raise NothingToPlot("this plot needs more trips.")
    caption = f"{case_caption(case)}, {trips:,} trips; against {baseline.policy}"
    y = "Seconds saved, 95% interval"
    dress(
        results,
        axes,
        "The value of learning",
        caption,
        "Mean over each policy's slowest trips (%)",
        y,
    )
    axes.axhline(0, color=GREY, linewidth=0.8)
    first, entries = _tail_terms(times[baseline.policy], tails), []
    for row in others:
        saved = first - _tail_terms(times[row.policy], tails)
        mean, margin = saved.mean(axis=1), 1.96 * saved.std(axis=1, ddof=1) / math.sqrt(trips)
        style = look(results, row.policy)
        (line,) = axes.plot(100 * tails, mean, **style)
        band: dict[str, Any] = {"color": colour(results, row.policy), "alpha": 0.15, "linewidth": 0}
        axes.fill_between(100 * tails, mean - margin, mean + margin, **band)
        entries.append((line, shown(results, row.policy)))
    axes.set_xlim(102, 0)
    legend(axes, entries)

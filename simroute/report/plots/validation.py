"""Plots of simulated against observed. Each shows the report's leading row, unless told another."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from simroute.compiled import Floats
from simroute.errors import InputError, unknown
from simroute.metrics.validation_figures import ANY_TYPE, Comparison, Validation
from simroute.report.misses import gap_of, leading_row, telling_median
from simroute.report.palette import looks
from simroute.report.plots.style import (
    GREY,
    SMALL,
    NothingToPlot,
    dress,
    legend,
    name_rows,
    wrapped,
)
from simroute.report.wording import drives_text, scope_text, station_text
from simroute.results.base import summary_of
from simroute.results.fleet import BaseFleetResults

_INK, _BAND, _MISS = "#1f2630", "#d5d8dd", "#b3261e"
_CHANCE = "What chance explains"
_MOST_ROWS, _MOST_LABELS = 12, 6


def _chosen(results: BaseFleetResults, **wanted: str | None) -> Validation:
    if not (rows := summary_of(results).validation):
        raise NothingToPlot("the calls come from no log with arrivals.")
    for key, value in wanted.items():
        if value is not None and value not in (there := [getattr(row, key) for row in rows]):
            problem = NothingToPlot if key == "period" else InputError
            raise problem(unknown(key, value, dict.fromkeys(there)))
        rows = [row for row in rows if value in (None, getattr(row, key))]
    return leading_row(rows)


def _colour(results: BaseFleetResults) -> str:
    summary = summary_of(results)
    return looks(summary)[summary.policies[0].policy].color


def _caption(results: BaseFleetResults, row: Validation) -> str:
    return scope_text(summary_of(results), row)


def _distributions(results: BaseFleetResults, axes: Axes, row: Validation) -> None:
    entries, slowest = list[tuple[Any, str]](), 0.0
    curves = ("Travel", row.travel_percentiles, "--"), ("Response", row.response_percentiles, "-")
    for name, own, dashes in curves:
        sides = ("observed", own.observed, _INK), ("simulated", own.simulated, _colour(results))
        for side, seconds, colour in (each for each in sides if each[1]):
            minutes = np.divide(seconds, 60)
            (line,) = axes.plot(minutes, range(1, 100), dashes, color=colour, linewidth=1)
            entries.append((line, f"{name}, {side}"))
            slowest = max(slowest, minutes[94])
    axes.set(xlim=(0, 1.2 * slowest or 1), ylim=(0, 100))
    if row.target is not None and row.target / 60 < axes.get_xlim()[1]:
        line = axes.axvline(row.target / 60, color=_BAND, linewidth=2, zorder=1)
        entries.append((line, f"Target, {row.target / 60:g} min"))
    title = "Simulated and observed times"
    dress(results, axes, title, _caption(results, row), "Minutes", "Calls reached")
    axes.yaxis.set_major_formatter(PercentFormatter())
    legend(axes, entries)


def plot_validation_check(
    results: BaseFleetResults, axes: Axes, unit_type: str | None = None, priority: str | None = None
) -> None:
    """The distributions of travel and response, for the calls that nothing was fitted to."""
    row = _chosen(results, period="check", unit_type=unit_type, priority=priority)
    _distributions(results, axes, row)


def plot_validation_fit(
    results: BaseFleetResults, axes: Axes, unit_type: str | None = None, priority: str | None = None
) -> None:
    """The distributions of travel and response, for the calls that the model was fitted to."""
    row = _chosen(results, period="fit", unit_type=unit_type, priority=priority)
    _distributions(results, axes, row)


def _medians(groups: Sequence[Comparison], name: str) -> Floats:
    """Four rows: observed, simulated, and the ends of what chance explains."""
    sides = [(own.observed, own.simulated, own.low, own.high) for own in groups]
    medians = np.array([[getattr(side, name) for side in own] for own in sides], float).T
    if np.count_nonzero(~np.isnan(medians[:2]).any(axis=0)) < 2:
        raise NothingToPlot("the calls make only one such group.")
    return medians


def _label(name: str) -> str:
    return f"Median {name.partition('_')[0]} (s)"


def _pairs(
    results: BaseFleetResults, axes: Axes, names: Sequence[str], medians: Floats
) -> list[tuple[Any, str]]:
    observed, simulated, low, high = medians
    rows = np.arange(len(names))
    band = axes.hlines(rows, low, high, color=_BAND, linewidth=5, zorder=1)
    (seen,) = axes.plot(observed, rows, "|", color=_INK, markersize=7, mew=1.4, zorder=3)
    (made,) = axes.plot(simulated, rows, "o", color=_colour(results), markersize=4)
    axes.set_xlim(0, 1.08 * np.nanmax(medians) or 1)
    name_rows(axes, names)
    return [(seen, "Observed"), (made, "Simulated")] + [(band, _CHANCE)] * bool((low <= high).any())


def plot_validation_by_priority(
    results: BaseFleetResults, axes: Axes, period: str | None = None
) -> None:
    """Median travel for each priority and type of unit, or for those with the most calls."""
    lead, every = _chosen(results, period=period), summary_of(results).validation
    rows = [row for row in every if row.period == lead.period]
    fewest = sorted(row.calls for row in rows)[-_MOST_ROWS:][0]
    shown = [row for row in rows if row.calls >= fewest][:_MOST_ROWS]
    medians = _medians(shown, name := telling_median(lead))
    names = [f"{row.unit_type}, " * (row.unit_type != ANY_TYPE) + row.priority for row in shown]
    caption = scope_text(summary_of(results), lead, whole_period=True)
    caption += f"; the {len(shown)} largest of {len(rows)} groups" * (len(shown) < len(rows))
    dress(results, axes, "Simulated and observed, by priority", caption, _label(name))
    legend(axes, _pairs(results, axes, names, medians))


def plot_validation_by_distance(
    results: BaseFleetResults,
    axes: Axes,
    period: str | None = None,
    unit_type: str | None = None,
    priority: str | None = None,
) -> None:
    """Median travel in each third of the calls, by the drive from the nearest station."""
    row = _chosen(results, period=period, unit_type=unit_type, priority=priority)
    medians = _medians(row.by_distance, name := telling_median(row))
    names = [f"{drives_text(own)} from a station" for own in row.by_distance]
    title = "Simulated and observed, by distance"
    dress(results, axes, title, _caption(results, row), _label(name))
    legend(axes, _pairs(results, axes, names, medians))


def plot_validation_by_hour(
    results: BaseFleetResults,
    axes: Axes,
    period: str | None = None,
    unit_type: str | None = None,
    priority: str | None = None,
) -> None:
    """Median travel by the hour of the call."""
    row = _chosen(results, period=period, unit_type=unit_type, priority=priority)
    observed, simulated, low, high = _medians(row.by_hour, name := telling_median(row))
    starts, ends = np.transpose([(own.from_hour, own.to_hour) for own in row.by_hour])
    middles, entries = (starts + ends) / 2, list[tuple[Any, str]]()
    for label, seconds, colour, marker in (
        ("Observed", observed, _INK, "s"),
        ("Simulated", simulated, _colour(results), "o"),
    ):
        (line,) = axes.plot(middles, seconds, color=colour, marker=marker, ms=2.5, linewidth=0.8)
        entries.append((line, label))
    if (known := low <= high).any():
        bars = middles[known], (high - low)[known], 0.85 * (ends - starts)[known], low[known]
        entries.append((axes.bar(*bars, color=_BAND, alpha=0.7), _CHANCE))
    title = "Simulated and observed, by hour"
    dress(results, axes, title, _caption(results, row), "Hour of the day", _label(name))
    top = 1.1 * np.nanmax([observed, simulated, high]) or 1
    axes.set(xlim=(0, 24), xticks=range(0, 25, 3), ylim=(0, top))
    legend(axes, entries)


def plot_validation_by_station(
    results: BaseFleetResults,
    axes: Axes,
    period: str | None = None,
    unit_type: str | None = None,
    priority: str | None = None,
) -> None:
    """Median travel to the calls nearest each station. The worst misses are named."""
    row = _chosen(results, period=period, unit_type=unit_type, priority=priority)
    observed, simulated, *_ = _medians(row.by_station, name := telling_median(row))
    gaps = [gap_of(own, name) for own in row.by_station]
    sizes = np.array([gap.size if gap and gap.is_miss else 0 for gap in gaps])
    calls, top = np.array([own.calls for own in row.by_station]), np.nanmax([observed, simulated])
    line = axes.axline((0, 0), slope=1, color=GREY, linewidth=0.6, zorder=1)
    areas, entries = 4 + 30 * calls / calls.max(), list[tuple[Any, str]]([(line, "Agreement")])
    for label, own, colour, marker in (
        ("Close, or within chance", sizes == 0, _colour(results), "o"),
        ("A miss", sizes > 0, _MISS, "D"),
    ):
        if own.any():
            style: dict[str, Any] = {"color": colour, "marker": marker, "alpha": 0.7, "lw": 0}
            entries.append(
                (axes.scatter(observed[own], simulated[own], areas[own], **style), label)
            )
    named = list[complex]()
    for at in np.argsort(-sizes)[: np.count_nonzero(sizes)]:
        place = complex(observed[at], simulated[at])
        if len(named) < _MOST_LABELS and all(abs(place - other) > top / 8 for other in named):
            named.append(place)
            text = wrapped(axes, station_text(row.by_station[at].station), less=140)
            beside: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "top"}
            axes.annotate(text, (place.real, place.imag), (0, -4), fontsize=SMALL, **beside)
    caption = f"{_caption(results, row)}; a mark's area shows the calls nearest its station"
    x, y = (f"{side} {_label(name).lower()}" for side in ("Observed", "Simulated"))
    dress(results, axes, "Simulated and observed, by station", caption, x, y)
    axes.set(xlim=(0, 1.08 * top or 1), ylim=(0, 1.08 * top or 1))
    legend(axes, entries)

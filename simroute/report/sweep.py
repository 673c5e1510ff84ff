"""Plots against the deadline. Lines are exact where they can be; bands are 95% intervals."""

import pandas as pd
from matplotlib.axes import Axes

from simroute.report.captions import study_caption
from simroute.report.style import (
    GREY,
    NothingToPlot,
    best_known,
    bound_label,
    dress,
    legend,
    look,
    shown,
)
from simroute.study.results import Results, summary_of


def _by_deadline(results: Results) -> pd.DataFrame:
    if len(summary_of(results)["deadlines"]) < 2:
        raise NothingToPlot("this plot needs a sweep of deadlines. Run a scenario that has one.")
    return results.deadlines


def _curves(results: Results, axes: Axes, frame: pd.DataFrame, title: str, y: str) -> None:
    """Draw the columns value, low and high, one curve per policy."""
    summary = summary_of(results)
    unit = "s" if summary["deadline_unit"] == "seconds" else "× the least mean"
    dress(results, axes, title, study_caption(summary), f"Deadline ({unit})", y)
    entries = []
    for policy, own in frame.groupby("policy", sort=False):
        if own["value"].notna().any():
            style = look(results, policy)
            (line,) = axes.plot(own["deadline"], own["value"], **style)
            axes.fill_between(
                own["deadline"],
                own["low"],
                own["high"],
                color=style["color"],
                alpha=0.15,
                linewidth=0,
            )
            label = own["label"].iloc[0] if "label" in own else shown(results, policy)
            entries.append((line, label))
    legend(axes, entries)


def _on_time_band(frame: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    exact = frame["exact_on_time"]
    return exact.fillna(frame["on_time_low"]), exact.fillna(frame["on_time_high"])


def plot_on_time_by_deadline(results: Results, axes: Axes) -> None:
    """Each policy's on-time probability against the deadline."""
    frame = _by_deadline(results)
    low, high = _on_time_band(frame)
    curves = frame.assign(value=100 * best_known(frame), low=100 * low, high=100 * high)
    _curves(results, axes, curves, "On-time probability by deadline", "On time (%)")


def plot_value_of_adapting(results: Results, axes: Axes) -> None:
    """Each adaptive policy's lead over the best fixed route compared, against the deadline."""
    frame = _by_deadline(results)
    if frame["adapting_gain"].isna().all():
        raise NothingToPlot("the value of adapting needs a fixed and an adaptive policy.")
    value, low, high = (100 * frame[f"adapting_gain{end}"] for end in ("", "_low", "_high"))
    axes.axhline(0, color=GREY, linewidth=0.8)
    curves = frame.assign(value=value, low=low, high=high)
    _curves(
        results,
        axes,
        curves,
        "The value of adapting: the lead over the best fixed route",
        "Lead (points)",
    )


def plot_tightness_by_deadline(results: Results, axes: Axes) -> None:
    """P(late) / bound against the deadline."""
    frame = _by_deadline(results)
    if frame["tightness"].isna().all():
        raise NothingToPlot("no policy promises a bound. Add chernoff, olfc or fptas.")
    low, high = _on_time_band(frame)
    bound = frame["late_bound"].where(frame["late_bound"] > 0)
    valid = frame["bound_valid"].ne(False).groupby(frame["policy"]).transform("all")
    curves = frame.assign(
        value=frame["tightness"],
        low=(1 - high) / bound,
        high=(1 - low) / bound,
        label=list(map(bound_label, frame["policy"], valid)),
    )
    axes.axhline(1, color=GREY, linewidth=0.8)
    _curves(results, axes, curves, "Tightness of bounds; above 1 is broken", "P(late) / bound")
    greatest = max(frame["tightness"].max(), 1)
    if greatest > 3:  # a broken bound can be out by orders of magnitude
        axes.set_yscale("symlog", linthresh=1)
        axes.yaxis.set_major_formatter("{x:g}")
    axes.set_ylim(0, greatest * (1.5 if greatest > 3 else 1.05))

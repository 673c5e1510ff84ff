"""The back-test: what each policy promised for each case, against what it achieved."""

import numpy as np
from matplotlib.axes import Axes

from simroute.report.plots.series import look, points, shown
from simroute.report.plots.style import GREY, NothingToPlot, dress, legend
from simroute.report.wording import caption_of
from simroute.results.base import summary_of
from simroute.results.trips import BaseTripResults

#: In per cent. The axes are logarithmic above this, and linear below so that they can show 0.
_LINEAR_BELOW = 1
_TICKS = (0, 1, 3, 10, 30, 100)


def plot_promises(results: BaseTripResults, axes: Axes) -> None:
    """Each case's lateness against its bound. A filled mark is a broken promise."""
    summary, entries = summary_of(results), []
    if summary.pairs < 2:
        raise NothingToPlot("this plot needs several pairs. Use sweep, backtest or a scenario.")
    title, x, y = "Promised against achieved", "Promised: late at most (%)", "Achieved: late (%)"
    for cases in zip(*(case.policies for case in summary.cases), strict=True):
        if not (rows := [row for row in cases if row.promises_broken is not None]):
            continue
        policy, broken = rows[0].policy, np.array([bool(row.promises_broken) for row in rows])
        bound, late = points(r.late_bound for r in rows), points(1 - r.best_known for r in rows)
        marks = look(results, policy, linestyle="none", markersize=3.5, clip_on=False)
        axes.plot(bound[~broken], late[~broken], **marks, mfc="none", mew=0.6)
        (filled,) = axes.plot(bound[broken], late[broken], **marks, mew=0.6)
        count = f"{broken.sum():,} of {len(rows):,} broken ({broken.mean():.0%})"
        entries.append((filled, f"{shown(results, policy)}: {count}"))
    if not entries:
        raise NothingToPlot("no policy promises a bound. Add chernoff, olfc or fptas.")
    axes.set_xscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
    axes.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(_TICKS, list(map(str, _TICKS)))
    axes.set(xlim=(0, 100), ylim=(0, 100))
    axes.plot((0, 100), (0, 100), color=GREY, linewidth=0.8, zorder=1)
    dress(results, axes, title, f"{caption_of(summary)}. Filled marks are broken promises", x, y)
    legend(axes, entries)

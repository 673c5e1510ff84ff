"""Drawing on the streets."""

from collections.abc import Callable, Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import ScaledTranslation

from simroute.compiled import Floats
from simroute.report.plots.style import SMALL
from simroute.results.streets import Streets

#: Beyond this many points, the streets go into vector files as a picture.
_MOST_VECTOR_POINTS = 8000
_GAP = np.full((1, 2), np.nan)


def one_line(shapes: Iterable[Floats]) -> Floats:
    """Many lines as one with gaps, which is far quicker to draw."""
    return np.concatenate([_GAP, *(part for shape in shapes for part in (shape, _GAP))])


def draw_map(axes: Axes, streets: Streets, shown: Floats) -> None:
    """Lay the streets under a map that has room for the points `shown`."""
    line = one_line(streets.backdrop)
    large = len(line) > _MOST_VECTOR_POINTS
    style = {"color": "#d9dce1", "linewidth": 0.3 if large else 0.5, "rasterized": large}
    axes.add_artist(Line2D(*line.T, zorder=0, **style)).set_in_layout(False)  # type: ignore[arg-type]
    axes.update_datalim(shown)
    axes.margins(0.06)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set_visible(False)


def colour_bar(axes: Axes, drawn: ScalarMappable, label: Callable[[float, object], str]) -> Axes:
    under = axes.transAxes + ScaledTranslation(0, -0.14, axes.figure.dpi_scale_trans)
    bar = axes.inset_axes((0.04, 0, 0.6, 0.02), transform=under)
    axes.figure.colorbar(drawn, cax=bar, orientation="horizontal", format=FuncFormatter(label))
    bar.tick_params(labelsize=SMALL, length=2, width=0.6)
    return bar

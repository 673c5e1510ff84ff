"""Every plot that a set of results allows, at a given width, as files."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from simroute.errors import InputError
from simroute.report.names import FORMATS, PLOTS, WHO_GAINS
from simroute.report.plots.style import NothingToPlot, natural_height
from simroute.results.base import AnyResults, summary_of
from simroute.results.files import staged
from simroute.results.summary import Summary

#: A journal's column, in inches.
COLUMN = 3.4
_NARROWEST, _WIDEST, _PAD = 2.5, 20, 0.05
#: In vector files this concerns only a large map's streets. The SVG goes into the page.
_DPI = {"png": 300, "pdf": 300, "svg": 200}
# Publishers refuse Type 3 fonts; and without salt and dates, the same plot is the same file.
_SETTINGS: Any = {
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "simroute",
    "savefig.bbox": "standard",
}
_LAYOUT_TABLES = "GDEF", "GPOS", "GSUB", "MATH", "kern"
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@contextmanager
def _any_letters() -> Iterator[None]:
    """A letter that the font lacks is a box in a PNG or PDF, and itself in an SVG."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing|Matplotlib currently does not")
        yield


@contextmanager
def _without_layout_tables() -> Iterator[None]:
    """A PDF places each letter itself, yet embedding these tables takes most of its saving."""
    from fontTools.subset import Options

    dropped: list[str] = getattr(Options, "_drop_tables_default", [])
    count = len(dropped)
    dropped.extend(_LAYOUT_TABLES)
    try:
        yield
    finally:
        del dropped[count:]


class Plot(NamedTuple):
    name: str
    figure: Figure

    @property
    def title(self) -> str:
        return self.figure.axes[0].get_title("left").replace("\n", " ").replace(r"\$", "$")

    def as_bytes(self, suffix: str) -> bytes:
        with rc_context(_SETTINGS), _any_letters(), _without_layout_tables():
            self.figure.savefig(
                file := BytesIO(), format=suffix, dpi=_DPI[suffix], metadata=_UNDATED.get(suffix)
            )
        FigureCanvasAgg(self.figure)  # A new canvas lets go of the pixels.
        return file.getvalue()


def _fit(figure: Figure, axes: Axes) -> None:
    """Keep the figure's width, and give it the height that the drawing and its words need.

    A layout engine could only share out a given height, and would run again for each format.
    """
    width = figure.get_figwidth()
    height, left, right = natural_height(axes, width), 0.1, 0.1
    below = above = 1.0
    for _ in range(3):
        total, inside = below + height + above, max(width - left - right, width / 2)
        figure.set_size_inches(width, total)
        axes.set_position((left / width, below / total, inside / width, height / total))
        whole = axes.get_tightbbox()
        assert whole is not None
        needed = _PAD + abs(np.subtract(whole.extents, axes.bbox.extents)) / figure.dpi
        if abs(needed - (left, below, right, above)).max() < 0.01:
            break
        left, below, right, above = needed


def _drawings(summary: Summary) -> Iterator[tuple[str, Callable[[AnyResults, Axes], None]]]:
    for name, module in PLOTS[summary.kind].items():
        draw = getattr(import_module(f"simroute.report.plots.{module}"), f"plot_{name}")
        if name == "who_gains" and summary.kind == "fleet":
            what_ifs = dict.fromkeys(row.what_if for row in summary.policies if row.what_if)
            for numbered, what_if in zip(WHO_GAINS, what_ifs, strict=False):
                yield numbered, partial(draw, what_if=what_if)
        else:
            yield name, draw


def plots_of(results: AnyResults, width: float = COLUMN) -> Iterator[Plot]:
    for name, draw in _drawings(summary_of(results)):
        figure = Figure(figsize=(width, width))
        figure.set_layout_engine("none")
        axes = FigureCanvasAgg(figure).figure.add_subplot()
        try:
            draw(results, axes)
        except NothingToPlot:
            continue
        with _any_letters():
            _fit(figure, axes)
        yield Plot(name, figure)


def write(path: Path, content: bytes) -> Path:
    """These files can be made again, so none waits for the disk."""
    with staged(path, durable=False) as file:
        file.write(content)
    return path


def save_plots(
    results: AnyResults, directory: str | PathLike[str], *, width: float = COLUMN
) -> list[Path]:
    """Save each plot that applies as PNG, SVG and PDF, `width` inches wide; return the files."""
    if not _NARROWEST <= width <= _WIDEST:
        raise InputError(f"width is {width}. Give it in inches, from {_NARROWEST} to {_WIDEST}.")
    Path(directory).mkdir(parents=True, exist_ok=True)
    return [
        write(Path(directory, f"{plot.name}.{suffix}"), plot.as_bytes(suffix))
        for plot in plots_of(results, width)
        for suffix in FORMATS
    ]

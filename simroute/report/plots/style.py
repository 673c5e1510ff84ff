"""The look that all plots share. Words are set in points, and wrapped to the axes' width."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import AutoLocator, MaxNLocator
from matplotlib.transforms import ScaledTranslation

from simroute.compiled import Floats
from simroute.errors import InputError, printable
from simroute.results.base import BaseResults, summary_of

GREY = "#5f6670"
SMALL, _LABEL, _TITLE = 7, 8, 9.5
#: A letter's usual width, over the font's size.
_LETTER = 0.55
_LEGEND_DROP, _HANDLE = 30, 30


class NothingToPlot(InputError):
    """These results do not hold what the plot shows."""


def _room(axes: Axes) -> float:
    """In points. Axes that are not laid out yet will gain a little."""
    return 1.08 * 72 * axes.bbox.width / axes.figure.dpi


def literal(text: object) -> str:
    """Users' text, kept from being read as mathematics."""
    return printable(text).replace("$", r"\$")


def wrapped(axes: Axes, text: object, size: float = SMALL, less: float = 0) -> str:
    """Literal text in lines that fit the axes, less so many points."""
    letters = max(int((_room(axes) - less) / (size * _LETTER)), 16)
    # A spec has no spaces, and breaks best after its commas. No printable text holds a tab.
    breakable = re.sub(r",(?=[^\d\s])", ",\t", printable(text))
    keep_tabs: dict[str, Any] = {"expand_tabs": False, "replace_whitespace": False}
    lines = textwrap.wrap(breakable, letters, max_lines=4, placeholder="…", **keep_tabs)
    return "\n".join(literal(line.replace("\t", "")) for line in lines)


def dress(results: object, axes: Axes, title: str, caption: str, x: str = "", y: str = "") -> None:
    if isinstance(results, BaseResults) and (assumed := summary_of(results).assumed_spread):
        caption += f". Assumed spread: {assumed.brief}"
    caption = wrapped(axes, caption)
    pad = 9 + 1.2 * SMALL * (caption.count("\n") + 1)
    heading = wrapped(axes, title, _TITLE)
    # Not bold: embedding a second font would nearly double the time that a PDF takes.
    axes.set_title(heading, loc="left", fontsize=_TITLE, pad=pad, y=1)
    above: dict[str, Any] = {
        "xycoords": "axes fraction",
        "textcoords": "offset points",
        "va": "bottom",
    }
    axes.annotate(caption, (0, 1), (0, 4), color=GREY, fontsize=SMALL, **above)
    axes.set_xlabel(x, fontsize=_LABEL)
    axes.set_ylabel(y, fontsize=_LABEL)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set(color=GREY, linewidth=0.6)
    axes.tick_params(which="both", labelsize=SMALL, color=GREY, width=0.6, length=2.5)
    axes.grid(color="#e8e8e8", linewidth=0.5)
    if isinstance(axes.xaxis.get_major_locator(), AutoLocator):
        axes.xaxis.set_major_locator(MaxNLocator(int(_room(axes) / 34) + 1, steps=[1, 2, 5, 10]))


def zero_line(axes: Axes) -> None:
    """Under the rows' names."""
    axes.axvline(0, color=GREY, linewidth=0.8, zorder=0.4)
    axes.xaxis.set_zorder(0.3)


def name_rows(axes: Axes, names: Iterable[str], each: int = 1) -> Floats:
    """`each` rows per name, from the top down. Returns their places, as names by rows.

    Names stand above their rows, to cost no width.
    """
    labels, step = [wrapped(axes, name) for name in names], 1 / (2 + each)
    places = np.add.outer(np.arange(len(labels)), step * np.arange(each))
    above, below = (0.2, 0.35) if each == 1 else (0.7 * step, step)
    backing = {"facecolor": "white", "linewidth": 0, "pad": 0.4}
    axes.tick_params(axis="y", length=0, pad=0)
    axes.set_yticks(places[:, 0] - above, labels, ha="left", va="bottom", bbox=backing)
    axes.set_ylim(places[-1, -1] + below, -2.25 * step)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="y", visible=False)
    axes.set_yticks(places.ravel(), minor=True)
    axes.tick_params(axis="y", which="minor", length=0)
    axes.grid(axis="y", which="minor", color="#d5d8dd", linewidth=0.5)
    return places


def natural_height(axes: Axes, width: float) -> float:
    """The inches that the drawing needs between its caption and its horizontal axis."""
    if axes.yaxis_inverted():
        labels = [label.get_text() for label in axes.get_yticklabels()]
        each = max(len(axes.get_yticks(minor=True)) // len(labels), 1)
        return len(labels) * (0.1 * each + 0.2 * max(label.count("\n") + 1 for label in labels))
    if axes.get_aspect() != "auto":
        shape = (axes.dataLim.height or 1) / (axes.dataLim.width or 1)
        return min(width * float(np.clip(shape, 0.55, 1.45)), 7)
    return 1.1 + 0.22 * width


def legend(axes: Axes, entries: Sequence[tuple[Any, str]], drop: float = _LEGEND_DROP) -> None:
    """`drop` points under the axes, where it hides nothing, in as many columns as fit."""
    if not entries:
        return
    handles, labels = zip(*entries, strict=True)
    texts = [wrapped(axes, label, less=_HANDLE) for label in labels]
    # A leading space keeps Matplotlib from dropping a label that starts with an underscore.
    texts = [f" {text}" if text.startswith("_") else text for text in texts]
    widths = np.array([_HANDLE + SMALL * _LETTER * len(text) for text in texts])
    fitting = (
        count
        for count in range(len(texts), 1, -1)
        if sum(column.max() for column in np.array_split(widths, count)) <= _room(axes)
    )
    axes.legend(
        handles,
        texts,
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=axes.transAxes
        + ScaledTranslation(0, -drop / 72, axes.figure.dpi_scale_trans),
        ncols=next(fitting, 1),
        frameon=False,
        fontsize=SMALL,
        borderpad=0,
        borderaxespad=0,
        columnspacing=1.2,
        handlelength=2.4,
        handletextpad=0.5,
        labelspacing=0.35,
    )

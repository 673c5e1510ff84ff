"""The look that all plots share."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simroute.errors import InputError, printable
from simroute.study.results import BaseResults, summary_of

# Okabe and Ito's colours, which stay apart under colour blindness, and three more.
_COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#000000", "#882255", "#999933", "#777777"),
)
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "osD^vP"
GREY = "#666666"


class NothingToPlot(InputError):
    """These results do not hold what the plot shows."""


def literal(text: object) -> str:
    """Users' text, kept from being read as mathematics."""
    return printable(text).replace("$", r"\$")


def look(results: BaseResults, policy: str, **changes: Any) -> dict[str, Any]:
    """A policy's colour, dashes and marker, the same in every plot."""
    index = [row["policy"] for row in summary_of(results)["policies"]].index(policy)
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "marker": _MARKERS[index % len(_MARKERS)],
        **changes,
    }


def dress(axes: Axes, title: str, caption: str, x: str = "", y: str = "") -> None:
    axes.set_title(literal(title), loc="left", fontweight="bold", pad=20)
    axes.annotate(
        literal(textwrap.shorten(caption, 90)),
        (0, 1),
        (0, 6),
        xycoords="axes fraction",
        textcoords="offset points",
        color=GREY,
        fontsize="small",
    )
    axes.set(xlabel=x, ylabel=y, axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e8e8e8", linewidth=0.6)


def name_rows(axes: Axes, names: Iterable[str]) -> None:
    """One row per name, from the top down."""
    labels = [textwrap.fill(literal(name), 32) for name in names]
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.grid(axis="y", visible=False)


def legend(axes: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    """Beside the axes, where it hides nothing."""
    handles, labels = zip(*entries, strict=True)
    texts = [textwrap.fill(literal(label), 28) for label in labels]
    # A leading space keeps Matplotlib from dropping a label that starts with an underscore.
    texts = [f" {text}" if text.startswith("_") else text for text in texts]
    axes.legend(
        handles, texts, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small"
    )


def best_known(frame: pd.DataFrame) -> pd.Series:
    """The on-time probability: exact where there is one, else simulated."""
    return frame["exact_on_time"].fillna(frame["on_time"])


def whiskers(value: float, low: float, high: float) -> Any:
    return np.maximum([[value - low], [high - value]], 0)


def bound_label(policy: str, valid: object) -> str:
    return policy if valid else f"{policy} (bound not guaranteed)"

"""A law that a scenario can hold, fitted to observed durations."""

import math
from typing import Any

import numpy as np

from simroute.compiled import Floats
from simroute.study.values import law_of

_FAMILIES = ("gamma", "lognormal", "weibull")
#: How far a family's distribution function may be off, beyond the chance in the sample.
_TOLERANCE = 0.01
_BINS = (0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995)
_CHECKS = np.linspace(0.02, 0.98, 25)
#: What lies beyond is mostly a button that was pressed hours late.
_KEPT = 0.999


def rounded(value: float, digits: int = 3) -> float:
    """To significant digits, and whole if it then is."""
    short = float(f"{value:.{digits}g}")
    return int(short) if short.is_integer() else short


def _distance(law: dict[str, Any], values: Floats) -> float:
    """The largest gap between the law's distribution function and the sample's."""
    fitted, times = law_of(law), np.quantile(values, _CHECKS)
    chances = np.array([fitted.cdf(time).item() for time in times])
    below, up_to = (values.searchsorted(times + gap) / len(values) for gap in (-0.5, 0.5))
    return float(np.maximum(below - chances, chances - up_to).max())


def _histogram(values: Floats) -> dict[str, Any]:
    edges = np.unique([rounded(edge) for edge in np.quantile(values, [*_BINS, 1])])
    if np.count_nonzero(values <= edges[0]) > 0.02 * len(values):  # Many share the least value.
        edges = np.unique([*edges, min(edges[0] + 1, edges[1])])
    counts = np.histogram(values.clip(edges[0], edges[-1]), edges)[0]
    return {"law": "histogram", "edges": [rounded(e, 6) for e in edges], "counts": counts.tolist()}


def fitted_law(values: Floats) -> float | dict[str, Any]:
    """The closest family with their mean and sd, or a histogram if none is close enough."""
    values = np.sort(values)[: math.ceil(_KEPT * len(values))]
    mean, sd = rounded(values.mean()), rounded(values.std())
    if sd <= 0.01 * mean:
        return mean
    rivals = [{"law": family, "mean": mean, "sd": sd} for family in _FAMILIES]
    distances = [_distance(law, values) for law in rivals]
    if min(distances) <= _TOLERANCE + 1 / math.sqrt(len(values)):
        return rivals[distances.index(min(distances))]
    return _histogram(values)

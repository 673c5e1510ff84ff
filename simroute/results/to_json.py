"""The edge at which typed results become JSON."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from simroute.metrics.figures import Figures


def json_ready(value: Any, exclude: set[str] | None = None) -> Any:
    """Plain lists, dicts, text and finite numbers; None stands for NaN and infinity.

    Figures give only the fields that they were given, so older results gain no keys.
    """
    if isinstance(value, Figures):
        value = value.model_dump(exclude=exclude, by_alias=True, exclude_unset=True)
    if isinstance(value, Mapping):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    if isinstance(value, frozenset):  # Its text would list the items in any order.
        return sorted(map(json_ready, value), key=str)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)

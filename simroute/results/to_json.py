"""The edge at which typed results become JSON."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel


def json_ready(value: Any, exclude: set[str] | None = None) -> Any:
    """Plain lists, dicts, text and finite numbers; None stands for NaN and infinity.

    A model gives the fields that it was given, so stored results come back as they were stored.
    """
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude=exclude, by_alias=True, exclude_unset=True)
    if isinstance(value, Mapping):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)

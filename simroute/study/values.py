"""The kinds of value that several sections of a scenario take."""

from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from simroute import laws
from simroute.errors import unknown
from simroute.laws import Laws, forms
from simroute.traffic.calendar import HOURS_PER_WEEK, read_moment
from simroute.units import seconds

_TIME_PARAMETERS = (
    "mean",
    "sd",
    "value",
    "low",
    "high",
    "shift",
    "scale",
    "means",
    "values",
    "edges",
)


def _parameter(name: str, value: Any) -> Any:
    if name not in forms.PARAMETERS:
        raise ValueError(unknown("parameter", name, ["law", *forms.PARAMETERS]))
    listed = name in forms.LIST_PARAMETERS
    items = value if listed and isinstance(value, list) else [value]
    if name in _TIME_PARAMETERS:
        items = [seconds(item) for item in items]
    if not all(type(item) in (int, float) for item in items):
        raise ValueError(f"{name} should be a plain number")
    return np.array([items] if listed else items, dtype=np.float64)


def law_of(value: Any) -> Laws:
    """From a duration, a table of a law's parameters, or a law written out."""
    if isinstance(value, dict):
        family = forms.family_named(str(value.get("law", "gamma")))
        return forms.build(family, {k: _parameter(k, v) for k, v in value.items() if k != "law"})
    return laws.parse(value) if "(" in str(value) else laws.constant(seconds(value))


def _checked_law(value: Any) -> Any:
    law_of(value)
    return value


def hourly(values: list[float]) -> list[float]:
    if len(values) not in (24, HOURS_PER_WEEK):
        raise ValueError(
            f"it has {len(values)} numbers. Give 24, from midnight, or 168, from Monday midnight"
        )
    if not any(values):
        raise ValueError("all its numbers are 0. Make at least one greater")
    return values


def checked_moment(value: Any) -> Any:
    read_moment(value)
    return value


Duration = Annotated[float, PlainValidator(seconds)]
DurationOrLaw = Annotated[Any, PlainValidator(_checked_law)]
WrittenMoment = Annotated[Any, PlainValidator(checked_moment)]

"""Checks on the arguments that users hand to the models."""

import math
from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

from simroute.compiled import Floats, frozen
from simroute.errors import InputError, unknown


def _wanted(least: float) -> str:
    return "a finite number" + f" of {least:g} or more" * (least > -math.inf)


def number(name: str, value: float, least: float = 0.0) -> float:
    """One finite number."""
    try:
        checked = float(value)
    except (TypeError, ValueError):
        checked = math.nan
    if not (math.isfinite(checked) and checked >= least):
        raise InputError(f"{name} is {value!r}. Give {_wanted(least)}.")
    return checked


def whole(name: str, value: int, least: int = 0) -> int:
    """One whole number."""
    is_number = isinstance(value, int | float | np.integer | np.floating)
    if not (is_number and least <= value < math.inf and value == int(value)):
        raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")
    return int(value)


def choice(name: str, value: str, valid: Collection[str]) -> str:
    """One of some names."""
    if not isinstance(value, str) or value not in valid:
        raise InputError(unknown(name, value, valid))
    return value


def _converted(name: str, values: ArrayLike) -> Floats:
    try:
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not numeric. Give a number or an array of them.") from None


def any_shape(name: str, values: ArrayLike) -> Floats:
    """An array of numbers, which may be infinite."""
    if np.isnan(array := _converted(name, values)).any():
        raise InputError(f"{name} holds nan. Give numbers only.")
    return array


def columns(count: int | None = None, /, **named: ArrayLike) -> list[Floats]:
    """Each argument, one number or one per item, as a read-only vector of the common length."""
    given = {name: np.atleast_1d(any_shape(name, value)) for name, value in named.items()}
    count = count or max(1, *map(len, given.values()))
    for name, column in given.items():
        if column.shape not in ((1,), (count,)):
            raise InputError(f"{name} has shape {column.shape}. Give one number, or {count}.")
    return [frozen(np.full(count, column)) for column in given.values()]


def numbers(name: str, values: ArrayLike, count: int | None = None, least: float = 0.0) -> Floats:
    """A read-only row of finite numbers. Given a `count`, one number stands for all."""
    row = _converted(name, values)
    if row.ndim == 0:
        row = np.full(1 if count is None else count, row)
    if row.ndim > 1:
        raise InputError(f"{name} has the shape {row.shape}. Flatten it, row by row.")
    if count is not None and len(row) != count:
        raise InputError(f"{name} has {len(row)} numbers. Give {count}.")
    if len(wrong := np.flatnonzero(~(np.isfinite(row) & (row >= least)))):
        raise InputError(f"{name}[{wrong[0]}] is {row[wrong[0]]:g}. Give {_wanted(least)}.")
    return frozen(row)


def checked_confidence(confidence: float) -> float:
    if not 0 < (checked := number("confidence", confidence, -math.inf)) < 1:
        raise InputError(f"confidence is {checked:g}. Give a probability above 0 and below 1.")
    return checked


def checked_eps(eps: float, method: str, least: float) -> float:
    if not least <= (checked := number("eps", eps)) < 1:
        raise InputError(
            f"eps is {eps}. For method={method!r} give at least {least:g} and below 1."
        )
    return checked

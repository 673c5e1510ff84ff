"""Laws from whatever a user may give for them."""

import reprlib
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

from numpy.typing import ArrayLike

from simroute.laws.families import LawError, mixed
from simroute.laws.scipy_laws import from_scipy, is_scipy_law
from simroute.laws.table import Laws, concatenate
from simroute.laws.text import parse


def _single(value: object) -> Laws:
    if isinstance(value, Laws):
        return value
    if isinstance(value, str):
        return parse(value)
    if is_scipy_law(value):
        return from_scipy(value)
    raise LawError(
        f"{reprlib.repr(value)} is not a law. Give one from simroute.laws or scipy.stats, or text "
        "such as 'gamma(mean=30, sd=5)'. For observed times, use simroute.laws.discrete."
    )


def as_laws(value: Any) -> Laws:
    """One table from laws, a law of SciPy's, a law as text, or a sequence of these in turn."""
    if isinstance(value, str | bytes | Mapping | Set) or not isinstance(value, Iterable):
        return _single(value)
    items, made = list(value), dict[int, Laws]()
    if not items:
        raise LawError("there are no laws. Give one per edge.")
    for index, item in enumerate(items):
        try:
            if id(item) not in made:  # One law often stands on many edges.
                made[id(item)] = _single(item)
        except LawError as error:
            raise LawError(f"the law at index {index}: {error}", index) from None
    return concatenate([made[id(item)] for item in items])


def mixture(components: Sequence[tuple[ArrayLike, Any]]) -> Laws:
    """One of several laws, given as (weight, laws) pairs whose weights add up to 1.

    The laws may also be SciPy's, or text.
    """
    pairs = list(components)
    if not pairs or not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise LawError("give a mixture as pairs of a weight and a law, as in [(0.9, a), (0.1, b)].")
    return mixed([(weight, as_laws(laws)) for weight, laws in pairs])

"""A sweep's pairs and deadlines, from Python's own values or with the keys of a scenario."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from simroute.errors import InputError
from simroute.io.options import ReadOptions
from simroute.network import Network
from simroute.optimize.ends import Ends
from simroute.study.in_memory import Cases
from simroute.study.sections import at
from simroute.study.trips.scenario import DeadlinesSection, PairsSection

PairsArgument: TypeAlias = Iterable[Sequence[Hashable]] | pd.DataFrame | int | Mapping[str, Any]
DeadlinesArgument = float | str | Iterable[float | str] | Mapping[str, Any]


def _as_in_toml(value: Any) -> Any:
    """With lists for arrays, ranges and tuples, and with Python's own numbers."""
    if isinstance(value, Mapping):
        return {key: _as_in_toml(own) for key, own in value.items()}
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    is_several = isinstance(value, Iterable) and not isinstance(value, str)
    return list(map(_as_in_toml, value)) if is_several else value


def _listed(pairs: Any) -> list[tuple[Hashable, ...]]:
    if isinstance(pairs, pd.DataFrame):
        if not {"origin", "destination"} <= set(pairs.columns):
            raise InputError("pairs: give the frame the columns origin and destination.")
        pairs = zip(pairs["origin"].tolist(), pairs["destination"].tolist(), strict=True)
    listed: list[tuple[Hashable, ...]] = []
    for pair in pairs if isinstance(pairs, Iterable) else [pairs]:
        ends = () if isinstance(pair, str) or not isinstance(pair, Iterable) else tuple(pair)
        if len(ends) != 2:
            raise InputError(f"pairs: {pair!r} is no pair. Give a list of (origin, destination).")
        listed.append(ends)
    if not listed:
        raise InputError("pairs is empty. Give at least one (origin, destination).")
    return listed


def _blame(number: int, problem: str) -> InputError:
    return InputError(f"pairs[{number}]: {problem}")


def swept_cases(pairs: PairsArgument, deadlines: DeadlinesArgument, seed: int) -> Cases:
    keys = _as_in_toml(deadlines if isinstance(deadlines, Mapping) else {"absolute": deadlines})
    swept = DeadlinesSection.from_argument("deadlines", keys).deadlines
    if isinstance(pairs, Integral):
        pairs = {"sample": pairs}
    given = _as_in_toml(pairs) if isinstance(pairs, Mapping) else _listed(pairs)
    section = PairsSection.from_argument("pairs", given) if isinstance(given, dict) else None
    if section and section.file is not None:
        raise InputError("pairs: a file is for scenarios. Read it into a frame, and pass that.")

    def found_in(world: Network) -> Ends:
        if section is None:
            return Ends.named(world, list(given), _blame)
        with at(None, "pairs"):
            return section.found_in(world, Path(), seed, ReadOptions())._replace(blame=_blame)

    return Cases(found_in, swept, {"pairs": given, "deadlines": keys})

"""The scenario file: its keys, and one clear error when it is wrong."""

import itertools
import math
import tomllib
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationError, model_validator

from simroute.engine.specs import explain, option_text
from simroute.errors import InputError, unknown
from simroute.units import seconds

FORMAT_VERSION = 1


def _multiple(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < math.inf:
        raise ValueError(f"{value!r} is not a multiple. Write a number above 0, such as 1.1")
    return float(value)


def _sweep(value: Any, read: Callable[[Any], float]) -> list[float]:
    """One value, a list, or ``{ from = ..., to = ..., count = ... }``; in rising order."""
    if isinstance(value, dict):
        count = value.get("count")
        if (
            set(value) != {"from", "to", "count"}
            or type(count) is not int
            or not 2 <= count <= 1000
        ):
            raise ValueError("write a sweep as { from = A, to = B, count = N }, N from 2 to 1000")
        value = np.linspace(read(value["from"]), read(value["to"]), count).round(9).tolist()
    if value == []:
        raise ValueError("the list is empty. Give at least one value")
    return sorted({read(item) for item in (value if isinstance(value, list) else [value])})


def _specs(entry: Any) -> list[str]:
    """A spec, or a table whose lists of option values are swept in every combination."""
    if isinstance(entry, str):
        return [entry]
    if (
        not isinstance(entry, dict)
        or not isinstance(entry.get("name"), str)
        or [] in entry.values()
    ):
        raise ValueError('write a policy as "cvar" or { name = "cvar", tail = [0.05, 0.1] }')
    choices = [
        [option_text(key, item) for item in items]
        for key, value in entry.items()
        if key != "name"
        for items in [value if isinstance(value, list) else [value]]
    ]
    return [
        f"{entry['name']}:{','.join(chosen)}".rstrip(":") for chosen in itertools.product(*choices)
    ]


def _pair(value: Any) -> tuple[int | str, int | str]:
    if not isinstance(value, list) or [type(place) in (int, str) for place in value] != [True] * 2:
        raise ValueError('write each pair as [origin, destination], with node ids or "lat,lon"')
    return value[0], value[1]


def _range(value: Any) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) != 2 or seconds(value[0]) > seconds(value[1]):
        raise ValueError('write the shortest and then the longest, such as ["4min", "10min"]')
    return seconds(value[0]), seconds(value[1])


class _Section(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            raise ValueError(f"it should be a section with some of: {', '.join(cls.model_fields)}")
        for key in data.keys() - cls.model_fields.keys():
            raise ValueError(unknown("key", key, cls.model_fields))
        return data

    def _one_of(self, *keys: str) -> Self:
        if len(self.model_fields_set.intersection(keys)) != 1:
            raise ValueError(f"give exactly one of {', '.join(keys)}")
        return self

    def _only_with(self, needed: str, *keys: str) -> None:
        for key in self.model_fields_set.intersection(keys):
            if needed not in self.model_fields_set:
                raise ValueError(f"{key} goes with {needed}. Remove it")


class TrafficSection(_Section):
    """[belief], and the keys that it shares with [network]."""

    file: str | None = None
    spread: Annotated[float, Field(ge=0)] | None = None
    observations: Annotated[list[str], Field(min_length=1)] | None = None
    law: str | None = None
    correlation: Annotated[float, Field(ge=0, le=1)] | None = None
    independent: bool = False

    @model_validator(mode="after")
    def _check_dependence(self) -> Self:
        if self.independent and self.correlation is not None:
            raise ValueError("give independent or correlation, not both")
        return self


class BeliefSection(TrafficSection):
    @model_validator(mode="after")
    def _check_source(self) -> Self:
        self._only_with("file", "spread")
        return self


class NetworkSection(TrafficSection):
    nodes: str | None = None
    generator: Literal["city", "grid"] | None = None
    size: Annotated[int, Field(ge=2, le=2000)] = 16
    seed: Annotated[int, Field(ge=0)] = 0

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        self._one_of("file", "generator")
        self._only_with("file", "nodes", *["spread"] * (self.generator == "city"))
        self._only_with("generator", "size", "seed")
        return self


class PairsSection(_Section):
    listed: Annotated[list[Annotated[Any, PlainValidator(_pair)]], Field(min_length=1)] | None = (
        None
    )
    file: str | None = None
    sample: Annotated[int, Field(ge=1)] | None = None
    least_mean: Annotated[tuple[float, float], PlainValidator(_range)] = (0.0, math.inf)

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        self._only_with("sample", "least_mean")
        return self._one_of("listed", "file", "sample")


class DeadlinesSection(_Section):
    absolute: Annotated[list[float], PlainValidator(lambda value: _sweep(value, seconds))] = []
    times_least_mean: Annotated[list[float], PlainValidator(lambda v: _sweep(v, _multiple))] = []

    @model_validator(mode="after")
    def _check_unit(self) -> Self:
        return self._one_of("absolute", "times_least_mean")


class Scenario(_Section):
    format_version: Literal[1] = 1
    kind: Literal["trips"]
    title: str = ""
    seed: int = 0
    trips: int | None = None
    precision: float | None = None
    policies: Annotated[list[Annotated[list[str], PlainValidator(_specs)]], Field(min_length=1)]
    network: NetworkSection
    belief: BeliefSection | None = None
    pairs: PairsSection
    deadlines: DeadlinesSection


def parse_scenario(text: str, name: str) -> Scenario:
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{name}: {error}. Mend the TOML there: text goes in straight quotes, "
            "paths take forward slashes, and decimals take a point."
        ) from None
    version = data.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{name} has format_version {version}. Upgrade simroute to run it.")
    if data.get("kind", "trips") != "trips":
        raise InputError(f"{name}, kind: {unknown('kind', data['kind'], ['trips'])}")
    try:
        return Scenario.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in first["loc"])[1:]
        problem = "it is missing. Add it; simroute init writes an example."
        if first["type"] != "missing":
            problem = explain(first)
        raise InputError(f"{name}{key and ', '}{key}: {problem}") from None

"""What every kind of scenario file is made of."""

import itertools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationError, model_validator

from simroute.engine.specs import explain, option_text
from simroute.errors import InputError, unknown

FORMAT_VERSION = 1


@contextmanager
def at(path: Path | None, key: str) -> Iterator[None]:
    """Name the place of any error. Without a path, the key is that of an argument."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}, {key}: {error}" if path else f"{key}: {error}") from None


def first_problem(error: ValidationError) -> tuple[str, str]:
    """Where it is, as in ``.fleet.shifts[2]``, and what to write."""
    first = error.errors()[0]
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in first["loc"])
    missing = "it is missing. Add it; simroute init writes an example."
    return key, missing if first["type"] == "missing" else explain(first)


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


#: For each entry, the specs that it stands for.
PolicyList = Annotated[list[Annotated[list[str], PlainValidator(_specs)]], Field(min_length=1)]


class Section(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        if not isinstance(data, dict):
            raise ValueError(f"it should be a section with some of: {', '.join(keys)}")
        for key in data.keys() - keys:
            raise ValueError(unknown("key", key, keys))
        return data

    @classmethod
    def from_argument(cls, name: str, keys: object) -> Self:
        try:
            return cls.model_validate(dict(keys) if isinstance(keys, Mapping) else keys)
        except ValidationError as error:
            raise InputError("{}{}: {}".format(name, *first_problem(error))) from None

    def one_of(self, *keys: str) -> Self:
        if len(self.model_fields_set.intersection(keys)) != 1:
            raise ValueError(f"give exactly one of {', '.join(keys)}")
        return self

    def only_with(self, needed: str, *keys: str) -> None:
        for key in self.model_fields_set.intersection(keys):
            if needed not in self.model_fields_set:
                raise ValueError(f"{key} goes with {needed}. Remove it")


class Heading(Section):
    """The keys at the top of every scenario."""

    format_version: Literal[1] = 1
    title: str = ""
    seed: int = 0
    policies: PolicyList

    @property
    def specs(self) -> list[str]:
        return [spec for swept in self.policies for spec in swept]

"""What every kind of scenario file is made of."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, model_validator

from simroute.engine.specs import option_text
from simroute.errors import InputError, unknown

FORMAT_VERSION = 1


@contextmanager
def at(path: Path, key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}, {key}: {error}") from None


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
    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            raise ValueError(f"it should be a section with some of: {', '.join(cls.model_fields)}")
        for key in data.keys() - cls.model_fields.keys():
            raise ValueError(unknown("key", key, cls.model_fields))
        return data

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

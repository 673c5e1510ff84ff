"""The options that say how files are read: one model for Python and for scenario files."""

from typing import Annotated, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BaseModel, Field

from simroute.errors import nearest


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"unknown encoding {name!r}. Name one such as cp1252 or cp1251") from None
    return name


def _timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        similar = nearest(name, available_timezones()) or "America/New_York"
        raise ValueError(f"unknown time zone {name!r}. Name one such as {similar}") from None
    return name


class Reading(BaseModel):
    """`read_network`'s keywords, which are also keys of a scenario's [network]."""

    spread: Annotated[float, Field(ge=0)] | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    timezone: Annotated[str, AfterValidator(_timezone)] | None = None
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None


def setting(option: str, value: str) -> str:
    """How a message names an option, to users of the command line and of scenarios alike."""
    return f'--{option.replace("_", "-")} {value} ({option} = "{value}" under [network])'

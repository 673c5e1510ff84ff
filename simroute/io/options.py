"""The options that say how files are read: one model for Python and for scenario files."""

import math
import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, available_timezones

import pandas as pd
from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, PlainValidator

from simroute.engine.specs import checked
from simroute.errors import InputError, nearest
from simroute.traffic.calendar import read_moment
from simroute.units import seconds

#: The key for every road class that is not named.
OTHERS = "default"
#: The options that mean nothing to a generated network.
OF_NETWORK_FILES = (
    *("speeds", "override_speeds", "signal_delay", "emergency_access"),
    *("flows", "time_unit", "fit", "since", "until", "max_gap"),
    *("length_unit", "speed_unit", "crs", "layer"),
    *("class_column", "speed_column", "oneway_column"),
    *("turns", "turn_delay", "u_turn_delay", "driving_side", "door_speed"),
)
OF_ALL_TABLES = ("decimal", "date_order", "timezone", "encoding")
_ONLY_FOR = {
    "emergency_access": ("pbf", "osm", "sumo"),
    "flows": ("tntp",),
    **dict.fromkeys(("crs", "layer", "class_column", "speed_column", "oneway_column"), ("gis",)),
    **dict.fromkeys(("fit", "since", "until", "max_gap"), ("observations",)),
}
_KINDS = {
    "pbf": "from OpenStreetMap",
    "tntp": "a TNTP file",
    "gis": "a shapefile, GeoPackage or GeoJSON",
    "observations": "a long table of observations",
}


def _number(value: Any) -> float:
    try:
        number = float(value) if isinstance(value, str | Real) and value is not True else math.nan
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise ValueError(
            f"{value!r} is not a number of 0 or more. Give one, or one for each road class, "
            "as in motorway=N,primary=N,default=N"
        )
    return number


def numbers_by_class(value: Any) -> float | dict[str, float]:
    """One number, a mapping from road classes to numbers, or ``motorway=0.1,default=0.3``."""
    if isinstance(value, str) and "=" in value:
        items = [item.rpartition("=") for item in value.split(",")]
        pairs = [(name or OTHERS, number) for name, _, number in items]
    elif isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        return _number(value)
    numbers = {str(name).strip().lower(): _number(number) for name, number in pairs}
    if len(numbers) < len(pairs):
        raise ValueError("a road class has two values. Give each one, with a point for decimals")
    return numbers


def _speeds(value: Any) -> float | dict[str, float]:
    speeds = numbers_by_class(value)
    if 0 in (speeds.values() if isinstance(speeds, dict) else [speeds]):
        raise ValueError("a speed is 0. Give km/h above 0")
    return speeds


def _flows(value: Any) -> str | bool:
    if value is not False and not isinstance(value, str | os.PathLike):
        raise ValueError("give a file, or false for free-flow times")
    return value if value is False else os.fspath(value)


def _turns(value: Any) -> Any:
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if value is not False and not isinstance(value, pd.DataFrame):
        raise ValueError("give a table of turns, or false to ignore those of the map")
    return value


def _dated(value: Any) -> Any:
    if read_moment(value).repeats:
        raise ValueError(f"{value} has no date. Write one such as 2024-03-31 or 2024-03-31 08:00")
    return value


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


class ReadOptions(BaseModel):
    """`read_network`'s keywords, which are also keys of a scenario's [network]."""

    spread: Annotated[Any, PlainValidator(numbers_by_class)] | None = None
    speeds: Annotated[Any, PlainValidator(_speeds)] | None = None
    override_speeds: bool = False
    signal_delay: Annotated[float, BeforeValidator(seconds)] | None = None
    emergency_access: bool = False
    flows: Annotated[Any, PlainValidator(_flows)] | None = None
    time_unit: Literal["s", "min", "h"] | None = None
    length_unit: Literal["m", "km", "ft", "mi"] | None = None
    speed_unit: Literal["km/h", "mph", "m/s", "ft/min"] | None = None
    crs: Annotated[str, BeforeValidator(str)] | None = None
    layer: str | None = None
    class_column: str | None = None
    speed_column: str | None = None
    oneway_column: str | None = None
    turns: Annotated[Any, PlainValidator(_turns)] | None = None
    turn_delay: Annotated[float, BeforeValidator(seconds)] | None = None
    u_turn_delay: Annotated[float, BeforeValidator(seconds)] | None = None
    driving_side: Literal["right", "left"] | None = None
    door_speed: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    fit: Literal["gamma", "lognormal", "normal", "empirical", "hourly", "replay"] | None = None
    since: Annotated[Any, PlainValidator(_dated)] | None = None
    until: Annotated[Any, PlainValidator(_dated)] | None = None
    max_gap: Annotated[float, BeforeValidator(seconds)] | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    timezone: Annotated[str, AfterValidator(_timezone)] | None = None
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None


def read_options(given: Mapping[str, Any]) -> ReadOptions:
    return checked(ReadOptions, given)


def beside(folder: Path, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options of a scenario in `folder`, with their paths taken from there."""
    files = [key for key in ("flows", "turns") if isinstance(options.get(key), str)]
    return {**options, **{key: folder / options[key] for key in files}}


def refuse(options: ReadOptions, reason: str, *names: str) -> None:
    """Stop at an option that would have no effect."""
    for option in names:
        if getattr(options, option) is not ReadOptions.model_fields[option].default:
            raise InputError(f"{reason}. Leave the {option} option out.")


def check_options(name: str, kind: str, options: ReadOptions) -> None:
    for option, kinds in _ONLY_FOR.items():
        if kind not in kinds:
            refuse(options, f"{name} is not {_KINDS[kinds[0]]}", option)
    if kind in ("pbf", "osm", "sumo"):
        refuse(options, f"{name} has units of its own", "time_unit", "length_unit", "speed_unit")
    if kind == "tntp":
        refuse(options, f"{name} gives its own times", "speeds", "override_speeds")


def setting(option: str, value: str) -> str:
    """How a message names an option, to users of the command line and of scenarios alike."""
    return f'--{option.replace("_", "-")} {value} ({option} = "{value}" under [network])'

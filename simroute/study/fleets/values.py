"""The kinds of value that the keys of a fleet scenario take."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from simroute.errors import unknown
from simroute.fleet.growth import MOST_GROWTH
from simroute.study.fleets.log_roles import ROLES
from simroute.study.values import hourly

MOST_VEHICLES, _MOST_UNITS = 10_000, 500


def _vehicles(value: Any) -> int | list[int]:
    counts = value if isinstance(value, list) else [value]
    if not counts or not all(type(count) is int and count >= 0 for count in counts):
        raise ValueError("give a whole number for each station, such as [2, 0, 1], or one total")
    if sum(counts) > MOST_VEHICLES:
        raise ValueError(f"that is more than {MOST_VEHICLES:,} vehicles, the limit. Give fewer")
    return value


def _places(value: Any) -> str | list[int | str]:
    listed = isinstance(value, list) and value and all(type(p) in (int, str) for p in value)
    if not (listed or isinstance(value, str)):
        raise ValueError('give a file, or a list of node ids or "lat,lon" places')
    return value


def _roles(columns: dict[str, str]) -> dict[str, str]:
    for role in columns.keys() - ROLES:
        raise ValueError(unknown("role", role, ROLES))
    return columns


def _by_station(value: Any) -> Any:
    """A table by station name, or else as `_vehicles`."""
    if isinstance(value, dict) and value:
        _vehicles(list(value.values()))
        return value
    return _vehicles(value)


def _roster(value: Any) -> Any:
    if value == "log":
        return value
    if not isinstance(value, list) or not all(type(n) is int and n >= 0 for n in value):
        raise ValueError('give the whole number of vehicles on duty at each hour, or "log"')
    _vehicles(max(hourly(value)))
    return value


def _units(value: Any) -> int | dict[str, int]:
    counts = list(value.values()) if isinstance(value, dict) else [value]
    if not all(type(n) is int and n >= 0 for n in counts) or not 0 < sum(counts) <= _MOST_UNITS:
        raise ValueError(
            f"give from 1 to {_MOST_UNITS} units, as a number or by type, such as {{ engine = 2 }}"
        )
    return value


def _at_station(value: Any) -> int | dict[str, int]:
    counts = list(value.values()) if isinstance(value, dict) else [value]
    if not counts or not all(type(n) is int and 0 <= n <= MOST_VEHICLES for n in counts):
        raise ValueError("give a whole number of vehicles, or one by type, such as { engine = 2 }")
    return value


def _rosters(value: Any) -> Any:
    for own in value.values() if isinstance(value, dict) else [value]:
        if _roster(own) == "log":
            raise ValueError("give the whole number of vehicles on duty at each hour")
    return value


def _growth(value: Any) -> float | dict[str, float]:
    for own in value.values() if isinstance(value, dict) else [value]:
        if type(own) not in (int, float) or not 0 <= own <= MOST_GROWTH:
            raise ValueError(
                f"{own!r} is no factor from 0 to {MOST_GROWTH}. For a fifth more calls, write 1.2"
            )
    return value


def _place(value: Any) -> int | str:
    if type(value) not in (int, str):
        raise ValueError('give a node id, or coordinates as "lat,lon"')
    return value


def _code(value: Any) -> Any:
    return str(value).lower() if isinstance(value, int | float) else value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


FileOrPlaces = Annotated[Any, PlainValidator(_places)]
Name = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]
Share = Annotated[float, Field(ge=0, le=1)]
Size = Annotated[int, Field(ge=1, le=MOST_VEHICLES)]
Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
Names = Annotated[list[Name], BeforeValidator(_listed)]
Place = Annotated[Any, PlainValidator(_place)]
Codes = Annotated[list[Annotated[str, BeforeValidator(_code)]], BeforeValidator(_listed)]
Factor = Annotated[float, Field(ge=0.01, le=100)]
Vehicles = Annotated[Any, PlainValidator(_by_station)]
Roster = Annotated[Any, PlainValidator(_roster)]
Columns = Annotated[dict[str, str], AfterValidator(_roles)]
Units = Annotated[Any, PlainValidator(_units)]
AtStation = Annotated[Any, PlainValidator(_at_station)]
Rosters = Annotated[Any, PlainValidator(_rosters)]
Growth = Annotated[Any, PlainValidator(_growth)]
#: Lets a list of one be written as its only item.
OneOrMore = BeforeValidator(_listed)

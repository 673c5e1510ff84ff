"""A hash of what an object holds, the same in every process.

A pickle would not do: its bytes vary with the order of sets, with what has been cached, and with
which equal objects happen to be shared.
"""

import dataclasses
import hashlib
import inspect
import sys
from collections.abc import Iterator, Mapping, Set
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from simroute.fleet.model import Handling, Log, Posting, Priority, Service, Town
from simroute.network import Network
from simroute.network.network import numeric_columns
from simroute.notices import Notice
from simroute.traffic.calendar import HOURS_PER_WEEK
from simroute.traffic.profile import Forecast

_PLAIN = {type(None), bool, int, float, complex, str, bytes, range, Notice}
#: Warnings quote the paths of files. What a study makes of the others is in its graph,
#: its traffic and its conditions.
_IGNORED = (
    *("warnings", "_classes", "_recording", "_dropped", "_from_openstreetmap"),
    *("_turns", "_door_speed", "_own", "_layout", "_bound_for", "hospital_names"),
)
#: Code in these is told apart by its name and the package's version.
_KNOWN = {"simroute", "simroute_policies", "pydantic", "numpy", "pandas", "scipy", "networkx"}
#: Stored folders know public code by the module that held it when it was released.
_RELEASED_IN = {
    "simroute.laws.conversion": "simroute.laws.families",
    "simroute.traffic.joint": "simroute.network.traffic",
    "simroute.traffic.covariance": "simroute.network.lognormal",
    "simroute.optimize.chernoff.search": "simroute.optimize.chernoff",
    "simroute.optimize.mean_risk.search": "simroute.optimize.mean_risk",
    "simroute.optimize.on_time.search": "simroute.optimize.on_time",
    "simroute.io.networks.formats": "simroute.io.formats",
    "simroute.io.networks.networkx_graphs": "simroute.io.graphs",
    "simroute.study.one_route": "simroute.study.trips.one_route",
}
#: These classes declare options that policies did not have when they were released.
_LATER_OPTIONS = {"simroute.engine.planner.Sighted", "simroute_policies._joint.JointPlanner"}
#: How many fields these had when they were released. The others count only if one is set.
_RELEASED_FIELDS: dict[type, int] = {Handling: 3, Log: 3, Posting: 2, Priority: 4, Service: 11}


def _is_known(code: type | FunctionType) -> bool:
    package = (code.__module__ or "").partition(".")[0]
    return package in _KNOWN or package in sys.stdlib_module_names


def names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from names_in(inner)


def _code_parts(value: type | FunctionType) -> list[Any]:
    """A user's class or function: its instructions, and the values that they refer to."""
    if _is_known(value):
        return [_RELEASED_IN.get(value.__module__, value.__module__), value.__qualname__]
    if isinstance(value, type):
        own = {
            name: getattr(member, "__func__", getattr(member, "fget", member))
            for name, member in vars(value).items()
            if not name.startswith(("__", "_abc")) or isinstance(member, FunctionType)
        }
        return [value.__qualname__, value.__bases__, own]
    used = {name: value.__globals__.get(name) for name in names_in(value.__code__)}
    cells = [cell.cell_contents for cell in value.__closure__ or ()]
    return [value.__code__, value.__defaults__, value.__kwdefaults__, cells, used]


def _is_later_default(model: BaseModel, name: str, value: object) -> bool:
    kinds = type(model).__mro__
    declared_in = next((kind for kind in kinds if name in inspect.get_annotations(kind)), object)
    is_later = f"{declared_in.__module__}.{declared_in.__name__}" in _LATER_OPTIONS
    return is_later and value == declared_in.model_fields[name].default  # type: ignore[attr-defined]


def stored_options(model: BaseModel) -> dict[str, Any]:
    """Later options count only where they are set, as stored folders know policies without."""
    return {name: value for name, value in model if not _is_later_default(model, name, value)}


def _as_released(value: Any) -> list[Any]:
    """The fields of a dataclass or a named tuple, without the later ones if none is set."""
    fields = inspect.signature(type(value)).parameters.values()
    own = [(getattr(value, f.name), f.default) for f in fields if f.name not in _IGNORED]
    count = _RELEASED_FIELDS[type(value)]
    is_unset = all(fingerprint(given) == fingerprint(default) for given, default in own[count:])
    values = [given for given, _ in (own[:count] if is_unset else own)]
    if isinstance(value, Priority):  # It held its handling's fields itself.
        values[3:4] = _as_released(value.handling)
    return values


def _as_timetable(town: Town) -> list[Any]:
    """The form in which stored folders know a fleet's roads, if their traffic never changes."""
    periods, hours = [(town.network.traffic, town.forecast.traffic)], HOURS_PER_WEEK
    kind = [["simroute.fleet.timetable", "Timetable"]]
    return [kind, town.network, periods, [0] * hours, [1.0] * hours, "the same at all hours"]


def _parts(value: Any) -> list[Any]:
    """What an object that is no container is made of."""
    if isinstance(value, type | FunctionType):
        return _code_parts(value)
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, PurePath):
        return []  # A file counts by its contents, not by where it lies.
    if isinstance(value, pd.DataFrame | pd.Series):
        return [list(pd.DataFrame(value)), pd.util.hash_pandas_object(value).to_numpy()]
    if isinstance(value, BaseModel):
        return [type(value), stored_options(value), value.__pydantic_private__]
    if isinstance(value, Forecast) and value.profile.is_flat:
        return _parts(value.traffic)
    if isinstance(value, Town) and value.conditions.are_steady and value.forecast.profile.is_flat:
        return _as_timetable(value)
    # The messages that stand for columns of text quote the paths of files.
    if isinstance(value, Network):
        value = dataclasses.replace(value, _columns=numeric_columns(value))
    if type(value) in _RELEASED_FIELDS:
        return [type(value), *_as_released(value)]
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.name not in _IGNORED]
        return [type(value), *(getattr(value, name) for name in names)]
    made = value.__reduce_ex__(4)
    return [list(part) if isinstance(part, Iterator) else part for part in made]


def _digest(value: Any, seen: dict[int, tuple[Any, bytes]]) -> bytes:
    if isinstance(value, np.generic):
        value = value.item()
    if type(value) in _PLAIN:
        return hashlib.sha256(ascii(value).encode()).digest()
    if id(value) in seen:
        return seen[id(value)][1]
    seen[id(value)] = value, b"itself"
    digest, identity = hashlib.sha256(), id(value)
    if isinstance(value, tuple) and type(value) in _RELEASED_FIELDS:
        value = _as_released(value)
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        digest.update(f"{value.dtype}{value.shape}".encode())
        digest.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
    elif isinstance(value, list | tuple) and set(map(type, value)) <= _PLAIN:
        digest.update(ascii(list(value)).encode())
    elif isinstance(value, list | tuple):
        digest.update(b"".join(_digest(item, seen) for item in value))
    elif isinstance(value, Mapping | Set):
        items = value.items() if isinstance(value, Mapping) else value
        digest.update(b"".join(sorted(_digest(item, seen) for item in items)))
    else:
        try:
            digest.update(_digest(_parts(value), seen))
        except Exception:  # A lock or an open file, say, has no contents to go by.
            digest.update(type(value).__qualname__.encode())
    seen[identity] = seen[identity][0], digest.digest()
    return digest.digest()


def fingerprint(value: object) -> str:
    return _digest(value, {}).hex()

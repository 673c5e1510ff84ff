"""Noticing that a policy keeps state from one trip to the next.

It is only ever looked at, since a trial drive would itself teach a learner. A fingerprint would not
do: it has no limit on its work, and cannot tell a table that was read from one that was written.
"""

import inspect
import sys
import zlib
from collections import defaultdict, deque
from collections.abc import Iterable
from functools import cached_property
from itertools import islice
from types import CellType, FunctionType, GeneratorType, ModuleType
from typing import Any

import numpy as np

from simroute.engine.registry import is_policy
from simroute.notices import Kind, Notice
from simroute.results.fingerprint import names_in

KEEPS_STATE = Notice(
    "It keeps state from one trip to the next. If that sways its choices, its results depend on "
    "the order of the trips and on the number of workers, and its intervals do not hold. Train it "
    "beforehand, and keep caches in trip.once.",
    Kind.KEEPS_STATE,
)

#: The values that one look takes in, nearest first, and how many of them from one container.
_MOST_VALUES, _MOST_ITEMS = 20_000, 2000
_OURS = ("simroute", "simroute_policies")
_PLAIN = (type(None), int, float, complex, str, bytes, np.generic)

#: Something that differs if the value itself does, and the values in it, each with a key.
_Contents = tuple[object, Iterable[tuple[Any, Any]]]


def _is_library(module: object, own: str) -> bool:
    """Installed code is not looked into, unless it is of the policy's `own` package."""
    package = str(module).partition(".")[0]
    if package in _OURS or package in sys.stdlib_module_names:
        return True
    file = str(getattr(sys.modules.get(package), "__file__", ""))
    return "-packages" in file and package not in ("__main__", own.partition(".")[0])


def _variables(code: type | ModuleType | FunctionType, own: str) -> list[Any]:
    """Those of a class or a module, or those that a function can reach."""
    if isinstance(code, FunctionType):
        if _is_library(code.__globals__.get("__name__"), own):
            return [getattr(code, "__wrapped__", None)]
        used = {name: code.__globals__.get(name) for name in names_in(code.__code__)}
        return [used, code.__closure__, code.__defaults__, code.__kwdefaults__, vars(code)]
    if _is_library(code.__module__ if isinstance(code, type) else code.__name__, own):
        return []
    members = {
        name: getattr(member, "fget" if isinstance(member, property) else "__func__", member)
        for name, member in vars(code).items()
        if not name.startswith("__") or isinstance(member, FunctionType)
    }
    return [members, getattr(code, "__bases__", ())]


def _parts(value: Any, own: str) -> list[Any]:
    """What an object that is no container is made of."""
    if isinstance(value, type | ModuleType | FunctionType):
        return _variables(value, own)
    if isinstance(value, CellType):
        return [value.cell_contents]
    if isinstance(value, GeneratorType):
        return [inspect.getgeneratorlocals(value)]
    if type(value).__module__.partition(".")[0] in _OURS and not is_policy(value):
        return []  # Trips, networks and searches cache only what changes no answer.
    parts = list(value.__reduce_ex__(4))
    if len(parts) > 2 and isinstance(state := parts[2], dict):
        lazy = {k for k in state if isinstance(getattr(type(value), k, None), cached_property)}
        parts[2] = {name: state[name] for name in state if name not in lazy} or None
    return parts


def _contents(value: Any, own: str) -> _Contents:
    if isinstance(value, _PLAIN):
        return value if value == value else "nan", ()
    if isinstance(value, np.ndarray):
        if value.dtype.hasobject:
            return value.shape, enumerate(value.flat)
        return zlib.crc32(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data), ()
    if isinstance(value, dict):  # A defaultdict gains keys by being read.
        return isinstance(value, defaultdict) or hash(frozenset(value)), value.items()
    if isinstance(value, list | tuple | deque):
        return len(value), enumerate(value)
    if isinstance(value, set | frozenset):
        return hash(frozenset(value)), ()
    return None, enumerate(_parts(value, own))


def _state_of(policy: object) -> dict[int, object]:
    """A mark for each value that it holds, by a hash of the way that leads there."""
    state, pending, own = dict[int, object](), [(0, policy)], type(policy).__module__
    marks: dict[int, object] = {}
    for way, value in pending:  # The list keeps the values alive, so that their ids are their own.
        if id(value) not in marks:
            try:
                mark, inside = _contents(value, own)
            except Exception:  # A lock or an open file, say, has no contents to go by.
                mark, inside = None, ()
            marks[id(value)] = type(value).__name__, mark
            room = min(_MOST_ITEMS, _MOST_VALUES - len(pending))
            pending += [(hash((way, key)), item) for key, item in islice(inside, room)]
        state[way] = marks[id(value)]
    return state


class StateWatch:
    """Looks at a policy as it begins its 1st, 2nd, 4th, 8th... trip.

    By then it has reset whatever it uses within one trip only.
    """

    def __init__(self, policy: object) -> None:
        self._policy, self._trips, self._last = policy, 0, dict[int, object]()
        self.has_changed = False

    def forget(self) -> None:
        """What comes next is not to be compared with what came before."""
        self._last = {}

    def on_start(self) -> None:
        self._trips += 1
        if self._trips.bit_count() == 1 and not self.has_changed:
            last, self._last = self._last, _state_of(self._policy)
            self.has_changed = any(last.get(way, mark) != mark for way, mark in self._last.items())

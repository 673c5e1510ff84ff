"""Finding policies by name: installed ones by their entry points, and users' own in files."""

import inspect
import re
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, cached_property
from importlib.metadata import EntryPoint, entry_points
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from simroute.errors import InputError, unknown

Factory = Callable[..., Any]
Plugins = Iterable[str | PathLike[str]]

#: The path, the source and the name of each class that a plug-in defines.
_sources: WeakKeyDictionary[type, tuple[str, bytes, str]] = WeakKeyDictionary()


class Role(NamedTuple):
    """A kind of plug-in: what messages call it, its entry points, and the methods that mark it."""

    noun: str
    group: str
    methods: tuple[str, ...]

    def fits(self, candidate: object) -> bool:
        return any(callable(getattr(candidate, method, None)) for method in self.methods)


ROUTING = Role("policy", "simroute.policies", ("start", "in_hindsight"))
DISPATCH = Role("dispatch rule", "simroute.dispatch", ("choose",))
REDEPLOY = Role("redeployment rule", "simroute.redeploy", ("redeploy",))
is_policy = ROUTING.fits


def name_of(kind: type) -> str:
    """A class's own `name`, or else ``MyPolicy`` as ``my-policy``."""
    name = vars(kind).get("name")
    if isinstance(name, str):
        return name
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|_", "-", kind.__name__).lower()


def plugin_paths(plugins: Plugins) -> list[Path]:
    return [Path(path) for path in ([plugins] if isinstance(plugins, str | PathLike) else plugins)]


def _execute(path: str, source: bytes) -> ModuleType:
    name = f"simroute_plugin_{Path(path).stem}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = path
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    finally:
        # Unlisted, the module's classes travel to worker processes by value.
        del sys.modules[name]
    return module


_execute_once = cache(_execute)


def _class_in(path: str, source: bytes, name: str) -> type:
    return getattr(_execute_once(path, source), name)


def rebuild_from_source(value: object) -> tuple[Any, ...] | None:
    """For pickling a plug-in's class that refers to things which cannot be pickled."""
    return (_class_in, _sources[value]) if isinstance(value, type) and value in _sources else None


def _load_plugin(path: Path) -> dict[str, Factory]:
    if not path.is_file() or path.suffix != ".py":
        raise InputError(f"{path}: no such Python file. Give --plugin the path of a .py file.")
    origin, source = str(path.absolute()), path.read_bytes()
    try:
        module = _execute(origin, source)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == origin]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        raise InputError(f"{path}, line {line}: {type(error).__name__}: {error}") from error
    own = {
        name: kind
        for name, kind in vars(module).items()
        if inspect.isclass(kind) and kind.__module__ == module.__name__
    }
    _sources.update({kind: (origin, source, name) for name, kind in own.items()})
    found: dict[str, Factory] = {
        name_of(kind): kind
        for name, kind in own.items()
        if not name.startswith("_") and not inspect.isabstract(kind)
        if any(role.fits(kind) for role in (ROUTING, DISPATCH, REDEPLOY))
    }
    if not found:
        raise InputError(
            f"{path} defines no policy. Add a class with a start(self, trip) method, or for a "
            "dispatch rule a choose(self, call, candidates) method, or for a redeployment rule a "
            "redeploy(self, situation) method."
        )
    return found


class Registry:
    """The policies that can be named. Installed ones are imported only when asked for."""

    def __init__(self, plugins: Plugins = (), role: Role = ROUTING) -> None:
        self.noun, self._group = role.noun, role.group
        self._own: dict[str, Factory] = {}
        for path in plugin_paths(plugins):
            for name, factory in _load_plugin(path).items():
                if not role.fits(factory):
                    continue
                if name in self.names:
                    raise InputError(
                        f"{path}: a {role.noun} named {name!r} exists. Rename the class."
                    )
                self._own[name] = factory

    @cached_property
    def _installed(self) -> dict[str, EntryPoint]:
        return {point.name: point for point in entry_points(group=self._group)}

    @property
    def names(self) -> list[str]:
        return [*sorted(self._installed), *self._own]

    def factory(self, name: str) -> Factory:
        if name in self._own:
            return self._own[name]
        if name not in self._installed:
            raise InputError(unknown(self.noun, name, self.names))
        return self._installed[name].load()


def options_of(factory: Factory) -> Mapping[str, inspect.Parameter]:
    try:
        parameters = inspect.signature(factory, eval_str=True).parameters
    except NameError:  # an annotation names something imported only for type checking
        parameters = inspect.signature(factory).parameters
    return {
        name: parameter
        for name, parameter in parameters.items()
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
    }


class Listing(NamedTuple):
    name: str
    summary: str
    options: dict[str, Any]


def listings(plugins: Plugins, role: Role) -> Iterator[Listing]:
    registry = Registry(plugins, role)
    for name in registry.names:
        factory = registry.factory(name)
        options = {
            k: None if p.default is p.empty else p.default for k, p in options_of(factory).items()
        }
        yield Listing(name, (factory.__doc__ or "").strip().partition("\n")[0], options)


def list_policies(plugins: Plugins = ()) -> list[dict[str, Any]]:
    """Each available policy's name, summary, and options with their defaults."""
    return [listing._asdict() for listing in listings(plugins, ROUTING)]

"""Public names that are imported on first use, so that a command loads only what it runs."""

import ast
import inspect
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import resolve_name


@cache
def _homes(package: str) -> dict[str, str]:
    """The module that the package's ``__init__.py`` takes each name from."""
    return {
        name.name: resolve_name("." * statement.level + (statement.module or ""), package)
        for statement in ast.walk(ast.parse(inspect.getsource(sys.modules[package])))
        if isinstance(statement, ast.ImportFrom)
        for name in statement.names
    }


def on_first_use(package: str) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`, for the names that it imports for type checking."""

    def attribute(name: str) -> object:
        if name not in sys.modules[package].__all__:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        if (home := _homes(package)[name]) == package:
            return import_module(f"{package}.{name}")
        return getattr(import_module(home), name)

    return attribute, lambda: sys.modules[package].__all__

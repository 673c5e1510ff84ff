"""What is installed, and the public names. `make lint` holds the direction of imports."""

import ast
import tomllib
from importlib import import_module
from pathlib import Path

import pytest

import simroute

ROOT = Path(__file__).parents[1]


def imports(path):
    """Each (module, name) that a file imports absolutely; name is None for a whole module."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from ((node.module, alias.name) for alias in node.names)


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    for path in (ROOT / "simroute").rglob("__init__.py"):
        assert ".".join(path.parent.relative_to(ROOT).parts) in listed["packages"]


def test_built_in_policies_use_only_public_names():
    used = [
        pair
        for path in (ROOT / "policies").glob("*.py")
        for pair in imports(path)
        if pair[0].startswith("simroute")
    ]
    assert used
    for module, name in used:
        assert name in import_module(module).__all__


def test_every_public_name_resolves():
    assert all(getattr(simroute, name) for name in simroute.__all__)
    with pytest.raises(AttributeError):
        _ = simroute.nothing

"""The manifest: what was run, on which inputs and with which software."""

import dataclasses
import hashlib
import platform
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple, cast

from pydantic import BaseModel

from simroute.engine.world import stream_key
from simroute.study.fingerprint import fingerprint
from simroute.study.plain import json_ready
from simroute.study.running.jobs import Work

FORMAT_VERSION = 2

#: Another version of one of these could give other records.
DECISIVE_PACKAGES = ("simroute", "numpy", "scipy", "numba")
_OTHER_PACKAGES = ("simpy", "pandas", "pyarrow", "networkx", "osmium", "cvxpy", "clarabel")
#: A study's fields in the words of a scenario.
_FIELD_NAMES = {
    "world": "network",
    "schedule": "trips or precision",
    "other_beliefs": "beliefs",
    "bounding": "bounds",
    "service": "network, fleet or calls",
    "allocations": "vehicles",
    "standard": "sizing",
    "most": "largest fleet",
}


class Source(NamedTuple):
    """Where a study came from."""

    scenario: Mapping[str, Any]
    """Its keys or arguments, with the defaults filled in."""
    inputs: Mapping[Any, str]
    """The SHA-256 of each data file, by path."""
    plugins: Sequence[Path] = ()
    file: Path | None = None
    """The scenario's own file. It counts by what it says, so its comments may change."""
    policies: Sequence[object] = ()
    """As they were given: specs, or objects, which count by their code and their state."""


_network_source: ContextVar[Source | None] = ContextVar("network_source", default=None)


@contextmanager
def network_read_from(arguments: Mapping[str, Any], inputs: Mapping[Any, str]) -> Iterator[None]:
    """Tell a comparison made inside where its network came from, which a network does not know."""
    token = _network_source.set(Source(arguments, inputs))
    try:
        yield
    finally:
        _network_source.reset(token)


def network_source() -> Source:
    return _network_source.get() or Source({}, {})


@cache
def package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    providers = [p.dist.name for p in metadata.entry_points(group="simroute.policies") if p.dist]
    for name in dict.fromkeys([*DECISIVE_PACKAGES, *_OTHER_PACKAGES, *providers]):
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _hashes(paths: Sequence[Path]) -> dict[str, str]:
    return {str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}


def _options(policy: object) -> Any:
    return dict(policy) if isinstance(policy, BaseModel) else None


def describe(study: Work, source: Source) -> dict[str, Any]:
    """The manifest of a study that is about to run."""
    plugins = _hashes(source.plugins)
    parts = {
        _FIELD_NAMES.get(field.name, field.name): getattr(study, field.name)
        for field in dataclasses.fields(cast(Any, study))
    }
    parts["policies"] = [list(study.policies), source.policies]
    parts["plug-ins"] = sorted(plugins.values())
    if source.inputs:
        parts["input files"] = sorted(set(source.inputs.values()))
    streams = {purpose: stream_key(study.seed, purpose) for purpose in ("world", "planning")}
    manifest = {
        "format_version": FORMAT_VERSION,
        "kind": study.kind,
        "scenario": source.scenario,
        "policies": {name: _options(policy) for name, policy in study.policies.items()},
        "seeds": {"seed": study.seed, **streams},
        "inputs": {**_hashes([source.file] if source.file else []), **source.inputs, **plugins},
        "versions": package_versions(),
        "identity": {name: fingerprint(part) for name, part in parts.items()},
    }
    return json_ready(manifest)


def stand_in(summary: Mapping[str, Any]) -> dict[str, Any]:
    """Format 1 has no manifest, so its summary alone identifies it."""
    identity = {"summary": fingerprint(summary)}
    return {"format_version": 1, "kind": summary["kind"], "identity": identity}


def differences(ours: Mapping[str, Any], theirs: Mapping[str, Any]) -> list[str]:
    """In what two manifests' studies differ."""
    for key in ("format_version", "kind"):
        if ours[key] != theirs[key]:
            return [key.replace("_", " ")]
    # A network that came from Python has no files, and is known by its contents alone.
    return [
        part
        for part, value in ours["identity"].items()
        if theirs["identity"].get(part, value if part == "input files" else None) != value
    ]

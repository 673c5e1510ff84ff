"""Where a study came from, and the manifest that says so."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel

from simroute.engine.world import stream_key
from simroute.results.fingerprint import fingerprint, stored_options
from simroute.results.manifest import Manifest, package_versions
from simroute.results.summary import FORMAT_VERSION
from simroute.results.to_json import json_ready
from simroute.study.fleets.study import FleetStudy
from simroute.study.trips.study import TripStudy

Study = TripStudy | FleetStudy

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
    "kept": "deployment",
    "what_ifs": "what-ifs",
    "race": "siting",
    "record": "log's arrivals",
}
#: Folders that were stored before there were such parts have none, so they count only if set.
_LATER_PARTS = ("deployment", "log's arrivals", "what-ifs", "siting", "redeploy")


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


def _hashes(paths: Sequence[Path]) -> dict[str, str]:
    return {str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}


def _options(policy: object) -> Any:
    return stored_options(policy) if isinstance(policy, BaseModel) else None


def describe(study: Study, source: Source) -> Manifest:
    """The manifest of a study that is about to run."""
    plugins = _hashes(source.plugins)
    parts = {
        _FIELD_NAMES.get(field.name, field.name): getattr(study, field.name)
        for field in dataclasses.fields(study)
    }
    if isinstance(study, TripStudy) and not study.departures:
        # Folders that were stored before there were such parts have none.
        del parts["departures"]
        if study.conditions.are_steady:
            del parts["conditions"]
    parts.pop("calibrated", None)  # It only puts the service in words, and quotes paths.
    for name in _LATER_PARTS:
        if not parts.get(name, True):
            del parts[name]
    parts["policies"] = [list(study.policies), source.policies]
    parts["plug-ins"] = sorted(plugins.values())
    if source.inputs:
        parts["input files"] = sorted(set(source.inputs.values()))
    streams = {purpose: stream_key(study.seed, purpose) for purpose in ("world", "planning")}
    inputs = {**_hashes([source.file] if source.file else []), **source.inputs, **plugins}
    return Manifest(
        format_version=FORMAT_VERSION,
        kind=study.kind,
        scenario=json_ready(source.scenario),
        policies=json_ready({name: _options(policy) for name, policy in study.policies.items()}),
        seeds={"seed": json_ready(study.seed), **streams},
        inputs=json_ready(inputs),
        versions=package_versions(),
        identity={name: fingerprint(part) for name, part in parts.items()},
    )

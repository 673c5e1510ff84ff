"""The manifest that says where a study came from, and tells it from every other."""

import dataclasses
import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from simroute.engine.world import stream_key
from simroute.results.fingerprint import fingerprint, stored_options
from simroute.results.manifest import Manifest, package_versions
from simroute.results.summary import FORMAT_VERSION
from simroute.results.to_json import json_ready
from simroute.study.fleets.study import FleetStudy
from simroute.study.source import Source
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

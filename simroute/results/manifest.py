"""The manifest: what was run, on which inputs and with which software."""

import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from typing import Any

from simroute.metrics.figures import Figures
from simroute.results.fingerprint import fingerprint
from simroute.results.summary import Summary
from simroute.results.to_json import json_ready

#: Another version of one of these could give other records.
DECISIVE_PACKAGES = ("simroute", "numpy", "scipy", "numba")
_OTHER_PACKAGES = ("simpy", "pandas", "pyarrow", "networkx", "osmium", "cvxpy", "clarabel")


class Manifest(Figures):
    format_version: int
    kind: str
    scenario: dict[str, Any] = {}
    policies: dict[str, Any] = {}
    seeds: dict[str, Any] = {}
    inputs: dict[str, str] = {}
    versions: dict[str, str] = {}
    identity: dict[str, str]

    @property
    def generator(self) -> str | None:
        """Of the network, if a scenario had it generated."""
        network = self.scenario.get("network")
        return network.get("generator") if isinstance(network, dict) else None

    def differences(self, other: "Manifest") -> list[str]:
        """In what the two studies differ."""
        if self.format_version != other.format_version:
            return ["format version"]
        if self.kind != other.kind:
            return ["kind"]
        ours, theirs = self.identity, other.identity
        # A network that came from Python has no files, and is known by its contents alone.
        parts = [p for p in ours | theirs if p != "input files" or (p in ours and p in theirs)]
        return [part for part in parts if ours.get(part) != theirs.get(part)]


def stand_in(summary: Summary) -> Manifest:
    """Format 1 has no manifest, so its summary alone identifies it."""
    identity = {"summary": fingerprint(json_ready(summary))}
    return Manifest(format_version=1, kind=summary.kind, identity=identity)


@cache
def package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    providers = [p.dist.name for p in metadata.entry_points(group="simroute.policies") if p.dist]
    for name in dict.fromkeys([*DECISIVE_PACKAGES, *_OTHER_PACKAGES, *providers]):
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions

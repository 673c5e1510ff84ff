"""Reading a scenario file, with one clear error when it is wrong."""

import re
import tomllib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from simroute.errors import InputError, unknown
from simroute.io.decoding import decode, read_bytes
from simroute.study.fleets.scenario import FleetScenario
from simroute.study.sections import FORMAT_VERSION, first_problem
from simroute.study.trips.scenario import TripsScenario

Scenario = TripsScenario | FleetScenario
_KINDS: dict[str, type[Scenario]] = {"trips": TripsScenario, "fleet": FleetScenario}


def parse_scenario(text: str, name: str) -> Scenario:
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{name}: {error}. Mend the TOML there: text goes in straight quotes, "
            "paths take forward slashes, and decimals take a point."
        ) from None
    return validated(data, name)


def validated(data: Mapping[str, Any], name: str) -> Scenario:
    version = data.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{name} has format_version {version}. Upgrade simroute to run it.")
    kind = str(data.get("kind", "fleet" if "fleet" in data else "trips"))
    if kind not in _KINDS:
        raise InputError(f"{name}, kind: {unknown('kind', data['kind'], _KINDS)}")
    try:
        return _KINDS[kind].model_validate(dict(data))
    except ValidationError as error:
        key, problem = first_problem(error)
        raise InputError(f"{name}{key and ', '}{key[1:]}: {problem}") from None


def read_scenario(path: Path) -> Scenario:
    text, guesses = decode(read_bytes(path), str(path))
    for guess in guesses:
        warnings.warn(guess, stacklevel=2)
    return parse_scenario(re.sub(r"\r(?!\n)", "\n", text), str(path))

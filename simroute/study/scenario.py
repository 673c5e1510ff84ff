"""Reading a scenario file, with one clear error when it is wrong."""

import re
import tomllib
import warnings
from pathlib import Path

from pydantic import ValidationError

from simroute.engine.registry import Plugins
from simroute.engine.specs import explain
from simroute.errors import InputError, unknown
from simroute.io.decoding import decode, read_bytes
from simroute.study.sections import FORMAT_VERSION
from simroute.study.study import Study
from simroute.study.trips_scenario import TripsScenario as Scenario


def parse_scenario(text: str, name: str) -> Scenario:
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{name}: {error}. Mend the TOML there: text goes in straight quotes, "
            "paths take forward slashes, and decimals take a point."
        ) from None
    version = data.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{name} has format_version {version}. Upgrade simroute to run it.")
    if data.get("kind", "trips") != "trips":
        raise InputError(f"{name}, kind: {unknown('kind', data['kind'], ['trips'])}")
    try:
        return Scenario.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in first["loc"])[1:]
        problem = "it is missing. Add it; simroute init writes an example."
        if first["type"] != "missing":
            problem = explain(first)
        raise InputError(f"{name}{key and ', '}{key}: {problem}") from None


def read_scenario(path: Path) -> Scenario:
    text, doubts = decode(read_bytes(path), str(path))
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return parse_scenario(re.sub(r"\r(?!\n)", "\n", text), str(path))


def load_study(path: Path, plugins: Plugins = ()) -> Study:
    return read_scenario(path).study(path, plugins)

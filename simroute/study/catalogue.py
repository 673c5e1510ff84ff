"""The scenarios that come with simroute."""

from importlib.resources import files
from os import PathLike
from pathlib import Path

from simroute.errors import InputError, unknown
from simroute.study.scenario import read_scenario


def _built_in() -> dict[str, Path]:
    folder = Path(str(files("simroute_scenarios")))
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def built_in(name: str) -> Path:
    paths = _built_in()
    if name not in paths:
        raise InputError(unknown("scenario", name, paths))
    return paths[name]


def find_scenario(scenario: str | PathLike[str]) -> Path:
    """A bare name that is no file means a built-in scenario."""
    path = Path(scenario)
    is_name = str(scenario) == path.stem and not path.is_file()
    return built_in(path.stem) if is_name else path


def titles_by_name() -> dict[str, str]:
    return {name: read_scenario(path).title for name, path in _built_in().items()}


def list_scenarios() -> list[dict[str, str]]:
    """The name and title of each built-in scenario."""
    return [{"name": name, "title": title} for name, title in titles_by_name().items()]


def write_starter(target: Path, name: str) -> Path:
    """Copy a built-in scenario to a new file, or into a folder as scenario.toml."""
    path = target if target.suffix == ".toml" else target / "scenario.toml"
    content = built_in(name).read_bytes()
    if path.exists():
        raise InputError(f"{path} exists already. Name another file, as in simroute init new.toml.")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path

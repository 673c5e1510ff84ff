"""The scenarios that come with simroute."""

from collections.abc import Mapping
from importlib.resources import files
from os import PathLike
from pathlib import Path

from simroute.errors import InputError, unknown
from simroute.io.options import read_options
from simroute.study.fleets.guessing.draft import Draft, draft_scenario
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


def _new_file(target: Path) -> Path:
    """The target itself, or scenario.toml if it is a folder."""
    path = target if target.suffix == ".toml" else target / "scenario.toml"
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} exists already. Name another file, as in simroute init new.toml.")
    return path


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write(content)


def write_starter(target: Path, name: str) -> Path:
    """Copy a built-in scenario to a new file, or into a folder as scenario.toml."""
    content = built_in(name).read_bytes()
    _write(path := _new_file(target), content)
    return path


def write_from_log(
    target: Path, logs: list[Path], options: Mapping[str, str | None]
) -> tuple[Path, Draft]:
    """Guess a fleet scenario from a log, which is read with the `options` that are not None."""
    if target.is_file() and target.suffix != ".toml":
        raise InputError(
            f"{target} is no folder and no .toml file. If it is a second file of the log, "
            "put --from-log before it too."
        )
    path, given = _new_file(target), {key: own for key, own in options.items() if own is not None}
    draft = draft_scenario(logs, path.parent, read_options(given))
    _write(path, draft.text.encode())
    return path, draft

"""The results folder on disk."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import pyarrow as pa

from simroute.errors import InputError

FORMAT_VERSION = 1

PLOTS = (
    "on_time",
    "differences",
    "arrival_times",
    "bounds",
    "routes",
    "shortfall",
    "decision_time",
    "on_time_by_deadline",
    "value_of_adapting",
    "tightness_by_deadline",
)
PLOT_FORMATS = ("png", "pdf")

_SUMMARY = "results.json"
_FRAMES = ("trips", "routes", "streets")
_OWN_FILES = (
    "summary.csv",
    "trips.csv",
    *(f"{name}.parquet" for name in _FRAMES),
    *(f"{name}.{suffix}" for name in PLOTS for suffix in PLOT_FORMATS),
    _SUMMARY,
)
_SPREADSHEET_ROWS = 1_048_575


def _read_summary(directory: Path) -> dict[str, Any]:
    path = directory / _SUMMARY
    try:
        summary = json.loads(path.read_bytes())
        version, _ = summary["format_version"], summary["policies"]
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{directory} has no {_SUMMARY}. Give a folder made with --out.") from None
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged or is not simroute's. Run the study again.") from None
    if version != FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}. Upgrade simroute to open it.")
    return summary


def check_writable(directory: Path) -> None:
    """Refuse a place that cannot be written, or where files that are not results would be lost."""
    existing = next(path for path in (directory, *directory.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{existing} is not a folder that can be written. Choose another.")
    clashes = [name for name in _OWN_FILES if (directory / name).exists()]
    if clashes:
        try:
            _read_summary(directory)
        except InputError:
            raise InputError(
                f"{directory / clashes[0]} would be overwritten, and the folder does not hold "
                "results of this version of simroute. Choose another folder."
            ) from None


def _inert(value: Any) -> Any:
    """Spreadsheets run text that starts like a formula, unless an apostrophe comes first."""
    return f"'{value}" if isinstance(value, str) and value.startswith((*"=+-@\t\r",)) else value


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    texts = frame.select_dtypes(exclude=["number", "bool"])
    frame.assign(**{name: texts[name].map(_inert) for name in texts}).to_csv(path, index=False)


def write(
    directory: Path,
    summary: dict[str, Any],
    frames: Mapping[str, pd.DataFrame | None],
    cases: pd.DataFrame,
) -> None:
    check_writable(directory)
    directory.mkdir(parents=True, exist_ok=True)
    # Earlier results stay whole until the new ones are all on disk.
    with TemporaryDirectory(dir=directory, prefix=".writing-") as temporary:
        staging = Path(temporary)
        (staging / _SUMMARY).write_text(json.dumps(summary, indent=1) + "\n", encoding="utf-8")
        _write_csv(cases, staging / "summary.csv")
        for name, frame in frames.items():
            if frame is not None:
                frame.to_parquet(staging / f"{name}.parquet")
                if name == "trips" and len(frame) <= _SPREADSHEET_ROWS:
                    _write_csv(frame, staging / "trips.csv")
        for name in _OWN_FILES:
            if (staging / name).exists():
                (staging / name).replace(directory / name)
            else:
                (directory / name).unlink(missing_ok=True)


def read(directory: Path) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    summary, frames = _read_summary(directory), {}
    for name in _FRAMES:
        path = directory / f"{name}.parquet"
        try:
            if name != "streets" or path.exists():
                frames[name] = pd.read_parquet(path)
        except (OSError, pa.ArrowException):
            raise InputError(f"{path} is missing or damaged. Restore it or run again.") from None
    return summary, frames

"""The results of a comparison or a study."""

import copy
import shutil
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, ClassVar, cast

import pandas as pd
import pyarrow as pa

from simroute.errors import InputError
from simroute.study import folder
from simroute.study.frames import write_csv
from simroute.study.presenter import presenter

if TYPE_CHECKING:
    from simroute.study.fleets.results import FleetResults

_SPREADSHEET_ROWS = 1_048_575
_SMALL_FILE = 1_000_000
_KINDS: dict[str, type["BaseResults"]] = {}


def featured_number(deadlines: int) -> int:
    """The case that the replay and plots of one trip show: the first pair's middle deadline."""
    return deadlines // 2


def featured_case(summary: dict[str, Any]) -> dict[str, Any]:
    return summary["cases"][featured_number(len(summary["deadlines"]))]


def flat(row: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in row.items():
        if key.endswith("_ci"):
            flat[key[:-2] + "low"], flat[key[:-2] + "high"] = value or (float("nan"),) * 2
        elif key == "notes":
            flat[key] = " ".join(value)
        elif key != "details" and not key.startswith("by_"):
            flat[key] = float("nan") if value is None else value
    return flat


def frame_of_groups(groups: list[dict[str, Any]]) -> pd.DataFrame:
    """One row for each of the "policies" of each group, after the group's own keys."""
    return pd.DataFrame(
        {key: value for key, value in group.items() if key != "policies"} | flat(row)
        for group in groups
        for row in group["policies"]
    )


def _close_all(files: Mapping[str, IO[bytes]]) -> None:
    for file in files.values():
        file.close()


class BaseResults:
    """What the results of every kind of study have. Frames are read when first asked for."""

    #: The frames that are always stored, those that may be, and those that get a CSV copy.
    _FRAMES: ClassVar[tuple[str, ...]] = ()
    _OPTIONAL: ClassVar[tuple[str, ...]] = ()
    _SHEETS: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind is not None:
            _KINDS[kind] = cls

    def __init__(
        self, summary: dict[str, Any], manifest: dict[str, Any], files: Mapping[str, IO[bytes]]
    ) -> None:
        self._summary, self._manifest, self._files = summary, manifest, files
        self._loaded: dict[str, pd.DataFrame] = {}
        weakref.finalize(self, _close_all, files)

    def __reduce__(self) -> tuple[Any, ...]:
        files = {name: BytesIO(self._rewound(name).read()) for name in self._files}
        return type(self), (self._summary, self._manifest, files)

    @property
    def policies(self) -> pd.DataFrame:
        """One row per policy, over the whole study."""
        return frame_of_groups([{"policies": self._summary["policies"]}]).set_index("policy")

    @property
    def manifest(self) -> dict[str, Any]:
        """What was run: the resolved scenario, seeds, hashes of the inputs, and versions."""
        return copy.deepcopy(self._manifest)

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        return copy.deepcopy(self._summary)

    def save(self, directory: str | PathLike[str]) -> None:
        """Write a results folder with its report and plots, unless it holds another study."""
        path = Path(directory)
        with folder.claimed(path, self._manifest, file_names(self._summary["kind"])):
            if not folder.is_finished(path):
                for name in self._files:
                    with folder.staged(path / f"{name}.parquet") as file:
                        shutil.copyfileobj(self._rewound(name), file)
                finish(self, path)
        presenter().complete(self, path)

    def _repr_html_(self) -> str:
        return presenter().notebook_html(self)

    def _overview(self) -> pd.DataFrame:
        """The rows of summary.csv."""
        return self.policies.reset_index()

    def _rewound(self, name: str) -> IO[bytes]:
        self._files[name].seek(0)
        return self._files[name]

    @contextmanager
    def _parquet(self, name: str) -> Iterator[Any]:
        from pyarrow import parquet

        try:
            yield parquet.ParquetFile(self._files[name], pre_buffer=False)
        except (OSError, pa.ArrowException):
            raise _damaged(f"{name}.parquet") from None

    def _frame(self, name: str) -> pd.DataFrame:
        if name not in self._loaded:
            with self._parquet(name) as stored:
                self._loaded[name] = stored.read(use_threads=False).to_pandas()
        return self._loaded[name]


class Results(BaseResults, kind="trips"):
    """What `compare`, `run` and `load_results` return.

    In the frames, an interval such as ``on_time_ci`` is the two columns ``on_time_low`` and
    ``on_time_high``. Probabilities are shares and times are seconds.
    """

    _FRAMES, _OPTIONAL, _SHEETS = ("trips", "routes"), ("streets", "moves"), ("trips",)

    def __repr__(self) -> str:
        shown = ["on_time", "exact_on_time", "late_bound", "mean", "diff", "verdict"]
        return self.policies[shown].to_string(na_rep="", float_format="{:.4f}".format)

    @property
    def trips(self) -> pd.DataFrame:
        """One row per case, policy and trip."""
        return self._frame("trips")

    @property
    def routes(self) -> pd.DataFrame:
        """One row per distinct route that a policy drove in a case."""
        return self._frame("routes")

    @property
    def deadlines(self) -> pd.DataFrame:
        """One row per deadline and policy, over all pairs."""
        return frame_of_groups(self._summary["deadlines"])

    @property
    def cases(self) -> pd.DataFrame:
        """One row per pair, deadline and policy."""
        return frame_of_groups(self._summary["cases"])

    def _overview(self) -> pd.DataFrame:
        return self.cases


def _damaged(file: object) -> InputError:
    return InputError(f"{file} is missing or damaged. Restore it, or run again in a new folder.")


def results_class(kind: str) -> type[BaseResults]:
    if kind not in _KINDS:
        raise InputError(f"the results are of the unknown kind {kind!r}. Upgrade simroute.")
    return _KINDS[kind]


def file_names(kind: str) -> list[str]:
    """The files that a folder of this kind may hold."""
    held = results_class(kind)
    frames = [f"{name}.parquet" for name in (*held._FRAMES, *held._OPTIONAL)]
    sheets = [f"{name}.csv" for name in ("summary", *held._SHEETS)]
    return [*frames, *sheets, *presenter().file_names()]


def open_frames(directory: Path, summary: dict[str, Any], manifest: dict[str, Any]) -> BaseResults:
    """Large files are held open, so the results outlive a folder that is moved or replaced."""
    from pyarrow import parquet

    held, files = results_class(summary["kind"]), dict[str, IO[bytes]]()
    with ExitStack() as opened:
        for name in (*held._FRAMES, *held._OPTIONAL):
            path = directory / f"{name}.parquet"
            try:
                if name in held._FRAMES or path.exists():
                    small = path.stat().st_size < _SMALL_FILE
                    file = BytesIO(path.read_bytes()) if small else path.open("rb")
                    files[name] = opened.enter_context(file)
                    parquet.read_metadata(file)
            except (OSError, pa.ArrowException):
                raise _damaged(path) from None
        opened.pop_all()
    return held(summary, manifest, files)


def assumed_spread(summary: Mapping[str, Any]) -> str:
    """The warning that names the spread model, which every output repeats; or nothing."""
    models = (text for text in summary["warnings"] if text.startswith("Spread model"))
    return next(models, "").removesuffix(" Set the spread to change it.")


def write_summary(results: BaseResults, file: IO[bytes]) -> None:
    rows, assumed = results._overview(), assumed_spread(results._summary)
    write_csv([rows.assign(assumption=assumed) if assumed else rows], file)


def finish(results: BaseResults, directory: Path) -> None:
    """Add the sheets to a folder that has the frames, and then the summary that completes it."""
    with folder.staged(directory / "summary.csv") as file:
        write_summary(results, file)
    for name in results._SHEETS:
        with results._parquet(name) as stored:
            rows = stored.metadata.num_rows
        if rows <= _SPREADSHEET_ROWS:
            pieces = (batch.to_pandas() for batch in batches_of(results, name))
            with folder.staged(directory / f"{name}.csv") as file:
                write_csv(pieces if rows else [results._frame(name)], file)
    folder.write_json(directory / folder.SUMMARY, results._summary)


def load_results(directory: str | PathLike[str]) -> "Results | FleetResults":
    """Open a results folder. The records are read only when they are asked for."""
    path = Path(directory)
    summary = folder.read_summary(path)
    return cast(
        "Results | FleetResults", open_frames(path, summary, folder.read_manifest(path) or {})
    )


def summary_of(results: BaseResults) -> dict[str, Any]:
    return results._summary


def batches_of(
    results: BaseResults, name: str, columns: Sequence[str] | None = None, rows: int = 50_000
) -> Iterator[pa.RecordBatch]:
    """A stored frame in pieces, for work whose memory must not grow with it."""
    with results._parquet(name) as stored:
        for group in range(stored.num_row_groups):
            yield from stored.iter_batches(rows, [group], columns, use_threads=False)


def rows_of(
    results: BaseResults, name: str, columns: Sequence[str], keep: Callable[[pd.DataFrame], Any]
) -> pd.DataFrame:
    """The few rows of a large frame that `keep` marks; none if the frame is not stored."""
    batches = batches_of(results, name, columns) if name in results._files else ()
    pieces = [piece[keep(piece)] for piece in (batch.to_pandas() for batch in batches)]
    found = [piece for piece in pieces if len(piece)]
    return pd.concat(found, ignore_index=True) if found else pd.DataFrame(columns=columns)


def stored_frame(results: BaseResults, name: str) -> pd.DataFrame | None:
    return results._frame(name) if name in results._files else None

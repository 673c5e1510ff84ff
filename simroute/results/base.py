"""What the results of every kind of study have: a summary, a manifest and stored frames."""

import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from io import BytesIO
from typing import IO, Any, ClassVar, Generic, TypeVar

import pandas as pd
import pyarrow as pa

from simroute.errors import InputError
from simroute.metrics.figures import Figures
from simroute.results.manifest import Manifest
from simroute.results.summary import Summary
from simroute.results.to_json import json_ready

_Summary = TypeVar("_Summary", bound=Summary, covariant=True)


def flat(figures: Figures) -> dict[str, Any]:
    """As a row of a frame: without what is nested, and with an interval as two columns."""
    row: dict[str, Any] = {}
    nested = {name for name in type(figures).model_fields if name.startswith("by_")}
    left_out = {"details", "labels", "note_kinds", "policies", "effect", "full", "new_stations"}
    left_out |= nested
    for key, value in json_ready(figures, left_out).items():
        if key.endswith("_ci"):
            row[key[:-2] + "low"], row[key[:-2] + "high"] = value or (float("nan"),) * 2
        elif key == "notes":
            row[key] = " ".join(value)
        else:
            row[key] = float("nan") if value is None else value
    return row


def _close_all(files: Mapping[str, IO[bytes]]) -> None:
    for file in files.values():
        file.close()


def damaged(file: object) -> InputError:
    return InputError(f"{file} is missing or damaged. Restore it, or run again in a new folder.")


class BaseResults(Generic[_Summary]):
    """Frames are read when first asked for."""

    #: The frames that are always stored, those that may be, and those that get a CSV copy.
    _FRAMES: ClassVar[tuple[str, ...]]
    _OPTIONAL: ClassVar[tuple[str, ...]]
    _SHEETS: ClassVar[tuple[str, ...]]
    #: The files whose text the frame ``texts`` may hold.
    _TEXTS: ClassVar[tuple[str, ...]] = ()
    #: The columns that are printed.
    _SHOWN: ClassVar[tuple[str, ...]]

    def __init__(
        self, summary: _Summary, manifest: Manifest, files: Mapping[str, IO[bytes]]
    ) -> None:
        self._summary, self._manifest, self._files = summary, manifest, files
        self._loaded: dict[str, pd.DataFrame] = {}
        weakref.finalize(self, _close_all, files)

    def __reduce__(self) -> tuple[Any, ...]:
        files = {name: BytesIO(self._rewound(name).read()) for name in self._files}
        return type(self), (self._summary, self._manifest, files)

    def __repr__(self) -> str:
        return self.policies[list(self._SHOWN)].to_string(na_rep="", float_format="{:.4f}".format)

    @property
    def policies(self) -> pd.DataFrame:
        """One row per policy, over the whole study."""
        return pd.DataFrame(map(flat, self._summary.policies)).set_index("policy")

    @property
    def manifest(self) -> dict[str, Any]:
        """What was run: the resolved scenario, seeds, hashes of the inputs, and versions."""
        return json_ready(self._manifest)

    def to_dict(self) -> dict[str, Any]:
        """The summary as plain lists and dicts, which is what ``--json`` prints."""
        return json_ready(self._summary)

    def _overview(self) -> pd.DataFrame:
        """The rows of summary.csv."""
        raise NotImplementedError

    def _rewound(self, name: str) -> IO[bytes]:
        self._files[name].seek(0)
        return self._files[name]

    @contextmanager
    def _parquet(self, name: str) -> Iterator[Any]:
        from pyarrow import parquet

        try:
            yield parquet.ParquetFile(self._files[name], pre_buffer=False)
        except (OSError, pa.ArrowException):
            raise damaged(f"{name}.parquet") from None

    def _frame(self, name: str) -> pd.DataFrame:
        if name not in self._loaded:
            with self._parquet(name) as stored:
                self._loaded[name] = stored.read(use_threads=False).to_pandas()
        return self._loaded[name]


#: The results of a study of any kind.
AnyResults = BaseResults[Summary]


def summary_of(results: BaseResults[_Summary]) -> _Summary:
    """A function, so that the summary's type stays out of the public surface."""
    return results._summary


def manifest_of(results: AnyResults) -> Manifest:
    return results._manifest


_STAND_INS = {"street": "edge", "streets": "edges"}


def batches_of(
    results: AnyResults, name: str, columns: Sequence[str] | None = None, rows: int = 50_000
) -> Iterator[pa.RecordBatch]:
    """A stored frame in pieces, for work whose memory must not grow with it.

    Any frame can be asked for `street` or `streets`, which are its edges unless it has its own.
    """
    with results._parquet(name) as stored:
        present = stored.schema_arrow.names
        read = columns and [own if own in present else _STAND_INS.get(own, own) for own in columns]
        for group in range(stored.num_row_groups):
            for batch in stored.iter_batches(rows, [group], read, use_threads=False):
                yield batch.select(read).rename_columns(list(columns)) if columns else batch


def rows_of(
    results: AnyResults, name: str, columns: Sequence[str], keep: Callable[[pd.DataFrame], Any]
) -> pd.DataFrame:
    """The few rows of a large frame that `keep` marks; none if the frame is not stored."""
    batches = batches_of(results, name, columns) if name in results._files else ()
    pieces = [piece[keep(piece)] for piece in (batch.to_pandas() for batch in batches)]
    found = [piece for piece in pieces if len(piece)]
    return pd.concat(found, ignore_index=True) if found else pd.DataFrame(columns=columns)


def columns_of(results: AnyResults, name: str) -> list[str]:
    with results._parquet(name) as stored:
        return list(stored.schema_arrow.names)


def stored_frame(results: AnyResults, name: str) -> pd.DataFrame | None:
    return results._frame(name) if name in results._files else None

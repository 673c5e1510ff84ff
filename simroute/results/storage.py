"""Results into their folder, and out of it again."""

import shutil
from contextlib import ExitStack
from io import BytesIO
from pathlib import Path
from typing import IO

import pyarrow as pa

from simroute.results.base import AnyResults, batches_of, damaged, rows_of
from simroute.results.files import staged
from simroute.results.folder import SUMMARY, write_json
from simroute.results.writers import write_csv

_SPREADSHEET_ROWS = 1_048_575
_SMALL_FILE = 1_000_000


def record_files(kind: type[AnyResults]) -> list[str]:
    """The names of the frames and sheets that a folder of this kind may hold."""
    frames = [f"{name}.parquet" for name in (*kind._FRAMES, *kind._OPTIONAL)]
    return [*frames, *kind._TEXTS, *(f"{name}.csv" for name in ("summary", *kind._SHEETS))]


def open_frames(directory: Path, kind: type[AnyResults]) -> dict[str, IO[bytes]]:
    """Large files are held open, so the results outlive a folder that is moved or replaced."""
    from pyarrow import parquet

    files: dict[str, IO[bytes]] = {}
    with ExitStack() as opened:
        for name in (*kind._FRAMES, *kind._OPTIONAL):
            path = directory / f"{name}.parquet"
            try:
                if name in kind._FRAMES or path.exists():
                    small = path.stat().st_size < _SMALL_FILE
                    file = BytesIO(path.read_bytes()) if small else path.open("rb")
                    files[name] = opened.enter_context(file)
                    parquet.read_metadata(file)
            except (OSError, pa.ArrowException):
                raise damaged(path) from None
        opened.pop_all()
    return files


def copy_frames(results: AnyResults, directory: Path) -> None:
    for name in results._files:
        with staged(directory / f"{name}.parquet") as file:
            shutil.copyfileobj(results._rewound(name), file)


def write_summary_csv(results: AnyResults, file: IO[bytes]) -> None:
    rows, spread = results._overview(), results._summary.assumed_spread
    write_csv([rows.assign(assumption=spread.statement) if spread else rows], file)


def finish(results: AnyResults, directory: Path) -> None:
    """Add the sheets to a folder that has the frames, and then the summary that completes it."""
    with staged(directory / "summary.csv") as file:
        write_summary_csv(results, file)
    for name in results._SHEETS:
        with results._parquet(name) as stored:
            rows = stored.metadata.num_rows
        if rows <= _SPREADSHEET_ROWS:
            pieces = (batch.to_pandas() for batch in batches_of(results, name))
            with staged(directory / f"{name}.csv") as file:
                write_csv(pieces if rows else [results._frame(name)], file)
    texts = rows_of(
        results, "texts", ["file", "text"], lambda own: own["file"].isin(results._TEXTS)
    )
    for name, text in texts.itertuples(index=False):
        with staged(directory / name) as file:
            file.write(text.encode())
    write_json(directory / SUMMARY, results._summary)

"""The cost of reading maps and tables: ``python -m benchmarks.reading [MAP.osm.pbf]``."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
import osmium
import pandas as pd

import simroute
from benchmarks.measuring import MANHATTAN, pin_to_one_core, print_table
from simroute.io.places import PLACE_COLUMNS, spots_in
from simroute.io.tables.reader import read_table
from simroute.io.tables.timestamps import timestamps_in

_ROWS = (100_000, 1_000_000)


def _row(name: str, baseline: Callable[[], object], work: Callable[[], object]) -> list[str]:
    """The least processor time of three runs each, which counts osmium's threads too."""
    timings: list[list[float]] = [[], []]
    for _ in range(3):
        for each, own in zip((baseline, work), timings, strict=True):
            started = process_time()
            each()
            own.append(process_time() - started)
    base, measured = map(min, timings)
    return [name, f"{base:.2f} s", f"{measured:.2f} s", f"{measured / base:.1f}×"]


def _empty_loop(path: Path) -> None:
    for _ in osmium.FileProcessor(path):
        pass


def _table(folder: Path, rows: int, *columns: str) -> Path:
    rng, path = np.random.default_rng(0), folder / f"{columns[-1]}-{rows}.csv"
    source = np.arange(rows) // 4 if "mean" in columns else rng.integers(rows // 200, size=rows)
    frame = {
        "source": source,
        "target": source + rng.integers(1, 3, rows),
        "timestamp": pd.to_datetime(rng.integers(1_700_000_000, 1_730_000_000, rows), unit="s"),
        **{name: rng.uniform(5, 60, rows).round(3) for name in ("mean", "sd", "toll", "time")},
        **{name: rng.uniform(0, 20_000, rows).round(1) for name in ("x", "y")},
    }
    pd.DataFrame({name: frame[name] for name in columns}).to_csv(path, index=False)
    return path


def _read_calls(network: simroute.Network, path: Path) -> None:
    table = read_table(path, PLACE_COLUMNS)
    spots_in(table, network, "round trip")
    timestamps_in(table, "timestamp")


def _rows(extract: Path, folder: Path) -> Iterator[list[str]]:
    yield _row(
        f"`{extract.name}`, against an empty osmium loop",
        partial(_empty_loop, extract),
        partial(simroute.read_network, extract),
    )
    readers: dict[str, tuple[Callable[[Path], object], tuple[str, ...]]] = {
        "edges": (simroute.read_network, ("source", "target", "mean", "sd", "toll")),
        "observations": (
            partial(simroute.read_network, fit="hourly"),
            ("source", "target", "timestamp", "time"),
        ),
        "calls": (partial(_read_calls, simroute.grid(100)), ("timestamp", "x", "y")),
    }
    for name, (read, columns) in readers.items():
        small, large = (partial(read, _table(folder, rows, *columns)) for rows in _ROWS)
        yield _row(f"{_ROWS[1]:,} {name}, against {_ROWS[0]:,}", small, large)


if __name__ == "__main__":
    pin_to_one_core()
    given = Path(sys.argv[1]) if sys.argv[1:] else MANHATTAN / "roads.osm.pbf"
    with TemporaryDirectory() as temporary:
        print_table(("Reading", "Baseline", "Time", "Ratio"), _rows(given, Path(temporary)))

"""Whole commands, against importing the main libraries: ``python -m benchmarks.first_minute``."""

import os
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.measuring import print_table, python
from simroute.report.wording import time_text

_BASELINE = "-c", "import numba, pandas, scipy.special, simpy"
_THREE_EDGES = "source,target,mean,sd\na,b,10,2\nb,c,10,3\na,c,25,1\n"


def _seconds(*arguments: str) -> float:
    started = perf_counter()
    python(*arguments)
    return perf_counter() - started


def _rows(scratch: Path) -> Iterator[list[str]]:
    (edges := scratch / "edges.csv").write_text(_THREE_EDGES)
    route = "route", str(edges), "--from", "a", "--to", "c", "--deadline", "30"
    folders = (str(scratch / str(number)) for number in count())
    works: list[tuple[str, Callable[[], Sequence[str]], int, float | None]] = [
        ("The demo, with nothing compiled", lambda: ("demo", "--out", next(folders)), 2, 25),
        ("The demo again", lambda: ("demo", "--out", next(folders)), 5, 7),
        ("`route` on three edges", lambda: route, 9, 1.5),
        ("`warm-up`, with nothing compiled", lambda: ("warm-up",), 1, None),
    ]
    for name, arguments, repeats, target in works:
        ours, theirs = [], []
        for _ in range(repeats):
            if "nothing compiled" in name:
                os.environ["NUMBA_CACHE_DIR"] = next(folders)
            theirs += [_seconds(*_BASELINE), _seconds(*_BASELINE)]
            ours.append(_seconds("-m", "simroute", *arguments()))
        ratio = f"{min(ours) / min(theirs):.1f}×" + f" ({target}×)" * bool(target)
        yield [name, time_text(min(ours)), time_text(min(theirs)), ratio]


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        print_table(["Work", "simroute", "Baseline", "Ratio (target)"], _rows(Path(folder)))

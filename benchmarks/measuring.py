"""Timing, peak memory and reporting."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from time import perf_counter

SHARED = Path(os.environ.get("SIMROUTE_SHARED", Path(__file__).parents[2] / "shared"))
MANHATTAN = SHARED / "data" / "manhattan"


def pin_to_one_core() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def best_seconds(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """The least of several timings of each, taken in turn so that all meet the same noise.

    Each is timed straight after a run of its own, with the processor's caches warm.
    """
    timings: list[list[float]] = [[] for _ in works]
    for _ in range(repeats):
        for work, own in zip(works, timings, strict=True):
            work()
            started = perf_counter()
            work()
            own.append(perf_counter() - started)
    return list(map(min, timings))


def forget_shared_work() -> None:
    """So that a repeated timing does not find the draws of the one before."""
    from simroute.optimize import shared_work

    shared_work._stores.by_key.clear()


def python(*arguments: str) -> str:
    return subprocess.run(
        [sys.executable, *arguments], check=True, capture_output=True, text=True
    ).stdout


def peak_so_far() -> float:
    """This process's peak resident memory in MB, imports included (Linux)."""
    status = Path("/proc/self/status").read_text()
    return int(status.rpartition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def peak_megabytes(code: str) -> float:
    """That of a new process that runs `code`."""
    reading = "from benchmarks.measuring import peak_so_far; print(peak_so_far())"
    return float(python("-c", f"{code}\n{reading}").split()[-1])


def agree(what: str, holds: bool) -> None:
    if not holds:
        raise SystemExit(f"simroute and the baseline disagree on {what}.")


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"| {' | '.join(headers)} |\n|{' --- |' * len(headers)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)

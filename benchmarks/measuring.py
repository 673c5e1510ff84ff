"""Timing, peak memory and reporting."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from time import perf_counter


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


def python(*arguments: str) -> str:
    return subprocess.run(
        [sys.executable, *arguments], check=True, capture_output=True, text=True
    ).stdout


def peak_megabytes(code: str) -> float:
    """The peak resident memory of a new process that runs `code`, imports included (Linux)."""
    status = python("-c", f"{code}\nprint(open('/proc/self/status').read())")
    return int(status.rpartition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def agree(what: str, holds: bool) -> None:
    if not holds:
        raise SystemExit(f"simroute and the baseline disagree on {what}.")


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"| {' | '.join(headers)} |\n|{' --- |' * len(headers)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)

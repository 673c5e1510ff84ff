"""Growth with workers and with trips: ``python -m benchmarks.workers [SCALE]``.

Each figure is of a whole ``simroute run --out`` process, with its start, its files and its plots.
SCALE multiplies the trips: 0.02 makes a quick check.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple

import pandas as pd

from benchmarks.measuring import agree, peak_megabytes, print_table

_SCENARIO = """
kind = "trips"
seed = 1
trips = {trips}
policies = {policies}
network = {{ generator = "city", size = 16, seed = 1 }}
pairs = {{ {pairs} }}
deadlines = {{ times_least_mean = 1.15 }}
"""
_ONE_PAIR, _MANY_PAIRS = "listed = [[16, 223]]", 'sample = 40, least_mean = ["5min", "12min"]'


class Load(NamedTuple):
    name: str
    pairs: str
    policies: list[str]
    trips: int


_SHARED_OUT = (
    Load("One pair, two policies", _ONE_PAIR, ["expected", "olfc"], 200_000),
    Load("40 pairs, four policies", _MANY_PAIRS, ["expected", "olfc", "cvar", "optimal"], 5000),
)
_GROWN = (
    Load("A fixed route", _ONE_PAIR, ["expected"], 2_000_000),
    Load("`clairvoyant`, many routes", _ONE_PAIR, ["clairvoyant"], 50_000),
)


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    out: Path


def _run(folder: Path, load: Load, scale: float, workers: int = 1) -> Cost:
    out = folder / str(len(list(folder.iterdir())))
    scenario = out.with_suffix(".toml")
    scenario.write_text(_SCENARIO.format(**load._asdict() | {"trips": int(load.trips * scale)}))
    arguments = ["run", str(scenario), "--out", str(out), "--workers", str(workers)]
    started = perf_counter()
    peak = peak_megabytes(
        f"from simroute.cli.commands import app; app({arguments}, standalone_mode=False)"
    )
    return Cost(perf_counter() - started, peak, out)


def _with_workers(folder: Path, scale: float) -> Iterator[list[str]]:
    for load in _SHARED_OUT:
        _run(folder, load, 0.001)  # compiles
        one, two = (_run(folder, load, scale, workers) for workers in (1, 2))
        first, second = (pd.read_parquet(cost.out / "trips.parquet") for cost in (one, two))
        agree("the records of one worker and of two", first.equals(second))
        times = [f"{cost.seconds:.1f} s" for cost in (one, two)]
        yield [load.name, *times, f"{one.seconds / two.seconds:.2f}×", "1.7×"]


def _with_trips(folder: Path, scale: float) -> Iterator[list[str]]:
    for load in _GROWN:
        _run(folder, load, 0.001)
        few, many = (_run(folder, load, scale * times) for times in (1, 10))
        costs = [f"{cost.seconds:.1f} s; {cost.megabytes:.0f} MB" for cost in (few, many)]
        growth = f"{many.seconds / few.seconds:.1f}×; {many.megabytes / few.megabytes:.2f}×"
        yield [load.name, f"{int(load.trips * scale):,}", *costs, growth]


if __name__ == "__main__":
    factor = float(sys.argv[1]) if sys.argv[1:] else 1.0
    with TemporaryDirectory() as temporary:
        headers = ("Study", "One worker", "Two", "Speed-up", "Target")
        print_table(headers, _with_workers(Path(temporary), factor))
        print()
        headers = ("Study", "Trips", "Cost", "With ten times the trips", "Growth")
        print_table(headers, _with_trips(Path(temporary), factor))

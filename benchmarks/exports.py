"""The cost of reading a dispatch export and calibrating on it: ``python -m benchmarks.exports``.

The exports have the 33 columns of San Francisco's, and lie on a made-up town.
"""

import tomllib
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measuring import peak_so_far, pin_to_one_core, print_table, python
from simroute.study.fleets.calibration.fitting import calibrate
from simroute.study.fleets.inputs import read_inputs
from simroute.study.fleets.sections import FleetKeys

ROWS = (100_000, 1_000_000)
_WORK = ("Reading", "Reading and calibrating")
SCENARIO = """\
kind = "fleet"
replications = 1
policies = ["expected"]

[network]
file = "edges.csv"
nodes = "nodes.csv"
timezone = "America/Los_Angeles"

[fleet]
stations = "stations.csv"
hospitals = "hospitals.csv"

[calls]
log = "dispatches.csv"
priorities = [
  { name = "emergency", codes = ["3"], target = "8min" },
  { name = "other", codes = ["2"], target = "20min" },
]

[calls.columns]
id = "Call Number"
time = "Received DtTm"
place = "Location"
priority = "Final Priority"
unit = "Unit ID"
unit_type = "Unit Type"
dispatched = "Dispatch DtTm"
departed = "Response DtTm"
arrived = "On Scene DtTm"
left_scene = "Transport DtTm"
at_hospital = "Hospital DtTm"
cleared = "Available DtTm"
"""
#: The town is a square of junctions, this many degrees apart, from this corner.
_SIDE, _STEP, _CORNER = 60, 0.0015, np.array([37.7, -122.5])
_STATIONS = np.array(list(product(range(5, _SIDE, 10), repeat=2)))
_SECONDS_A_BLOCK, _CALLS_AN_HOUR, _ROWS_AT_ONCE = 16, 16, 50_000
_ADDRESSES = 30_000
_OTHERS = {
    "Call Type": "Medical Incident",
    "Call Final Disposition": "Code 2 Transport",
    "City": "San Francisco",
    "Zipcode of Incident": "94112",
    "Battalion": "B06",
    "Box": "5633",
    "ALS Unit": "true",
    "Call Type Group": "Potentially Life-Threatening",
    "Number of Alarms": "1",
    "Fire Prevention District": "6",
    "Supervisor District": "9",
    "Neighborhooods - Analysis Boundaries": "Bernal Heights",
}


def _write_town(folder: Path) -> None:
    ids = np.arange(_SIDE**2).reshape(_SIDE, _SIDE)
    lat, lon = (_CORNER + _STEP * np.column_stack(np.divmod(ids.ravel(), _SIDE))).T
    nodes = pd.DataFrame({"id": ids.ravel(), "lat": lat, "lon": lon})
    ends = {"source": np.append(ids[1:], ids[:, 1:]), "target": np.append(ids[:-1], ids[:, :-1])}
    edges = pd.DataFrame(ends).assign(length=150, highway="residential", directed=False)
    edges["highway"] = edges["highway"].where(edges["source"] % 10 != 5, "primary")
    stations = pd.DataFrame(_CORNER + _STEP * _STATIONS, columns=["lat", "lon"])
    tables = {
        "nodes": nodes,
        "edges": edges,
        "stations": stations.assign(name=stations.index + 1, vehicles=2),
        "hospitals": stations[::8],
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)


def _written(seconds: Any, spelling: str = "%m/%d/%Y %I:%M:%S %p") -> Any:
    times = pd.to_datetime(np.round(seconds), unit="s", utc=True).tz_convert("America/Los_Angeles")
    return times.tz_localize(None).strftime(spelling)


def _dispatches(first: int, count: int, addresses: Any, rng: np.random.Generator) -> pd.DataFrame:
    """Each call gets the nearest engine and ambulance."""
    call, is_medic = np.divmod(np.arange(first, first + count), 2)

    def per_call(values: Any) -> Any:
        return values[call - call[0]]

    def step(mean: float) -> Any:
        return rng.gamma(4, mean / 4, count)

    received = 1_500_000_000 + (call + per_call(rng.random(count))) * 3600 / _CALLS_AN_HOUR
    address, priority = (per_call(rng.integers(*span, count)) for span in ((0, _ADDRESSES), (2, 4)))
    blocks = np.abs(addresses[address][:, None] - _STATIONS).sum(axis=2)
    station = blocks.argmin(axis=1) + 1
    dispatched = received + step(150)
    departed = dispatched + step(60)
    arrived = departed + (60 + _SECONDS_A_BLOCK * blocks.min(axis=1)) * rng.lognormal(0, 0.2, count)
    arrived[rng.random(count) < 0.15] = np.nan
    left = np.where(is_medic & (rng.random(count) < 0.7), arrived + step(900), np.nan)
    at_hospital = left + step(600)
    cleared = np.fmax.reduce([departed + 60, arrived + step(700), at_hospital + step(1200)])
    unit = np.char.add(np.where(is_medic, "M", "E"), station.astype(str))
    places = [f"({lat}, {lon})" for lat, lon in (_CORNER + _STEP * addresses[address]).tolist()]
    moments = (received, received + 30, dispatched, departed, arrived, left, at_hospital, cleared)
    names = ("Received", "Entry", "Dispatch", "Response", "On Scene", "Transport", "Hospital")
    return pd.DataFrame(
        {
            "Call Number": 170_000_000 + call,
            "Unit ID": unit,
            "Incident Number": 17_000_000 + call,
            **dict.fromkeys(("Call Date", "Watch Date"), _written(received, "%m/%d/%Y")),
            **{
                f"{name} DtTm": _written(own)
                for name, own in zip((*names, "Available"), moments, strict=True)
            },
            **_OTHERS,
            "Station Area": station,
            **dict.fromkeys(("Original Priority", "Priority", "Final Priority"), priority),
            "Unit Type": np.where(is_medic, "MEDIC", "ENGINE"),
            "Unit sequence in call dispatch": is_medic + 1,
            "Location": places,
            "RowID": np.char.add((170_000_000 + call).astype(str), np.char.add("-", unit)),
        }
    )


def write_export(folder: Path, rows: int) -> Path:
    """Write a town, an export of so many rows and a scenario for them, whose path is returned."""
    folder.mkdir(parents=True, exist_ok=True)
    _write_town(folder)
    rng = np.random.default_rng(0)
    addresses = rng.uniform(0, _SIDE - 1, (_ADDRESSES, 2))
    with (folder / "dispatches.csv").open("w", newline="") as file:
        for first in range(0, rows, _ROWS_AT_ONCE):
            piece = _dispatches(first, min(_ROWS_AT_ONCE, rows - first), addresses, rng)
            piece.to_csv(file, index=False, header=not first)
    (folder / "study.toml").write_text(SCENARIO)
    return folder / "study.toml"


def measure(path: str) -> None:
    """Print the processor time and the peak memory after reading, and after calibrating too."""
    document: dict[str, Any] = tomllib.loads(Path(path).read_text()) | {"calibration": {}}
    keys, started = FleetKeys.of(document), process_time()
    inputs = read_inputs(keys, Path(path))
    print(process_time() - started, peak_so_far())
    calibrate(keys, inputs)
    print(process_time() - started, peak_so_far())


def _rows(folder: Path) -> Iterator[list[str]]:
    least = None
    for rows in ROWS:
        path = write_export(folder / str(rows), rows)
        printed = python("-c", f"from benchmarks.exports import measure; measure({str(path)!r})")
        figures = np.array(printed.split(), float).reshape(2, 2)
        least = figures[:, 0] if least is None else least
        for work, (seconds, peak), base in zip(_WORK, figures, least, strict=True):
            yield [
                work,
                f"{rows:,}",
                f"{seconds:.1f} s",
                f"{seconds / base:.1f}×",
                f"{peak:,.0f} MB",
            ]


if __name__ == "__main__":
    pin_to_one_core()
    with TemporaryDirectory() as temporary:
        print_table(("Work", "Rows", "Time", "Ratio", "Peak memory"), _rows(Path(temporary)))

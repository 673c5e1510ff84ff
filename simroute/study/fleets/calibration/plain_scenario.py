"""A calibrated scenario as files that run by themselves, with random calls in place of the log."""

import io
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simroute.results.fleet import CALIBRATED_HOSPITALS, CALIBRATED_PLACES, CALIBRATED_SCENARIO
from simroute.results.writers import write_csv
from simroute.study.fleets.calibration.demand import fitted_needs, fitted_rates, fitted_shares
from simroute.study.fleets.calibration.sample import Sample
from simroute.study.fleets.inputs import Inputs
from simroute.study.fleets.sections import OF_LOGS, FleetKeys
from simroute.study.toml_text import Commented, toml_text
from simroute.traffic.calendar import DAY

#: The keys that name files, in whichever section they stand.
_FILES = (
    *("file", "nodes", "flows", "turns", "covariance", "means", "loadings"),
    *("stations", "hospitals", "posts", "candidates", "compliance_table"),
)
_EXPLAINED = {
    "class_factors": "The network's times on each class of road are multiplied by these.",
    "factors": "So are all its times, by the hour from midnight.",
    "roster": "Vehicles on duty by the hour, from midnight or from Monday midnight.",
    "profile": "Relative call rates by the hour, from midnight or from Monday midnight.",
    "hospital_halving": "A hospital's share halves with each so many seconds of the drive to it.",
    "needs": "The units that calls need, with the share of the calls that need them.",
    "fixed_time": "Added to each drive to a call, after speed has divided its time on the roads.",
    "trip_spread": "How much the logarithm of a whole drive varies, for short and long drives.",
    "cancelled": "The share of units that are stood down before they arrive.",
}
_MOST_DAYS = 28


def _annotated(value: Any, folder: Path, explained: set[str]) -> Any:
    """With whole paths, and with each fitted key explained where it first stands."""
    if isinstance(value, list):
        return [_annotated(item, folder, explained) for item in value]
    if not isinstance(value, Mapping):
        return value
    table = {}
    for key, own in value.items():
        is_file = key in _FILES and isinstance(own, str | Path)
        table[key] = (
            (folder / own).resolve().as_posix() if is_file else _annotated(own, folder, explained)
        )
        if key in _EXPLAINED.keys() - explained:
            explained.add(key)
            table[key] = Commented(table[key], _EXPLAINED[key])
    return table


def _csv(table: pd.DataFrame) -> str:
    write_csv([table], text := io.BytesIO())
    return text.getvalue().decode("utf-8-sig")


def _places(inputs: Inputs, sample: Sample) -> pd.DataFrame:
    """Each place that called, weighted by its calls."""
    count, places = len(sample.received), inputs.places
    calls = pd.DataFrame({"node": places.nodes[:count], "area": places.areas[:count]})
    weights = calls.value_counts(sort=False).sort_index().reset_index(name="weight")
    table = inputs.tables.as_written("calls", weights["node"].to_numpy())
    table["weight"] = weights["weight"]
    if list(places.area_names) != list(inputs.stations.names):
        table["area"] = np.take(places.area_names, weights["area"])
    return table


def _hospitals(inputs: Inputs) -> pd.DataFrame:
    own = inputs.hospitals
    table = inputs.tables.as_written("hospitals", np.array(own.nodes))
    table.insert(0, "name", own.names)
    return table.assign(share=own.shares, **{"handover_s": own.handovers} if own.handovers else {})


def _with_random_calls(keys: FleetKeys, inputs: Inputs, sample: Sample) -> dict[str, Any]:
    document, type_names = keys.document(), [own.name for own in keys.fleet.types]
    calls = {key: own for key, own in document["calls"].items() if key not in ("log", *OF_LOGS)}
    shares = fitted_shares(sample, len(calls["priorities"]))
    for rank, priority in enumerate(calls["priorities"]):
        priority.pop("codes", None)
        priority |= {"share": shares[rank]} if shares else {}
        priority |= {"needs": needs} if (needs := fitted_needs(sample, rank, type_names)) else {}
    for unit_type in document["fleet"].get("types", ()):
        unit_type.pop("codes", None)
    days = min(math.ceil((sample.end - sample.received[0]) / DAY), _MOST_DAYS)
    random = {"where": CALIBRATED_PLACES, "duration": f"{days}d", "warm_up": "6h"}
    fitted = fitted_rates(sample, inputs.clock) | random
    del document["calibration"]
    return document | {"calls": fitted | calls | fitted}


def plain_scenario(keys: FleetKeys, inputs: Inputs, sample: Sample) -> dict[str, str]:
    """The text of each file, by its name."""
    document = _annotated(_with_random_calls(keys, inputs, sample), inputs.path.parent, set())
    files = {CALIBRATED_PLACES: _csv(_places(inputs, sample))}
    if inputs.hospitals.shares is not None:
        files[CALIBRATED_HOSPITALS] = _csv(_hospitals(inputs))
        document["fleet"]["hospitals"] = CALIBRATED_HOSPITALS
    calendar, zero = inputs.dates
    first, last = (calendar.text(zero + time) for time in sample.received[[0, -1]])
    about = (
        f"Fitted to the {len(sample.received):,} calls of {Path(keys.calls.log or '').name} from "
        f"{first} to {last}. Times without a unit are seconds. Edit it as you like, and run it "
        f"with: simroute run {CALIBRATED_SCENARIO}"
    )
    return files | {CALIBRATED_SCENARIO: toml_text({"format_version": 1} | document, about)}

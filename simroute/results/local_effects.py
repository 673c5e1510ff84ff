"""What a what-if changes in each square of the map, from the records of its calls."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from simroute.compiled import Flags, Floats
from simroute.metrics.replications import Ratio
from simroute.results.base import batches_of, columns_of, summary_of
from simroute.results.fleet import BaseFleetResults
from simroute.results.streets import streets_of

#: Squares are so large that the calls of all replications give each about so many.
_CALLS_PER_SQUARE, _FEWEST_SQUARES, _MOST_SQUARES = 60, 36, 400


class Squares(NamedTuple):
    """Those with calls, by their lower left `corners` to scale. `clear` is beyond chance."""

    side: float
    corners: Floats
    diff: Floats
    clear: Flags


def _calls(
    results: BaseFleetResults, policies: Sequence[str], priority: str
) -> Iterator[pd.DataFrame]:
    """The counted calls that have coordinates, in pieces."""
    has_own = "x" in columns_of(results, "calls")
    columns = ["policy", "replication", "counted", "priority", "on_time"]
    nodes = results.coverage.drop_duplicates("node").set_index("node")[["x", "y"]]
    for batch in batches_of(results, "calls", columns + (["x", "y"] if has_own else ["node"])):
        own = batch.to_pandas()
        own = own[own["counted"] & own["policy"].isin(policies) & (own["priority"] == priority)]
        yield (own if has_own else own.join(nodes, on="node")).dropna(subset=["x", "y"])


def _side(points: Floats, calls: int) -> float:
    """By the squares that have calls, so that a far outlier does not coarsen the map."""
    wanted = np.clip(calls / _CALLS_PER_SQUARE, _FEWEST_SQUARES, _MOST_SQUARES)
    extent = float(np.ptp(points, axis=0).max()) or 1
    for side in (extent * 1.0001 / np.unique(np.geomspace(4, 200, 30).round())).tolist():
        if len(np.unique((points - points.min(axis=0)) // side, axis=0)) >= min(
            wanted, len(points)
        ):
            break
    return float(side)


def local_effects(
    results: BaseFleetResults, policy: str, against: str, priority: str
) -> Squares | None:
    """The share on time of `policy` less that of `against`. None without coordinates."""
    summary, scale = summary_of(results), streets_of(results).scale
    places = results.coverage.loc[results.coverage["policy"] == against, ["x", "y"]].dropna()
    if not len(points := places.to_numpy(float) * scale):
        return None
    count = next(own.calls for own in summary.policies[0].by_priority if own.priority == priority)
    side, origin = _side(points, count), points.min(axis=0)
    keys, pieces = ["east", "north", "changed", "replication"], []
    for calls in _calls(results, [policy, against], priority):
        east, north = ((calls[["x", "y"]].to_numpy(float) * scale - origin) // side).T
        own = calls.assign(east=east, north=north, changed=calls["policy"] == policy)
        pieces.append(own.groupby(keys)["on_time"].agg(["sum", "size"]))
    found = []
    for square, sums in pd.concat(pieces).groupby(keys).sum().reset_index().groupby(keys[:2]):
        table = np.zeros((2, 2, summary.replications))
        table[sums["changed"].astype(int), :, sums["replication"]] = sums[["sum", "size"]]
        if table[:, 1].any(axis=1).all():
            diff, ends = Ratio(*table[1]).share_less(Ratio(*table[0]))
            found.append((*square, diff, ends is not None and (ends[0] > 0 or ends[1] < 0)))
    if not found:
        return None
    figures = np.array(found, float)
    return Squares(side, origin + side * figures[:, :2], figures[:, 2], figures[:, 3] > 0)

"""Figures by station, from the records of its vehicles."""

from collections import Counter
from collections.abc import Iterator

import pandas as pd

from simroute.metrics.figures import Figures, Finite
from simroute.metrics.intervals import Interval
from simroute.metrics.replications import Ratio
from simroute.results.base import BaseResults, batches_of, summary_of
from simroute.results.summary import FleetSummary

_SUMS = ["calls", "busy", "on_duty"]


class ByStation(Figures):
    """Of the vehicles whose home it is, including those on shifts."""

    policy: str
    station: str
    unit_type: str | None = None
    vehicles: int
    calls: int
    utilisation: Finite
    utilisation_ci: Interval | None


def station_figures(results: BaseResults[FleetSummary], by_type: bool) -> Iterator[ByStation]:
    """Each station of each row. By type, only the types that it has."""
    summary, keys = summary_of(results), ["policy", "station", "unit_type"]
    homes = pd.DataFrame(
        [
            (row.policy, own.station, (own.unit_type or "") * by_type, own.vehicle)
            for row in summary.policies
            for own in row.by_vehicle
        ],
        columns=[*keys, "vehicle"],
    )
    counts = Counter(homes[keys].itertuples(index=False, name=None))
    pieces = (
        batch.to_pandas().astype({"policy": str}).merge(homes, on=["policy", "vehicle"])
        for batch in batches_of(results, "vehicles", ["policy", "replication", "vehicle", *_SUMS])
    )
    levels = [*keys, "replication"]
    sums = pd.concat(own.groupby(levels)[_SUMS].sum() for own in pieces).groupby(levels).sum()
    values, groups = sums.to_numpy(float), sums.groupby(keys).indices
    for row in summary.policies:
        types = dict.fromkeys((own.unit_type or "") * by_type for own in row.by_vehicle)
        for name in dict.fromkeys(own.name for own in (*summary.stations, *row.new_stations)):
            for key in ((row.policy, name, unit_type) for unit_type in types):
                calls, busy, on_duty = values[groups.get(key, [])].T
                if counts[key] or not by_type:
                    share = Ratio(busy, on_duty)
                    yield ByStation(
                        policy=row.policy,
                        station=name,
                        **{"unit_type": key[2]} if key[2] else {},
                        vehicles=counts[key],
                        calls=int(calls.sum()),
                        utilisation=share.value,
                        utilisation_ci=share.interval(),
                    )

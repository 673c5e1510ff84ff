"""A trial run of the fitted period, which shows what the fit to single drives leaves unexplained.

The fit knows where units started only roughly, and the simulation sends units of its own choice.
So each group's drives are scaled until the median and the 90th percentile agree with the log's.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from simroute.compiled import Floats, Ints
from simroute.engine.registry import DISPATCH
from simroute.engine.specs import make_policies
from simroute.fleet.allocation import Allocation
from simroute.fleet.model import Log, Service
from simroute.fleet.records import replicate
from simroute.fleet.replication import Option, Variant
from simroute.fleet.roads import Roads
from simroute.study.fleets.calibration.sample import ENOUGH, Group, Sample

_MOST_RUNS, _STRETCHES = 8_000, 26
_SIMULATED_RUNS, _MOST_REPLICATIONS = 8_000, 8
_SPREADS = 0.5, 2.0


def _tried_calls(sample: Sample) -> Ints:
    """All, or else stretches of calls from all through the period."""
    calls, share = np.arange(len(sample.received)), _MOST_RUNS / len(sample.runs.call)
    return np.concatenate(
        [own[: math.ceil(share * len(own))] for own in np.array_split(calls, _STRETCHES)]
    )


def _only(service: Service, sample: Sample, calls: Ints, rows: Ints) -> Service:
    log, places = service.demand, service.places
    assert isinstance(log, Log)
    known = {name: values[rows] for name, values in log.known.items()}
    return replace(
        service,
        demand=Log(log.times[calls], known, {}, calls.searchsorted(sample.runs.call[rows])),
        places=places._replace(nodes=places.nodes[calls], areas=places.areas[calls]),
        window=(log.times[0], sample.end),
    )


def _first_arrivals(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.sort_values("arrived").drop_duplicates(["replication", "call", "type"]).dropna()


def _quantile_error(values: Floats, level: float) -> float:
    """The standard error of a quantile's logarithm."""
    reach = 2 * math.sqrt(level * (1 - level) / len(values))
    low, high = np.quantile(values, np.clip([level - reach, level + reach], 0, 1))
    return math.log(high / low) / 4


def _beyond_chance(gap: float, error: float) -> float:
    """A gap that chance could well explain is closed only in part."""
    return gap**3 / (gap**2 + error**2) if gap else 0.0


def _scales(observed: Floats, simulated: Floats, luck: Floats) -> tuple[float, float]:
    """The factors on the time and on the spread. `luck` is what the spread did to each drive."""

    def quantiles(spread: float) -> Floats:
        return np.log(np.quantile(np.maximum(simulated * luck ** (spread - 1), 1), [0.5, 0.9]))

    observed = np.maximum(observed, 1)
    gaps = np.log(np.quantile(observed, [0.5, 0.9])) - (now := quantiles(1))
    errors = [_quantile_error(observed, level) for level in (0.5, 0.9)]
    median = now[0] + _beyond_chance(gaps[0], errors[0])
    width = now[1] - now[0] + _beyond_chance(gaps[1] - gaps[0], errors[1])

    def excess(spread: float) -> float:
        return float(np.diff(quantiles(spread)).item() - width)

    low, high = _SPREADS
    spread = (
        low
        if excess(low) > 0
        else high
        if excess(high) < 0
        else brentq(excess, low, high, xtol=1e-3)
    )
    return math.exp(median - quantiles(spread)[0]), spread


def matching_scales(
    service: Service, allocation: Allocation, sample: Sample, seed: int
) -> dict[Group, tuple[float, float]]:
    """For each group with enough first arrivals, the factors on its time and on its spread."""
    calls, runs = _tried_calls(sample), sample.runs
    rows = np.flatnonzero(np.isin(runs.call, calls))
    columns = {"call": runs.call, "rank": sample.ranks, "type": sample.types}
    logged = pd.DataFrame(columns | {"arrived": runs.arrived, "travel": sample.travel}).iloc[rows]
    logged = logged.reset_index(drop=True).dropna(subset="arrived").assign(replication=0)

    option, tried = Option("expected", "nearest", allocation), _only(service, sample, calls, rows)
    made = make_policies([option.routing]) | make_policies([option.dispatch], (), DISPATCH)
    variant, roads, simulated = Variant(option, *made.values()), Roads(service.town, seed), []
    for number in range(min(math.ceil(_SIMULATED_RUNS / len(rows)), _MOST_REPLICATIONS)):
        sent = replicate(tried, roads, variant, seed, number).dispatches.dropna(subset="arrived")
        sent = sent.assign(travel=sent["arrived"] - sent["departed"], replication=number)
        kept = sent[["request", "replication", "arrived", "travel", "trip_factor"]]
        simulated.append(kept.join(logged[list(columns)], on="request", how="inner"))

    scales, firsts = {}, [_first_arrivals(own) for own in (logged, pd.concat(simulated))]
    for group in sample.groups:
        seen, drawn = (
            own[(own["rank"] == group.rank) & (own["type"] == group.unit_type)] for own in firsts
        )
        if min(len(seen), len(drawn)) >= ENOUGH:
            scales[group] = _scales(
                *(own.to_numpy() for own in (seen["travel"], drawn["travel"], drawn["trip_factor"]))
            )
    return scales

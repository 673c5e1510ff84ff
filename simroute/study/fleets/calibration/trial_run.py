"""A trial run of the fitted period, which shows what the fit to single drives leaves unexplained.

The fit knows where units started only roughly, and the simulation sends units of its own choice.
So each group's drives are scaled to bring their median, their 90th percentile and the share of
calls on time close to the log's.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import minimize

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
_LEVELS = 0.5, 0.9
#: Of the logarithms of the two factors. A gap that chance could explain is closed only in part.
_PRIOR_SDS, _LIMITS = (0.1, 0.2), ((-2, 2), (-0.7, 0.7))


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
    first = runs.sort_values("arrived").drop_duplicates(["replication", "call", "type"]).dropna()
    return first.assign(slack=first["due"] - first["arrived"])


def _quantile_error(values: Floats, level: float) -> float:
    """The standard error of a quantile's logarithm."""
    reach = 2 * math.sqrt(level * (1 - level) / len(values))
    low, high = np.quantile(values, np.clip([level - reach, level + reach], 0, 1))
    return max(math.log(high / low) / 4, 1e-3)


def _scales(seen: pd.DataFrame, drawn: pd.DataFrame) -> tuple[float, float]:
    """The factors on the time and on the spread that best close the gaps, each by its error."""
    observed, on_time = np.maximum(seen["travel"].to_numpy(), 1), (seen["slack"] >= 0).mean()
    wanted = np.append(np.log(np.quantile(observed, _LEVELS)), on_time)
    # About half of a share's variance comes from the delays, which both sides have in common.
    variance = max(on_time * (1 - on_time), 1 / len(seen)) / 2 / len(seen)
    errors = [*(_quantile_error(observed, level) for level in _LEVELS), math.sqrt(variance)]
    travel, luck, slack = (drawn[name].to_numpy() for name in ("travel", "trip_factor", "slack"))

    def misfit(logarithms: Floats) -> float:
        time, spread = np.exp(logarithms)
        scaled = time * travel * luck ** (spread - 1)
        quantiles = np.log(np.quantile(np.maximum(scaled, 1), _LEVELS))
        gaps = np.append(quantiles, np.mean(scaled - travel <= slack)) - wanted
        return float(np.sum((gaps / errors) ** 2) + np.sum((logarithms / _PRIOR_SDS) ** 2))

    search = {"initial_simplex": [[0, 0], [0.05, 0], [0, 0.1]], "xatol": 1e-3, "fatol": 1e-2}
    found = minimize(misfit, [0, 0], method="Nelder-Mead", bounds=_LIMITS, options=search)
    return math.exp(found.x[0]), math.exp(found.x[1])


def matching_scales(
    service: Service, allocation: Allocation, sample: Sample, seed: int
) -> dict[Group, tuple[float, float]]:
    """For each group with enough first arrivals, the factors on its time and on its spread."""
    calls, runs = _tried_calls(sample), sample.runs
    rows = np.flatnonzero(np.isin(runs.call, calls))
    due = (
        sample.received[runs.call] + np.array([p.target for p in service.priorities])[sample.ranks]
    )
    columns = {"call": runs.call, "rank": sample.ranks, "type": sample.types, "due": due}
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
            scales[group] = _scales(seen, drawn)
    return scales

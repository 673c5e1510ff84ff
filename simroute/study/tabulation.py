"""From a finished run to the summary and the frames that make up its results."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from simroute.metrics.collector import collect
from simroute.network import Network
from simroute.network.network import coordinates_of, route_nodes
from simroute.study.folder import FORMAT_VERSION
from simroute.study.results import Results, featured_case
from simroute.study.runner import Run

_MAP_MARGIN = 0.6


def json_ready(value: Any) -> Any:
    """Plain lists, dicts, text and finite numbers; None stands for NaN and infinity."""
    if isinstance(value, Mapping):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def _summary(run: Run) -> dict[str, Any]:
    study, ids = run.study, run.study.world.node_ids
    deadlines, precision = study.deadlines, study.schedule.precision
    warnings = list(study.world.warnings)
    if precision is not None and run.widest_interval >= precision:
        warnings.append(
            f"After {run.trips:,} trips, the most allowed, the widest interval is "
            f"{run.widest_interval:.2g}, not under {precision:g}. Allow more trips."
        )
    pooled = collect(run.samples(slice(None), repeats=len(deadlines.values)))
    by_deadline = [pooled] if len(deadlines.values) == 1 else list(map(collect, run.by_deadline()))
    by_case = by_deadline
    if len(study.pairs) > 1:
        by_case = [collect(run.samples(slice(n, n + 1))) for n in range(len(study.cases))]
    return {
        "format_version": FORMAT_VERSION,
        "kind": "trips",
        "title": study.title,
        "seed": study.seed,
        "trips": run.trips,
        "pairs": len(study.pairs),
        "precision": precision,
        "widest_interval": run.widest_interval,
        "world": str(study.world.traffic),
        "belief": None if study.belief == study.world.traffic else str(study.belief),
        "warnings": warnings,
        "policies": pooled,
        "deadline_unit": deadlines.unit,
        "deadlines": [
            {"deadline": value, "policies": rows}
            for value, rows in zip(deadlines.values, by_deadline, strict=True)
        ],
        "cases": [
            {
                "case": number,
                "origin": ids[case.pair.origin],
                "destination": ids[case.pair.destination],
                "least_mean": case.pair.least_mean,
                "deadline": case.deadline,
                "policies": rows,
            }
            for number, (case, rows) in enumerate(zip(study.cases, by_case, strict=True))
        ],
    }


def _trips(run: Run) -> pd.DataFrame:
    outcomes = [outcome for own in run.outcomes.values() for outcome in own]
    policy, case = np.divmod(np.arange(len(outcomes), dtype=np.int32), len(run.study.cases))
    records = [outcome.records for outcome in outcomes]
    columns = {
        "case": case.repeat(run.trips),
        "policy": pd.Categorical.from_codes(policy.repeat(run.trips), list(run.outcomes)),
        "trip": np.tile(np.arange(run.trips, dtype=np.int32), len(outcomes)),
        "time": np.concatenate([part.time for part in records]),
        "on_time": np.concatenate([outcome.on_time for outcome in outcomes]),
        "route": np.concatenate([part.route for part in records], dtype=np.int32),
        "edges": np.concatenate([part.hops for part in records], dtype=np.int32),
        "reroutes": np.concatenate([part.reroutes for part in records], dtype=np.float32),
    }
    return pd.DataFrame(columns, copy=False)


def _routes(run: Run) -> pd.DataFrame:
    network, rows = run.study.world, []
    whole = all(isinstance(node, int) and abs(node) < 2**63 for node in network.node_ids)
    ids = (
        np.array(network.node_ids, dtype=np.int64)
        if whole
        else np.array([*map(str, network.node_ids)], object)
    )
    for name, outcomes in run.outcomes.items():
        for number, (case, outcome) in enumerate(zip(run.study.cases, outcomes, strict=True)):
            for route, trips in enumerate(np.bincount(outcome.records.route).tolist()):
                edges = outcome.records.edges(route)
                nodes = ids[route_nodes(network, case.pair.origin, edges)]
                rows.append((number, name, route, trips, nodes, edges))
    return pd.DataFrame(rows, columns=["case", "policy", "route", "trips", "nodes", "edges"])


def _streets(network: Network, driven: pd.Series) -> pd.DataFrame | None:
    """The edges around the routes driven, as segments of equal scale east and north."""
    coordinates, edges = coordinates_of(network), np.concatenate(driven.tolist())
    if coordinates is None:
        return None
    x, y, geographic = coordinates
    if geographic:
        x = x * np.cos(np.radians(np.nanmean(y)))
    ends = np.array([x[network.tail], y[network.tail], x[network.head], y[network.head]]).T
    points = ends[edges].reshape(-1, 2)
    points = points[~np.isnan(points).any(axis=1)]
    if not len(points):
        return None
    low, high = points.min(axis=0), points.max(axis=0)
    reach = (0.5 + _MAP_MARGIN) * (high - low).max()
    near = np.flatnonzero((np.abs(ends[:, :2] - (low + high) / 2) <= reach).all(axis=1))
    return pd.DataFrame(ends[near], pd.Index(near, name="edge"), ["x0", "y0", "x1", "y1"])


def tabulate(run: Run) -> Results:
    summary, routes = json_ready(_summary(run)), _routes(run)
    featured = routes[routes["case"] == featured_case(summary)["case"]]
    return Results(summary, _trips(run), routes, _streets(run.study.world, featured["edges"]))

"""Seeded runs of each kind, whose answers are pinned in `records`."""

from functools import cache
from pathlib import Path

import simroute
from tests.support import every_policy

HERE = Path(__file__).parent
STUDIES = sorted(path.stem for path in (HERE / "inputs").glob("*.toml"))


@cache
def study(name):
    return simroute.run(HERE / "inputs" / f"{name}.toml")


def record_frames(results):
    names = ("trips", "routes", "calls", "dispatches", "coverage")
    return {name: getattr(results, name) for name in names if hasattr(results, name)}


@cache
def routes():
    city = simroute.city(7, seed=1)
    answers = {spec: simroute.route(city, 0, 48, 400, spec) for spec in every_policy()}
    bounds = {"replications": 3, "fresh_samples": 500}
    return answers | {"bounded": simroute.route(city, 0, 48, 400, "cvar", bounds=bounds)}

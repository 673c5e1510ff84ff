"""Compiling everything ahead of time, by running small studies that between them use it all."""

import compileall
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ClassVar

import numpy as np
import pandas as pd

import simroute
from simroute import code_cache, laws
from simroute.errors import InputError
from simroute.optimize import oracles
from simroute.results.files import scratch_file
from simroute.running.chunks import Chunk
from simroute.running.jobs import Job
from simroute.running.runner import Runner
from simroute.running.stores import ScratchStore

_SIZE = 6
_INCIDENTS = {"per_hour": 100, "duration": "2min", "slowdown": 4}
_CHEAPEST = "cheapest:cost=sd,confidence=0.6,otherwise=drive"


def _compare(network: simroute.Network, *policies: str, **options: Any) -> None:
    """From corner to corner, with a deadline that is neither hopeless nor certain."""
    ends = 0, _SIZE**2 - 1
    deadline = 1.1 * simroute.route(network, *ends, 0)["mean"]
    simroute.compare(network, *ends, deadline, policies, trips=10, **options)


def _observed_by_the_hour() -> simroute.Network:
    grid = simroute.grid(_SIZE)
    times = np.random.default_rng(0).gamma(2, 15, (len(grid.tail), 24)).round()
    hours = pd.DataFrame(times, columns=[f"t_{hour:02}" for hour in range(24)])
    return simroute.read_network(hours.assign(source=grid.tail, target=grid.head))


def _in_any_traffic(*policies: str) -> None:
    """Each policy in steady traffic, and with each kind of sight in traffic that changes."""
    city, hourly = simroute.city(_SIZE), _observed_by_the_hour()
    _compare(city, *policies)
    for sight in ("sees=past", "sees=next", "sees=feed", "sees=feed,loop=closed"):
        # `optimal` has no loop to choose.
        own = [spec for spec in policies if "loop" not in sight or spec != "optimal"]
        specs = [f"{spec}{',' if ':' in spec else ':'}{sight}" for spec in own]
        _compare(city, *specs, depart="00:58", travel={"factors": [1, 2] * 12})
        by_the_hour = {"depart": "00:58", "travel": {"observed": True, "spread": 0.2}}
        _compare(hourly, *specs, **by_the_hour, incidents=_INCIDENTS)
        _compare(hourly, *specs, incidents=_INCIDENTS)


def _dependent_edges() -> None:
    joint = [f"{name}:joint=true" for name in ("chernoff", "fptas", "best-path")]
    for network in (_observed_by_the_hour(), simroute.highway_grid(_SIZE)):
        _compare(network, *joint, "cvar:samples=50,loop=closed,learn=true")


def _fleet() -> None:
    priorities = [{"name": "all", "target": "4min"}]
    simroute.run(
        {
            "kind": "fleet",
            "policies": ["expected", "olfc"],
            "replications": 1,
            "network": {"generator": "city", "size": _SIZE},
            "fleet": {
                "stations": [0, 12, 24],
                "hospitals": [4],
                "vehicles": [1, 1, 1],
                "dispatch": ["nearest", "most-reliable"],
                "redeploy": ["home", "dmexclp", "compliance-table:computed=true"],
            },
            "calls": {"per_hour": 10, "duration": "3h", "transport": 0.5, "priorities": priorities},
        }
    )


def _laws_and_oracles() -> None:
    from scipy import stats

    costs = laws.concatenate([laws.weibull([9, 10], 2), laws.from_scipy(stats.triang(0.5, 5, 10))])
    costs.cdf(costs.quantile(0.5))
    simroute.Trip(simroute.grid(_SIZE), 0, 1, 0).sample_times([0, 0], 1)
    oracles.chernoff(oracles.SpanningTree([(0, 1), (1, 2), (0, 2)]), costs, budget=25)


def _report() -> None:
    """Matplotlib lists the machine's fonts on its first use."""
    with TemporaryDirectory() as folder:
        _compare(simroute.city(_SIZE), "expected", "clairvoyant", out=Path(folder, "results"))


#: The longest come first, so that the workers end together.
_EXERCISES: dict[str, Callable[[], None]] = {
    "sampled risks": lambda: _in_any_traffic("cvar:samples=50", "entropic:alpha=200,samples=50"),
    "the optimum": lambda: _in_any_traffic("optimal", "best-path"),
    "bounds": lambda: _in_any_traffic("expected", "chernoff", "olfc:search=alternate", "fptas"),
    "reliable routes": lambda: _in_any_traffic("robust", _CHEAPEST),
    "dependent edges": _dependent_edges,
    "fleets": _fleet,
    "laws and oracles": _laws_and_oracles,
    "reports": _report,
}


def _exercise(name: str) -> Chunk:
    _EXERCISES[name]()
    if code_cache.troubles:
        raise InputError(code_cache.troubles[0])
    return Chunk({}, {})


class _WarmUp:
    unit: ClassVar[str] = f"of {len(_EXERCISES)} parts"

    def performer(self) -> Callable[[str], Chunk]:
        return _exercise


def compile_everything(workers: int) -> None:
    """It is an error if the code cannot be saved."""
    compileall.compile_dir(Path(simroute.__file__).parent, quiet=2)
    jobs = [Job(name, name, label=f"Compiling {name}") for name in _EXERCISES]
    with scratch_file() as chunks, Runner(_WarmUp(), ScratchStore(chunks), workers, None) as runner:
        runner.do(jobs)

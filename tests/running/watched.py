"""A study whose plug-in says what each process does, and can be stopped at a chosen trip."""

import subprocess
import sys
import time
from contextlib import contextmanager

import pandas as pd

import simroute

PLUGIN = """
import os, time
from pathlib import Path

HERE = Path(__file__).parent

def note(event):
    with open(HERE / "log", "a") as log:
        print(event, os.getpid(), file=log)

def planned(trip):
    note("planned")

class Wanderer:
    def __init__(self):
        self.trips = 0

    def __setstate__(self, state):
        vars(self).update(state)
        note("arrived")

    def start(self, trip):
        trip.once(planned)
        note("drove")
        self.trips += 1
        if self.trips == 120 and (HERE / "trap").exists():
            try:
                (HERE / "trap").rename(HERE / f"caught-{os.getpid()}")
                time.sleep(300)
            except FileNotFoundError:
                pass
        network = trip.network
        return lambda at: at.rng.choice(
            [edge for edge in network.out_edges(at.node) if network.head[edge] > at.node]
        )
"""
SCENARIO = """
kind = "trips"
seed = 3
trips = 800
policies = ["expected", "wanderer", "olfc"]
[network]
generator = "grid"
size = 5
[pairs]
listed = [[0, 24]]
[deadlines]
absolute = 260
"""
TRIPS = 800


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


@contextmanager
def started(*arguments, **options):
    command = [sys.executable, "-m", *map(str, arguments)]
    with subprocess.Popen(command, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


class Watched:
    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"
        self.scenario, self.plugin = folder / "study.toml", folder / "mine.py"
        self.scenario.write_text(SCENARIO)
        self.plugin.write_text(PLUGIN)

    def run(self, **options):
        (self.folder / "log").write_text("")
        return simroute.run(self.scenario, plugins=[self.plugin], **options)

    def command(self, *more, **options):
        arguments = "run", self.scenario, "--plugin", self.plugin, "--out", self.out, *more
        return started("simroute", *arguments, stderr=subprocess.PIPE, **options)

    def processes_that(self, event):
        lines = map(str.split, (self.folder / "log").read_text().splitlines())
        return [int(process) for what, process in lines if what == event]

    def set_trap(self):
        (self.folder / "trap").touch()

    def caught(self):
        """The id of the process that ran into the trap."""
        return int(wait_for(lambda: next(self.folder.glob("caught-*"), None)).name[7:])


def untimed(value):
    if isinstance(value, dict):
        return {key: untimed(item) for key, item in value.items() if not key.endswith("_seconds")}
    return list(map(untimed, value)) if isinstance(value, list) else value


def assert_same(results, expected):
    for frame in ("trips", "routes"):
        pd.testing.assert_frame_equal(
            getattr(results, frame), getattr(expected, frame), check_exact=True
        )
    assert untimed(results.to_dict()) == untimed(expected.to_dict())

"""One worker, two, and a real Dask cluster on loopback."""

import json
import logging
import os
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace
from unittest.mock import AsyncMock

import pytest

import simroute
from simroute import InputError, PolicyError
from simroute.running import cluster, load_balancing
from simroute.running.jobs import Job
from tests.running.watched import TRIPS, Watched, assert_same, started, wait_for
from tests.support import fork

pytestmark = pytest.mark.usefixtures("no_reports")

LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


@pytest.fixture
def study(tmp_path):
    return Watched(tmp_path)


def run_and_kill_a_worker(study, **options):
    """The other worker must have joined in by then, as it has all other jobs to do."""
    study.set_trap()
    with ThreadPoolExecutor(1) as killer:

        def kill():
            victim = study.caught()
            try:
                wait_for(lambda: len(set(study.processes_that("drove"))) > 1)
            finally:
                os.kill(victim, 9)

        killed = killer.submit(kill)
        results = study.run(**options)
        killed.result()
    arrived, planned = study.processes_that("arrived"), study.processes_that("planned")
    assert len(arrived) == len(set(arrived)) >= 2, "the study travels once to each worker"
    assert len(planned) == len(set(planned)), "and none plans twice"
    assert len(study.processes_that("drove")) == TRIPS + 20, "only the broken chunk is redone"
    return results


def test_two_workers_share_one_pair_and_survive_the_loss_of_one(study):
    assert_same(study.run(), run_and_kill_a_worker(study, workers=2))


def test_a_cluster_survives_the_loss_of_a_worker(study, tmp_path):
    pytest.importorskip("distributed")
    alone, card = study.run(), tmp_path / "scheduler.json"
    with ExitStack() as stack:

        def dask(*arguments):
            command = "dask", *arguments, *LOOPBACK, "--scheduler-file", card
            stack.enter_context(started(*command, stderr=subprocess.DEVNULL, cwd=tmp_path))

        dask("scheduler", "--port", 0)
        for _ in range(2):
            dask("worker", "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path)
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        assert_same(run_and_kill_a_worker(study, scheduler=address, out=study.out), alone)

        study.plugin.write_text(study.plugin.read_text().replace("trip.once", "trip.onze"))
        with pytest.raises(PolicyError, match=r"'wanderer', trip \d+: AttributeError.*line 23"):
            study.run(scheduler=address)


def test_the_end_of_a_connection_logs_no_traceback(monkeypatch, caplog):
    def close():
        logging.getLogger("distributed.batched").error("Batched Comm Closed")

    distributed = SimpleNamespace(Client=lambda *_, **__: SimpleNamespace(close=close))
    monkeypatch.setitem(sys.modules, "distributed", distributed)
    monkeypatch.setattr(cluster, "_greet", AsyncMock())
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    with pytest.raises(KeyboardInterrupt), cluster.cluster("nowhere"):
        raise KeyboardInterrupt
    assert not caplog.records
    close()
    assert caplog.records


def test_plugins_that_print_or_hold_a_lock_or_build_on_planner(write, capfd):
    plugin = write(
        "import threading, simroute\n"
        "LOCK = threading.Lock()\n"
        "class Odd(simroute.Planner):\n"
        "    last: int = 1\n"
        "    def prepare(self, trip):\n"
        "        with LOCK:\n"
        "            print('noise')\n"
        "        return lambda at, kept: simroute.Plan([0, self.last])\n",
        "odd.py",
    )
    results = simroute.compare(
        fork(), "s", "d", 8, ["odd:last=2"], trips=9, plugins=[plugin], workers=2
    )
    assert results.policies["exact_on_time"].tolist() == pytest.approx([0.6])
    assert capfd.readouterr() == ("", "noise\n")


def test_a_job_that_kills_its_workers_is_given_up(write, monkeypatch):
    monkeypatch.setattr(load_balancing, "_MOST_LOSSES", 1)
    plugin = write("import os\nclass Fatal:\n  start = lambda *_: os._exit(1)", "fatal.py")
    with pytest.raises(InputError, match=r"died on one job \(Driving fatal\)"):
        simroute.compare(fork(), "s", "d", 8, ["fatal"], trips=1, plugins=[plugin], workers=2)


def test_a_policy_that_cannot_travel():
    class Locked:
        def __init__(self):
            self.lock, self.start = threading.Lock(), print

    with pytest.raises(InputError, match="cannot be sent to workers"):
        simroute.compare(fork(), "s", "d", 8, [Locked()], workers=2)


def test_no_scheduler_and_no_dask_are_one_line_each(cli, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)

    def complaint(*options):
        result = cli("run", "demo", "--out", tmp_path / "out", *options)
        assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
        assert not (tmp_path / "out").exists()
        return result.stderr

    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert f"no Dask scheduler answers at '{address}'" in complaint("--scheduler", address)
        deaf.listen()
        assert "no Dask scheduler answers" in complaint("--scheduler", address)
        assert "such as tcp://" in complaint("--scheduler", f"{address}x")
        assert "not both" in complaint("--scheduler", address, "--workers", 2)
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert 'pip install ".[cluster]"' in complaint("--scheduler", address)


def test_workers_keep_to_their_own_groups_until_nothing_else_is_left():
    queue = load_balancing.Queue()

    def add(*names):
        for name in names:
            queue.add(Job(name, None, name[0]))

    def take(workers):
        return " ".join(queue.take(worker).name for worker in workers)

    add("a1", "a2", "b1", "b2", "c1", "c2", "c3")
    assert take("XYYYXXY") == "a1 b1 b2 c1 a2 c2 c3"
    add("a3", "b3")
    assert take("YX") == "b3 a3"
    assert queue.count == 0

"""Workers that are processes on this machine.

A pool would not do: it cannot send a job to the worker that has its plan, it breaks as a whole
when one worker dies, and its workers outlive a run that is killed.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Collection, Hashable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress

from simroute.running.load_balancing import WorkerPool

# Ctrl-C is for the run to act on, and what a policy prints must stay out of the replies.
_PROGRAM = """
import os, signal
signal.signal(signal.SIGINT, signal.SIG_IGN)
replies = os.dup(1)
os.dup2(2, 1)
from simroute.garbage import collect_less_often
collect_less_often()
from simroute.running.worker import serve
serve(replies)
"""
_THREAD_LIMITS = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "NUMBA_NUM")


class _Process:
    def __init__(self) -> None:
        environment = os.environ | {f"{library}_THREADS": "1" for library in _THREAD_LIMITS}
        environment["PYTHONPATH"] = os.pathsep.join(str(path) or os.curdir for path in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
        )
        self._thread, self._broken = ThreadPoolExecutor(1), False

    @property
    def alive(self) -> bool:
        return not self._broken and self._process.poll() is None

    def send(self, request: bytes) -> Future[bytes]:
        return self._thread.submit(self._exchange, request)

    def _exchange(self, request: bytes) -> bytes:
        requests, replies = self._process.stdin, self._process.stdout
        assert requests is not None and replies is not None
        try:
            pickle.dump(request, requests)
            requests.flush()
            return pickle.load(replies)
        except Exception:
            self._broken = True
            raise

    def end(self) -> None:
        with suppress(OSError), self._process:
            self._process.kill()
            self._thread.shutdown()


class _Processes:
    """Started when there is work for them, and replaced when they die."""

    def __init__(self, count: int) -> None:
        self._count, self.started = count, list[_Process]()

    def workers(self, wanted: int) -> Collection[Hashable]:
        for dead in [process for process in self.started if not process.alive]:
            self.started.remove(dead)
            dead.end()
        while len(self.started) < min(self._count, wanted):
            self.started.append(_Process())
        return self.started

    def send(self, worker: Hashable, request: bytes) -> Future[bytes]:
        assert isinstance(worker, _Process)
        return worker.send(request)

    def release(self, request: bytes) -> None:
        """None outlives the run."""


def usable_cores() -> int:
    """On a cluster, a job is allowed only some of its machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def processes(count: int) -> Iterator[WorkerPool]:
    # Far more workers than cores would only fill the memory.
    pool = _Processes(min(count, max(4, 2 * (os.cpu_count() or 1))))
    try:
        yield pool
    finally:
        for process in pool.started:
            process.end()

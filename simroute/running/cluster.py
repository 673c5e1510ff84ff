"""Workers of a Dask cluster."""

import asyncio
import logging
import math
import warnings
from collections.abc import Callable, Collection, Hashable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from time import monotonic
from typing import Any

from simroute.running.jobs import WorkerError
from simroute.running.load_balancing import WorkerPool

_CONNECT_SECONDS, _PATIENCE_SECONDS, _CENSUS_SECONDS, _RELEASE_SECONDS = 10, 60, 0.5, 2


def _courier() -> Callable[[bytes], bytes]:
    """A local function is sent by value, so the scheduler has no need of simroute."""

    def simroute_job(request: bytes) -> bytes:
        import pickle

        try:
            from simroute.running.worker import answer
        except ImportError as error:
            return pickle.dumps(f"a worker lacks a package: {error}. Install simroute on each.")
        return answer(request)

    return simroute_job


class _Cluster:
    """Each job is tied to one worker, and is handed out again by the run if that one dies."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address, self._courier = client, address, _courier()
        self._present: list[Hashable] = []
        self._counted, self._last_seen = -math.inf, monotonic()

    @contextmanager
    def _in_touch(self) -> Iterator[None]:
        try:
            yield
        except Exception:  # Dask has no one class for a connection that is gone.
            self._present = []
            raise WorkerError(
                f"the scheduler at {self._address} no longer answers. Start it and run again."
            ) from None

    def workers(self, wanted: int) -> Collection[Hashable]:
        if monotonic() - self._counted > _CENSUS_SECONDS:
            with self._in_touch():
                census = self._client.scheduler.ncores
                self._present = list(self._client.sync(census, callback_timeout=_PATIENCE_SECONDS))
            self._counted = monotonic()
        if self._present:
            self._last_seen = monotonic()
        elif monotonic() - self._last_seen > _PATIENCE_SECONDS:
            raise WorkerError(
                f"the scheduler at {self._address} has had no workers for {_PATIENCE_SECONDS} "
                f"seconds. Start some with: dask worker {self._address}"
            )
        return self._present

    def send(self, worker: Hashable, request: bytes) -> Future[bytes]:
        with self._in_touch(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # It is sent only once.
            executor = self._client.get_executor(workers=[worker], pure=False)
            return executor.submit(self._courier, request)

    def release(self, request: bytes) -> None:
        with suppress(WorkerError):
            wait([self.send(worker, request) for worker in self._present], _RELEASE_SECONDS)


async def _greet(address: str) -> None:
    """Fail in good time where a client would hang: on a misspelt address, or another service."""
    from distributed import Security, rpc

    access = Security().get_connection_args("client")
    async with (
        asyncio.timeout(_CONNECT_SECONDS),
        rpc(address, connection_args=access, timeout=_CONNECT_SECONDS) as peer,
    ):
        if (await peer.identity())["type"] != "Scheduler":
            raise ValueError(address)


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    """Dask logs a traceback when a connection ends, as on Ctrl-C; the run reports that itself."""
    logger = logging.getLogger(name)
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


@contextmanager
def cluster(address: str) -> Iterator[WorkerPool]:
    try:
        from distributed import Client
    except ImportError:
        raise WorkerError(
            'a scheduler needs Dask. In a clone of simroute, run: pip install ".[cluster]"'
        ) from None
    try:
        with ThreadPoolExecutor(1) as thread:  # A notebook's own thread has a loop already.
            thread.submit(asyncio.run, _greet(address)).result()
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception:  # Which one depends on what is at the address, or on how that is misspelt.
        raise WorkerError(
            f"no Dask scheduler answers at {address!r}. Start one with dask scheduler, and give "
            "the address that it prints, such as tcp://127.0.0.1:8786."
        ) from None
    with _silenced("distributed.client"), _silenced("distributed.batched"):
        try:
            yield _Cluster(client, address)
        finally:
            with suppress(OSError):
                client.close()

"""Sharing jobs among workers, be they local processes or a cluster's."""

import heapq
import pickle
import uuid
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection, Hashable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice
from time import sleep
from typing import Protocol

from simroute.running.jobs import Job, Work, WorkerError
from simroute.running.worker import portable

_MOST_LOSSES = 3
_POLL_SECONDS = 0.5
_GROUPS_TO_CHOOSE_FROM = 100


class WorkerPool(Protocol):
    def workers(self, wanted: int) -> Collection[Hashable]:
        """Those alive now. There is work for no more than `wanted`."""

    def send(self, worker: Hashable, request: bytes) -> Future[bytes]:
        """Have a worker call `worker.answer`. This fails if the worker dies."""

    def release(self, request: bytes) -> None:
        """Send a last request to every worker that will outlive the run."""


class Queue:
    """Jobs in their order, except that a worker keeps to the groups that it has begun.

    It joins in another's group, and so repeats that group's shared work, only rather than idle.
    """

    def __init__(self) -> None:
        self._waiting: dict[Hashable, deque[tuple[int, Job]]] = {}
        self._members: dict[Hashable, set[Hashable]] = defaultdict(set)
        #: By worker, or None for nobody's, a heap of groups by the turn of their next job.
        self._turns: dict[Hashable, list[tuple[int, Hashable]]] = defaultdict(list)
        self._next_turn = 0
        self.count = 0

    def add(self, job: Job) -> None:
        group = (job.name,) if job.group is None else (None, job.group)
        if group not in self._waiting:
            self._waiting[group] = deque()
            for worker in self._members.get(group) or [None]:
                heapq.heappush(self._turns[worker], (self._next_turn, group))
        self._waiting[group].append((self._next_turn, job))
        self._next_turn += 1
        self.count += 1

    def take(self, worker: Hashable) -> Job:
        own, free = self._turns[worker], self._turns[None]
        for turns in (own, free):
            while turns and turns[0][1] not in self._waiting:
                heapq.heappop(turns)
        if own or free:
            _, group = heapq.heappop(min(filter(None, (own, free)), key=lambda turns: turns[0][0]))
        else:
            latest = islice(reversed(self._waiting), _GROUPS_TO_CHOOSE_FROM)
            group = max(latest, key=lambda group: len(self._waiting[group]))
        jobs = self._waiting[group]
        _, job = jobs.popleft()
        if jobs:
            heapq.heappush(own, (jobs[0][0], group))
        else:
            del self._waiting[group]
        if job.group is not None:
            self._members[group].add(worker)
        self.count -= 1
        return job


class LoadBalancer:
    """Gives each worker one job at a time, and with its first job the study."""

    def __init__(self, study: Work, pool: WorkerPool) -> None:
        self._study, self._token, self._pool = portable(study), uuid.uuid4().hex, pool
        self._queue, self._briefed, self._losses = Queue(), set[Hashable](), Counter[str]()
        self._running: dict[Hashable, tuple[Job, Future[bytes]]] = {}

    def perform(self, jobs: list[Job], say: Callable[[str], None]) -> Iterator[tuple[Job, bytes]]:
        """Each job with its packed chunk, in the order that they end."""
        for job in jobs:
            self._queue.add(job)
        finished: list[tuple[Job, bytes]] = []
        while self._queue.count or self._running:
            workers = self._pool.workers(self._queue.count + len(self._running))
            self._hand_out(workers)
            # Only now, so that no worker waits for the disk.
            yield from finished
            say(f"Running on {len(workers)} workers" if workers else "Waiting for workers")
            if not self._running:
                sleep(_POLL_SECONDS)
            wait([future for _, future in self._running.values()], _POLL_SECONDS, FIRST_COMPLETED)
            finished = list(self._collect())
        yield from finished

    def close(self) -> None:
        """Have the workers forget the study."""
        for _, future in self._running.values():
            future.cancel()
        self._pool.release(pickle.dumps((self._token, None, None)))

    def _hand_out(self, workers: Collection[Hashable]) -> None:
        for gone in [worker for worker in self._running if worker not in workers]:
            job, future = self._running.pop(gone)
            future.cancel()
            self._lose(job)
        for worker in workers:
            if worker not in self._running and self._queue.count:
                job = self._queue.take(worker)
                study = None if worker in self._briefed else self._study
                request = pickle.dumps((self._token, study, pickle.dumps(job.task)))
                self._running[worker] = job, self._pool.send(worker, request)
                self._briefed.add(worker)

    def _collect(self) -> Iterator[tuple[Job, bytes]]:
        for worker, (job, future) in list(self._running.items()):
            if not future.done():
                continue
            del self._running[worker]
            if future.cancelled() or future.exception():
                self._lose(job)
                continue
            reply = pickle.loads(future.result())
            if isinstance(reply, str):
                raise WorkerError(reply)
            if isinstance(reply, BaseException):
                raise reply
            if reply is None:  # The worker was restarted, and no longer has the study.
                self._briefed.discard(worker)
                self._queue.add(job)
            else:
                yield job, reply

    def _lose(self, job: Job) -> None:
        self._losses[job.name] += 1
        if self._losses[job.name] == _MOST_LOSSES:
            raise WorkerError(
                f"{_MOST_LOSSES} workers in a row died on one job ({job.label}). They may have "
                "run out of memory: use fewer workers, or give each more memory."
            )
        self._queue.add(job)

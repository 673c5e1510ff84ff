"""Numbering distinct routes, of which there can be as many as trips, in bounded memory."""

import errno
import hashlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from tempfile import gettempdir
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simroute.compiled import Ints, offsets

if TYPE_CHECKING:
    from sqlite3 import Connection

_ROUTES_AT_ONCE = 2000


class Routes(NamedTuple):
    """Route ``numbers[i]`` was driven ``trips[i]`` times, over ``edges[starts[i]:starts[i+1]]``."""

    numbers: Ints
    trips: Ints
    starts: Ints
    edges: Ints


class RouteIndex:
    """Routes are numbered in the order of their first trips, however those are cut into chunks."""

    def __init__(self, database: "Connection") -> None:
        self._database = database
        database.execute("CREATE TABLE routes (digest BLOB UNIQUE, trips INTEGER, edges BLOB)")

    def __len__(self) -> int:
        return self._database.execute("SELECT max(rowid) FROM routes").fetchone()[0] or 0

    def enter(self, routes: Sequence[bytes], trips: Ints) -> NDArray[np.int32]:
        """Count some trips on each route, and return the routes' numbers."""
        digests = [hashlib.sha256(route).digest()[:16] for route in routes]
        self._database.executemany(
            "INSERT INTO routes VALUES (?, ?, ?) "
            "ON CONFLICT (digest) DO UPDATE SET trips = trips + excluded.trips",
            zip(digests, trips.tolist(), routes, strict=True),
        )
        query = "SELECT rowid - 1 FROM routes WHERE digest = ?"
        found = [self._database.execute(query, (digest,)).fetchone()[0] for digest in digests]
        return np.array(found, np.int32)

    def drain(self) -> Iterator[Routes]:
        """All routes in order, which leaves the index empty."""
        rows = self._database.execute("SELECT rowid - 1, trips, edges FROM routes ORDER BY rowid")
        while some := rows.fetchmany(_ROUTES_AT_ONCE):
            numbers, trips, routes = zip(*some, strict=True)
            starts = offsets(np.array([len(route) // 4 for route in routes]))
            edges = np.frombuffer(b"".join(routes), np.int32).astype(np.int64)
            yield Routes(np.array(numbers, np.int64), np.array(trips, np.int64), starts, edges)
        self._database.execute("DELETE FROM routes")


@contextmanager
def route_index() -> Iterator[RouteIndex]:
    import sqlite3

    try:
        # A database without a name moves to a temporary file when it outgrows a small cache.
        with closing(sqlite3.connect("")) as database:
            database.execute("PRAGMA journal_mode = OFF")
            yield RouteIndex(database)
    except sqlite3.OperationalError as error:
        raise OSError(errno.ENOSPC, str(error), gettempdir()) from error

"""Work on a network's edges that its trips can share, within one limit on memory.

It is kept only to save time, so whatever is kept must be just what would be worked out afresh.
"""

import threading
import weakref
from collections.abc import Callable, Hashable
from typing import Any, Protocol, TypeVar

MOST_BYTES = 200_000_000
_MOST_STORES = 64


class _Store(Protocol):
    @property
    def nbytes(self) -> int: ...


_Kept = TypeVar("_Kept", bound=_Store)


class _Stores(threading.local):
    """Each thread has its own, so none needs a lock."""

    def __init__(self) -> None:
        #: With a watch on the owner of each, and the one used longest ago first.
        self.by_key: dict[Hashable, tuple[object, Any]] = {}


_stores = _Stores()


def shared(owner: object, key: Hashable, make: Callable[[], _Kept]) -> _Kept:
    """The store for this owner and key, for as long as the owner lives and there is room.

    Ask for it at each use rather than hold it. It must not refer to its owner, and must keep itself
    within `MOST_BYTES`. The other stores make room for what it has grown to.
    """
    stores, key = _stores.by_key, (id(owner), key)
    entry = stores.pop(key, None)
    if entry is None:
        entry = weakref.ref(owner, lambda _: stores.pop(key, None)), make()
    room = MOST_BYTES - entry[1].nbytes
    for count, (other, (_, store)) in enumerate(reversed(stores.copy().items()), 1):
        room -= store.nbytes
        if room < 0 or count >= _MOST_STORES:
            stores.pop(other, None)
    stores[key] = entry
    return entry[1]

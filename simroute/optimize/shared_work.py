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
        #: Each between a watch on its owner and the bytes for which room was made, latest last.
        self.by_key: dict[Hashable, tuple[object, Any, int]] = {}


_stores = _Stores()


def shared(owner: object, key: Hashable, make: Callable[[], _Kept]) -> _Kept:
    """The store for this owner and key, for as long as the owner lives and there is room.

    Ask for it at each use rather than hold it. It must not refer to its owner, and must keep itself
    within `MOST_BYTES`. The other stores make room for what it has grown to.
    """
    stores, key = _stores.by_key, (id(owner), key)
    watch, store, counted = stores.pop(key, None) or (
        weakref.ref(owner, lambda _: stores.pop(key, None)),
        make(),
        -1,
    )
    if (size := store.nbytes) != counted:
        room = MOST_BYTES - size
        for count, (other, (_, kept, _)) in enumerate(reversed(stores.copy().items()), 1):
            room -= kept.nbytes
            if room < 0 or count >= _MOST_STORES:
                stores.pop(other, None)
    stores[key] = watch, store, size
    return store

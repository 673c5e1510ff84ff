"""The garbage collector's settings, for processes that are simroute's alone."""

import atexit
import gc

_NEW_OBJECTS_PER_COLLECTION = 100_000


def collect_less_often() -> None:
    """Imports and the compiler make millions of objects that last, and few that are garbage."""
    gc.set_threshold(_NEW_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)  # Python would go through them all again as it ends.
